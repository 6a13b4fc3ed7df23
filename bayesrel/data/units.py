"""Which unit each reading is of, and the signs that several units were taken for one."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.headers import rank
from bayesrel.data.layout import Layout
from bayesrel.data.record import moments
from bayesrel.data.tables.cells import as_text, is_figure, is_missing, objects
from bayesrel.data.tables.column import Column, Mask, name_rows
from bayesrel.data.tables.frames import SOURCE as FRAME
from bayesrel.data.tables.options import ask, ask_column
from bayesrel.data.tables.table import Table
from bayesrel.errors import InputError, some_of

UNNAMED = "(unnamed)"
"""The name of the one unit in a table without a unit column."""

# Narrower than the codes for a missing value: NA may well be a name.
_NO_NAME = frozenset({"", "-", "?", "n/a", "#n/a", "#n/b", "#ref!", "<na>", "nan", "null", '"'})


_ASIDE = re.compile(r"(remark|comment|note|source|end|opmerking|toelichting|bron|einde)(s|en)?\b", re.I)


class Naming(NamedTuple):
    """What the names of a table's units are like, to tell one more from a footnote or a column of remarks."""

    numbered: bool
    words: int
    length: int

    @classmethod
    def of(cls, names: Collection[str]) -> Naming:
        numbered = all(re.search(r"\d", name) for name in names)
        return cls(numbered, max(len(name.split()) for name in names), max(map(len, names)))

    def fits(self, name: str) -> bool:
        return (
            (not self.numbered or re.search(r"\d", name) is not None)
            and len(name.split()) <= self.words
            and len(name) <= 2 * self.length + 2
            and not _ASIDE.match(name)
        )


def rows_of_units(layout: Layout, read: Mask) -> Mask:
    """Which rows are about a unit, though they may have no reading."""
    column = layout.unit
    if column is None or read.all():
        return np.ones_like(read)
    names = objects(map(as_text, column.distinct))
    known = np.bincount(column.codes[read], minlength=len(names)) > 0
    naming = Naming.of(names[known]) if known.any() else None
    placed = np.zeros_like(read) if layout.row_per_unit else ~layout.time.missing
    if layout.installed:
        placed |= ~layout.installed.missing
    sure = (np.bincount(column.codes[placed], minlength=len(names)) > 0) | (column.source == FRAME)
    for place in np.flatnonzero(~known):
        name = names[place]
        known[place] = name.lower() not in _NO_NAME and (sure[place] or not naming or naming.fits(name))
    return known[column.codes]


def read_units(column: Column, notes: list[str]) -> NDArray[np.object_]:
    return distinct_units(column, notes)[column.codes]


def distinct_units(column: Column, notes: list[str]) -> NDArray[np.object_]:
    """The name in each of a column's distinct cells."""
    names = objects(map(as_text, column.distinct))
    nameless = np.array([name.lower() in _NO_NAME for name in names], bool)
    column.refuse(nameless[column.codes], "names no unit. Enter the unit's name in every row.")
    alike: dict[str, set[str]] = {}
    for name in names:
        alike.setdefault(plain_name(name), set()).add(name)
    if twins := [" and ".join(map(repr, sorted(group))) for group in alike.values() if len(group) > 1]:
        notes.append(f"{column.source}: kept as different units, though alike: {some_of(twins)}.")
    return names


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
        notes.append(
            f"{table.source}: found no unit column, so read all as one unit, whatever {ignored} may say."
        )


def check_repeats(
    table: Table, layout: Layout, readings: pd.DataFrame, unit_named: bool, notes: list[str]
) -> None:
    """Readings of one unit at one time may be repeats, or may be of different spots or quantities."""
    moment = moments(readings)
    again = (moment[1:] == moment[:-1]) & (np.diff(readings["after"].to_numpy()) == 0)
    if not again.any():
        return
    repeated = np.append(again, False) | np.append(False, again)
    keys, rows = readings.loc[repeated, ["unit", "run", "time"]], readings["row"].to_numpy()[repeated]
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
    if (copies := readings.loc[repeated, [*keys, "value", "bound"]].duplicated().to_numpy()).any():
        note += f" The value is the same too in {name_rows(rows[copies])}: remove any that is a copy."
    notes.append(note)
