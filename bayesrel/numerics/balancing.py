"""A few members of a cloud that have the mean and the covariance of all."""

from __future__ import annotations

import numpy as np

from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.interpolation import whiten

_SWEEPS = 3
_MOST_CROSSED = 12
_MEANS_WEIGHT = 4.0


def balanced_first(points: Floats, count: int) -> Indices:
    """An order of the (member, coordinate) cloud whose first `count` members stand for it.

    Each of those in turn gives way to the outsider that brings their first two moments nearest to the
    cloud's.

    >>> cloud = np.random.default_rng(0).standard_normal((4000, 3))
    >>> few = cloud[balanced_first(cloud, 40)[:40]]
    >>> bool(np.abs(few.mean(axis=0) - cloud.mean(axis=0)).max() < 0.01)
    True
    """
    plain, order = whiten(points), np.arange(len(points))
    size = plain.shape[1]
    left, right = np.triu_indices(size) if size <= _MOST_CROSSED else (np.arange(size),) * 2
    features = np.hstack([_MEANS_WEIGHT * plain, plain[:, left] * plain[:, right]])
    features -= features.mean(axis=0)
    squares, excess = np.sum(features**2, axis=1), features[:count].sum(axis=0)
    for place in np.tile(np.arange(count), _SWEEPS):
        excess -= features[order[place]]
        misses = (squares + 2 * features @ excess)[order]
        misses[:count][np.arange(count) != place] = np.inf
        best = misses.argmin()
        order[[place, best]] = order[[best, place]]
        excess += features[order[place]]
    return order
