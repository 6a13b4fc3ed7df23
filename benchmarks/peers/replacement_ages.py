"""Optimal replacement ages for 1,000 different Weibull assets, beside ReLife's array form.

Each side is timed from its parameters to its ages. The ages are also checked on a grid of 5,000.
"""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy
from scipy import special, stats

import bayesrel as br
from benchmarks.peers.race import Race, in_turns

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


def races() -> Iterator[Race]:
    for shapes, scales, failure_costs in FLEETS:
        rng = np.random.default_rng(1)
        assets = tuple(rng.uniform(*ends, ASSETS) for ends in (shapes, scales, failure_costs))
        grid = assets[1] * np.geomspace(0.01, 10, 5000)[:, None]
        lowest = cost_rate(grid, *assets).min(axis=0)
        own, peer = in_turns([partial(side, *assets) for side in (ours, theirs)], 100)
        ages, peer_ages = own.result, peer.result
        assert np.all(cost_rate(ages, *assets) <= lowest * (1 + 1e-9)), "an age on the grid is cheaper"
        with np.errstate(invalid="ignore"):
            peer_right = cost_rate(peer_ages, *assets) <= lowest * (1 + 1e-6)
        yield Race(
            work=f"1,000 replacement ages, shapes {shapes[0]} to {shapes[1]}",
            peer=f"ReLife, {peer_right.sum():,} of them optimal",
            ours=own,
            theirs=peer.best,
            target=1,
            apart=np.abs(peer_ages / ages - 1)[peer_right].max(),
            allowed=1e-2,
            measure="relative",
        )
