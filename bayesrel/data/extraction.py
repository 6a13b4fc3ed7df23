"""From a table to checked readings: the one path for files and DataFrames."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel.data.headers import SUMMARY_NAMES, SURE_SUMMARY_NAMES
from bayesrel.data.installed import installed_dates
from bayesrel.data.layout import Layout
from bayesrel.data.long_layout import long_layout
from bayesrel.data.roles import find_roles
from bayesrel.data.settings import Settings
from bayesrel.data.tables.cells import as_text
from bayesrel.data.tables.column import Mask, name_rows
from bayesrel.data.tables.options import ask_column
from bayesrel.data.tables.table import Table
from bayesrel.data.tables.values import read_values
from bayesrel.data.times import add_clock, holds_durations, read_times
from bayesrel.data.units import UNNAMED, check_one_unit, check_repeats, read_units
from bayesrel.data.wide_layout import wide_layout
from bayesrel.errors import some_of


class Readings(NamedTuple):
    """The fields of an `Inspections`."""

    table: pd.DataFrame
    time_label: str
    value_label: str
    notes: tuple[str, ...]


def extract_readings(table: Table, settings: Settings, notes: list[str]) -> Readings:
    layout = _without_summaries(_find_layout(table, settings, notes), notes)
    values = read_values(
        layout.value,
        notes,
        missing=settings.missing,
        decimal=settings.decimal,
        separator=table.separator,
        beside=[layout.time],
    )
    kept = ~np.isnan(values)
    _report_empty(layout, kept, notes)
    cells = layout if kept.all() else layout.take(kept)
    units = read_units(cells.unit, notes) if cells.unit else np.full(len(cells.value), UNNAMED, object)
    times = read_times(
        cells.time,
        layout.time_label,
        settings,
        notes,
        separator=table.separator,
        beside=[layout.value, *([layout.installed] if layout.installed else [])],
        in_header=layout.wide and layout.time.name != layout.time_label,
    )
    if cells.clock and times.dtype.kind == "M":
        times = add_clock(times, cells.clock, notes)
    if cells.unit is None and not settings.one_unit:
        check_one_unit(table, cells, times, notes)
    frame = pd.DataFrame(
        {
            "unit": pd.Series(units, dtype=object),
            "time": times,
            "value": values[kept],
            "source": pd.Series(table.source, index=range(len(times)), dtype=object),
            "row": cells.value.rows,
            "column": pd.Series(np.array(cells.value.headers), dtype=object),
        }
    )
    check_repeats(table, cells, frame, settings.unit is not None, notes)
    if (installed := installed_dates(layout, kept, times, settings, notes)) is not None:
        frame["installed"] = installed
    time_label = layout.time_label + (" (years)" if holds_durations(cells.time) else "")
    return Readings(frame, time_label, layout.value_label, tuple(dict.fromkeys(notes)))


def _find_layout(table: Table, settings: Settings, notes: list[str]) -> Layout:
    places = find_roles(table, settings, notes)
    rest = [place for place in range(len(table.header)) if place not in places.values()]
    may_be_wide = "value" not in places and settings.layout != "long"
    if may_be_wide and (wide := wide_layout(table, places, rest, settings, notes)):
        return wide
    return long_layout(table, places, rest, notes)


def _without_summaries(layout: Layout, notes: list[str]) -> Layout:
    """Leave out rows of totals and means, which would pass for a unit."""
    names, sure = ({*words, *(word + ":" for word in words)} for words in (SUMMARY_NAMES, SURE_SUMMARY_NAMES))
    summary = layout.time.among(names)
    if layout.unit:
        summary |= layout.unit.among(sure) | (layout.unit.among(names) & (layout.wide | layout.time.missing))
    if not summary.any() or summary.all():
        return layout
    rows = name_rows(layout.value.rows[summary])
    notes.append(f"{layout.value.source}: skipped {rows}, named like a total or an average.")
    return layout.take(~summary)


def _report_empty(layout: Layout, kept: Mask, notes: list[str]) -> None:
    if kept.all():
        return
    column = layout.value
    if not kept.any():
        column.fail(
            0,
            "is no reading, nor is any other cell in the column. Fill in the values, or name "
            f"another column with {ask_column('value')}.",
        )
    empty = column.take(~kept)
    codes = [repr(as_text(cell)) if cell != "" else "empty" for cell in empty.distinct]
    what = ("cell" if layout.wide else "row") + ("s" if len(empty) > 1 else "")
    note = f"{column.source}: left out {len(empty):,} {what} with no value ({some_of(codes)}): "
    note += f"{name_rows(empty.rows)}."
    if layout.unit:
        names = layout.unit.texts()
        if lost := sorted(set(names[~kept]) - set(names[kept]) - {""}):
            note += f" That leaves no reading of {some_of([repr(name) for name in lost], 50)}."
    notes.append(note)
