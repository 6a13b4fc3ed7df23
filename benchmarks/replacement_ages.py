"""Optimal replacement ages for 1,000 different Weibull assets, against ReLife's array form.

Needs `pip install relife`. Each side is timed from its parameters to its ages, in CPU time.
"""

import time
import warnings
from collections.abc import Callable

import numpy as np
from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy
from scipy import special, stats

import bayesrel as br

ASSETS = 1000
# Ranges of shape, scale and failure cost. ReLife starts its search near age 1 and goes on until every
# asset has converged, so it is quickest on the first fleet, and gives up on a few assets in the last.
FLEETS = [
    ((2.5, 3.5), (2, 3), (4, 6)),
    ((2, 4), (1, 3), (3, 10)),
    ((1.5, 5), (20, 80), (3, 20)),
]


def cost_rate(age, shape, scale, failure):
    """The closed form, with a preventive cost of 1."""
    hazard = (age / scale) ** shape
    length = scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard)
    return (1 - (failure - 1) * np.expm1(-hazard)) / length


def ours(shape, scale, failure):
    costs = br.Costs(preventive=np.ones(ASSETS), failure=failure)
    life = br.Lifetime.from_scipy(stats.weibull_min, c=shape, scale=scale)
    return br.optimize_replacement_age(life, costs).age.values


def theirs(shape, scale, failure):
    with warnings.catch_warnings(action="ignore"):
        policy = AgeReplacementPolicy(Weibull(shape, 1 / scale))
        return np.ravel(policy.compute_optimal_ar(cp=np.ones(ASSETS), cf=failure))


def timed(sides: list[Callable], assets: tuple) -> np.ndarray:
    """Each side's best and median time, in ms. They take turns, so that a busy machine slows both."""
    times = np.empty((60, len(sides)))
    for repeat, side in np.ndindex(times.shape):
        start = time.process_time()
        sides[side](*assets)
        times[repeat, side] = time.process_time() - start
    return 1e3 * np.quantile(times, [0, 0.5], axis=0).T


def main() -> None:
    for shapes, scales, failure_costs in FLEETS:
        rng = np.random.default_rng(1)
        assets = tuple(rng.uniform(*ends, ASSETS) for ends in (shapes, scales, failure_costs))
        grid = assets[1] * np.geomspace(0.01, 10, 5000)[:, None]
        lowest = cost_rate(grid, *assets).min(axis=0)
        ages, peer_ages = ours(*assets), theirs(*assets)
        assert np.all(cost_rate(ages, *assets) <= lowest * (1 + 1e-9)), "an age on the grid is cheaper"
        with np.errstate(invalid="ignore"):
            peer_right = cost_rate(peer_ages, *assets) <= lowest * (1 + 1e-6)
        np.testing.assert_allclose(ages[peer_right], peer_ages[peer_right], rtol=1e-2)

        own, peer = timed([ours, theirs], assets)
        print(
            f"Shapes {shapes}, scales {scales}, failure costs {failure_costs}: "
            f"bayesrel best {own[0]:.1f} ms, median {own[1]:.1f}; "
            f"ReLife best {peer[0]:.1f} ms, median {peer[1]:.1f}. "
            f"Optimal on the grid: {ASSETS} and {peer_right.sum()}."
        )


if __name__ == "__main__":
    main()
