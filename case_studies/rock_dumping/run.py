"""The rock dumping of the Eastern-Scheldt barrier (van Noortwijk, Kok and Cooke 1997, section 4)."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import bayesrel as br

sys.path.insert(0, str(Path(__file__).parents[1]))
from presenting import Published, present

PUBLISHED = {
    "optimal_interval_average": Published(10, 10, 1e-9),
    "average_cost_per_year_at_10y": Published(None, 263.358, 1e-3),
    "average_cost_per_year_at_15y": Published(None, 265.632, 1e-3),
    "optimal_interval_discounted": Published(30, 30, 1e-9),
    "discounted_cost_at_30y": Published(None, 1323.18, 1e-3),
    "equivalent_cost_per_year_at_30y": Published(None, 57.2868, 1e-3),
}

# Table 2, in years, stones and guilders. Its prior is on the stones displaced in a unit time.
UNIT_TIME = 5
MEAN_RATE = br.priors.inverse_gamma(shape=12.2, scale=39.2 / UNIT_TIME)
LEVELS = {"limit": 70, "preventive_level": 50}
AVERAGE = br.Costs(inspection=1000, preventive=10_000, failure=120_000)
DISCOUNTED = br.Costs(inspection=1000, preventive=10_000, failure=120_000, discount_rate=0.05)


def displacement(unit_time=UNIT_TIME):
    return br.GammaProcessModel(mean_rate=MEAN_RATE, shape_rate=1 / unit_time).fit(seed=1).process


def cost_rates(costs, intervals, unit_time=UNIT_TIME, in_steps=True):
    step = unit_time if in_steps else None
    return br.inspection_cost_rate(
        displacement(unit_time), costs=costs, interval=intervals, time_step=step, **LEVELS
    )


def compute():
    def plan(costs, **options):
        return br.optimize_inspection(displacement(), costs=costs, **LEVELS, **options)

    at_30 = plan(DISCOUNTED, time_step=UNIT_TIME, interval=30)
    continuous = plan(AVERAGE)
    return {
        "optimal_interval_average": plan(AVERAGE, time_step=UNIT_TIME).interval,
        "average_cost_per_year_at_10y": cost_rates(AVERAGE, 10),
        "average_cost_per_year_at_15y": cost_rates(AVERAGE, 15),
        "optimal_interval_discounted": plan(DISCOUNTED, time_step=UNIT_TIME).interval,
        "discounted_cost_at_30y": at_30.discounted_cost,
        "equivalent_cost_per_year_at_30y": at_30.cost_rate,
        "continuous_time_interval": continuous.interval,
        "continuous_time_cost_per_year": continuous.cost_rate,
    }


def draw():
    figures = {name: Figure(layout="constrained") for name in ("figure_6", "figure_7", "figure_8")}
    evenness, criteria, unit_times = (figure.subplots() for figure in figures.values())

    stones = np.linspace(0, 70, 200)
    evenness.plot(stones, stats.beta.pdf(stones, 50 / UNIT_TIME, 50 / UNIT_TIME, scale=70))
    evenness.set(xlabel="stones displaced in the first 50 years, of 70 in 100", ylabel="probability density")

    intervals = np.arange(5, 65, 5)
    for label, costs in (("average", AVERAGE), ("equivalent, at 5% a year", DISCOUNTED)):
        (line,) = criteria.plot(intervals, cost_rates(costs, intervals), "o-", label=label)
        smooth = cost_rates(costs, intervals, in_steps=False)
        criteria.plot(intervals, smooth, ":", color=line.get_color(), label=f"{label}, in continuous time")
    for unit_time in (1, 2.5, 5, 10):
        intervals = np.arange(unit_time * np.ceil(4 / unit_time), 41, unit_time)
        unit_times.plot(
            intervals, cost_rates(AVERAGE, intervals, unit_time), ".-", label=f"unit time {unit_time} y"
        )
    for axes in (criteria, unit_times):
        axes.set(xlabel="inspection interval (years)", ylabel="cost per year (guilders)", ylim=(0, None))
        axes.legend()
    return figures


if __name__ == "__main__":
    present(__file__, PUBLISHED, compute, draw)
