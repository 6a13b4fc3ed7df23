"""The lifetimes of some units, over some of the draws."""

from __future__ import annotations

import numpy as np

from bayesrel.numerics.arrays import Axes, Floats, Indices
from bayesrel.numerics.interpolation import scattered
from bayesrel.reliability.lifetime import Lifetime
from bayesrel.reliability.piecewise import Piecewise


class Selection(Lifetime):
    def __init__(self, whole: Lifetime, places: Indices, most_draws: int) -> None:
        if isinstance(whole, Piecewise):
            distinct, places = np.unique(places, return_inverse=True)
            whole = whole._closely(distinct)
        axes = whole._axes
        self._whole, self._places, self._draws = whole, places, scattered(axes.shape[0], most_draws)
        super().__init__(
            Axes(axes.draws and self._draws.size, None if axes.units is None else axes.units[places])
        )
        if whole._evidence is not None:
            evidence = whole._evidence[self._draws][:, places]
            self._evidence = evidence / evidence.mean(axis=0)

    def _failed(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        return self._whole._failed(time, self._draws[draw], self._places[unit])

    def _survived(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        return self._whole._survived(time, self._draws[draw], self._places[unit])

    def _log_survived(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        return self._whole._log_survived(time, self._draws[draw], self._places[unit])

    def _hazard(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        return self._whole._hazard(time, self._draws[draw], self._places[unit])

    def _typical(self, draw: Indices, unit: Indices) -> Floats:
        return self._whole._typical(self._draws[draw], self._places[unit])
