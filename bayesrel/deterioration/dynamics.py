"""A process's parameters laid out by draw and unit, for the code that computes with them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayesrel.deterioration.clock import Clock, FunctionClock, PowerClock
from bayesrel.numerics.arrays import Axes, Floats, Indices, pick
from bayesrel.numerics.gamma_mixture import GammaMixture

if TYPE_CHECKING:
    from bayesrel.deterioration.gamma_process import GammaProcess

# Smaller spreads are no different in effect, and would cancel catastrophically in the likelihood.
_SMALLEST_RATE_CV = 1e-4


@dataclass(frozen=True, eq=False)
class UnitHistory:
    """All that readings say about each unit's own rate: so much damage between two ages."""

    start: float | xr.DataArray
    duration: float | xr.DataArray
    damage: float | xr.DataArray
    shape: float | xr.DataArray = 0.0
    """More gamma shape that this damage took: before a repair, or all of it if readings are noisy."""


def fleet_certainty(rate_cv: Any, xp: Any = np) -> Any:
    """The shape of the inverted gamma with this coefficient of variation."""
    return 2 + xp.maximum(rate_cv, _SMALLEST_RATE_CV) ** -2


class Dynamics:
    """The law of a process's growth at any draws and units, computed when asked for."""

    def __init__(self, process: GammaProcess, axes: Axes) -> None:
        self.axes = axes
        self._mean_rate = axes.grid(process.mean_rate)
        self._shape_rate = axes.grid(process.shape_rate)
        self._exponent = axes.grid(process.exponent)
        self._rate_cv = axes.grid(process.rate_cv)
        self._function = process.shape_function
        history = process._history
        self._history = history and [axes.grid(part) for part in vars(history).values()]
        self.rates_vary = bool(self._rate_cv.any())

    def clock(self, draw: Indices, unit: Indices) -> Clock:
        if self._function is not None:
            return FunctionClock(self._function)
        return PowerClock(pick(self._exponent, draw, unit))

    def shape_rate(self, draw: Indices, unit: Indices) -> Floats:
        return pick(self._shape_rate, draw, unit)

    def growth(self, age: Floats | float, duration: Floats, draw: Indices, unit: Indices) -> GammaMixture:
        """The damage added over `duration` from `age`, with the unit's own rate integrated out."""
        clock, shape_rate = self.clock(draw, unit), self.shape_rate(draw, unit)
        with np.errstate(over="ignore"):
            shape = shape_rate * clock.elapsed(age, duration)
        scale = pick(self._mean_rate, draw, unit) / shape_rate
        if not self.rates_vary:
            return GammaMixture(shape, scale)
        certainty = fleet_certainty(pick(self._rate_cv, draw, unit))
        scale = scale * (certainty - 1)
        if self._history:
            start, seen, damage, more = (pick(part, draw, unit) for part in self._history)
            certainty, scale = certainty + shape_rate * clock.elapsed(start, seen) + more, scale + damage
        return GammaMixture(shape, scale, certainty)

    def gamma_scale(self, probability: Floats, draw: Indices, unit: Indices) -> Floats:
        """A unit's own gamma scale, at the quantile that is exceeded with this probability."""
        return self.growth(0.0, np.zeros(()), draw, unit).scale_at(probability)

    def coordinates(self) -> Floats | None:
        """The numbers through which the draws differ, unless they differ unit by unit."""
        grids = [np.log(self._mean_rate), np.log(self._shape_rate), self._exponent, self._own_weight()]
        varying = [grid for grid in grids if grid.shape[0] > 1]
        by_draw = any(part.shape[0] > 1 for part in self._history or ())
        if not varying or by_draw or any(grid.shape[1] > 1 for grid in varying):
            return None
        return np.hstack(varying)

    def _own_weight(self) -> Floats:
        """How far a typical unit's rate follows its own readings: a smoother coordinate than rate_cv."""
        if self._rate_cv.shape[0] == 1:
            return self._rate_cv
        seen = 1.0
        if self._history:
            first, (start, duration, *_) = np.zeros((), dtype=int), self._history
            exposure = self.clock(first, first).elapsed(start[0], duration[0])
            seen += float(np.median(self._shape_rate) * np.median(exposure))
        return seen / (seen + fleet_certainty(self._rate_cv))
