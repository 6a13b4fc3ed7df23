"""From a table to checked readings: the one path for files and DataFrames."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.bounds import split_bounds
from bayesrel.data.covariates import read_covariates
from bayesrel.data.event_columns import EventReader
from bayesrel.data.event_words import REPAIR, REPLACEMENT, meaning
from bayesrel.data.installed import installed_dates
from bayesrel.data.layout import Layout
from bayesrel.data.lining_up import line_up
from bayesrel.data.noise import read_noise
from bayesrel.data.ordering import arrange
from bayesrel.data.record import Places, Record, count_of, events_at, frame_of, in_natural_order
from bayesrel.data.settings import Settings
from bayesrel.data.tables.cells import as_text, objects
from bayesrel.data.tables.column import Column, Mask, name_rows
from bayesrel.data.tables.options import ask_column
from bayesrel.data.tables.table import Table
from bayesrel.data.tables.values import read_values
from bayesrel.data.times import add_clock, holds_durations, read_times
from bayesrel.data.units import UNNAMED, check_one_unit, check_repeats, distinct_units, rows_of_units
from bayesrel.errors import InputError, some_of


class Readings(NamedTuple):
    """The fields of an `Inspections`."""

    record: Record
    time_label: str
    value_label: str
    notes: tuple[str, ...]


def extract_readings(table: Table, settings: Settings, notes: list[str]) -> Readings:
    layout, places = line_up(table, settings, notes)
    layout, values, bounds = _read_values(layout, table, settings, notes)
    read, eventful = ~np.isnan(values), _rows_of_events(layout)
    if not (read | eventful).any():
        _refuse_empty(layout.value)
    _report_empty(layout, read, eventful, notes)
    if not (kept := rows_of_units(layout, read) | eventful).all():
        layout, values, bounds = layout.take(kept), values[kept], bounds[kept]
        read, eventful = read[kept], eventful[kept]
    units, unit = _read_units(layout, notes)
    times = _read_times(layout, read | eventful, table, settings, notes)
    runs = np.zeros(len(unit), np.int32)
    rows = frame_of(
        {"unit": unit, "run": runs, "time": times, "value": values, "bound": bounds, **_origins(layout.value)}
    )

    reader = EventReader(layout, rows, settings, notes)
    runs, events = reader.read()
    if not read.any() and events.empty:
        _refuse_empty(layout.value)
    rows = rows.assign(run=runs)
    if reader.labels is not None:
        rows["label"] = pd.Series(reader.labels, dtype=object)
    idle = [place for place in places.events if table.names[place] in reader.idle]
    if (installed := installed_dates(layout, times[read | eventful], settings, notes)) is not None:
        rows["installed"] = installed
        given = rows[~np.isnat(installed)].drop_duplicates(["unit", "installed"])
        given = given.assign(time=given["installed"], column=table.names[places.installed[0]])
        events = pd.concat([events, events_at(given, True, "installed")], ignore_index=True)
    else:
        idle += places.installed
    covariates = read_covariates(table, sorted([*layout.others, *idle]), layout.value, unit, units, settings)

    cells, readings = (layout, rows) if read.all() else (layout.take(read), rows[read])
    if (noise := read_noise(cells, settings, table.separator, notes)) is not None:
        readings = readings.assign(noise=noise)
    nameless = cells.unit is None and not settings.one_unit
    try:
        record = arrange(Record(units, readings, events, *covariates, reader.counter))
    except InputError:
        if nameless:  # A fleet that was taken for one unit is the likelier cause.
            check_one_unit(table, cells, times[read], notes)
        raise
    if nameless and not record.events["run"].any():
        check_one_unit(table, cells, times[read], notes)
    check_repeats(table, cells, record.readings, settings.unit is not None, notes)
    _report_kinds(record, table.source, notes)
    time_label = layout.time_label + (" (years)" if holds_durations(cells.time) else "")
    return Readings(record, time_label, layout.value_label, tuple(dict.fromkeys([*notes, *record.notes])))


def _read_values(
    layout: Layout, table: Table, settings: Settings, notes: list[str]
) -> tuple[Layout, NDArray[np.float64], NDArray[np.int8]]:
    """The values and their bounds. A word such as "replaced" in place of a value joins the events."""
    column = layout.value
    said = np.zeros(len(column.distinct), bool)
    if settings.repairs is not False:
        words = np.flatnonzero(column.wordy)
        said[words] = [
            cell[:1].isalpha() and meaning(cell) in (REPAIR, REPLACEMENT) for cell in column.distinct[words]
        ]
    if said.any():
        headers = _repeated(layout.value_label, len(column))
        events = replace(column, distinct=np.where(said, column.distinct, ""), headers=headers)
        column = replace(column, distinct=np.where(said, "", column.distinct))
        layout = replace(layout, events=(*layout.events, events))
    column, bounds = split_bounds(column, layout.signs, settings.missing)
    values = read_values(
        column,
        notes,
        missing=settings.missing,
        decimal=settings.decimal,
        separator=table.separator,
        beside=[layout.time, *([layout.noise] if layout.noise else [])],
    )
    return replace(layout, value=column), values, bounds


def _rows_of_events(layout: Layout) -> Mask:
    """The rows with a time that may tell of an event."""
    found = np.zeros(len(layout.value), bool)
    for column in layout.events:
        timed = ~layout.time.missing
        found |= timed & ~column.missing & ~column.among({"no", "nee", "false"})
        if not timed.all() and not layout.row_per_unit:
            column.refuse(
                ~timed & column.where(lambda cell: meaning(cell) in (REPAIR, REPLACEMENT)),
                "has no time in its row. Enter when the work was done.",
            )
    return found


def _read_units(layout: Layout, notes: list[str]) -> tuple[pd.Index, Places]:
    if layout.unit is None:
        return in_natural_order(objects([UNNAMED])), np.zeros(len(layout.value), np.intp)
    names = distinct_units(layout.unit, notes)
    units = in_natural_order(names)
    return units, units.get_indexer(names)[layout.unit.codes]


def _read_times(layout: Layout, needed: Mask, table: Table, settings: Settings, notes: list[str]) -> NDArray:
    """With NaN or NaT where none is needed."""
    cells = layout if needed.all() else layout.take(needed)
    given = read_times(
        cells.time,
        layout.time_label,
        settings,
        notes,
        separator=table.separator,
        beside=[layout.value, *([layout.installed] if layout.installed else [])],
        in_header=layout.wide and layout.time.name != layout.time_label,
    )
    if cells.clock and given.dtype.kind == "M":
        given = add_clock(given, cells.clock, notes)
    times = np.full(len(needed), "NaT" if given.dtype.kind == "M" else np.nan, given.dtype)
    times[needed] = given
    return times


def _origins(cells: Column) -> dict[str, NDArray]:
    return {
        "source": _repeated(cells.source, len(cells)),
        "row": cells.rows,
        "column": np.array(cells.headers),
    }


def _repeated(text: str, count: int) -> NDArray[np.object_]:
    return objects([text]).repeat(count)


def _refuse_empty(values: Column) -> NoReturn:
    values.fail(
        0,
        "is no reading, nor is any other cell in the column. Fill in the values, or name "
        f"another column with {ask_column('value')}.",
    )


def _report_empty(layout: Layout, read: Mask, eventful: Mask, notes: list[str]) -> None:
    column = layout.value
    if (read | eventful).all():
        return
    empty = column.take(~read & ~eventful)
    codes = dict.fromkeys(repr(as_text(cell)) if cell != "" else "empty" for cell in empty.distinct)
    notes.append(
        f"{column.source}: left out {count_of(len(empty), 'cell' if layout.wide else 'row')} with no value "
        f"({some_of(codes)}): {name_rows(empty.rows)}."
    )


def _report_kinds(record: Record, source: str, notes: list[str]) -> None:
    """Note the units with no readings, and the readings that are only bounds."""
    if len(unread := record.units[np.diff(record.starts()) == 0]):
        notes.append(
            f"{source}: kept {count_of(len(unread), 'unit')} with no reading, to be judged by the rest of "
            f"the fleet: {some_of([repr(name) for name in unread], 50)}."
        )
    for side, beyond in (-1, "below"), (1, "above"):
        if len(rows := record.readings["row"].to_numpy()[record.readings["bound"] == side]):
            notes.append(
                f"{source}: took {count_of(len(rows), 'reading')} to lie somewhere {beyond} the limit given: "
                f"{name_rows(rows)}."
            )
