"""Lifetimes given as SciPy distributions."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from bayesrel.errors import InputError, some_of
from bayesrel.numerics.arrays import Axes, Floats, Indices, Parameter, as_parameter, pick
from bayesrel.reliability.lifetime import Lifetime

_NEGLIGIBLE = 1e-6
"""A probability of a negative lifetime that may be taken as failure at age 0."""
_NEWER_NAMES = {"sf": "ccdf", "logsf": "logccdf", "var": "variance"}
_WANTED = "a continuous SciPy distribution, such as scipy.stats.weibull_min(3, scale=50)"


def from_scipy(distribution: Any, parameters: Mapping[str, Parameter]) -> Lifetime:
    if isinstance(getattr(distribution, "dist", distribution), stats.rv_discrete):
        raise InputError(f"A lifetime must be {_WANTED}; this one is discrete.")
    if callable(distribution):
        return FamilyLifetime(distribution, parameters)
    if not hasattr(distribution, "support"):
        raise InputError(f"distribution must be {_WANTED}; got {type(distribution).__name__}.")
    if parameters:
        raise InputError(
            f"distribution has its parameters already: to give {some_of(parameters)}, "
            "pass the family, such as scipy.stats.weibull_min."
        )
    if isinstance(family := getattr(distribution, "dist", None), stats.rv_continuous):
        given = dict(zip([*_shape_names(family), "loc", "scale"], distribution.args, strict=False))
        return FamilyLifetime(family, given | distribution.kwds)
    return VariableLifetime(distribution)


class ScipyLifetime(Lifetime):
    _from_new = True

    @abstractmethod
    def _call(self, method: str, draw: Indices, unit: Indices, *time: Floats) -> Floats:
        """A method of the distribution at these draws and units, by its name in `rv_continuous`."""

    def _failed(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        return self._at("cdf", time, draw, unit)

    def _survived(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        return self._at("sf", time, draw, unit)

    def _log_survived(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        return self._at("logsf", time, draw, unit)

    def _hazard(self, time: Floats, draw: Indices, unit: Indices) -> Floats:
        log_survived = self._log_survived(time, draw, unit)
        with np.errstate(all="ignore"):
            hazard = np.exp(self._call("logpdf", draw, unit, time) - log_survived)
        return np.where(np.isfinite(log_survived), hazard, np.inf)

    def _typical(self, draw: Indices, unit: Indices) -> Floats:
        return pick(self._medians, draw, unit)

    @property
    def _everywhere(self) -> tuple[Indices, Indices]:
        draws, units = self._axes.shape
        return np.arange(draws)[:, None], np.arange(units)

    @cached_property
    def _medians(self) -> Floats:
        with np.errstate(all="ignore"):
            return self._call("median", *self._everywhere) * np.ones(self._axes.shape)

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        # For a moment that does not exist, SciPy gives NaN or, in some families, a finite number.
        far, farther = (self._survived(self._medians * reach, *self._everywhere) for reach in (1e15, 1e30))

        def moment(method: str, order: int) -> Floats:
            with np.errstate(all="ignore"):
                value = self._call(method, *self._everywhere)
            diverges = (farther > 0) & (farther * 1e15**order >= 0.999 * far)
            return np.where(diverges | np.isnan(value), np.inf, value)

        return moment("mean", 1), moment("var", 2)

    def _at(self, method: str, time: Floats, draw: Indices, unit: Indices) -> Floats:
        with np.errstate(all="ignore"):
            values = self._call(method, draw, unit, time)
        if (missing := np.isnan(values)).any():
            at = np.broadcast_to(time, missing.shape)[missing].flat[0]
            raise InputError(f"The distribution's {method} is NaN at time {at:g}: check its parameters.")
        return values

    def _check(self) -> None:
        def where(bad: Floats) -> str:
            units = self._axes.units
            return "" if units is None else f" for unit {some_of(units[bad.any(axis=0)])}"

        if (invalid := np.isnan(self._medians)).any():
            raise InputError(f"The distribution's parameters are outside their range{where(invalid)}.")
        negative = self._failed(np.zeros(self._axes.shape), *self._everywhere)
        if (negative > _NEGLIGIBLE).any():
            raise InputError(
                f"The distribution gives a negative lifetime with probability {negative.max():.2g}"
                f"{where(negative > _NEGLIGIBLE)}: cut it off at 0, as scipy.stats.truncate does."
            )


class FamilyLifetime(ScipyLifetime):
    """A family of distributions, with parameters by draw and unit."""

    def __init__(
        self, family: Callable[..., Any], parameters: Mapping[str, Parameter], axes: Axes | None = None
    ) -> None:
        # An infinite number is a fair parameter: the open end of a truncated distribution.
        values = {
            name: value if isinstance(value, float) and np.isinf(value) else as_parameter(name, value)
            for name, value in parameters.items()
        }
        super().__init__(axes or Axes().including(**values))
        self._family, self._grids = family, {name: self._axes.grid(value) for name, value in values.items()}
        try:
            if isinstance(family, stats.rv_continuous):
                family.support(**self._parameters(np.array(0), np.array(0)))
            else:
                _require_continuous(family(**self._parameters(np.array(0), np.array(0))))
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            if isinstance(family, stats.rv_continuous):
                takes = f"it takes {', '.join([*_shape_names(family), 'loc'])} and scale"
            else:
                takes = str(error)
            given = f"from {some_of(values)}" if values else "without parameters"
            raise InputError(f"distribution cannot be made {given}: {takes}.") from None
        self._check()

    def _parameters(self, draw: Indices, unit: Indices) -> dict[str, Floats]:
        return {name: pick(grid, draw, unit) for name, grid in self._grids.items()}

    def _call(self, method: str, draw: Indices, unit: Indices, *time: Floats) -> Floats:
        family, parameters = self._family, self._parameters(draw, unit)
        if not isinstance(family, stats.rv_continuous):
            return _method(family(**parameters), method)(*time)
        if method in ("cdf", "sf") and (quick := _inside(family, method, time[0], parameters)) is not None:
            return quick
        return np.asarray(getattr(family, method)(*time, **parameters))


class VariableLifetime(ScipyLifetime):
    """One of SciPy's newer random variables, perhaps an array of them by unit."""

    def __init__(self, variable: Any) -> None:
        _require_continuous(variable)
        shape = np.shape(variable.support()[0])
        if len(shape) > 1:
            raise InputError(
                f"The distribution's parameters have {len(shape)} axes. For draws, "
                "pass DataArrays to Lifetime.from_scipy(family, **parameters)."
            )
        super().__init__(Axes().including(distribution=as_parameter("distribution", np.zeros(shape))))
        self._variable = variable
        self._check()

    def _call(self, method: str, draw: Indices, unit: Indices, *time: Floats) -> Floats:
        function, units = _method(self._variable, method), self._axes.shape[1]
        if units == 1:
            return np.asarray(function(*(np.reshape(t, -1) for t in time))).reshape(np.shape(*time or [0]))
        if not time:
            return function()[unit]
        # The array cannot be indexed, so the times are laid out in a column for each unit.
        times, column = (part.ravel() for part in np.broadcast_arrays(time[0], unit))
        order, row = np.argsort(column, kind="stable"), np.empty(column.size, dtype=int)
        row[order] = np.arange(column.size) - np.searchsorted(column[order], column[order])
        table = np.ones((row.max() + 1, units))
        table[row, column] = times
        return function(table)[row, column].reshape(np.broadcast_shapes(np.shape(time[0]), np.shape(unit)))


