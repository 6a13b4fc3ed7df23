"""The other columns of a table, where they describe the units."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.record import Places, Record
from bayesrel.data.settings import Settings
from bayesrel.data.tables.cells import Cell, as_text, is_missing, objects, tidy
from bayesrel.data.tables.column import Column
from bayesrel.data.tables.numbers import is_number
from bayesrel.data.tables.table import Table, is_called
from bayesrel.data.tables.values import read_values
from bayesrel.errors import InputError, some_of

PREFIX = "covariate: "
"""Before a header, keeps the column from being taken for anything else."""

_CATEGORIES = frozenset({"none", "unknown", "onbekend"})  # A coating may well be "none".


def read_covariates(
    table: Table,
    places: Iterable[int],
    values: Column,
    unit: Places,
    units: pd.Index,
    settings: Settings,
) -> tuple[dict[str, NDArray], dict[str, str]]:
    """The covariates by unit, and why each other column is none. Nothing is refused until it is asked for."""
    names = {
        place: table.names[place].removeprefix(PREFIX) for place in places if not table.is_unnamed(place)
    }
    rows = np.searchsorted(table.rows, values.rows) if names else np.zeros(0, np.intp)
    covariates, unusable, uses = {}, {}, Counter(names.values())
    for place, name in names.items():
        try:
            if uses[name] > 1:
                raise InputError(
                    f"{table.at_header}: {name!r} heads several columns. Give each its own header."
                )
            cells = _by_unit(table.labels(place), rows, unit, units)
            covariates[name] = _parse(cells, settings, table.separator, values)
        except InputError as error:
            unusable[name] = str(error)
    return covariates, unusable


def _by_unit(column: Column, rows: Places, unit: Places, units: pd.Index) -> Column:
    """One cell for each unit."""
    empty = column.missing & ~column.among(_CATEGORIES)
    filled = np.flatnonzero(~empty[rows])
    rows, unit = rows[filled], unit[filled]
    first = np.full(len(units), len(column))
    np.minimum.at(first, unit, rows)
    seen = set()
    for place in np.flatnonzero(column.codes[rows] != column.codes[first[unit]]):
        pair = first[unit[place]], rows[place]
        one, other = column.distinct[column.codes[list(pair)]]
        if (one, other) not in seen and _plain(one) != _plain(other):
            raise InputError(
                f"{column.source}, column {column.name!r} changes within unit {units[unit[place]]!r}: it is "
                f"{as_text(one)[:40]!r} in row {column.rows[pair[0]]} and {as_text(other)[:40]!r} in row "
                f"{column.rows[pair[1]]}. A covariate needs one value for each unit."
            )
        seen.add((one, other))
    codes, used = pd.factorize(np.append(column.codes, len(column.distinct))[first])
    distinct = np.append(column.distinct, objects([""]))[used]
    return Column.under(column.name, column.source, distinct, codes, np.append(column.rows, 0)[first])


def _plain(cell: Cell) -> str:
    """Without letter case, or the zeros that end 1.50."""
    text = as_text(cell).casefold()
    return re.sub(r"[.,]?0*$", "", text) if re.fullmatch(r"-?\d+[.,]\d*", text) else text


def _parse(cells: Column, settings: Settings, separator: str | None, beside: Column) -> NDArray:
    given = [cell for cell in cells.distinct if not is_missing(cell)]
    if given and all(is_number(cell) and not re.match(r"0\d", as_text(cell)) for cell in given):
        return read_values(
            cells,
            [],
            missing=settings.missing,
            decimal=settings.decimal,
            separator=separator,
            beside=[beside],
        )
    return one_spelling(objects(as_text(cell) or None for cell in cells.distinct))[cells.codes]


def one_spelling(texts: NDArray[np.object_]) -> NDArray[np.object_]:
    """Texts that differ only in letter case, all as the first of them."""
    first: dict[str, str] = {}
    return objects(None if text is None else first.setdefault(text.casefold(), text) for text in texts)


def find_covariate(record: Record, name: object) -> pd.Series:
    wanted, headers = tidy(str(name)), [*record.covariates, *record.unusable]
    fitting = [wanted] if wanted in headers else [header for header in headers if is_called(header, wanted)]
    if len(fitting) > 1:
        raise InputError(f"The covariate {name!r} fits columns {_listed(fitting)}. Give one of them in full.")
    if not fitting:
        choice = f"Choose from {_listed(record.covariates)}." if record.covariates else ""
        if record.unusable:
            choice += f" These cannot be used as they are: {_listed(record.unusable)}."
        raise InputError(
            f"There is no column {name!r} to use as a covariate. "
            + (choice.strip() or "The readings have no other columns: add one, with a value for each unit.")
        )
    (header,) = fitting
    if header in record.unusable:
        raise InputError(record.unusable[header])
    values = record.covariates[header]
    if (lacking := pd.isna(values)).any():
        raise InputError(
            f"Column {header!r} has no value for unit {_listed(record.units[lacking])}. "
            "Enter it in one of the unit's rows."
        )
    return pd.Series(values, record.units, values.dtype, header, copy=True)


def merge_covariates(
    held: Record, new: Record, units: pd.Index, source: str
) -> tuple[dict[str, NDArray], dict[str, str]]:
    known = [*held.covariates, *held.unusable]

    def as_held(columns: Mapping) -> dict:
        def header(name: str) -> str:
            alike = [other for other in known if is_called(other, name) and is_called(name, other)]
            return name if name in known or not alike else alike[0]

        return {header(name): column for name, column in columns.items()}

    unusable, added, merged = {**as_held(new.unusable), **held.unusable}, as_held(new.covariates), {}
    for name in {**held.covariates, **added}:
        given = [
            (units.get_indexer(record.units), columns[name])
            for record, columns in ((held, held.covariates), (new, added))
            if name in columns
        ]
        both = _side_by_side(given, len(units))
        if (differs := ~pd.isna(both).any(axis=0) & (both[0] != both[-1])).any():
            place = int(differs.argmax())
            earlier, later = (as_text(cell) for cell in both[:, place].tolist())
            unusable.setdefault(
                name,
                f"{source}, column {name!r} changes within unit {units[place]!r}: it is {later!r}, and the "
                f"earlier readings say {earlier!r}. A covariate needs one value for each unit.",
            )
        if name not in unusable:
            merged[name] = np.where(pd.isna(both[0]), both[-1], both[0])
    return merged, unusable


def _side_by_side(given: list[tuple[Places, NDArray]], count: int) -> NDArray:
    """A row for each table's values: numbers if all of them are, else text."""
    numeric = {values.dtype.kind for _, values in given if not pd.isna(values).all()} == {"f"}
    both = np.full((len(given), count), np.nan if numeric else None)
    for row, (places, values) in zip(both, given, strict=True):
        filled = ~pd.isna(values)
        row[places[filled]] = values[filled] if numeric else objects(map(as_text, values[filled].tolist()))
    return both if numeric else one_spelling(both.ravel()).reshape(both.shape)


def _listed(names: Iterable[str]) -> str:
    return some_of([repr(name) for name in names], 12)
