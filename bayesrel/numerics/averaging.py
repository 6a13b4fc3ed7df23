"""Functions of posterior draws, evaluated for many rows at once and in bounded memory."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from bayesrel.numerics.arrays import Floats, Indices

ByDraw: TypeAlias = Callable[[Floats, Indices, Indices], Floats]
"""A function of (x, draw, row), whose arguments broadcast."""

_CELLS = 500_000


def blocks(count: int, depth: int) -> Iterator[slice]:
    """Slices of `count` columns, each small enough to hold at a depth of so many rows."""
    width = max(1, _CELLS // depth)
    return (slice(start, start + width) for start in range(0, count, width))


def for_each_draw(function: ByDraw, x: Floats, rows: Indices, draws: Indices) -> Floats:
    return np.broadcast_to(function(x, draws[:, None], rows), (draws.size, x.size))


def average(function: ByDraw, x: Floats, rows: Indices, draws: Indices) -> Floats:
    result = np.empty(x.size)
    for block in blocks(x.size, draws.size):
        values = for_each_draw(function, x[block], rows[block], draws)
        # Each column is summed on its own, pairwise, so no result depends on its neighbours.
        result[block] = np.ascontiguousarray(values.T).mean(axis=1)
    return result