def _method(distribution: Any, name: str) -> Callable[..., Floats]:
    return getattr(distribution, name, None) or getattr(distribution, _NEWER_NAMES[name])


def _shape_names(family: stats.rv_continuous) -> list[str]:
    return (family.shapes or "").replace(",", " ").split()


def _require_continuous(distribution: Any) -> None:
    discrete = isinstance(getattr(distribution, "dist", None), stats.rv_discrete) or any(
        kind.__name__ == "DiscreteDistribution" for kind in type(distribution).__mro__
    )
    if discrete or not all(hasattr(distribution, name) for name in ("cdf", "logpdf", "median")):
        raise InputError(f"A lifetime must be {_WANTED}; got {type(distribution).__name__}.")


def _inside(family: Any, method: str, time: Floats, parameters: Mapping[str, Floats]) -> Floats | None:
    """`cdf` or `sf` by the hook that the family defines, if all times lie inside its support.

    The public method takes longer over masking its arguments than over the formula.
    """
    if getattr(type(family), method) is not getattr(stats.rv_continuous, method):
        return None
    shapes = [parameters[name] for name in _shape_names(family)]
    standard = (time - parameters.get("loc", 0.0)) / parameters.get("scale", 1.0)
    low, high = family._get_support(*shapes)
    if not (standard.size and standard.min() > np.max(low) and standard.max() < np.min(high)):
        return None
    arguments = np.broadcast_arrays(standard, *shapes)
    return getattr(family, f"_{method}")(*(part.ravel() for part in arguments)).reshape(arguments[0].shape)
