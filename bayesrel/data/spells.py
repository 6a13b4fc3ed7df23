"""The stretches of each unit's life between its repairs and replacements."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.record import Places, Record, pairs
from bayesrel.data.times import YEAR


@dataclass(frozen=True, eq=False)
class Spells:
    """One entry for each spell, by unit and then in order. Every unit has at least one."""

    unit: NDArray[np.intp]
    """The place among the data's units."""
    first: NDArray[np.intp]
    last: NDArray[np.intp]
    """The places of its readings. Only a unit's final spell may have none, and then `last == first - 1`."""
    time: NDArray
    """When it began, of the readings' own kind; NaN or NaT if unknown."""
    age: NDArray[np.float64]
    """The unit's age then or, if that time is unknown, at the spell's first reading."""
    new: NDArray[np.bool_]
    """Whether it is a unit's first spell or follows a replacement."""
    age_known: NDArray[np.bool_]
    """False where dated readings have no installation or replacement to count from."""

    def __len__(self) -> int:
        return len(self.unit)


@dataclass(frozen=True, eq=False)
class Timeline:
    """The spells, and what it takes to place a time among them."""

    spells: Spells
    origin: NDArray
    """For each spell, the time at which the age is 0."""
    _opening: NDArray[np.complex128]
    """For each spell, its unit and the time from which it is in force."""

    @classmethod
    def of(cls, record: Record) -> Timeline:
        starts, times = record.starts(), record.readings["time"].to_numpy()
        unknown = np.array("NaT", "datetime64[us]") if record.dated else np.array(np.nan)
        marks = _marks(record, starts, unknown)
        # Events with no reading between them open one spell, at the last of them.
        opens = ~marks.duplicated(["unit", "place"], keep="last").to_numpy()
        unit, first, run, time, origin = (
            marks[name].to_numpy()[opens] for name in ("unit", "place", "run", "time", "origin")
        )
        new = np.diff(np.cumsum(marks["new"].to_numpy())[opens], prepend=0) > 0
        last = np.append(first, len(times))[1:] - 1
        seen = np.where(last >= first, np.append(times, unknown)[first], unknown)
        begun = np.where(pd.isna(time), seen, time)
        leading = np.searchsorted(unit, unit)
        age_known = ~pd.isna(origin)
        origin = np.where(age_known, origin, begun[leading])
        age = np.nan_to_num(_age(begun, origin))

        opening = pairs(unit, begun)
        superseded = run < run[np.searchsorted(unit, unit, side="right") - 1]
        opening.imag[superseded | (np.arange(len(unit)) == leading) | (run != np.roll(run, 1))] = -np.inf
        return cls(Spells(unit, first, last, time, age, new, age_known), origin, opening)

    def spell_at(self, unit_index: Places, times: NDArray) -> Places:
        return np.searchsorted(self._opening, pairs(unit_index, times), side="right") - 1

    def age_in(self, spell_index: Places, times: NDArray) -> NDArray[np.float64]:
        return _age(times, self.origin[spell_index])


def _marks(record: Record, starts: Places, unknown: NDArray) -> pd.DataFrame:
    """Each unit's start and then its events, with the origin of its age after each."""
    events, count = record.events, len(record.units)
    outset = np.full(count, unknown if record.dated else 0.0)
    time, run = events["time"].to_numpy(), events["run"].to_numpy()
    origin = np.where(events["new"], time, unknown)
    if not record.dated:
        origin[time == 0] = 0  # also where times start again at a repair
    marks = pd.DataFrame(
        {
            "unit": np.append(np.arange(count), events["unit"]),
            "place": np.append(starts[:-1], record.event_places()),
            "run": np.append(np.zeros(count, int), run),
            "time": np.append(outset, np.where(events["timed"], time, unknown)),
            "origin": np.append(outset, origin),
            "new": np.append(np.ones(count, bool), events["new"]),
        }
    ).sort_values("unit", kind="stable")
    return marks.assign(origin=marks.groupby("unit")["origin"].ffill())


def _age(times: NDArray, origin: NDArray) -> NDArray[np.float64]:
    return (times - origin) / YEAR if origin.dtype.kind == "M" else np.asarray(times, float) - origin
