"""Longshore transport on a berm breakwater, and its repair (Vrijling and van Gelder 1997)."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import bayesrel as br

sys.path.insert(0, str(Path(__file__).parents[1]))
import surveys
from presenting import Published, present
from transport import HURRICANE, MEANS, MONSOON, STONES, YEARS, simulate

PUBLISHED = {
    "level2_reliability_index": Published(0.55, 0.66, 0.03),
    "level2_importance_B": Published(0.757, 0.742, 0.03),
    "level3_mean_transport": Published(2449, 3421, 0.08),
    "level3_failure_probability": Published(0.23, 0.261, 0.05),
    "optimal_repair_interval": Published(6, 6, 1e-9),
}
# In stones, guilders and years.
NOURISHMENT, NOURISHMENT_SD, PER_STONE = 2500, 200, 100
COSTS = br.Costs(preventive=10_000, failure=200_000, discount_rate=0.04)
AGES, SIZES = np.arange(1, YEARS + 1), np.arange(500, 10_001, 250)


def level1(**stones):
    return MONSOON.mean_transport(5.024, **MEANS | stones), HURRICANE.mean_transport(8.832, **MEANS | stones)


def level2():
    @np.vectorize
    def left(nourishment, monsoon_peak, hurricane_peak, factor, threshold, density, diameter):
        stones = factor, threshold, density, diameter
        moved = MONSOON.mean_transport(monsoon_peak, *stones) + HURRICANE.mean_transport(
            hurricane_peak, *stones
        )
        return nourishment - moved

    others = {
        "nourishment": stats.norm(NOURISHMENT, NOURISHMENT_SD),
        "monsoon_peak": stats.gumbel_r(4.920, 0.284),
        "hurricane_peak": stats.invweibull(3.388, scale=7.926),
    }
    return br.form(lambda **values: left(**values), STONES | others)


def level3(lives=40_000):
    rng = np.random.default_rng(1)
    chances = stats.qmc.LatinHypercube(len(STONES), rng=rng).random(lives).T
    return simulate(
        {name: one.ppf(own) for (name, one), own in zip(STONES.items(), chances, strict=True)}, rng
    )


LOST = level3()


def failed(lost, nourishment=NOURISHMENT):
    """The probability that the nourishment is gone, by year."""
    return stats.norm.cdf(lost, nourishment, NOURISHMENT_SD).mean(axis=0)


def repair(lost, charge, nourishment=NOURISHMENT):
    yearly = np.diff(failed(lost, nourishment), prepend=0, append=1)
    life = stats.rv_histogram((yearly, np.arange(YEARS + 2)), density=False)
    wear = PER_STONE * lost[:, -1].mean() / YEARS
    return br.optimize_periodic_repair(life, COSTS, horizon=YEARS, wear_cost=wear, failure_charge=charge)


def with_stray_j():
    """(17.8) to the letter: the j-th repair pays for all stones lost since the start."""
    wear = PER_STONE * LOST[:, -1].mean() / YEARS
    stray = [sum((j - 1) * t * wear / 1.04 ** (j * t) for j in range(1, YEARS // t + 1)) for t in AGES]
    return AGES[np.argmin((repair(LOST, "as_published").curve["discounted_cost"].values + stray)[:-1])]


def by_nourishment(lost):
    """For each size: the best interval, and its cost with that of the first stones."""
    plans = [repair(lost, "until_repair", size) for size in SIZES]
    return np.array([plan.interval for plan in plans]), PER_STONE * SIZES + [
        plan.discounted_cost for plan in plans
    ]


def lognormal_fit():
    """Of the lives with any transport, and their share."""
    moved = LOST[LOST[:, -1] > 0, -1]
    return stats.lognorm(*stats.lognorm.fit(moved, floc=0)), moved.size / len(LOST)


def compute():
    form, (fit, share), (intervals, totals) = level2(), lognormal_fit(), by_nourishment(LOST[::4])
    figures = {
        "level2_reliability_index": form.reliability_index,
        "level2_importance_B": form.summary().loc["threshold", "importance"],
        "level3_mean_transport": LOST[:, -1].mean(),
        "level3_failure_probability": failed(LOST)[-1],
        "optimal_repair_interval": repair(LOST, "as_published").interval,
    }
    for name, stones in (("average", {}), ("safe", {"factor": 7.2e-5, "threshold": 80})):
        figures[f"level1_{name}_monsoon"], figures[f"level1_{name}_hurricane"] = level1(**stones)
    for alpha in (0.5, 1, 1.5):
        more = LOST + alpha * LOST[:, 0].std() * AGES
        figures[f"table2_interval_alpha_{alpha}"] = repair(more, "as_published").interval
    return figures | {
        "level3_sd_transport": LOST[:, -1].std(),
        "no_transport_first_year": np.mean(LOST[:, 0] == 0),
        "no_transport_50_years": np.mean(LOST[:, -1] == 0),
        "lognormal_failure_probability": share * stats.norm(NOURISHMENT, NOURISHMENT_SD).expect(fit.sf),
        "failure_probability_5000_stones": failed(LOST, 5000)[-1],
        "interval_with_stray_j": with_stray_j(),
        "interval_discounted_once": repair(LOST, "until_repair").interval,
        "repairs_pay_if_failure_is_charged_once": np.isfinite(repair(LOST, "once").interval),
        "best_nourishment": SIZES[totals.argmin()],
        "interval_at_best_nourishment": intervals[totals.argmin()],
    }


def transport():
    figure, (fit, share) = Figure(figsize=(10, 7), layout="constrained"), lognormal_fit()
    paths, spread, calm, failure = figure.subplots(2, 2).flat
    paths.plot(AGES, LOST[:100].T, linewidth=0.6)
    paths.set(ylim=(0, 10_000), xlabel="years", ylabel="stones lost", title="100 simulated lives")
    stones = np.geomspace(1, 1e5, 100)
    for year in (1, 10, 50):
        spread.semilogx(stones, stats.ecdf(LOST[:, year - 1]).cdf.evaluate(stones), label=f"year {year}")
    spread.plot(stones, 1 - share * fit.sf(stones), "k:", label="lognormal fit")
    spread.set(xlabel="stones lost", ylabel="distribution function", title="The transport so far")
    calm.plot(AGES, np.mean(LOST == 0, axis=0))
    calm.set(ylim=(0, 0.5), xlabel="years", ylabel="probability", title="No transport yet")
    for size in (2500, 5000):
        failure.plot(AGES, failed(LOST, size), label=f"{size} stones")
    failure.set(xlabel="years", ylabel="probability", title="Failure without repair")
    spread.legend(frameon=False)
    failure.legend(frameon=False)
    return figure


def costs():
    figure = Figure(figsize=(12, 4), layout="constrained")
    for axes, charge in zip(figure.subplots(1, 3), ("as_published", "until_repair", "once"), strict=True):
        br.plots.cost_curve(repair(LOST, charge), time_unit="years", ax=axes)
        axes.set_title(f"Failure charged {charge.replace('_', ' ')}")
    return figure


def after_surveys(truth=90):
    rng = np.random.default_rng(2)
    stones = surveys.posterior(*surveys.simulated_surveys(truth, 10, rng))
    figure, grid = Figure(figsize=(11, 4), layout="constrained"), np.linspace(40, 160, 200)
    belief, choice = figure.subplots(1, 2)
    belief.plot(grid, STONES["threshold"].pdf(grid), label="prior")
    threshold = stones["threshold"]
    label = f"posterior: {threshold.mean():.0f} ± {threshold.std():.0f}"
    belief.hist(threshold, 50, density=True, color="C1", alpha=0.7, label=label)
    belief.axvline(truth, color="k", linestyle=":", label="truth")
    belief.set(xlabel="threshold B", ylabel="density", title="Ten simulated yearly surveys")
    for lost, label in ((LOST, "prior"), (simulate(stones, rng), "posterior")):
        intervals, totals = by_nourishment(lost)
        best = totals.argmin()
        plan = f"repair every {intervals[best]:.0f} years" if np.isfinite(intervals[best]) else "no repair"
        choice.plot(
            SIZES, totals / 1000, "o-", markevery=[best], label=f"{label}: {SIZES[best]} stones, {plan}"
        )
    choice.set(
        xlabel="initial nourishment (stones)",
        ylabel="thousand guilders",
        title="All costs, at the best interval",
    )
    choice.set_ylim(0)
    belief.legend(frameon=False)
    choice.legend(frameon=False)
    return figure


def draw():
    return {"figures_4_to_7": transport(), "figure_8": costs(), "surveys_and_nourishment": after_surveys()}


if __name__ == "__main__":
    present(__file__, PUBLISHED, compute, draw)
