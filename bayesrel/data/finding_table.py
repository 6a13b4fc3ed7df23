"""From a table to checked findings: the one path for files and DataFrames."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data import headers
from bayesrel.data.long_layout import _refuse_qualified
from bayesrel.data.settings import Settings
from bayesrel.data.tables.cells import Cell, as_cell, as_text, objects
from bayesrel.data.tables.column import Column, name_rows
from bayesrel.data.tables.measures import MEASURES
from bayesrel.data.tables.options import ask_column
from bayesrel.data.tables.table import Table, is_called
from bayesrel.data.tables.values import read_values
from bayesrel.data.times import holds_dates, read_ages, read_installed, read_times
from bayesrel.errors import InputError

Named = Mapping[str, str | None]
"""By role, the header that the user gave."""

_MOST_IN_A_ROW = 1_000_000
_DEFECTS = "defects holes pits cracks defecten gaten kuilen scheuren"
_DEFECT = "defect hole pit crack scour gat kuil scheur"
# A header fits a role if it has one of the key words, and otherwise only the fillers.
_WORDS = {
    "count": (f"count counts n findings aantal {_DEFECTS}", f"number no nr of new found nieuwe {_DEFECT}"),
    "depth": (
        "depth depths size diepte kuildiepte",
        f"of found measured gemeten {_DEFECT} {' '.join(MEASURES)}",
    ),
    "occurred": (
        "occurred occurrence appeared onset ontstaan",
        f"date time age year at on of datum {_DEFECT}",
    ),
}


class Extracted(NamedTuple):
    """The fields of a `Findings`."""

    table: pd.DataFrame
    start: Any
    installed: Any
    time_label: str
    value_label: str
    notes: tuple[str, ...]


def score_header(row: Sequence[Cell], named: Named) -> int:
    """How many of the roles a row of cells names."""
    texts = {cell for cell in row if isinstance(cell, str) and cell and not cell[0].isdigit()}
    return sum(
        any(_fits(text, role) if name is None else is_called(text, str(name)) for text in texts)
        for role, name in named.items()
    )


def extract_findings(
    table: Table, named: Named, start: object, settings: Settings, notes: list[str]
) -> Extracted:
    columns = _find_columns(table, named, notes)
    when = columns.get("time") or columns["occurred"]
    when.refuse(when.among(headers.SUMMARY_NAMES), "is not an inspection. Remove the row.")

    def times_in(column: Column, settings: Settings) -> NDArray:
        beside = [other for other in columns.values() if other is not column]
        return read_times(
            column, column.name, settings, notes, separator=table.separator, beside=beside, in_header=False
        )

    def numbers_in(role: str) -> NDArray:
        if (column := columns.get(role)) is None:
            return np.full(len(when), np.nan)
        return read_values(
            column,
            notes,
            missing=settings.missing,
            decimal=settings.decimal,
            separator=table.separator,
            beside=[other for other in columns.values() if other is not column],
        )

    time = times_in(when, settings)
    dated = time.dtype.kind == "M"
    occurred = np.full(len(time), np.datetime64("NaT", "us") if dated else np.nan)
    if (column := columns.get("occurred")) and (given := ~column.missing).any():
        occurred[given] = times_in(
            column.take(given), replace(settings, time_kind="date" if dated else "age")
        )
        column.refuse(occurred > time, "is after the inspection that found it. Correct one of them.")
    if "time" not in columns:
        notes.append(
            f"{table.source}: with no column of inspections, the record ends at the last occurrence. "
            "To count the quiet time since, add a time column and a last row with no defect."
        )
    depth = numbers_in("depth")
    count = _counts(columns, numbers_in("count"), depth, ~pd.isna(occurred), notes)
    if "depth" in columns:
        columns["depth"].refuse(
            (depth > 0) & (occurred == time),
            "had no time to grow. Give the time of the inspection that measured it, after the occurrence.",
        )
    frame = pd.DataFrame(
        {"time": time, "count": count, "depth": np.where(depth > 0, depth, np.nan), "occurred": occurred}
    )
    if (twice := frame.duplicated(keep=False).to_numpy() & (count > 0)).any():
        notes.append(
            f"{table.source}: {name_rows(when.rows[twice])} repeat one another, and all are counted."
        )
    return Extracted(
        frame.assign(source=pd.Series(table.source, frame.index, object), row=when.rows),
        None if start is None else _start(start, dated, settings),
        _installed(columns["installed"], when, time, settings, notes) if "installed" in columns else None,
        when.name,
        columns["depth"].name if "depth" in columns else "depth",
        tuple(dict.fromkeys(notes)),
    )


def _fits(header: str, role: str) -> bool:
    if role not in _WORDS:
        return bool(headers.rank(header, role))
    keys, fillers = (set(text.split()) for text in _WORDS[role])
    words = set(headers.words_of(header))
    return bool(words & keys) and words <= keys | fillers


def _find_columns(table: Table, named: Named, notes: list[str]) -> dict[str, Column]:
    places = {role: table.find(name, role) for role, name in named.items() if name is not None}
    if len(set(places.values())) < len(places):
        raise InputError(f"{table.at_header}: one column is named for two of {', '.join(places)}. Name two.")
    for role in [role for role in named if role not in places]:
        fitting = [p for p, name in enumerate(table.names) if p not in places.values() and _fits(name, role)]
        if len(fitting) > 1:
            raise InputError(
                f"{table.at_header}: columns {table.list_names(fitting)} could each be the {role} column. "
                f"Choose one, as in {ask_column(role, table.names[fitting[0]])}."
            )
        places |= dict.fromkeys([role], fitting[0]) if fitting else {}
    rest = [place for place in range(len(table.header)) if place not in places.values()]
    for needed in (("time", "occurred"), ("count", "depth", "occurred")):
        if not places.keys() & set(needed):
            raise InputError(
                f"{table.at_header}: there is no {' or '.join(needed)} column among {table.list_names()}. "
                f"Name it with {' or '.join(map(ask_column, needed))}."
            )
    # A date may be merged over the rows of its inspection; a finding may not.
    columns = {
        role: table.labels(place) if role in ("time", "installed") else table.column(place)
        for role, place in places.items()
    }
    for place in rest if "depth" in columns else ():
        _refuse_qualified(table.column(place), columns["depth"])
    if unread := [place for place in rest if table.has_figures(place)]:
        notes.append(
            f"{table.source}: did not use {table.list_names(unread)}. All rows count as one structure."
        )
    return columns


def _counts(
    columns: Mapping[str, Column], count: NDArray, depth: NDArray, timed: NDArray, notes: list[str]
) -> NDArray[np.int64]:
    """How many defects each row stands for."""
    single = (depth > 0) | timed
    depths = columns.get("depth")
    if depths:
        depths.refuse(depth < 0, "is negative. Give depths as positive numbers.")
        depths.refuse(
            (depth == 0) & ((count > 0) | timed),
            "is no depth for a defect. If it is unknown, leave it empty.",
        )
    if counts := columns.get("count"):
        given = ~np.isnan(count)
        counts.refuse(
            given & ((count < 0) | (count > _MOST_IN_A_ROW) | (count != np.rint(count))),
            f"is not a number of defects. Give a whole number from 0 to {_MOST_IN_A_ROW:,}.",
        )
        counts.refuse(
            ~given & ~single,
            "gives no count. Enter 0 if nothing was found; if nobody looked, remove the row.",
        )
        counts.refuse(
            given & single & (count != 1),
            "is the count in a row that describes one defect. Give each measured defect a row with count 1, "
            "and the others together a row with no depth or occurrence.",
        )
        return np.where(given, count, 1).astype(np.int64)
    for column in filter(None, [depths, columns.get("occurred")]):
        column.refuse(
            ~single & ~column.among({"", "none", "-", "–", "—"}) & (depth != 0),
            "may be a defect that was not measured, or no defect. Add a count column to say which.",
        )
    if not single.all():
        column = depths or columns["occurred"]
        notes.append(f"{column.source}: read {name_rows(column.rows[~single])} as nothing found.")
    return single.astype(np.int64)


def _installed(column: Column, when: Column, time: NDArray, settings: Settings, notes: list[str]) -> Any:
    if time.dtype.kind != "M":
        notes.append(f"{column.source}: did not use {column.name!r}, since the times are ages already.")
        return None
    if column.missing.all():
        return None
    dates = read_installed(column, settings, notes, beside=[when])
    first = dates[~np.isnat(dates)][0]
    column.refuse(
        ~np.isnat(dates) & (dates != first), "differs from the date above it. Give one structure's findings."
    )
    return first


def _start(start: object, dated: bool, settings: Settings) -> Any:
    column = Column.under("start", "", objects([as_cell(start)]), np.zeros(1, np.intp), np.zeros(1, np.int64))
    try:
        if dated and not column.missing[0]:
            return read_installed(column, settings, [], beside=[])[0]
        if not (column.missing[0] or holds_dates(column)):
            return float(read_ages(column, [], decimal=settings.decimal)[0])
    except InputError:
        pass
    wanted = "a date like 1986-10-04" if dated else "an age, 0 or more"
    raise InputError(f"start (--start) must be {wanted}, as the times are; got {as_text(as_cell(start))!r}.")
