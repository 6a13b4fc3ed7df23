"""Poisson loads with a generalised Pareto tail: what peaks over a threshold and annual maxima share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayesrel.errors import InputError, warn
from bayesrel.loads import pareto
from bayesrel.loads.base import Loads
from bayesrel.loads.calendar import as_moment, time_since
from bayesrel.numerics.arrays import Axes, Floats, Indices, Parameter, Range, as_parameter, describe, pick

TimeFunction: TypeAlias = Callable[[Floats], Floats]

_TRENDS = ("level_trend", "frequency_trend")
_FUNCTIONS = ("level_change", "frequency_factor")
_LARGEST_LOG_FACTOR = 500.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ParetoLoads(Loads):
    """At time t, every load is raised by `level_trend`·t + `level_change`(t), and loads come
    exp(`frequency_trend`·t)·`frequency_factor`(t) times as often."""

    level_trend: Parameter = 0.0
    """The rise of all loads per unit of time, as of a rising sea."""
    frequency_trend: Parameter = 0.0
    """The relative growth of the frequency per unit of time."""
    level_change: TimeFunction | None = None
    """A function of time that is added to all loads."""
    frequency_factor: TimeFunction | None = None
    """A function of time that multiplies the frequency."""
    now: Any = 0.0
    """The date, or the number on your own time axis, that is time 0."""
    _elapsed: Parameter = field(default=0.0)
    _notes: tuple[str, ...] = field(default=())

    _RANGES: ClassVar[dict[str, Range]]

    def __post_init__(self) -> None:
        for name, value in self._parameters.items():
            object.__setattr__(self, name, as_parameter(name, value, self._RANGES.get(name, "finite")))
        object.__setattr__(self, "now", as_moment("now", self.now))
        for name in _FUNCTIONS:
            if (function := getattr(self, name)) is not None:
                if not callable(function):
                    raise InputError(f"{name} must be a function of time; got {function!r}.")
                self._read(name, np.zeros(1))
        _ = self._axes

    def __repr__(self) -> str:
        names = [*self._RANGES, *(name for name in _TRENDS if np.any(getattr(self, name)))]
        shown = {name: describe(getattr(self, name)) for name in names}
        shown |= {name: "<function>" for name in _FUNCTIONS if getattr(self, name) is not None}
        if not self._steady and self.now:
            shown["now"] = f"{self.now:g}" if isinstance(self.now, float) else f"'{self.now:%Y-%m-%d}'"
        return f"{type(self).__name__}({', '.join(f'{name}={value}' for name, value in shown.items())})"

    def exceedance_probability(
        self, level: ArrayLike, *, within: ArrayLike = 1.0, time: Any = 0.0, by_draw: bool = False
    ) -> xr.DataArray:
        """The probability of a load above each level `within` so long from `time`: 1 − exp(−∫ rate).

        With times in years, the default is the annual exceedance probability. A rate that changes is
        integrated to a relative 1e-8.

        >>> from bayesrel import PeaksOverThreshold
        >>> sea = PeaksOverThreshold(threshold=2.19, frequency=0.5, scale=0.3245, tail=-0.05465)
        >>> round(float(sea.exceedance_probability(sea.return_level(100), within=100)), 3)
        0.632
        """
        loads, start = self._timed(time)
        return loads._probability(level, within, start, by_draw)

    @abstractmethod
    def _as_peaks(self, grids: dict[str, Floats]) -> dict[str, Floats]:
        """The threshold, frequency, scale and tail of the Poisson process, from the parameters."""

    @property
    def _parameters(self) -> dict[str, Parameter]:
        return {name: getattr(self, name) for name in (*self._RANGES, *_TRENDS, "_elapsed")}

    @property
    def _changes(self) -> dict[str, Any]:
        """The fields that the two forms have in common."""
        return {one.name: getattr(self, one.name) for one in fields(ParetoLoads)}

    def _parameter(self, grid: Floats) -> Parameter:
        """A (draw, unit) array as a parameter."""
        values = xr.DataArray(grid, dims=["draw", "unit"])
        if (
            (units := self._axes.units) is not None
            and grid.shape[1] > 1
            and not isinstance(units, pd.RangeIndex)
        ):
            values = values.assign_coords(unit=units.values)
        return values.squeeze(drop=True)

    @cached_property
    def _axes(self) -> Axes:
        return Axes().including(**self._parameters)

    @cached_property
    def _grids(self) -> dict[str, Floats]:
        grids = {name: self._axes.grid(value) for name, value in self._parameters.items()}
        return grids | self._as_peaks(grids)

    @cached_property
    def _steady(self) -> bool:
        trending = any(np.any(getattr(self, name)) for name in _TRENDS)
        return not trending and self.level_change is None and self.frequency_factor is None

    def _exceedance_rate(
        self, level: Floats | float, time: Floats | float, draw: Indices, unit: Indices
    ) -> Floats:
        threshold, frequency, scale, tail = self._at(time, draw, unit)
        rate = frequency * pareto.share_above((level - threshold) / scale, tail)
        return _spread(rate, time, draw, unit)

    def _kinks(self, time: Floats | float, draw: Indices, unit: Indices) -> tuple[Floats, Floats]:
        threshold, _, scale, tail = self._at(time, draw, unit)
        with np.errstate(over="ignore"):
            end = _spread(threshold + scale * pareto.reach(tail), time, draw, unit)
        return _spread(threshold, end), end

    def _coordinates(self) -> Floats | None:
        varying = [
            np.log(grid) if self._RANGES.get(name) == "positive" else grid
            for name in self._parameters
            if (grid := self._axes.grid(getattr(self, name))).shape[0] > 1
        ]
        if not varying or any(grid.shape[1] > 1 for grid in varying):
            return None
        # A threshold that has followed its trend says nothing that the trend does not.
        columns = np.hstack(varying)
        centred = columns - columns.mean(axis=0)
        if len(columns) <= len(varying):
            return columns
        own = np.abs(np.diag(np.linalg.qr(centred, mode="r"))) > 1e-9 * np.linalg.norm(centred, axis=0)
        return columns[:, own] if own.any() else columns

    def _sample_loads(
        self, time: Floats | float, draw: Indices, unit: Indices, rng: np.random.Generator
    ) -> Floats:
        threshold, _, scale, tail = self._at(time, draw, unit)
        rarity = rng.standard_exponential(np.broadcast(time, draw, unit).shape)
        return threshold + scale * pareto.excess_at(rarity, tail)

    def _level_at(self, rate: Floats, time: Floats | float, draw: Indices, unit: Indices) -> Floats:
        threshold, frequency, scale, tail = self._at(time, draw, unit)
        excess = pareto.excess_at(np.log(np.maximum(frequency / rate, 1.0)), tail)
        return _spread(threshold + scale * excess, time, draw, unit)

    def _warn_unmodelled(self, levels: Floats, time: float) -> None:
        lowest = float(np.median(self._kinks(time, *self._places())[0], axis=0).max())
        if levels.min() < lowest:
            warn(
                f"The level {levels.min():g} is under the threshold of {lowest:.4g}, and smaller loads are "
                "not modelled: it is exceeded at least as often as stated. Ask for a higher level."
            )

    def _from(self, start: Any) -> Self:
        return self if self._steady else replace(self, _elapsed=time_since(self.now, start))

    def _at(
        self, time: Floats | float, draw: Indices, unit: Indices
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """The threshold, frequency, scale and tail at these times."""

        def value(name: str) -> Floats:
            return pick(self._grids[name], draw, unit)

        threshold, frequency = value("threshold"), value("frequency")
        if not self._steady:
            time = np.minimum(time + value("_elapsed"), 1e100)
            threshold = threshold + value("level_trend") * time
            frequency = frequency * np.exp(np.minimum(value("frequency_trend") * time, _LARGEST_LOG_FACTOR))
            if self.level_change is not None:
                threshold = threshold + self._read("level_change", time)
            if self.frequency_factor is not None:
                frequency = frequency * self._read("frequency_factor", time)
        return threshold, frequency, value("scale"), value("tail")

    def _read(self, name: str, time: Floats | float) -> Floats:
        """A user's function of time, which need not take arrays."""
        function, times = getattr(self, name), np.asarray(time, dtype=float)
        with np.errstate(over="ignore"):
            try:
                values = np.broadcast_to(np.asarray(function(times), dtype=float), times.shape)
            except (TypeError, ValueError):
                values = np.vectorize(function, otypes=[float])(times)
        least, wanted = (0, "a number, 0 or more,") if name == "frequency_factor" else (-np.inf, "a number")
        if not (valid := values >= least).all():
            raise InputError(
                f"{name} must return {wanted} at every time; "
                f"at {times[~valid].flat[0]:g} it gives {values[~valid].flat[0]:g}."
            )
        return np.clip(values, -1e80, 1e80)


def _spread(values: Floats, *others: Floats | float) -> Floats:
    shape = np.broadcast(values, *others).shape
    return values if np.shape(values) == shape else np.array(np.broadcast_to(values, shape))
