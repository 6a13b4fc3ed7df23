"""Defects that appear at random, and then grow."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesrel.deterioration.clock import PowerClock
from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.errors import InputError
from bayesrel.numerics.arrays import (
    Axes,
    Floats,
    Indices,
    Parameter,
    Range,
    as_number,
    as_parameter,
    as_points,
    describe,
    pick,
)
from bayesrel.numerics.averaging import average

_RANGES: dict[str, Range] = {
    "mean_gap": "positive",
    "arrival_exponent": "positive",
    "change_time": "non-negative",
    "mean_gap_after": "positive",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DefectProcess:
    """Defects become detectable as a Poisson process, and each then grows by its own gamma process.

    The expected number by age t is (t / `mean_gap`)^`arrival_exponent`. Or the rate is 1 / `mean_gap` up
    to the age `change_time`, and 1 / `mean_gap_after` from then on. Each parameter is a number or a
    DataArray of posterior draws.

    >>> growth = GammaProcess(mean_rate=10, shape_rate=20, initial_level=2)
    >>> holes = DefectProcess(mean_gap=4, change_time=10, mean_gap_after=0.5, growth=growth)
    >>> holes.expected_count([8, 12]).values
    array([2. , 6.5])
    """

    mean_gap: Parameter
    """The mean time between defects; with a power law, the age by which one is expected."""
    growth: GammaProcess
    """One defect's depth against its own age. `initial_level` is the detection level."""
    arrival_exponent: Parameter = 1.0
    """Above 1, defects come ever faster."""
    change_time: Parameter | None = None
    mean_gap_after: Parameter | None = None
    age: float = 0.0
    """The structure's age when it was last free of defects. Counts and plans start there."""
    _notes: tuple[str, ...] = field(default=())

    def __post_init__(self) -> None:
        if (self.change_time is None) != (self.mean_gap_after is None):
            raise InputError("change_time and mean_gap_after go together: give both, or neither.")
        for name, value in self._parameters.items():
            object.__setattr__(self, name, as_parameter(name, value, _RANGES[name]))
        object.__setattr__(self, "age", as_number("age", self.age, "non-negative"))
        if self.change_time is not None and np.any(self.arrival_exponent != 1):
            raise InputError("Give arrival_exponent or change_time, not both.")
        if not isinstance(self.growth, GammaProcess):
            raise InputError(f"growth must be a GammaProcess; got {type(self.growth).__name__}.")
        if np.any(self.growth.rate_cv) or np.ndim(self.growth.initial_level):
            raise InputError(
                "growth must have one known initial_level, the detection level, and no rate_cv: "
                "all defects share a rate. Give draws of mean_rate for an uncertain one."
            )
        if self._axes.units is not None:
            raise InputError(
                "A DefectProcess is one structure, but a parameter varies by unit. "
                "Give numbers, or DataArrays with a 'draw' dimension."
            )

    def __repr__(self) -> str:
        shown = {name: describe(value) for name, value in self._parameters.items()}
        if np.all(self.arrival_exponent == 1):
            del shown["arrival_exponent"]
        shown |= {"growth": repr(self.growth)} | ({"age": f"{self.age:.6g}"} if self.age else {})
        return f"DefectProcess({', '.join(f'{name}={value}' for name, value in shown.items())})"

    def expected_count(self, time: ArrayLike) -> xr.DataArray:
        """The expected number of new defects within these times from `age`."""
        times, axes = as_points("time", time, "non-negative"), self._axes
        counts = average(
            lambda duration, draw, _: self._count(duration, draw),
            times.reshape(-1),
            np.zeros(times.size, int),
            np.arange(axes.shape[0]),
        )
        return axes.label(counts.reshape(1, 1, -1), by_draw=False, name="expected_count", time=times)

    @property
    def _parameters(self) -> dict[str, Parameter]:
        optional = ("change_time", "mean_gap_after") if self.change_time is None else ()
        return {name: getattr(self, name) for name in _RANGES if name not in optional}

    @property
    def _axes(self) -> Axes:
        return self.growth._axes.including(**self._parameters)

    @property
    def _steady(self) -> bool:
        """Whether the rate is constant from `age` on."""
        changed = self.change_time is None or np.all(self.change_time <= self.age)
        return bool(changed and np.all(self.arrival_exponent == 1))

    def _count(self, duration: Floats, draw: Indices) -> Floats:
        """The expected number of defects over `duration` from `age`, for these draws."""
        at = self._at(draw)
        gap = at["mean_gap"]
        if self.change_time is None:
            return PowerClock(at["arrival_exponent"]).elapsed(self.age / gap, duration / gap)
        before = np.clip(at["change_time"] - self.age, 0, duration)
        return before / gap + (duration - before) / at["mean_gap_after"]

    def _duration(self, count: Floats, draw: Indices) -> Floats:
        """The inverse of `_count`."""
        at = self._at(draw)
        gap, power = at["mean_gap"], at["arrival_exponent"]
        if self.change_time is None:
            return gap * ((self.age / gap) ** power + count) ** (1 / power) - self.age
        before = np.clip((at["change_time"] - self.age) / gap, 0, count)
        return before * gap + (count - before) * at["mean_gap_after"]

    def _at(self, draw: Indices) -> dict[str, Floats]:
        unit = np.zeros((), int)
        return {name: pick(Axes().grid(value), draw, unit) for name, value in self._parameters.items()}
