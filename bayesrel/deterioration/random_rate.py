"""The random-rate model of deterioration."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from bayesrel.deterioration.gauge import Direction, Gauge
from bayesrel.deterioration.subjects import require_limit
from bayesrel.errors import InputError
from bayesrel.numerics.arrays import (
    Axes,
    Floats,
    Indices,
    Parameter,
    Range,
    Seed,
    as_count,
    as_number,
    as_parameter,
    as_points,
    describe,
    pick,
)
from bayesrel.numerics.averaging import ByDraw, average

if TYPE_CHECKING:
    from bayesrel.reliability.lifetime import Lifetime

_RANGES: dict[str, Range] = {
    "mean_rate": "positive",
    "rate_cv": "positive",
    "exponent": "positive",
    "initial_level": "finite",
}
_SMALLEST_CV = 1e-3
"""Below it, SciPy's incomplete gamma function loses its tails."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RandomRateProcess:
    """Damage along a smooth path, whose rate each new unit draws once: X(t) = A·t^`exponent`.

    The rate A is gamma, with mean `mean_rate` and coefficient of variation `rate_cv` (Pandey and Yuan,
    section 2.1). The level is `initial_level` plus or minus X(t), by `direction`. Each parameter is a
    number, a DataArray of posterior draws, or an array by unit.

    >>> process = RandomRateProcess(mean_rate=2.0, rate_cv=0.25)
    >>> float(process.mean(30)), float(process.std(30))
    (60.0, 15.0)
    """

    mean_rate: Parameter
    """Expected damage per time^exponent."""
    rate_cv: Parameter
    exponent: Parameter = 1.0
    initial_level: Parameter = 0.0
    direction: Direction = "rising"

    def __post_init__(self) -> None:
        for name, allowed in _RANGES.items():
            object.__setattr__(self, name, as_parameter(name, getattr(self, name), allowed))
        if (least := float(np.min(self.rate_cv))) < _SMALLEST_CV:
            raise InputError(f"rate_cv must be at least {_SMALLEST_CV:g}; got {least:g}.")
        _ = self._gauge, self._axes

    @classmethod
    def from_lifetime(
        cls,
        *,
        mean: float,
        cv: float,
        limit: float,
        exponent: float = 1.0,
        initial_level: float = 0.0,
        direction: Direction = "rising",
    ) -> RandomRateProcess:
        """The process whose lifetime against `limit` has this mean and coefficient of variation.

        With exponent 1 the rate's gamma shape is 2 + 1/`cv`², and its scale limit / (`mean`·(shape − 1)).

        >>> RandomRateProcess.from_lifetime(mean=50, cv=0.3, limit=100)
        RandomRateProcess(mean_rate=2.16514, rate_cv=0.276172, exponent=1)
        """
        gauge, limit = Gauge(direction), as_number("limit", limit)
        gauge.require_ahead("limit", limit, as_number("initial_level", initial_level))
        mean, exponent = as_number("mean", mean, "positive"), as_number("exponent", exponent, "positive")
        shape = _shape_for(as_number("cv", cv, "positive"), exponent)
        scale = gauge.damage(initial_level, limit) * (special.poch(shape, -1 / exponent) / mean) ** exponent
        return cls(
            mean_rate=shape * scale,
            rate_cv=shape**-0.5,
            exponent=exponent,
            initial_level=initial_level,
            direction=direction,
        )

    def __repr__(self) -> str:
        shown = {name: describe(getattr(self, name)) for name in _RANGES if np.any(getattr(self, name) != 0)}
        if self.direction != "rising":
            shown["direction"] = repr(self.direction)
        return f"RandomRateProcess({', '.join(f'{name}={value}' for name, value in shown.items())})"

    @property
    def shape(self) -> float | xr.DataArray:
        """The gamma shape of the rate, 1 / `rate_cv`²: Pandey and Yuan's η."""
        return self.rate_cv**-2

    @property
    def scale(self) -> float | xr.DataArray:
        """The gamma scale of the rate, `mean_rate`·`rate_cv`²: their δ."""
        return self.mean_rate * self.rate_cv**2

    def mean(self, time: ArrayLike) -> xr.DataArray:
        """The expected level at these ages."""
        return self._expected(self._mean_level, time, "mean")

    def std(self, time: ArrayLike) -> xr.DataArray:
        """The standard deviation of the level at these ages, with the parameters' uncertainty."""

        def squared_deviation(age: Floats, draw: Indices, unit: Indices) -> Floats:
            means = np.broadcast_to(self._mean_level(age, draw, unit), (draw.size, age.size))
            own = self._mean_damage(age, draw, unit) * self._at(self.rate_cv, draw, unit)
            return own**2 + (means - means.mean(axis=0)) ** 2

        return self._expected(squared_deviation, time, "std") ** 0.5

    def lifetime(
        self, limit: Parameter | None = None, *, resistance: None = None, loads: None = None
    ) -> Lifetime:
        """The age at which a new unit reaches `limit`: F(t) = P(A ≥ margin / t^`exponent`).

        With exponent 1 it is inverted gamma.

        >>> life = RandomRateProcess.from_lifetime(mean=50, cv=0.3, limit=100).lifetime(100)
        >>> round(float(life.mean()), 6), round(float(life.std()), 6)
        (50.0, 15.0)
        """
        require_limit(self, limit, resistance, loads)
        limit = as_parameter("limit", limit)
        return self._time_to("limit", limit, self._axes.including(limit=limit))

    def sample(self, time: ArrayLike, paths: int = 1, *, seed: Seed = None) -> xr.DataArray:
        """Levels at these ages along random paths, each from a random draw: (path, unit, time)."""
        ages, paths = as_points("time", time, "non-negative"), as_count("paths", paths)
        rng, (draws, units) = np.random.default_rng(seed), self._axes.shape
        draw, unit = rng.integers(draws, size=(paths, 1, 1)), np.arange(units)[:, None]
        shape = self._at(self.shape, draw, unit) * np.ones((paths, units, 1))
        damage = self._mean_damage(ages.reshape(-1), draw, unit) * rng.standard_gamma(shape) / shape
        levels = self._gauge.level(self._at(self.initial_level, draw, unit), damage)
        by_path = Axes(paths, self._axes.units).label(levels, by_draw=True, name="level", time=ages)
        return by_path.rename(draw="path")

    @property
    def _gauge(self) -> Gauge:
        return Gauge(self.direction)

    @property
    def _axes(self) -> Axes:
        return Axes().including(**{name: getattr(self, name) for name in _RANGES})

    def _time_to(self, name: str, level: float | xr.DataArray, axes: Axes) -> Lifetime:
        from bayesrel.reliability.scipy_lifetime import FamilyLifetime  # reliability builds on this package

        start, rate, cv, exponent = (
            axes.grid(x) for x in (self.initial_level, self.mean_rate, self.rate_cv, self.exponent)
        )
        self._gauge.require_ahead(name, axes.grid(level), start)
        scale = (self._gauge.damage(start, axes.grid(level)) / (rate * cv**2)) ** (1 / exponent)
        parameters = {
            key: xr.DataArray(grid, dims=("draw", "unit"))
            for key, grid in {"a": cv**-2, "c": -exponent, "scale": scale}.items()
        }
        life = FamilyLifetime(stats.gengamma, parameters, axes)
        life._sites_differ = "unit" in getattr(level, "dims", ())
        life._notes = ("In the random-rate model, every renewal draws a new rate.",)
        return life

    def _at(self, value: float | xr.DataArray, draw: Indices, unit: Indices) -> Floats:
        return pick(self._axes.grid(value), draw, unit)

    def _mean_damage(self, age: Floats, draw: Indices, unit: Indices) -> Floats:
        return self._at(self.mean_rate, draw, unit) * age ** self._at(self.exponent, draw, unit)

    def _mean_level(self, age: Floats, draw: Indices, unit: Indices) -> Floats:
        return self._gauge.level(self._at(self.initial_level, draw, unit), self._mean_damage(age, draw, unit))

    def _expected(self, function: ByDraw, time: ArrayLike, name: str) -> xr.DataArray:
        ages, (draws, units) = as_points("time", time, "non-negative"), self._axes.shape
        values = average(function, np.tile(ages, units), np.arange(units).repeat(ages.size), np.arange(draws))
        return self._axes.label(values.reshape(1, units, -1), by_draw=False, name=name, time=ages)


def _shape_for(cv: float, exponent: float) -> float:
    """The gamma shape of A for which A^(−1/exponent) has this coefficient of variation."""
    power = 1 / exponent

    def lifetime_cv(log_spare: float) -> float:
        # The variance is finite only for shapes above 2·power: search in what is left over.
        spare = np.exp(log_spare)
        return np.sqrt(special.poch(spare + power, power) / special.poch(spare, power) - 1)

    ends = np.log(1e-6), np.log(_SMALLEST_CV**-2 - 2 * power)
    widest, narrowest = map(lifetime_cv, ends)
    if not narrowest < cv < widest:
        raise InputError(
            f"cv must lie between {narrowest:.2g} and {widest:.3g} for the lifetime of a random-rate "
            f"process with exponent {exponent:g}; got {cv:g}."
        )
    return 2 * power + float(np.exp(optimize.brentq(lambda x: lifetime_cv(x) - cv, *ends, xtol=1e-13)))
