"""Poisson loads with any distribution of their magnitude."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayesrel.errors import InputError
from bayesrel.loads.base import Loads
from bayesrel.loads.distribution import Distribution
from bayesrel.numerics.arrays import Axes, Floats, Indices, Parameter, as_parameter, describe, pick
from bayesrel.numerics.user_functions import read


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PoissonLoads(Loads):
    """Brief loads that come at random, with independent magnitudes.

    None exceeds a level x within a time t with probability exp(−`frequency`·t·P(magnitude > x)).

    >>> from scipy import stats
    >>> loads = PoissonLoads(frequency=0.5, magnitude=stats.expon())
    >>> round(float(loads.exceedance_probability(2.3, within=15)), 4)
    0.5285
    """

    frequency: Parameter | Callable[[Floats], Floats]
    """Loads per unit of time, or a function of time that gives it."""
    magnitude: Any
    """A frozen SciPy distribution. Its parameters may be DataArrays of draws, or arrays by unit."""
    level_change: Callable[[Floats], Floats] | None = None
    """A function of time that is added to all loads."""

    def __post_init__(self) -> None:
        if not callable(self.frequency):
            object.__setattr__(self, "frequency", as_parameter("frequency", self.frequency, "positive"))
        if not (self.level_change is None or callable(self.level_change)):
            raise InputError(f"level_change must be a function of time; got {self.level_change!r}.")
        self._exceedance_rate(0.0, 0.0, np.array(0), np.array(0))

    def __repr__(self) -> str:
        frequency = "<function>" if callable(self.frequency) else describe(self.frequency)
        change = ", level_change=<function>" * (self.level_change is not None)
        return f"PoissonLoads(frequency={frequency}, magnitude={self._magnitude!r}{change})"

    @cached_property
    def _axes(self) -> Axes:
        frequency: Any = 0.0 if callable(self.frequency) else self.frequency
        return Axes().including(
            frequency=frequency, **Distribution.of("magnitude", self.magnitude).named("magnitude")
        )

    @cached_property
    def _magnitude(self) -> Distribution:
        return Distribution.of("magnitude", self.magnitude).on(self._axes)

    @property
    def _steady(self) -> bool:
        return not callable(self.frequency) and self.level_change is None

    def _exceedance_rate(
        self, level: Floats | float, time: Floats | float, draw: Indices, unit: Indices
    ) -> Floats:
        share = self._magnitude.call("sf", level - self._rise(time), draw, unit)
        return share * self._frequency(time, draw, unit)

    def _level_at(self, rate: Floats, time: Floats | float, draw: Indices, unit: Indices) -> Floats:
        share = rate / np.maximum(self._frequency(time, draw, unit), rate)
        return self._magnitude.call("isf", share, draw, unit) + self._rise(time)

    def _warn_unmodelled(self, levels: Floats, time: float) -> None:
        """Every level is: these loads have no threshold."""

    def _frequency(self, time: Floats | float, draw: Indices, unit: Indices) -> Floats:
        ones = np.ones(np.broadcast(time, draw, unit).shape)
        if callable(self.frequency):
            return ones * read("frequency", self.frequency, time, least=0.0)
        return ones * pick(self._axes.grid(self.frequency), draw, unit)

    def _kinks(self, time: Floats | float, draw: Indices, unit: Indices) -> tuple[Floats, Floats]:
        rise = self._rise(time) + np.zeros(np.broadcast(time, draw, unit).shape)
        low, high = (self._magnitude.call("ppf", share, draw, unit) + rise for share in (0.0, 1.0))
        return low, high

    def _coordinates(self) -> None:
        return None

    def _sample_loads(
        self, time: Floats | float, draw: Indices, unit: Indices, rng: np.random.Generator
    ) -> Floats:
        _, draw, unit = np.broadcast_arrays(time, draw, unit)
        return self._magnitude.sample(draw, unit, rng) + self._rise(time)

    def _from(self, start: Any) -> Self:
        if not self._steady:
            raise InputError(
                "These loads change with time but know no calendar, so they cannot be placed against a date. "
                "Use PeaksOverThreshold with now=, or give times as numbers."
            )
        return self

    def _rise(self, time: Floats | float) -> Floats | float:
        return 0.0 if self.level_change is None else read("level_change", self.level_change, time)
