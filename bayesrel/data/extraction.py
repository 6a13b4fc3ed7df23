"""From a table to checked readings: the one path for files and DataFrames."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.headers import SUMMARY_NAMES
from bayesrel.data.layout import Layout, find_layout
from bayesrel.data.settings import Settings
from bayesrel.data.tables.cells import Cell, as_text, is_figure, is_missing, objects
from bayesrel.data.tables.column import Column, Mask, name_rows
from bayesrel.data.tables.numbers import find_numeric_codes, parse_numbers
from bayesrel.data.tables.options import ask, ask_column
from bayesrel.data.tables.table import Table
from bayesrel.data.times import add_clock, holds_durations, read_installed, read_times
from bayesrel.errors import InputError, some_of

UNNAMED = "(unnamed)"
"""The name of the one unit in a table without a unit column."""

# Narrower than the codes for a missing value: NA may well be a name.
_NO_NAME = frozenset({"", "-", "?", "n/a", "#n/a", "#n/b", "#ref!", "<na>", "nan", "null", '"'})


class Readings(NamedTuple):
    """The fields of an `Inspections`."""

    table: pd.DataFrame
    time_label: str
    value_label: str
    notes: tuple[str, ...]


def extract_readings(table: Table, settings: Settings, notes: list[str]) -> Readings:
    layout = _without_summaries(find_layout(table, settings, notes), notes)
    values = _read_values(layout, table, settings, notes)
    kept = ~np.isnan(values)
    _report_empty(layout, kept, notes)
    cells = layout if kept.all() else _take(layout, kept)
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
        _check_one_unit(table, layout.others, np.isin(table.rows, cells.value.rows), times, notes)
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
    if (installed := _installed_dates(layout, kept, times, settings, notes)) is not None:
        frame["installed"] = installed
    time_label = layout.time_label + (" (years)" if holds_durations(cells.time) else "")
    return Readings(frame, time_label, layout.value_label, tuple(dict.fromkeys(notes)))


def read_units(column: Column, notes: list[str]) -> NDArray[np.object_]:
    names = objects(map(as_text, column.distinct))
    nameless = np.array([name.lower() in _NO_NAME for name in names], bool)
    column.refuse(nameless[column.codes], "names no unit. Enter the unit's name in every row.")
    alike: dict[str, set[str]] = {}
    for name in names:
        alike.setdefault(plain_name(name), set()).add(name)
    if twins := [" and ".join(map(repr, sorted(group))) for group in alike.values() if len(group) > 1]:
        notes.append(f"{column.source}: kept as different units, though alike: {some_of(twins)}.")
    return names[column.codes]


def plain_name(name: str) -> str:
    """A name without the case, spaces and leading zeros that get lost in retyping."""
    return re.sub(r"(?<![\d.])0+(?=\d)| |\.0$", "", name.casefold())


def _take(layout: Layout, chosen: Mask) -> Layout:
    return replace(
        layout,
        unit=layout.unit and layout.unit.take(chosen),
        time=layout.time.take(chosen),
        value=layout.value.take(chosen),
        installed=layout.installed and layout.installed.take(chosen),
        clock=layout.clock and layout.clock.take(chosen),
    )


def _is_summary(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower().rstrip(":") in SUMMARY_NAMES


def _without_summaries(layout: Layout, notes: list[str]) -> Layout:
    """Leave out rows of totals and means, which in a wide table would pass for a unit."""
    summary = layout.time.where(_is_summary)
    if layout.unit and (named := layout.unit.where(_is_summary)).any():
        summary |= named & (layout.wide | layout.time.where(is_missing))
    if not summary.any() or summary.all():
        return layout
    notes.append(
        f"{layout.value.source}: skipped {name_rows(layout.value.rows[summary])}, a total or average."
    )
    return _take(layout, ~summary)


def _read_values(layout: Layout, table: Table, settings: Settings, notes: list[str]) -> NDArray[np.float64]:
    column, codes = layout.value, settings.missing_codes
    if codes:
        coded = column.test(lambda cell: as_text(cell).lower() in codes)
        column = replace(column, distinct=np.where(coded, "", column.distinct))
    values = parse_numbers(
        column, notes, decimal=settings.decimal, separator=table.separator, beside=[layout.time]
    )
    if settings.missing is None:
        return np.where(find_numeric_codes(column, values, notes), np.nan, values)
    numeric = [
        float(code.replace(",", ".")) for code in codes if re.fullmatch(r"-?[0-9]+([.,][0-9]+)?", code)
    ]
    return np.where(np.isin(values, numeric), np.nan, values)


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


def _check_one_unit(
    table: Table, others: tuple[int, ...], kept: Mask, times: NDArray, notes: list[str]
) -> None:
    """A fleet whose unit column has an unknown name must not pass for one unit."""
    if not others:
        return
    in_order = bool((times[1:] > times[:-1]).all() or (times[1:] < times[:-1]).all())
    for place in others:
        column = table.labels(place).take(kept)
        groups = 1 < len(column.distinct) < len(column) and not any(map(is_missing, column.distinct))
        leading_names = place == 0 and not all(map(is_figure, column.distinct))
        if groups and (leading_names or not in_order):
            raise InputError(
                f"{table.at_header}: found no unit column, but column {column.name!r} may name units. "
                f"Pass {ask_column('unit', column.name)} or, if all the readings are of one unit, "
                f"{ask('one_unit', True)}."
            )
    notes.append(
        f"{table.source}: found no unit column, so read all as one unit. Ignored {table.list_names(others)}."
    )


def _installed_dates(
    layout: Layout, kept: Mask, times: NDArray, settings: Settings, notes: list[str]
) -> NDArray[np.datetime64] | None:
    """Each kept reading's installed date, which any row of its unit may give."""
    column = layout.installed
    if column is None:
        return None
    if all(map(is_missing, column.distinct)) and settings.installed is None:
        notes.append(f"{column.source}: ignored column {column.name!r}, which is empty.")
        return None
    if times.dtype.kind != "M":
        column.fail(
            0,
            f"goes with dated readings, but {layout.time_label!r} holds numbers, which are ages. "
            f"Remove this column or, if those are dates, pass {ask('time_kind', 'date')}.",
        )
    names = layout.unit.texts() if layout.unit else np.full(len(column), UNNAMED, object)
    if all(map(is_missing, column.distinct)):
        column.fail(0, "gives no date, nor does any other in the column. Enter each unit's date.")
    given = read_installed(column, settings, notes, beside=[layout.time])
    dates = pd.Series(given).groupby(pd.factorize(names)[0]).transform("first").to_numpy("datetime64[us]")
    early = np.zeros_like(kept)
    early[kept] = times < dates[kept]
    for bad, problem in [
        (kept & np.isnat(dates), "leaves unit {!r} without an installed date. Enter it."),
        (
            ~np.isnat(given) & (given != dates),
            "is a second installed date for unit {!r}. Give each unit one.",
        ),
        (early, "makes unit {!r} installed after this reading. Correct one of the two dates."),
    ]:
        if bad.any():
            column.fail(int(bad.argmax()), problem.format(names[bad.argmax()]))
    return dates[kept]
