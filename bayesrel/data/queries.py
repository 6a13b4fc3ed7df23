"""The units and times for which a user asks a forecast."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.inspections import Inspections
from bayesrel.data.reader import parse_times, unit_names
from bayesrel.data.tables.column import Mask
from bayesrel.data.times import YEAR
from bayesrel.errors import InputError, some_of, warn


@dataclass(frozen=True)
class Queries:
    unit: NDArray[np.intp]
    """The place among the data's units; −1 for a unit that they do not have."""
    age: NDArray[np.float64]
    spell: NDArray[np.intp]
    """The place among the data's spells; −1 for a unit that they do not have."""

    @classmethod
    def of(cls, frame: pd.DataFrame, data: Inspections | None) -> Queries:
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"frame must be a DataFrame of unit and time; got a {type(frame).__name__}.")
        time = _column(frame, "time", *([data.time_label] if data is not None else []))
        if frame.empty:
            return cls(np.zeros(0, np.intp), np.zeros(0), np.zeros(0, np.intp))
        if data is None:
            ageless = Inspections.from_frame(pd.DataFrame({"unit": ["new"], "age": [0], "value": [0]}))
            return cls(np.full(len(frame), -1), parse_times(time, ageless), np.full(len(frame), -1))
        times = parse_times(time, data)
        if len(data.units) == 1 and "unit" not in frame:
            names = data.units.repeat(len(frame)).to_numpy()
        else:
            names = unit_names(_column(frame, "unit"))
        unit = data.units.get_indexer(names)
        new = unit < 0
        spell = np.where(new, -1, data._spell_at(np.maximum(unit, 0), times))
        age = np.array(data._age_at(np.maximum(unit, 0), times))
        if new.any():
            unknown = f"The readings have no unit {_listed(names[new])}"
            if data.dated and "installed" not in frame:
                raise InputError(f"{unknown}. Check the name or, for a new unit, add an 'installed' column.")
            age[new] = _since_installed(frame, times, new, data) if data.dated else times[new]
            warn(f"{unknown}: forecast as a new unit of this fleet. Check the name.")
        if (undated := np.isnan(age)).any():
            if "installed" not in frame:
                raise InputError(
                    f"Unit {_listed(names[undated])} has no reading and no installed date to count from. "
                    "Add an 'installed' column."
                )
            age[undated] = _since_installed(frame, times, undated, data)
        if (early := (age < 0) & (new | undated | data._spells.age_known[spell])).any():
            row = int(early.argmax())
            raise InputError(
                f"frame, row {row}: {time.iloc[row]} is before unit {names[row]!r} was installed."
            )
        return cls(unit, age, spell)


def _since_installed(frame: pd.DataFrame, times: NDArray, rows: Mask, data: Inspections) -> NDArray:
    return (times[rows] - parse_times(frame["installed"][rows], data)) / YEAR


def _listed(names: NDArray[np.object_]) -> str:
    return some_of([repr(name) for name in pd.unique(names)])


def _column(frame: pd.DataFrame, *names: str) -> pd.Series:
    for name in names:
        if list(frame.columns).count(name) == 1:
            return frame[name]
    raise InputError(f"frame needs one column {names[0]!r}; it has {some_of(list(frame.columns)) or 'none'}.")
