"""Named inputs, each known or uncertain, and one for all or one for each of several parts."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from bayesrel.errors import InputError
from bayesrel.numerics.arrays import Floats, Range, as_floats, describe
from bayesrel.reliability.form.marginals import as_uncertain, is_distribution

Ranges: TypeAlias = Mapping[str, Range]


class Properties:
    """An entry of a list is the variable `name[place]`. One that is not in a list is shared by all parts."""

    def __init__(self, given: Mapping[str, Any], ranges: Ranges, single: Collection[str] = ()) -> None:
        self.ranges = ranges
        self.given: dict[str, dict[str, Any]] = {}
        for name, value in given.items():
            listed = isinstance(value, list | tuple | range) or (
                isinstance(value, np.ndarray) and value.ndim > 0
            )
            if listed and name in single:
                raise InputError(f"{name} must be one number or distribution, not a list.")
            entries = {f"{name}[{i}]": one for i, one in enumerate(value)} if listed else {name: value}
            self.given[name] = {
                key: _checked(key, one, ranges.get(name, "finite")) for key, one in entries.items()
            }
        lengths = {name: len(entries) for name, entries in self.given.items() if name not in entries}
        if len(set(lengths.values())) > 1 or 0 in lengths.values():
            found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
            raise InputError(f"The lists must be equally long, and not empty; {found}.")
        self.count = max(lengths.values(), default=1)

    def __str__(self) -> str:
        def shown(name: str, entries: dict[str, Any]) -> str:
            text = ", ".join(
                "<distribution>" if is_distribution(v) else describe(v) for v in entries.values()
            )
            return f"{name}={text}" if name in entries else f"{name}=[{text}]"

        return ", ".join(shown(*item) for item in self.given.items())

    def variables(self, prefix: str) -> dict[str, Any]:
        return {prefix + key: value for entries in self.given.values() for key, value in entries.items()}

    def at(self, values: Mapping[str, Floats], prefix: str) -> dict[str, Floats]:
        """By (point, part), from the variables by point."""
        return {
            name: np.array([values[prefix + key] for key in entries] * (self.count // len(entries))).T
            for name, entries in self.given.items()
        }

    def require_in_range(self, values: Mapping[str, Floats], prefix: str) -> None:
        for name, entries in self.given.items():
            for key in entries:
                try:
                    as_floats(prefix + key, values[prefix + key], self.ranges.get(name, "finite"))
                except InputError as error:
                    raise InputError(
                        f"{error} Its distribution reaches that far: take one that cannot, such as a "
                        "lognormal."
                    ) from None


def _checked(name: str, value: Any, allowed: Range) -> Any:
    result = as_uncertain(name, value, allowed)
    if isinstance(result, xr.DataArray) and "unit" in result.dims:
        raise InputError(f"{name} must be a number, a distribution or draws of one number.")
    return result
