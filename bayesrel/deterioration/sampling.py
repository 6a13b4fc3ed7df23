"""Paths of a gamma process, given the shape that it has gathered at each time."""

from __future__ import annotations

import numpy as np

from bayesrel.numerics.arrays import Floats


def by_increments(shapes: Floats, rng: np.random.Generator) -> Floats:
    """Unit-scale paths as running sums of independent gamma increments. Time is the last axis."""
    return np.cumsum(rng.standard_gamma(np.diff(shapes, prepend=0.0)), axis=-1)


def by_bridges(shapes: Floats, end: Floats, rng: np.random.Generator) -> Floats:
    """Paths from 0 to `end`, each stretch split in two by a beta variable until every time is filled."""
    shapes = np.concatenate([np.zeros_like(shapes[..., :1]), shapes], axis=-1)
    paths = np.zeros_like(shapes)
    paths[..., -1] = end
    left, right = np.array([0]), np.array([shapes.shape[-1] - 1])
    while (wide := right - left > 1).any():
        left, right = left[wide], right[wide]
        middle = (left + right) // 2
        before, after = shapes[..., middle] - shapes[..., left], shapes[..., right] - shapes[..., middle]
        both = (before > 0) & (after > 0)
        share = np.where(both, rng.beta(np.where(both, before, 1), np.where(both, after, 1)), before > 0)
        filled = paths[..., left] + share * (paths[..., right] - paths[..., left])
        paths[..., middle] = np.minimum(filled, paths[..., right])
        left, right = np.concatenate([left, middle]), np.concatenate([middle, right])
    return paths[..., 1:]
