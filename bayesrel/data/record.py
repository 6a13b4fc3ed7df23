"""What is known of a fleet, as plain tables, and the order in which it happened."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.tables.cells import as_cell, as_text
from bayesrel.data.tables.column import Mask

Places = NDArray[np.intp]

_RUNS = 2.0**25  # more than a table has rows


@dataclass(frozen=True, eq=False)
class Record:
    """Both tables have `unit` (a place in `units`), `run` (how often the unit's times have started again),
    `time` (float or datetime64[us]), and where the row came from as `source`, `row` and `column`.
    """

    units: pd.Index
    readings: pd.DataFrame
    """Also `value`, `bound`, `after` (whether it follows an event at the same time), and perhaps `noise`,
    `installed` (as its own row gives it) and `label` (the counter's)."""
    events: pd.DataFrame
    """Also `new` (an installation or replacement), `basis` ("installed", "column" or "counter") and `timed`.
    An event that is not timed has the time of the reading that follows it."""
    covariates: Mapping[str, NDArray] = field(default_factory=dict)
    """By unit: floats, or text with None for an empty cell."""
    unusable: Mapping[str, str] = field(default_factory=dict)
    """Why each of the other columns is no covariate."""
    counter: str = ""
    """The header of the counter, if there is one."""
    notes: tuple[str, ...] = ()
    """What was assumed about the order of readings and events. More readings may change that."""

    @property
    def dated(self) -> bool:
        return bool(self.readings["time"].dtype.kind == "M")

    def starts(self) -> Places:
        """The place of each unit's first reading, and then the number of readings."""
        return np.searchsorted(self.readings["unit"].to_numpy(), np.arange(len(self.units) + 1))

    def event_places(self) -> Places:
        """For each event, how many readings come before it."""
        if self.events.empty:
            return np.zeros(0, np.intp)
        left, right = ties(self.readings, self.events)
        earlier = np.append(0, np.cumsum(~self.readings["after"].to_numpy()))
        return left + earlier[right] - earlier[left]

    def in_order(self) -> Record:
        return replace(self, readings=in_order(self.readings), events=in_order(self.events))

    def select(self, keep: Mask) -> Record:
        """These readings, and the events before each unit's last one."""
        last = self.starts()[:-1]
        places = np.flatnonzero(keep)
        np.maximum.at(last, self.readings["unit"].to_numpy()[places], places)
        early = self.event_places() <= last[self.events["unit"].to_numpy()]
        readings, events = self.readings[keep], self.events[early]
        return replace(self, readings=readings.reset_index(drop=True), events=events.reset_index(drop=True))

    def to_parts(self) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
        by_unit = {"name": self.units.to_numpy(object)}
        by_unit |= {f"covariate_{place}": values for place, values in enumerate(self.covariates.values())}
        tables = {"readings": self.readings, "events": self.events, "units": frame_of(by_unit)}
        return {name: table for name, table in tables.items() if name != "events" or len(table)}, {
            "covariates": list(self.covariates),
            "unusable": dict(self.unusable),
            "counter": self.counter,
            "order_notes": list(self.notes),
        }

    @classmethod
    def from_parts(cls, tables: Mapping[str, pd.DataFrame], settings: Mapping[str, Any]) -> Record:
        readings, by_unit = tables["readings"], tables["units"]
        return cls(
            pd.Index(by_unit["name"], dtype=object, name="unit"),
            readings,
            tables.get("events", events_at(readings[:0], True, "column")),
            {name: by_unit[f"covariate_{i}"].to_numpy() for i, name in enumerate(settings["covariates"])},
            settings["unusable"],
            settings["counter"],
            tuple(settings["order_notes"]),
        )


def frame_of(columns: Mapping[str, NDArray]) -> pd.DataFrame:
    """With text left as objects, which pandas would convert at a cost."""
    series = {name: pd.Series(cells, dtype=cells.dtype, copy=False) for name, cells in columns.items()}
    return pd.DataFrame(series, copy=False)


def events_at(rows: pd.DataFrame, new: bool | Mask, basis: str, timed: bool | Mask = True) -> pd.DataFrame:
    place = rows[["unit", "run", "time", "source", "row", "column"]].reset_index(drop=True)
    return place.assign(new=new, timed=timed, basis=pd.Series(basis, place.index, object))


def in_natural_order(names: NDArray[np.object_]) -> pd.Index:
    """Distinct names, with A2 before A10."""

    def padded(name: str) -> tuple[str, str]:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name

    return pd.Index(sorted(set(names), key=padded), dtype=object, name="unit")


def pairs(major: NDArray, times: NDArray) -> NDArray[np.complex128]:
    """Keys that NumPy sorts and searches by `major`, and then by time."""
    major, times = np.broadcast_arrays(major, times)
    keys = np.empty(major.shape, complex)
    keys.real = major
    keys.imag = times.astype("datetime64[us]").astype(np.int64) if times.dtype.kind == "M" else times
    return keys


def moments(rows: pd.DataFrame) -> NDArray[np.complex128]:
    """Keys by unit, run and time."""
    return pairs(rows["unit"].to_numpy() * _RUNS + rows["run"].to_numpy(), rows["time"].to_numpy())


def ties(readings: pd.DataFrame, events: pd.DataFrame) -> tuple[Places, Places]:
    """For each event, the start and the stop of the readings at its time."""
    keys, sought = moments(readings), moments(events)
    return np.searchsorted(keys, sought), np.searchsorted(keys, sought, side="right")


def in_order(rows: pd.DataFrame) -> pd.DataFrame:
    keys = moments(rows)
    order = np.argsort(rows["after"].to_numpy(), kind="stable") if "after" in rows else np.arange(len(rows))
    order = order[np.argsort(keys[order], kind="stable")]
    return rows if (order[1:] > order[:-1]).all() else rows.take(order)


def locate(rows: pd.DataFrame, place: int) -> str:
    origin = rows.iloc[place]
    return f"{origin['source']}, row {origin['row']}, column {origin['column']!r}"


def show(time: object) -> str:
    return as_text(as_cell(time))


def count_of(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
