"""Parameters that are numbers, or arrays over posterior draws and units."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from bayesrel.errors import InputError, some_of

Floats: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[Any]
Parameter: TypeAlias = Any
"""A number; a DataArray over draws, units or both; or a list, Series or dict by unit."""
Seed: TypeAlias = int | np.random.Generator | None
Range: TypeAlias = Literal[
    "finite", "positive", "non-negative", "duration", "probability", "inner probability"
]

_LARGEST = 1e60
_DRAW_DIMENSIONS = ("chain", "draw", "sample")
_RANGES: dict[str, tuple[str, Callable[[Floats], Floats]]] = {
    "finite": ("a finite number", np.isfinite),
    "positive": ("a finite number above 0", lambda x: np.isfinite(x) & (x > 0)),
    "non-negative": ("a finite number, 0 or more", lambda x: np.isfinite(x) & (x >= 0)),
    "duration": ("0 or more", lambda x: x >= 0),
    "probability": ("from 0 to 1", lambda x: (x >= 0) & (x <= 1)),
    "inner probability": ("above 0 and below 1", lambda x: (x > 0) & (x < 1)),
}


def as_floats(name: str, value: object, allowed: Range = "finite") -> Floats:
    """A read-only float copy of `value`, or an error that names the argument."""
    wanted, is_allowed = _RANGES[allowed]
    try:
        given = np.asarray(value)
        # NumPy would turn dates, flags and "1" into numbers without a word.
        if given.dtype.kind not in "iufO" or value is None:
            raise TypeError
        numbers = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be {wanted}; got {value!r}.") from None
    if numbers.size == 0:
        raise InputError(f"{name} is empty.")
    if not (valid := is_allowed(numbers)).all():
        raise InputError(f"{name} must be {wanted}; got {numbers[~valid].flat[0]:g}.")
    numbers.flags.writeable = False
    return numbers


def as_number(name: str, value: object, allowed: Range = "finite") -> float:
    numbers = as_floats(name, value, allowed)
    if numbers.ndim:
        raise InputError(f"{name} must be a single number; got {numbers.size} of them.")
    return float(numbers)


def require_workable(name: str, number: float) -> None:
    """Beyond these sizes, the product of a few numbers overflows."""
    if number and not 1 / _LARGEST <= abs(number) <= _LARGEST:
        raise InputError(
            f"{name} must be 0, or from {1 / _LARGEST:g} to {_LARGEST:g} in size; got {number:g}. Choose "
            "other units of measure."
        )


def as_count(name: str, value: object, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number, {least} or more; got {value!r}.")
    return int(value)


def as_points(name: str, value: object, allowed: Range) -> Floats:
    """A number or a flat list of numbers at which to evaluate something."""
    numbers = as_floats(name, value, allowed)
    if numbers.ndim > 1:
        raise InputError(f"{name} must be a number or a flat list; got shape {numbers.shape}.")
    return numbers


def as_parameter(name: str, value: Parameter, allowed: Range = "finite") -> float | xr.DataArray:
    """A float, or a DataArray whose dimensions are among `draw` and `unit`.

    `chain`, `draw` and `sample` merge into `draw`; one other dimension, or a plain array, is the units.
    """
    if isinstance(value, Mapping):
        value = pd.Series(value)
    if isinstance(value, pd.Series):
        value = xr.DataArray(value.to_numpy(), dims="unit", coords={"unit": value.index.to_numpy()})
    if not isinstance(value, xr.DataArray):
        numbers = as_floats(name, value, allowed)
        if numbers.ndim > 1:
            raise InputError(f"{name} has {numbers.ndim} axes: pass a DataArray with dims 'draw' and 'unit'.")
        return xr.DataArray(numbers, dims="unit") if numbers.ndim else float(numbers)

    over_draws = [dim for dim in _DRAW_DIMENSIONS if dim in value.dims]
    others = [dim for dim in value.dims if dim not in over_draws]
    if len(others) > 1:
        raise InputError(f"{name} may vary over draws and one dimension of units; it has {others}.")
    numbers = as_floats(name, value.transpose(*over_draws, *others).values, allowed)
    if not numbers.ndim:
        return float(numbers)
    if over_draws:
        numbers = numbers.reshape(-1, *numbers.shape[len(over_draws) :])
    coords = {"unit": value[others[0]].values} if others and others[0] in value.coords else {}
    return xr.DataArray(numbers, dims=["draw"] * bool(over_draws) + ["unit"] * bool(others), coords=coords)


@dataclass(frozen=True, eq=False)
class Axes:
    """The draws and units that a set of parameters spans; `None` where they span none."""

    draws: int | None = None
    units: pd.Index | None = None

    def including(self, **parameters: float | xr.DataArray) -> Axes:
        """These axes, widened to hold more parameters."""
        draws, units = self.draws, self.units
        for name, value in parameters.items():
            if not isinstance(value, xr.DataArray):
                continue
            if "draw" in value.dims:
                if draws not in (None, value.sizes["draw"]):
                    raise InputError(f"{name} has {value.sizes['draw']} draws where others have {draws}.")
                draws = value.sizes["draw"]
            if "unit" in value.dims:
                units = _shared_units(name, value, units)
        return Axes(draws, units)

    @property
    def shape(self) -> tuple[int, int]:
        return self.draws or 1, 1 if self.units is None else len(self.units)

    @property
    def names(self) -> pd.Index:
        """For the rows of a table by unit."""
        return pd.Index([0] if self.units is None else self.units, name="unit")

    def grid(self, value: float | xr.DataArray) -> Floats:
        """A parameter as a (draw, unit) array, of length 1 along an axis it does not vary over."""
        if not isinstance(value, xr.DataArray):
            return np.full((1, 1), value)
        numbers = value.values.reshape(value.sizes.get("draw", 1), value.sizes.get("unit", 1))
        if "unit" in value.indexes and self.units is not None and not _positional(self.units):
            return numbers[:, value.indexes["unit"].astype(str).get_indexer(self.units.astype(str))]
        return numbers

    def label(self, values: Floats, *, by_draw: bool, name: str, **points: Floats) -> xr.DataArray:
        """Name the axes of a (draw, unit, points) array, leaving out those that the inputs lacked."""
        result = xr.DataArray(values, dims=["draw", "unit", *points], name=name)
        result = result.isel(unit=0) if self.units is None else result.assign_coords(unit=self.units.values)
        if not by_draw or self.draws is None:
            result = result.isel(draw=0)
        for dim, at in points.items():
            result = result.assign_coords({dim: at.reshape(-1)})
            result = result if at.ndim else result.isel({dim: 0})
        return result


def pick(grid: Floats, draw: Indices, unit: Indices) -> Floats:
    """`grid[draw, unit]`, without spreading it along an axis of length 1."""
    return grid[draw if grid.shape[0] > 1 else 0, unit if grid.shape[1] > 1 else 0]


def round_step(length: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is no longer.

    >>> round_step(0.37), round_step(1200)
    (0.2, 1000.0)
    """
    digits, power = f"{length:.9e}".split("e")
    return float(f"{max(one for one in (1, 2, 5) if one <= float(digits))}e{power}")


def describe(value: float | xr.DataArray) -> str:
    """A parameter in a few characters, for a repr."""
    if not isinstance(value, xr.DataArray):
        return f"{value:.6g}"
    sizes = " × ".join(f"{size} {dim}s" for dim, size in value.sizes.items())
    return f"<{sizes}, mean {float(value.mean()):.4g}>"


def _positional(units: pd.Index) -> bool:
    return isinstance(units, pd.RangeIndex)


def _shared_units(name: str, value: xr.DataArray, units: pd.Index | None) -> pd.Index:
    own = pd.Index(value["unit"].values) if "unit" in value.indexes else pd.RangeIndex(value.sizes["unit"])
    if own.has_duplicates:
        raise InputError(f"{name} names unit {some_of(own[own.duplicated()].unique())} more than once.")
    if units is None:
        return own
    if _positional(own) or _positional(units):
        if len(own) != len(units):
            raise InputError(f"{name} has {len(own)} units where others have {len(units)}.")
        return own if _positional(units) else units
    if len(unmatched := units.astype(str).symmetric_difference(own.astype(str))):
        raise InputError(f"{name} must name the same units as the rest; unmatched: {some_of(unmatched)}.")
    return units
