"""The block mats of the Eastern-Scheldt barrier (van Noortwijk, Kok and Cooke 1997, section 3)."""

import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import special, stats

import bayesrel as br

sys.path.insert(0, str(Path(__file__).parents[1]))
from presenting import Published, present

PUBLISHED = {
    "erosion_prior_shape": Published(28.7, 28.6665, 1e-4),
    "erosion_prior_scale": Published(13.3, 13.3014, 1e-4),
    "cheapest_interval": Published(1.5, 1.5, 1e-9),
    "optimal_safe_interval": Published(1, 1, 1e-9),
    "cost_per_year_at_1y": Published(2e5, 197_511, 1e-3),
    "failure_probability_at_1y": Published(None, 0.00885113, 1e-3),
    "failure_probability_upper_bound_at_1y": Published(None, 0.00906821, 1e-3),
    "failure_probability_at_1.05y": Published(None, 0.0121548, 1e-3),
    "mean_gap_after_10_quiet_years": Published(None, 10.589, 1e-3),
    "optimal_safe_interval_after_10_quiet_years": Published(None, 1.2, 1e-9),
    "mean_gap_after_12_holes_in_12_years": Published(1.3, 1.29718, 1e-3),
    "optimal_safe_interval_after_12_holes_in_12_years": Published(None, 0.9, 1e-9),
}

# Table 1, in years, metres and guilders. Its prior is on the erosion in a unit time.
UNIT_TIME, DETECTION_LEVEL, LIMIT, NORM = 0.05, 2, 15, 0.01
GAP = br.priors.inverse_gamma(shape=2.46, scale=5.46)
EROSION = br.priors.inverse_gamma(shape=28.7, scale=13.3 / UNIT_TIME)
MODEL = br.DefectModel(
    mean_gap=GAP, detection_level=DETECTION_LEVEL, mean_rate=EROSION, shape_rate=1 / UNIT_TIME
)
COSTS = br.Costs(inspection=125_000, preventive=100_000, failure=0)
QUIET, SHORTLE = (0,) * 10, (0,) * 10 + (5, 7)


@cache
def fit(yearly_holes=(), arrivals="constant"):
    table = pd.DataFrame({"age": 1 + np.arange(len(yearly_holes)), "holes": yearly_holes})
    findings = br.Findings.from_frame(table) if yearly_holes else None
    # The mean gap's tail is so heavy that its mean needs many draws for a fourth digit.
    draws = 16_384 if arrivals == "constant" else 1000
    return replace(MODEL, arrivals=arrivals).fit(findings, seed=1, draws=draws)


def plan(fitted, time_step=UNIT_TIME, **options):
    return br.optimize_defect_inspection(
        fitted.process,
        LIMIT,
        COSTS,
        repair_cost=lambda depth: 2 * np.pi * depth**2 * 159,
        time_step=time_step,
        **options,
    )


def bounds(steps):
    """Theorem 1, on the probability of a failure within so many unit times."""
    shape, scale, margin = EROSION.shape, EROSION.scale * UNIT_TIME, LIMIT - DETECTION_LEVEL
    before = np.arange(steps)

    def term(m):
        log_chance = (
            special.gammaln(shape + m * before)
            - special.gammaln(shape)
            - m * special.gammaln(before + 1)
            + shape * np.log(scale / (scale + m * margin))
            + m * before * np.log(margin / (scale + m * margin))
        )
        moment = special.poch(GAP.shape, m) * (UNIT_TIME / GAP.scale) ** m
        return moment / m * ((steps - before) @ np.exp(log_chance / m)) ** m

    return term(1) - term(2), term(1)


def compute():
    elicited = br.priors.inverse_gamma(q05=7 * UNIT_TIME, q95=13 * UNIT_TIME)
    safe, at_1, later = (
        plan(fit(), **one) for one in ({"failure_norm": NORM}, {"interval": 1}, {"interval": 1.05})
    )
    # All twelve years as one count: year by year, the library warns that the rate is not constant.
    twelve = MODEL.fit(br.Findings.from_frame(pd.DataFrame({"age": [12], "holes": [12]})), seed=1)
    lower, upper = bounds(round(1 / UNIT_TIME))
    figures = {
        "erosion_prior_shape": elicited.shape,
        "erosion_prior_scale": elicited.scale,
        "cheapest_interval": safe.cheapest_interval,
        "optimal_safe_interval": safe.interval,
        "cost_per_year_at_1y": at_1.cost_rate,
        "failure_probability_at_1y": at_1.interval_failure_probability,
        "failure_probability_upper_bound_at_1y": upper,
        "failure_probability_at_1.05y": later.interval_failure_probability,
        "failure_probability_lower_bound_at_1y": lower,
        "continuous_time_safe_interval": plan(fit(), None, failure_norm=NORM).interval,
    }
    for name, fitted in (("10_quiet_years", fit(QUIET)), ("12_holes_in_12_years", twelve)):
        figures[f"mean_gap_after_{name}"] = fitted.summary().loc["mean_gap", "mean"]
        figures[f"optimal_safe_interval_after_{name}"] = plan(fitted, failure_norm=NORM).interval
    for arrivals in ("change_point", "power_law"):
        fitted = fit(SHORTLE, arrivals)
        figures[f"{arrivals}_holes_in_year_13"] = fitted.process.expected_count(1)
        figures[f"{arrivals}_safe_interval"] = plan(fitted, failure_norm=NORM).interval
    return figures


def draw():
    figures = {name: Figure(layout="constrained") for name in ("figure_3", "figure_4", "figure_5")}
    evenness, cost, risk = (figure.subplots() for figure in figures.values())

    metres = np.linspace(0, 10, 200)
    evenness.plot(metres, stats.beta.pdf(metres, 0.5 / UNIT_TIME, 0.5 / UNIT_TIME, scale=10))
    evenness.set(
        xlabel="erosion in the first six months (m), of 10 m in a year", ylabel="probability density"
    )

    prior, steps = MODEL.fit(seed=1), np.arange(4, 61, 2)
    years = steps * UNIT_TIME
    plans = [plan(prior, interval=one) for one in years]
    cost.plot(years, [one.cost_rate for one in plans], ".-", label="expected cost")
    best = plan(prior, failure_norm=NORM)
    cost.plot(best.interval, best.cost_rate, "o", label="cheapest safe interval")
    cost.axvline(best.cheapest_interval, color="grey", linestyle=":", label="cheapest interval")
    cost.set(ylabel="cost per year (guilders)", ylim=(0, 5e5))

    lower, upper = np.transpose([bounds(one) for one in steps])
    risk.plot(years, upper, "--", label="upper bound")
    risk.plot(years, [one.interval_failure_probability for one in plans], ".-", label="exact")
    risk.plot(years, lower, "--", label="lower bound")
    risk.plot(years, 1 - (1 - NORM) ** years, "k:", label="norm")
    risk.set(ylabel="probability of a failure within the interval", xlim=(0.4, 1.5), ylim=(0, 0.08))
    for axes in (cost, risk):
        axes.set_xlabel("inspection interval (years)")
        axes.legend()
    review = br.plots.findings(
        fit(SHORTLE, "change_point"), LIMIT, horizon=2, time_unit="years", value_unit="m"
    )
    return figures | {"review_figure_1": review}


if __name__ == "__main__":
    present(__file__, PUBLISHED, compute, draw)
