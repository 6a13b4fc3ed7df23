"""The extended gamma process, whose scale changes with age."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from bayesrel.deterioration.clock import Clock, FunctionClock, PowerClock, ShapeFunction
from bayesrel.deterioration.gauge import Direction, Gauge
from bayesrel.deterioration.jumps import Jumps
from bayesrel.deterioration.scale_rule import Rule
from bayesrel.deterioration.subjects import require_limit
from bayesrel.errors import AccuracyWarning, InputError, require_choice, warn
from bayesrel.numerics.arrays import (
    Axes,
    Floats,
    Parameter,
    Range,
    Seed,
    as_count,
    as_number,
    as_parameter,
    as_points,
    describe,
)
from bayesrel.numerics.user_functions import read

if TYPE_CHECKING:
    from bayesrel.reliability.lifetime import Lifetime

_RANGES: dict[str, Range] = {"shape_rate": "positive", "scale": "positive", "initial_level": "finite"}
ROUGH = "scale_function changes too often or too roughly to be integrated to 1e-6, so this result may be off."


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ExtendedGammaProcess:
    """Damage X(t) = ∫ β(s) dZ(s), where Z is a gamma process with shape a(t) and scale 1 (Dykstra and Laud
    1981).

    a(t) is `shape_rate`·t^`exponent`, and β(t) is `scale`·`scale_function`(t). The mean is ∫ β da and the
    variance ∫ β² da. `shape_rate`, `scale` and `initial_level` may be draws, or arrays by unit.

    >>> harsher = ExtendedGammaProcess(shape_rate=2, scale=0.1, scale_function=lambda t: 1 + t / 10)
    >>> round(float(harsher.mean(10)), 3), round(float(harsher.lifetime(limit=4).failure_probability(10)), 4)
    (3.0, 0.0807)
    """

    shape_rate: Parameter
    scale: Parameter = 1.0
    scale_function: Callable[[Floats], Floats] | None = None
    """Of age, never negative; it may have steps. Without it this is the ordinary gamma process."""
    exponent: float = 1.0
    shape_function: ShapeFunction | None = None
    initial_level: Parameter = 0.0
    direction: Direction = "rising"
    """These four are as in `GammaProcess`."""

    def __post_init__(self) -> None:
        for name, allowed in _RANGES.items():
            object.__setattr__(self, name, as_parameter(name, getattr(self, name), allowed))
        object.__setattr__(self, "exponent", as_number("exponent", self.exponent, "positive"))
        if self.shape_function is not None:
            FunctionClock(self.shape_function).check()
            if self.exponent != 1:
                raise InputError("Give exponent or shape_function, not both.")
        if not (self.scale_function is None or callable(self.scale_function)):
            raise InputError(f"scale_function must be a function of age; got {self.scale_function!r}.")
        _ = self._axes, self._gauge, self._scale_at(np.zeros(1))

    def __repr__(self) -> str:
        def shown(value: Any) -> str:
            return (
                "<function>"
                if callable(value)
                else repr(value)
                if isinstance(value, str)
                else describe(value)
            )

        given = (f"{name}={shown(value)}" for name, value in vars(self).items() if value is not None)
        return f"ExtendedGammaProcess({', '.join(given)})"

    def time_changed(
        self, clock: ShapeFunction, rate: Callable[[Floats], Floats] | None = None
    ) -> ExtendedGammaProcess:
        """Çinlar's (1980) process ∫ dX(u) / `rate`(u), over u up to `clock`(t).

        `clock` is continuous, never falls, and is 0 at 0: the hours run by age t, for instance.
        """
        (inner := FunctionClock(clock)).check()

        def scale_function(age: Floats) -> Floats:
            reading = inner.elapsed(0.0, age)
            return self._scale_at(reading) / (1.0 if rate is None else read("rate", rate, reading, 1e-300))

        return replace(
            self,
            exponent=1.0,
            shape_function=lambda age: self._clock.elapsed(0.0, inner.elapsed(0.0, age)),
            scale_function=scale_function,
        )

    def mean(self, time: ArrayLike) -> xr.DataArray:
        """The expected level at these ages."""
        ages, means, _ = self._moments(time)
        return self._axes.label(means.mean(axis=0, keepdims=True), by_draw=False, name="mean", time=ages)

    def std(self, time: ArrayLike) -> xr.DataArray:
        """The standard deviation of the level at these ages, with the parameters' uncertainty."""
        ages, means, variances = self._moments(time)
        spread = np.sqrt(variances.mean(axis=0) + means.var(axis=0))
        return self._axes.label(spread[None], by_draw=False, name="std", time=ages)

    def lifetime(
        self,
        limit: Parameter | None = None,
        *,
        resistance: None = None,
        loads: None = None,
        age: float | None = None,
        level: Parameter | None = None,
    ) -> Lifetime:
        """The time until the level reaches `limit`: from new, or from a known `age` and `level`."""
        from bayesrel.reliability.extended_lifetime import ExtendedLifetime  # which builds on this module

        require_limit(self, limit, resistance, loads)
        return ExtendedLifetime(self, limit, age, level)

    def jump_count(self, size: float, time: ArrayLike) -> xr.DataArray:
        """The mean number of jumps above `size` up to these ages, ∫ E₁(size / β) da. In a draw it is
        Poisson."""
        ages, counts = self._counts(size, time)
        return self._axes.label(
            counts.mean(axis=0, keepdims=True), by_draw=False, name="jump_count", time=ages
        )

    def largest_jump_exceedance(self, size: float, time: ArrayLike) -> xr.DataArray:
        """The probability that the largest jump up to these ages is above `size`."""
        ages, counts = self._counts(size, time)
        chances = -np.expm1(-counts).mean(axis=0, keepdims=True)
        return self._axes.label(chances, by_draw=False, name="largest_jump_exceedance", time=ages)

    def sample(self, time: ArrayLike, paths: int = 1, *, seed: Seed = None) -> xr.DataArray:
        """Levels at increasing ages along random paths, each from a random draw: (path, unit, time)."""
        ages, rng = as_points("time", time, "non-negative"), np.random.default_rng(seed)
        if np.any((steps := np.diff(ages.reshape(-1), prepend=0.0)) < 0):
            raise InputError("time must be in increasing order.")
        shape_rate, scale, start = self._of_paths(paths, rng)
        growth = np.zeros((*scale.shape, steps.size))
        for place, (end, step) in enumerate(zip(ages.reshape(-1), steps, strict=True)):
            for shape, size in zip(*self._rule(end - step, step)[:2], strict=True):
                growth[..., place] += size * rng.standard_gamma(shape * shape_rate)
        levels = self._gauge.level(start[..., None], scale[..., None] * growth.cumsum(axis=-1))
        labelled = Axes(paths, self._axes.units).label(levels, by_draw=True, name="level", time=ages)
        return labelled.rename(draw="path")

    def sample_jumps(
        self,
        time: float,
        paths: int = 1,
        *,
        smallest: float,
        method: Literal["ferguson_klass", "poisson"] = "ferguson_klass",
        seed: Seed = None,
    ) -> pd.DataFrame:
        """The `path`, `time` and `size` of every jump of at least `smallest` up to this age, in order of
        time.

        Both constructions have the same law. The jumps left out add up to under `smallest` · a(t) on average.
        """
        require_choice("method", method, ("ferguson_klass", "poisson"))
        if self._axes.units is not None:
            raise InputError("Jumps are sampled for one unit. Give that unit's parameters.")
        end, least = as_number("time", time, "positive"), as_number("smallest", smallest, "positive")
        rng, clock, rule = np.random.default_rng(seed), self._clock, self._rule(0.0, end)
        shape_rate, scale, _ = (one[:, 0] for one in self._of_paths(paths, rng))
        found = np.empty(0, int), np.empty(0), np.empty(0)
        if rule.shapes.size:
            total = clock.elapsed(0.0, np.array(end))
            jumps = Jumps(
                rule, shape_rate, scale, least, lambda u: clock.age_at(u * total), self._scale_at, rng
            )
            found = jumps.by_poisson() if method == "poisson" else jumps.by_ferguson_klass()
        table = pd.DataFrame(dict(zip(("path", "time", "size"), found, strict=True)))
        return table.sort_values(["path", "time"], ignore_index=True)

    @property
    def _axes(self) -> Axes:
        return Axes().including(**{name: getattr(self, name) for name in _RANGES})

    @property
    def _gauge(self) -> Gauge:
        return Gauge(self.direction)

    @property
    def _clock(self) -> Clock:
        return (
            PowerClock(np.array(self.exponent))
            if self.shape_function is None
            else FunctionClock(self.shape_function)
        )

    def _scale_at(self, age: Floats) -> Floats:
        return (
            np.ones_like(age)
            if self.scale_function is None
            else read("scale_function", self.scale_function, age, 0.0)
        )

    def _rule(self, age: float, duration: float, watched: Callable[[Floats], Floats] = np.square) -> Rule:
        if not (rule := Rule.over(self._clock, self._scale_at, age, duration, watched)).accurate:
            warn(ROUGH, AccuracyWarning)
        return rule

    def _grids(self) -> list[Floats]:
        """`shape_rate`, `scale` and `initial_level`, by (draw, unit)."""
        return [np.broadcast_to(self._axes.grid(getattr(self, name)), self._axes.shape) for name in _RANGES]

    def _of_paths(self, paths: int, rng: np.random.Generator) -> list[Floats]:
        draws = rng.integers(self._axes.shape[0], size=as_count("paths", paths))
        return [one[draws] for one in self._grids()]

    def _moments(self, time: ArrayLike) -> tuple[Floats, Floats, Floats]:
        ages = as_points("time", time, "non-negative")
        rules = [self._rule(0.0, age) for age in ages.reshape(-1)]
        first, second = (np.array([rule.shapes @ rule.scales**power for rule in rules]) for power in (1, 2))
        shape_rate, scale, start = (one[..., None] for one in self._grids())
        return ages, self._gauge.level(start, shape_rate * scale * first), shape_rate * scale**2 * second

    def _counts(self, size: float, time: ArrayLike) -> tuple[Floats, Floats]:
        ages, (shape_rate, scale, _) = as_points("time", time, "non-negative"), self._grids()
        sizes, counts = as_number("size", size, "positive") / scale, []
        for age in ages.reshape(-1):
            rule = self._rule(0.0, age, lambda scales: special.exp1(sizes.min() / np.maximum(scales, 1e-200)))
            parts = (shape * special.exp1(sizes / one) for shape, one in zip(*rule[:2], strict=True))
            counts.append(shape_rate * sum(parts))
        return ages, np.stack(counts, axis=-1)
