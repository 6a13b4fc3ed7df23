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


def evenness():
    figure = Figure(layout="constrained")
    axes, stones, half = figure.subplots(), np.linspace(0, 70, 200), 50 / UNIT_TIME
    paths = displacement().sample([50, 100], 20_000, end_level=70, seed=1)
    axes.hist(paths.sel(time=50), np.arange(0, 71, 2), density=True, color="0.8", label="simulated paths")
    axes.plot(stones, stats.beta.pdf(stones, half, half, scale=70), label="equation 2.4")
    axes.set(xlabel="stones displaced in the first 50 years", ylabel="probability density")
    axes.set_title(f"Given 70 stones in 100 years, and a unit time of {UNIT_TIME} years")
    axes.legend(frameon=False)
    return figure


def draw_costs(axes, costs, label, unit_time=UNIT_TIME):
    """The cost at each whole number of unit times, with a ring around the lowest."""
    intervals = np.arange(unit_time * np.ceil(4 / unit_time), 61, unit_time)
    rates = cost_rates(costs, intervals, unit_time).values
    best = intervals[rates.argmin()]
    (line,) = axes.plot(intervals, rates, ".-", label=f"{label}: best {best:g} years")
    axes.plot(best, rates.min(), "o", color=line.get_color(), markersize=11, fillstyle="none")
    axes.set(xlabel="inspection interval (years)", ylabel="cost per year (guilders)")
    return line.get_color()


def criteria():
    # The equivalent cost is so flat that its optimum shows only on a scale of its own.
    figure, intervals = Figure(figsize=(10, 4.4), layout="constrained"), np.arange(5, 61)
    titles = {"Average cost": AVERAGE, "Equivalent cost, discounted at 5% a year": DISCOUNTED}
    for axes, (title, costs) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        colour = draw_costs(axes, costs, "in unit times")
        smooth = cost_rates(costs, intervals, in_steps=False).values
        label = f"in continuous time: best {intervals[smooth.argmin()]} years"
        axes.plot(intervals, smooth, ":", color=colour, label=label)
        axes.set_title(title)
        axes.legend(frameon=False)
    figure.axes[1].set_ylim(50, 110)
    return figure


def unit_times():
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    for unit_time in (1, 2.5, 5, 10):
        draw_costs(axes, AVERAGE, f"unit time {unit_time:g}", unit_time)
    axes.set(title="Average cost, for other unit times", ylim=(0, None))
    axes.legend(frameon=False)
    return figure


def draw():
    return {"figure_6": evenness(), "figure_7": criteria(), "figure_8": unit_times()}


if __name__ == "__main__":
    present(__file__, PUBLISHED, compute, draw)
