"""The probability of failure in one year, or other period, and when it passes a norm."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from bayesrel.numerics.arrays import Floats, Indices

if TYPE_CHECKING:
    from bayesrel.reliability.lifetime import Lifetime

_STRIDE, _HALVINGS = 1.2, 22
_FEW_SURVIVE = 1e-6


def failing(life: Lifetime, start: Floats, period: float, draw: Indices, unit: Indices) -> Floats:
    """P(start < T ≤ start + period), from whichever tail is smaller. A failure at time 0 counts too."""
    before = np.where(start > 0, life._failed(start, draw, unit), 0.0)
    result = life._failed(start + period, draw, unit) - before
    if np.any(before > 0.5):
        late = life._survived(start, draw, unit) - life._survived(start + period, draw, unit)
        result = np.where(before > 0.5, late, result)
    return np.maximum(result, 0.0)


def standing(life: Lifetime, start: Floats, draw: Indices, unit: Indices) -> Floats:
    return np.where(start > 0, life._survived(start, draw, unit), 1.0)


def among_survivors(failed: Floats, survived: Floats) -> Floats:
    return np.where(survived > 0, np.minimum(failed / np.maximum(survived, 1e-320), 1.0), 1.0)


def first_crossing(
    chances: Callable[[Floats, Indices], tuple[Floats, Floats]], norm: float, period: float, typical: Floats
) -> Floats:
    """For each row, the start of the first period whose probability of failure is over the norm.

    `chances(start, rows)` gives the means of `failing` and `standing`. Infinite if next to none are left by
    then.
    """
    low, high, rows = np.zeros(typical.size), np.zeros(typical.size), np.arange(typical.size)
    offset = np.maximum(period, typical / 200)
    while rows.size:
        failed, survived = chances(high[rows], rows)
        under = among_survivors(failed, survived) <= norm
        never = under & ((survived < _FEW_SURVIVE) | (high[rows] > 1e9 * offset[rows]))
        high[rows[never]] = np.inf
        rows = rows[under & ~never]
        low[rows] = high[rows]
        high[rows] += (_STRIDE - 1) * (high[rows] + offset[rows])
    if (rows := np.flatnonzero((high > 0) & np.isfinite(high))).size:
        for _ in range(_HALVINGS):
            middle = (low[rows] + high[rows]) / 2
            under = among_survivors(*chances(middle, rows)) <= norm
            low[rows[under]], high[rows[~under]] = middle[under], middle[~under]
    return np.where(np.isfinite(high), low, np.inf)
