"""The lifetimes of more units than can be held at once, draw by draw."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesrel.numerics.arrays import Axes, Floats, Indices
from bayesrel.reliability.lifetime import Lifetime

_KEPT = 16


class Piecewise(Lifetime):
    """A piece for each `size` units in turn. It is built when it is needed, and only the latest are kept.

    `piece(places)` has the draws of `axes`. `closely(places)` is for a few units, and may have more.
    """

    def __init__(
        self,
        axes: Axes,
        size: int,
        piece: Callable[[Indices], Lifetime],
        closely: Callable[[Indices], Lifetime],
    ) -> None:
        super().__init__(axes)
        places = np.arange(axes.shape[1])
        self._size, self._count, self._closely = size, -(-places.size // size), closely
        self._piece = lru_cache(_KEPT)(lambda number: piece(places[number * size : (number + 1) * size]))

    def quantile(self, probability: ArrayLike, *, by_draw: bool = False) -> xr.DataArray:
        return self._joined(lambda piece: piece.quantile(probability, by_draw=by_draw))

    def time_to_norm(self, norm: float, *, period: float = 1.0) -> xr.DataArray:
        return self._joined(lambda piece: piece.time_to_norm(norm, period=period))

    def mean(self, *, by_draw: bool = False) -> xr.DataArray:
        return self._joined(lambda piece: piece.mean(by_draw=by_draw))

    def std(self, *, by_draw: bool = False) -> xr.DataArray:
        return self._joined(lambda piece: piece.std(by_draw=by_draw))

    def _failed(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        return self._routed("_failed", time, draw, unit)

    def _survived(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        return self._routed("_survived", time, draw, unit)

    def _log_survived(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        return self._routed("_log_survived", time, draw, unit)

    def _hazard(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        return self._routed("_hazard", time, draw, unit)

    def _typical(self, draw: Indices, unit: Indices) -> Floats:
        return self._routed("_typical", draw, unit)

    def _joined(self, result: Callable[[Lifetime], xr.DataArray]) -> xr.DataArray:
        """For what takes many passes over the units: each piece makes them all before the next is built."""
        return xr.concat([result(self._piece(number)) for number in range(self._count)], "unit")

    def _routed(self, method: str, *arguments: Any) -> Floats:
        """The last argument is the unit."""
        *others, unit = np.broadcast_arrays(*arguments)
        result, (numbers, within) = np.empty(unit.shape), np.divmod(unit, self._size)
        for number in np.unique(np.asarray(arguments[-1]) // self._size).tolist():
            own = numbers == number
            result[own] = getattr(self._piece(number), method)(*(one[own] for one in others), within[own])
        return result
