"""Which unit each reading is of, and the signs that several units were taken for one."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.headers import rank
from bayesrel.data.layout import Layout
from bayesrel.data.tables.cells import as_text, is_figure, is_missing, objects
from bayesrel.data.tables.column import Column, name_rows
from bayesrel.data.tables.options import ask, ask_column
from bayesrel.data.tables.table import Table
from bayesrel.errors import InputError, some_of

UNNAMED = "(unnamed)"
"""The name of the one unit in a table without a unit column."""

# Narrower than the codes for a missing value: NA may well be a name.
_NO_NAME = frozenset({"", "-", "?", "n/a", "#n/a", "#n/b", "#ref!", "<na>", "nan", "null", '"'})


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


def check_one_unit(table: Table, layout: Layout, times: NDArray, notes: list[str]) -> None:
    """A fleet whose unit column is lost, or has an unknown name, must not pass for one unit."""
    kept = np.searchsorted(table.rows, layout.value.rows)
    in_order = bool((times[1:] > times[:-1]).all() or (times[1:] < times[:-1]).all())
    for place in layout.others:
        column = table.labels(place).take(kept)
        groups = 1 < len(column.distinct) < len(column) and not any(map(is_missing, column.distinct))
        leading_names = place == 0 and not all(map(is_figure, column.distinct))
        if groups and (leading_names or not in_order):
            raise InputError(
                f"{table.at_header}: found no unit column, but column {column.name!r} may name units. "
                f"Pass {ask_column('unit', column.name)} or, if all the readings are of one unit, "
                f"{ask('one_unit', True)}."
            )
    recurring = pd.Series(times).duplicated().to_numpy() & (times != np.roll(times, 1))
    layout.time.refuse(
        recurring,
        "comes round again, as if another unit starts here, but no unit column was found. "
        f"Add one or, if all the readings are of one unit, pass {ask('one_unit', True)}.",
    )
    if layout.others:
        ignored = table.list_names(layout.others)
        notes.append(f"{table.source}: found no unit column, so read all as one unit. Ignored {ignored}.")


def check_repeats(
    table: Table, layout: Layout, readings: pd.DataFrame, unit_named: bool, notes: list[str]
) -> None:
    """Readings of one unit at one time may be repeats, or may be of different spots or quantities."""
    keys = readings[["unit", "time"]]
    repeated = keys.duplicated(keep=False).to_numpy()
    if not repeated.any():
        return
    keys, rows = keys[repeated], layout.value.rows[repeated]
    telling = []
    for place in layout.others:
        column = table.labels(place).take(np.searchsorted(table.rows, rows))
        if len(column.distinct) < len(column) and not keys.assign(by=column.codes).duplicated().any():
            telling.append(place)
    rivals = [place for place in telling if rank(table.names[place], "unit")]
    if rivals and layout.unit is not None and not unit_named:
        raise InputError(
            f"{table.source}, {name_rows(rows)}: readings with the same {layout.unit.name!r} and time differ "
            f"in column {table.names[rivals[0]]!r}. If those are different units, give each its own name in "
            f"one column. If they are repeated measurements, pass {ask_column('unit', layout.unit.name)}."
        )
    note = (
        f"{table.source}: kept readings of one unit at one time as repeated measurements: {name_rows(rows)}."
    )
    if telling:
        note += (
            f" They differ in {table.list_names(telling)}: if that makes them different units, name them so."
        )
    if (copies := readings.loc[repeated, ["unit", "time", "value"]].duplicated().to_numpy()).any():
        note += f" The value is the same too in {name_rows(rows[copies])}: remove any that is a copy."
    notes.append(note)
