"""The gamma process."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from bayesrel.deterioration import calibration, sampling
from bayesrel.deterioration.clock import FunctionClock, ShapeFunction
from bayesrel.deterioration.dynamics import Dynamics, UnitHistory
from bayesrel.deterioration.gauge import Direction, Gauge, Transform
from bayesrel.errors import InputError, require_choice, some_of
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
    "shape_rate": "positive",
    "exponent": "positive",
    "rate_cv": "non-negative",
    "initial_level": "finite",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GammaProcess:
    """Damage that grows by independent gamma increments.

    The damage X(t) at age t has mean `mean_rate`·t^`exponent`, and is gamma with shape
    `shape_rate`·t^`exponent`. The level is `initial_level` plus or minus X(t), by `direction`.
    Each parameter is a number, a DataArray of posterior draws, or an array by unit.

    >>> process = GammaProcess(mean_rate=0.007, shape_rate=1 / 9)
    >>> round(float(process.mean(100)), 3), round(float(process.std(100)), 3)
    (0.7, 0.21)
    """

    mean_rate: Parameter
    """Expected damage per time^exponent; with `rate_cv`, the mean over the fleet."""
    shape_rate: Parameter
    """Gamma shape per time^exponent. The larger, the more evenly damage accrues."""
    exponent: Parameter = 1.0
    rate_cv: Parameter = 0.0
    """Above 0, each unit has its own rate: inverted gamma, with this coefficient of variation."""
    initial_level: Parameter = 0.0
    direction: Direction = "rising"
    transform: Transform = None
    """`"log"` or a power: damage is the change in that function of the level."""
    shape_function: ShapeFunction | None = None
    """A non-decreasing function of age, 0 at age 0, that takes the place of t^exponent."""
    _history: UnitHistory | None = field(default=None)
    _notes: tuple[str, ...] = field(default=())

    def __post_init__(self) -> None:
        for name, allowed in _RANGES.items():
            object.__setattr__(self, name, as_parameter(name, getattr(self, name), allowed))
        if self.shape_function is not None:
            FunctionClock(self.shape_function).check()
            if np.any(self.exponent != 1):
                raise InputError("Give exponent or shape_function, not both.")
        self._gauge.require_inside("initial_level", self.initial_level)
        _ = self._axes

    @classmethod
    def from_scale(cls, *, shape_rate: Parameter, scale: Parameter, **others: Any) -> GammaProcess:
        """From the gamma scale, in units of damage: the α and β of Pandey and Yuan."""
        shape_rate = as_parameter("shape_rate", shape_rate, "positive")
        scale = as_parameter("scale", scale, "positive")
        Axes().including(shape_rate=shape_rate, scale=scale)
        return cls(mean_rate=shape_rate * scale, shape_rate=shape_rate, **others)

    @classmethod
    def from_rate(cls, *, shape_rate: Parameter, rate: Parameter, **others: Any) -> GammaProcess:
        """From the gamma rate, 1 / scale: the c and u of van Noortwijk and Pandey, who call u a scale."""
        return cls.from_scale(
            shape_rate=shape_rate, scale=1 / as_parameter("rate", rate, "positive"), **others
        )

    @classmethod
    def from_unit_time(cls, *, unit_time: Parameter, scale: Parameter, **others: Any) -> GammaProcess:
        """From exponential increments of mean `scale` per `unit_time`: the Eastern Scheldt's θ and Δ."""
        shape_rate = 1 / as_parameter("unit_time", unit_time, "positive")
        return cls.from_scale(shape_rate=shape_rate, scale=scale, **others)

    @classmethod
    def from_cv(
        cls, *, mean: Parameter, cv: Parameter, age: float = 1.0, exponent: Parameter = 1.0, **others: Any
    ) -> GammaProcess:
        """From the mean and the coefficient of variation of the damage at one age.

        >>> GammaProcess.from_cv(mean=0.7, cv=0.3, age=100)
        GammaProcess(mean_rate=0.007, shape_rate=0.111111, exponent=1)
        """
        mean, cv = as_parameter("mean", mean, "positive"), as_parameter("cv", cv, "positive")
        exponent = as_parameter("exponent", exponent, "positive")
        Axes().including(mean=mean, cv=cv, exponent=exponent)
        exposure = as_number("age", age, "positive") ** exponent
        return cls(mean_rate=mean / exposure, shape_rate=1 / (cv**2 * exposure), exponent=exponent, **others)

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
    ) -> GammaProcess:
        """The process whose lifetime against `limit` has this mean and coefficient of variation.

        >>> GammaProcess.from_lifetime(mean=50, cv=0.3, limit=100)
        GammaProcess(mean_rate=2.10007, shape_rate=0.209869, exponent=1)
        """
        gauge, limit = Gauge(direction), as_number("limit", limit)
        gauge.require_ahead("limit", limit, as_number("initial_level", initial_level))
        shape_rate, margin = calibration.match_lifetime(
            as_number("mean", mean, "positive"),
            as_number("cv", cv, "positive"),
            as_number("exponent", exponent, "positive"),
        )
        return cls.from_scale(
            shape_rate=shape_rate,
            scale=gauge.damage(initial_level, limit) / margin,
            exponent=exponent,
            initial_level=initial_level,
            direction=direction,
        )

    @classmethod
    def from_shape_function(
        cls, shape_function: ShapeFunction, *, scale: Parameter, **others: Any
    ) -> GammaProcess:
        """The process for which X(t) is gamma with shape `shape_function(t)` and this scale."""
        return cls.from_scale(shape_rate=1.0, scale=scale, shape_function=shape_function, **others)

    @classmethod
    def from_draws(cls, idata: Any, **parameters: Any) -> GammaProcess:
        """From what `pm.sample` returned for a model of your own.

        Each parameter is a value, or the name of one of your variables. A parameter left out is
        taken from the variable of its own name, if there is one.
        """
        draws = idata if isinstance(idata, xr.Dataset) else getattr(idata, "posterior", None)
        if draws is None:
            raise InputError(
                "idata has no posterior group: pass what pm.sample returned, or a Dataset of draws."
            )
        defaults = {name: name for name in _RANGES if name in draws.data_vars or name.endswith("_rate")}
        arguments: dict[str, Any] = defaults | parameters
        for name in _RANGES:
            if isinstance(variable := arguments.get(name), str):
                if variable not in draws.data_vars:
                    raise InputError(
                        f"The draws have no variable {variable!r}. Give {name} a value, "
                        f"or one of these names: {some_of(list(draws.data_vars), 20)}."
                    )
                arguments[name] = draws[variable]
        return cls(**arguments)

    def __repr__(self) -> str:
        shown = {name: describe(getattr(self, name)) for name in _RANGES if np.any(getattr(self, name) != 0)}
        if self.direction != "rising":
            shown["direction"] = repr(self.direction)
        if self.transform is not None:
            shown["transform"] = repr(self.transform)
        if self.shape_function is not None:
            shown["shape_function"] = getattr(self.shape_function, "__name__", "...")
            del shown["exponent"]
        return f"GammaProcess({', '.join(f'{name}={value}' for name, value in shown.items())})"

    @property
    def scale(self) -> float | xr.DataArray:
        """The gamma scale, `mean_rate` / `shape_rate`."""
        return self.mean_rate / self.shape_rate

    @property
    def new_unit(self) -> GammaProcess:
        """The process of a unit not yet inspected. A fit's own process knows each unit's rate."""
        return replace(self, _history=None)

    def mean(self, time: ArrayLike) -> xr.DataArray:
        """The expected level at these ages."""
        return self._expected(self._mean_level(), time, "mean")

    def std(self, time: ArrayLike) -> xr.DataArray:
        """The standard deviation of the level at these ages, with the parameters' uncertainty."""
        dynamics, mean_level = Dynamics(self, self._axes), self._mean_level()

        def squared_deviation(age: Floats, draw: Indices, unit: Indices) -> Floats:
            means = np.broadcast_to(mean_level(age, draw, unit), (draw.size, age.size))
            return dynamics.growth(0.0, age, draw, unit).variance() + (means - means.mean(axis=0)) ** 2

        return self._expected(squared_deviation, time, "std") ** 0.5

    def lifetime(
        self,
        limit: Parameter | None = None,
        *,
        resistance: Any = None,
        loads: Any = None,
        age: Parameter | None = None,
        level: Parameter | None = None,
        survived: float = 0.0,
        paths: int = 20_000,
        seed: Seed = 0,
    ) -> Lifetime:
        """The time until the level reaches `limit`, or until one of the `loads` exceeds the resistance.

        It counts from new, or from a known `age` and `level`. Under Poisson loads that exceed a level r at
        the rate k(r), F(t) = 1 − E exp(−∫₀ᵗ k(R(u)) du) for the resistance R (van Noortwijk and others 2007).

        Args:
            resistance: The load that a unit withstands at `initial_level`, in the loads' units. It falls by
                as much as the level moves, whichever way that is. A number, by unit or draw, or a SciPy
                distribution. Or a function that gives the resistance at any level: `lambda crest: crest -
                7.72`.
            survived: How long the unit has stood since then, unmeasured. Times count from the end of that.
            paths: For each unit, if the loads are renewal loads or a sum with them, which are simulated.
            seed: For that simulation, and for pairing the draws of the loads with those of the process.

        >>> life = GammaProcess(mean_rate=2.0, shape_rate=0.2).lifetime(limit=100, age=30, level=70)
        >>> round(float(life.failure_probability(10)), 4)
        0.1991
        >>> from bayesrel import PeaksOverThreshold
        >>> sea = PeaksOverThreshold(threshold=2.19, frequency=0.5, scale=0.3245, tail=-0.05465)
        >>> dike = GammaProcess(mean_rate=0.007, shape_rate=1 / 9).lifetime(resistance=4.61, loads=sea)
        >>> round(float(dike.failure_probability(100)), 4)
        0.0395
        """
        # Reliability builds on this module.
        from bayesrel.reliability.limit_lifetime import LimitLifetime, present_state
        from bayesrel.reliability.loaded.under_loads import State, require_one_cause, under_loads

        require_one_cause(limit, resistance, loads, survived)
        if loads is None:
            return LimitLifetime.of(self, limit, age, level)
        state = State(*present_state(self, age, level))
        return under_loads([state], resistance, loads, survived=survived, paths=paths, seed=seed)

    def sample(
        self,
        time: ArrayLike,
        paths: int = 1,
        *,
        method: Literal["increments", "bridge"] = "increments",
        end_level: float | None = None,
        seed: Seed = None,
    ) -> xr.DataArray:
        """Levels at increasing ages along random paths, each from a random draw: (path, unit, time).

        `"bridge"` draws the last level first and fills in the rest; the law is the same.
        `end_level` fixes that last level, and draws are then picked by how likely they make it.
        """
        require_choice("method", method, ("increments", "bridge"))
        ages = as_points("time", time, "non-negative")
        if np.any(np.diff(ages.reshape(-1)) < 0):
            raise InputError("time must be in increasing order.")
        rng, axes = np.random.default_rng(seed), self._axes
        dynamics, size = Dynamics(self, axes), (as_count("paths", paths), axes.shape[1], 1)
        if end_level is None:
            draw = rng.integers(axes.shape[0], size=(paths, 1, 1))
        else:
            draw = self._draws_ending_at(as_number("end_level", end_level), ages.max(), paths, rng)
        unit = np.arange(axes.shape[1])[:, None]
        start = pick(axes.grid(self.initial_level), draw, unit)
        shapes = dynamics.growth(0.0, ages.reshape(-1), draw, unit).shape * np.ones(size)
        scale = dynamics.gamma_scale(rng.random(size), draw, unit)
        if end_level is not None:
            damage = sampling.by_bridges(shapes, np.ones(size[:2]), rng) * self._gauge.damage(
                start, end_level
            )
        elif method == "bridge":
            damage = scale * sampling.by_bridges(shapes, rng.standard_gamma(shapes[..., -1]), rng)
        else:
            damage = scale * sampling.by_increments(shapes, rng)
        levels = self._gauge.level(start, damage)
        return (
            Axes(paths, axes.units).label(levels, by_draw=True, name="level", time=ages).rename(draw="path")
        )

    @property
    def _gauge(self) -> Gauge:
        return Gauge(self.direction, self.transform)

    @property
    def _axes(self) -> Axes:
        history = vars(self._history) if self._history else {}
        return Axes().including(**history, **{name: getattr(self, name) for name in _RANGES})

    def _draws_ending_at(self, level: float, age: Floats, paths: int, rng: np.random.Generator) -> Indices:
        """(path, unit, 1): draws given that each unit has this level at this age."""
        axes, start = self._axes, self._axes.grid(self.initial_level)
        self._gauge.require_ahead("end_level", level, start)
        draws, units = axes.shape
        growth = Dynamics(self, axes).growth(
            0.0, np.asarray(age), np.arange(draws)[:, None], np.arange(units)
        )
        if not np.all(growth.shape > 0):
            raise InputError("end_level cannot be reached: no damage is expected by the last time.")
        log_density = np.broadcast_to(growth.log_density(self._gauge.damage(start, level)), axes.shape)
        picks = [rng.choice(draws, paths, p=chances) for chances in special.softmax(log_density, axis=0).T]
        return np.stack(picks, axis=1)[..., None]

    def _mean_level(self) -> ByDraw:
        if self._gauge.transform is not None:
            raise InputError(
                "With a transform the level's mean and spread may be infinite. Take percentiles of "
                "sample(time)."
            )
        dynamics, start = Dynamics(self, self._axes), self._axes.grid(self.initial_level)
        return lambda age, draw, unit: self._gauge.level(
            pick(start, draw, unit), dynamics.growth(0.0, age, draw, unit).mean()
        )

    def _expected(self, function: ByDraw, time: ArrayLike, name: str) -> xr.DataArray:
        ages, (draws, units) = as_points("time", time, "non-negative"), self._axes.shape
        values = average(function, np.tile(ages, units), np.arange(units).repeat(ages.size), np.arange(draws))
        return self._axes.label(values.reshape(1, units, -1), by_draw=False, name=name, time=ages)
