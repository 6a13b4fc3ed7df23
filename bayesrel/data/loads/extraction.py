"""From a table to a checked record of loads: the one path for files and DataFrames."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data import headers
from bayesrel.data.bounds import SIGNS, split_bounds
from bayesrel.data.loads import coverage
from bayesrel.data.loads.axis import Duration, TimeAxis, as_days, split_duration
from bayesrel.data.long_layout import long_layout
from bayesrel.data.roles import find_roles, holds_only
from bayesrel.data.settings import Settings
from bayesrel.data.tables.cells import Cell, as_text
from bayesrel.data.tables.column import Column, name_rows
from bayesrel.data.tables.measures import MEASURES, TIME_MEASURES
from bayesrel.data.tables.options import ask, ask_column
from bayesrel.data.tables.table import Table
from bayesrel.data.tables.values import read_values
from bayesrel.data.times import add_clock, holds_dates, holds_durations, read_times, says_nothing
from bayesrel.errors import InputError, require_choice
from bayesrel.time_units import PER_YEAR

_LOAD_WORDS = (
    "level load peak peaks maximum max surge tide stage height discharge flow wind gust speed rain rainfall "
    "precipitation waterstand waterhoogte afvoer neerslag golfhoogte windsnelheid windstoot"
)
_CALENDAR_YEARS = (1500, 2200)
_MOST_REPEATED = 0.01


@dataclass(frozen=True, kw_only=True)
class Extent:
    """What the user says about the time that a record covers. See `read_loads`."""

    time_unit: str | None = None
    calm: bool = False
    longest_step: Duration | None = None
    length: Duration | None = None
    start: Any = None
    end: Any = None

    def __post_init__(self) -> None:
        if self.time_unit is not None:
            unit = TIME_MEASURES.get(str(self.time_unit).lower(), self.time_unit)
            require_choice("time_unit", unit, PER_YEAR)
            object.__setattr__(self, "time_unit", unit)
        if not isinstance(self.calm, bool | np.bool_):
            raise InputError(f"calm must be True or False; got {self.calm!r}.")
        if self.calm + (self.longest_step is not None) + self.peaks_alone > 1:
            raise InputError(
                "calm, longest_step, and length with start and end, each say what time was observed. Give "
                "one."
            )
        if self.peaks_alone and self.length is None and (self.start is None or self.end is None):
            raise InputError(
                "Peaks alone need the record's length, or both its start and its end. Give that too."
            )

    @property
    def peaks_alone(self) -> bool:
        return any(one is not None for one in (self.length, self.start, self.end))


def score_header(row: Sequence[Cell], settings: Settings) -> int:
    """How many of the time and the load a row of cells names."""
    time, value = (headers.score_header(row, {role: getattr(settings, role)}) for role in ("time", "value"))
    named = settings.value is None and any(isinstance(cell, str) and _names_loads(cell) for cell in row)
    return time + (value or named)


def extract_loads(table: Table, settings: Settings, extent: Extent, notes: list[str]) -> dict[str, Any]:
    """The fields of a `LoadRecord`."""
    time, clock, value, signs = _columns(table, settings, extent, notes)
    cells, bounds = split_bounds(value, signs, settings.missing)
    value.refuse(bounds > 0, "is only a lower bound, and the highest loads matter most. Enter an estimate.")
    options: dict[str, Any] = {"decimal": settings.decimal, "separator": table.separator}
    values = read_values(cells, notes, missing=settings.missing, beside=[time] if time else [], **options)
    if (empty := np.isnan(values)).all():
        value.fail(
            0, f"is no load, nor is any other cell in the column. Name another with {ask_column('value')}."
        )
    if time is None:
        times, axis = np.full(len(values), np.nan), TimeAxis(False, extent.time_unit or "years")
    else:
        times, axis = _times(time, clock, value, table, settings, extent, notes)
    rows = pd.DataFrame({"time": times, "value": values, "below": bounds < 0, "row": value.rows})
    if time is not None:
        rows = rows.sort_values(["time", "value"], ascending=[True, False], kind="stable")

    if extent.peaks_alone:
        value.refuse(empty, "is no peak. Enter its height: leaving it out would lower the frequency.")
        spans, observed = _spans_of_peaks(rows["time"].to_numpy(), axis, extent, table.source, notes)
    else:
        rows = _without_repeats(rows, value, axis, notes)
        spans = _spans_of_series(rows, axis, extent, table.source, notes)
        observed = float(np.sum(spans[:, 1] - spans[:, 0]))
    if (bounds < 0).any():
        notes.append(
            f"{table.source}: took {np.sum(bounds < 0):,} values such as <{values[bounds < 0][0]:g} as "
            "observed, and under that limit."
        )
    return {
        "_table": rows.dropna(subset="value").drop(columns="row").reset_index(drop=True),
        "_spans": spans,
        "_observed": observed,
        "_axis": axis,
        "peaks_alone": extent.peaks_alone,
        "time_label": "" if time is None else time.name,
        "value_label": value.name,
        "notes": tuple(dict.fromkeys(notes)),
    }


def _names_loads(header: str) -> bool:
    words = set(headers.words_of(header))
    return bool(words.intersection(_LOAD_WORDS.split())) and not words & {"flag", "dir", "direction", "code"}


def _columns(
    table: Table, settings: Settings, extent: Extent, notes: list[str]
) -> tuple[Column | None, Column | None, Column, Column | None]:
    """The times, the times of day, the loads, and their < signs."""
    places = find_roles(table, settings, notes)
    places.pop("installed", None)
    rest = [place for place in range(len(table.header)) if place not in places.values()]
    if "value" not in places:
        figures = [place for place in rest if table.has_figures(place) and not table.is_unnamed(place)]
        named = [place for place in figures if _names_loads(table.names[place])]
        if not figures:
            raise InputError(
                f"{table.at_header}: besides the times, none of {table.list_names()} holds numbers. Fill in "
                "the loads."
            )
        if len(named or figures) > 1:
            raise InputError(
                f"{table.at_header}: cannot tell which of {table.list_names(named or figures)} holds "
                f"the loads. Name it with {ask_column('value')}."
            )
        places["value"] = (named or figures)[0]
        rest.remove(places["value"])
        if len(figures) > 1:
            notes.append(f"{table.source}: took {table.names[places['value']]!r} as the value column.")
    for place in rest:
        _refuse_other_sites(table, place)
    if "time" not in places:
        if extent.length is None:
            raise InputError(
                f"{table.at_header}: found no time column among {table.list_names()}. Name it with "
                f"{ask_column('time')}; or for peaks alone give the years of record, as in "
                f"{ask('length', 50)}."
            )
        return None, None, table.column(places["value"]), None
    signs = [
        p for p in rest if headers.names_signs(table.names[p]) and holds_only(table.column(p), {*SIGNS, "="})
    ]
    layout = long_layout(table, places, [place for place in rest if place not in signs], notes)
    return layout.time, layout.clock, layout.value, table.column(signs[0]) if signs else None


def _refuse_other_sites(table: Table, place: int) -> None:
    if headers.rank(table.names[place], "unit") >= headers.USUAL_NAME:
        column = table.column(place)
        if not holds_only(column, MEASURES) and not (missing := column.missing).all():
            first = column.codes[missing.argmin()]
            column.refuse(
                ~missing & (column.codes != first),
                f"differs from {as_text(column.distinct[first])!r} above it, and a record is of one site. "
                "Keep one site's rows or, if these are all of one, remove the column.",
            )


def _times(
    time: Column,
    clock: Column | None,
    value: Column,
    table: Table,
    settings: Settings,
    extent: Extent,
    notes: list[str],
) -> tuple[NDArray[np.float64], TimeAxis]:
    def read(settings: Settings, notes: list[str]) -> NDArray:
        return read_times(
            time, time.name, settings, notes, separator=table.separator, beside=[value], in_header=False
        )

    unit = "years" if holds_durations(time) else extent.time_unit
    if not holds_dates(time) and settings.time_kind is None:
        numbers = read(replace(settings, time_kind="age"), [])
        years = _CALENDAR_YEARS[0] <= numbers.min() and numbers.max() <= _CALENDAR_YEARS[1]
        if (
            unit is None
            and years
            and (
                says_nothing(time.name)
                or {*headers.words_of(time.name)} & (headers.YEAR_WORDS | headers.DATE_WORDS)
            )
        ):
            notes.append(f"{table.source}: read times such as {numbers[0]:g} as calendar years.")
            unit = "years"
        if unit is not None:
            settings = replace(settings, time_kind="age")
    try:
        times = read(settings, notes)
    except InputError:
        # Under a Dutch header the day comes first, also where the dates themselves leave it open.
        if settings.date_order or "datum" not in time.name.lower():
            raise
        times = read(replace(settings, date_order="day-first"), notes)
        notes.append(f"{table.source}: read dates as day-first, as is usual under {time.name!r}.")
    if times.dtype.kind == "M":
        if unit not in (None, "years"):
            raise InputError(f"With dates, all times are in years. Leave out {ask('time_unit', unit)}.")
        return as_days(add_clock(times, clock, notes) if clock else times), TimeAxis(True, "days")
    if unit is None and (headers.measure_of(time.name) == "years" or time.name.lower() in headers.YEAR_WORDS):
        unit = "years"
    if unit is None:
        notes.append(
            f"{table.source}: frequencies and return periods are in the unit of {time.name!r}. To have them "
            f"in years, say what that is, as in {ask('time_unit', 'days')}."
        )
    return times, TimeAxis(False, unit)


def _without_repeats(rows: pd.DataFrame, value: Column, axis: TimeAxis, notes: list[str]) -> pd.DataFrame:
    """A few times come twice when the clocks go back. Many mean that this is not one series."""
    again = rows["time"].duplicated()
    if not again.any():
        return rows
    differing = again & ~rows.duplicated(["time", "value"]) & rows["value"].notna()
    if differing.sum() > _MOST_REPEATED * len(rows):
        time = rows["time"][differing].iloc[0]
        raise InputError(
            f"{value.source}, {name_rows(rows['row'][rows['time'] == time].to_numpy())}: the time "
            f"{axis.shown(time)} has several values, as {differing.sum():,} rows repeat a time. Keep one "
            "series, with its times of day; or for peaks alone give the years of record, as in "
            f"{ask('length', 50)}."
        )
    notes.append(
        f"{value.source}: kept the highest value of each time that comes twice, and so left out "
        f"{name_rows(rows['row'][again].to_numpy())}."
    )
    return rows[~again]


def _spans_of_series(
    rows: pd.DataFrame, axis: TimeAxis, extent: Extent, source: str, notes: list[str]
) -> NDArray:
    times, read = rows["time"].to_numpy(), rows["value"].notna().to_numpy()
    if len(times) < 2:
        raise InputError(f"{source} has one time, which is no record. Add the other rows.")
    longest = None if extent.longest_step is None else axis.length("longest_step", extent.longest_step)
    if longest == 0:
        raise InputError("longest_step must be above 0.")
    spans = coverage.spans_of_series(times, read, longest)
    whole = np.array([[times[0], coverage.spans_of_series(times, read | True, longest)[-1, 1]]])
    lost = 1 - np.sum(spans[:, 1] - spans[:, 0]) / (whole[0, 1] - whole[0, 0])
    if lost > 1e-9 or not read.all():
        what = f"{source}: {100 * lost:.2g}% of the time lies in gaps"
        what += f", with no value in {name_rows(rows['row'][~read].to_numpy())}" * (not read.all())
        otherwise = f"does not count as observed. If it was calm, pass {ask('calm', True)}."
        notes.append(f"{what}. That time {'counts as calm.' if extent.calm else otherwise}")
    return whole if extent.calm else spans


def _spans_of_peaks(
    times: NDArray, axis: TimeAxis, extent: Extent, source: str, notes: list[str]
) -> tuple[NDArray, float]:
    """One span, and the time observed: less than the span, if the record has gaps in unknown places."""
    start, end = (
        None if one is None else axis.place(name, one)
        for name, one in (("start", extent.start), ("end", extent.end))
    )
    if extent.length is None:
        assert start is not None and end is not None
        length = end - start
    else:
        amount, unit = split_duration("length", extent.length)
        length = amount * axis.per_unit if unit is None else axis.length("length", extent.length)
    if not length > 0:
        raise InputError("The record's length must be above 0, and its end after its start.")
    first, last = (0.0, length) if np.isnan(times[0]) else (times[0], times[-1])
    if np.isnan(times[0]):
        notes.append(
            f"{source}: the peaks have no times, and the record is {length / axis.per_unit:g} years long."
        )
        return np.array([[first, last]]), length
    if start is None and end is None:
        start = first - max(length - (last - first), 0) / 2
        notes.append(
            f"{source}: with no start or end given, the record is taken to begin at {axis.shown(start)}."
        )
    if start is None:
        assert end is not None
        start = min(end - length, first)
    end = max(start + length, last) if end is None else end
    if first < start or last > end or length > (end - start) * (1 + 1e-3):
        raise InputError(
            f"{source}: the peaks run from {axis.shown(first)} to {axis.shown(last)}, and they and the "
            f"length must fit between the start, {axis.shown(start)}, and the end, {axis.shown(end)}. "
            "Correct those."
        )
    return np.array([[start, end]]), length
