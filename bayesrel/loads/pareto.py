"""The generalised Pareto tail, on a scale of 1, without cancellation for a tail near zero."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from bayesrel.numerics.arrays import Floats

_SERIES_BELOW = 1e-3


def rarity(excess: Any, tail: Any, xp: Any = np) -> Any:
    """log(1 + tail·excess) / tail: minus the log of the share of loads above `excess`.

    `xp` is NumPy or PyTensor; the series keeps the gradient exact through a tail of 0. Outside the
    support the result is finite and meaningless.
    """
    product = tail * excess
    small = abs(product) < _SERIES_BELOW
    safe = xp.where(small | (product <= -1), 1.0, product)
    series = 1 + product * (-1 / 2 + product * (1 / 3 + product * (-1 / 4 + product / 5)))
    return excess * xp.where(small, series, xp.log1p(safe) / safe)


def share_above(excess: Floats, tail: Floats) -> Floats:
    """The share of loads that pass the threshold by more than `excess`."""
    excess = np.maximum(excess, 0.0)
    with np.errstate(over="ignore", invalid="ignore"):
        inside = np.isfinite(excess) & (tail * excess > -1)
        return np.where(inside, np.exp(-rarity(np.where(inside, excess, 0.0), tail)), 0.0)


def excess_at(log_rarity: Any, tail: Any, xp: Any = np) -> Any:
    """The inverse of `rarity`: (exp(tail·log_rarity) − 1) / tail."""
    product = tail * log_rarity
    if xp is np:
        return log_rarity * special.exprel(product)
    small = abs(product) < _SERIES_BELOW
    safe = xp.where(small, 1.0, product)
    series = 1 + product * (1 / 2 + product * (1 / 6 + product * (1 / 24 + product / 120)))
    return log_rarity * xp.where(small, series, xp.expm1(safe) / safe)


def reach(tail: Floats) -> Floats:
    """The largest excess: −1 / tail, or infinite."""
    return np.where(tail < 0, -1 / np.minimum(tail, -1e-300), np.inf)
