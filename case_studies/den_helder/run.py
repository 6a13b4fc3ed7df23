"""The Den Helder sea defence (van Noortwijk, van der Weide, Kallen and Pandey 2007, section 5)."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import integrate, optimize

import bayesrel as br

sys.path.insert(0, str(Path(__file__).parents[1]))
from presenting import Published, present

PUBLISHED = {
    "design_level_1e-4": Published(4.40, 4.39979, 1e-4),
    "decline_100y_q05": Published(0.39, 0.3939, 1e-4),
    "decline_100y_q95": Published(1.08, 1.077371, 1e-4),
    "failure_probability_10y": Published(None, 0.000431739, 2e-4),
    "failure_probability_50y": Published(None, 0.00566376, 2e-4),
    "failure_probability_100y": Published(None, 0.0395164, 2e-4),
    "failure_probability_200y": Published(None, 0.474452, 2e-4),
    "failure_probability_300y": Published(None, 0.956041, 2e-4),
    "mean_life": Published(None, 202.98, 5e-4),
    "failure_probability_100y_deterministic_decline": Published(None, 0.028566, 2e-4),
}

# In metres and years. The resistance is the crest, 12.33, less the wave run-up, 7.52, and seiches, 0.2.
RESISTANCE = 4.61
SEA = br.PeaksOverThreshold(threshold=2.19, frequency=0.5, scale=0.3245, tail=-0.05465)
DECLINE = br.GammaProcess.from_cv(mean=0.7, cv=0.3, age=100)
LIFE = DECLINE.lifetime(resistance=RESISTANCE, loads=SEA)
EVEN_LIFE = br.Lifetime.under_loads(RESISTANCE, SEA, decay=lambda t: 1 - 0.007 * t / RESISTANCE)


def decline_quantile(probability):
    """The decline that the first century stays under, as the limit that it reaches with the other chance."""
    return optimize.brentq(
        lambda x: float(DECLINE.lifetime(x).survival_probability(100)) - probability, 0.1, 3
    )


def by_paths(method, end, right_ends=False):
    """The paper's 10,000 paths in steps of two years: the times, and the failure probability at each."""
    times = np.arange(0, end + 1, 2)
    levels = RESISTANCE - DECLINE.sample(times, 10_000, method=method, seed=1).values
    rates = SEA.exceedance_rate(np.maximum(levels, SEA.threshold).ravel()).values.reshape(levels.shape)
    hazard = 2 * rates[:, 1:].cumsum(axis=1) if right_ends else integrate.cumulative_trapezoid(rates, times)
    return times[1:], -np.expm1(-hazard).mean(axis=0)


def compute():
    return {
        "design_level_1e-4": SEA.return_level(10_000),
        "decline_100y_q05": decline_quantile(0.05),
        "decline_100y_q95": decline_quantile(0.95),
        **{f"failure_probability_{t}y": LIFE.failure_probability(t) for t in (10, 50, 100, 200, 300)},
        "mean_life": LIFE.mean(),
        "failure_probability_100y_deterministic_decline": EVEN_LIFE.failure_probability(100),
        "paths_by_increments_100y": by_paths("increments", 100)[1][-1],
        "paths_by_bridges_100y": by_paths("bridge", 100)[1][-1],
        "paths_with_right_end_points_100y": by_paths("increments", 100, right_ends=True)[1][-1],
        "years_to_annual_1e-4": LIFE.time_to_norm(1e-4),
    }


def distribution():
    figure, times = Figure(layout="constrained"), np.linspace(0, 400, 201)
    axes, (steps, simulated) = figure.subplots(), by_paths("bridge", 400)
    axes.plot(times, LIFE.failure_probability(times), label="failure")
    axes.plot(times, LIFE.survival_probability(times), label="survival")
    axes.plot(steps[4::10], simulated[4::10], "k.", label="10,000 simulated paths")
    axes.set(xlabel="years", ylabel="probability", title="The lifetime of the dike section")
    axes.legend(frameon=False)
    return figure


def densities():
    figure, times = Figure(figsize=(10, 4.4), layout="constrained"), np.linspace(0, 400, 201)
    left, right = figure.subplots(1, 2)
    for life, label in ((LIFE, "gamma process"), (EVEN_LIFE, "7 mm every year")):
        left.plot(times, life.density(times), label=label)
        right.semilogy(times, life.annual_failure_probability(times))
    right.axhline(1e-4, color="0.5", linestyle=":")
    left.set(xlabel="years", ylabel="probability density", title="The lifetime")
    right.set(xlabel="years", ylabel="annual failure probability", title="Against a norm of 1 in 10,000")
    left.legend(frameon=False, title="crest decline")
    return figure


def draw():
    return {"figure_2": distribution(), "figures_3_and_4": densities()}


if __name__ == "__main__":
    present(__file__, PUBLISHED, compute, draw)
