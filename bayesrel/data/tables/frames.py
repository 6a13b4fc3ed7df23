"""From a DataFrame to a table."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.tables.cells import as_cell, objects
from bayesrel.data.tables.column import Column
from bayesrel.data.tables.grid import require_size
from bayesrel.data.tables.table import Table
from bayesrel.errors import InputError

SOURCE = "the DataFrame"


def frame_table(frame: pd.DataFrame) -> Table:
    """Rows go by position, from 0. An index that is named, or that holds times, counts as a column."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Expected a pandas DataFrame, and got a {type(frame).__name__}.")
    if frame.columns.nlevels > 1:
        raise InputError("The DataFrame's columns have several levels. Keep one, as with frame['value'].")
    if len(frame) == 0:
        raise InputError("The DataFrame has no rows.")
    require_size(SOURCE, len(frame), 1)  # Columns cost nothing until they are asked for.
    index = frame.index
    if index.name is None and isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        index = index.rename("time")
    levels = [
        level for level, name in enumerate(index.names) if name is not None and name not in frame.columns
    ]

    def load(place: int) -> tuple[NDArray[np.intp], NDArray[np.object_]]:
        if place < len(levels):
            return _distinct_cells(pd.Series(index.get_level_values(levels[place])))
        return _distinct_cells(frame.iloc[:, place - len(levels)])

    header = [as_cell(name) for name in [*(index.names[level] for level in levels), *frame.columns]]
    return Table(SOURCE, header, None, np.arange(len(frame)), load)


def series_column(values: pd.Series, default_name: str) -> Column:
    values = pd.Series(values)
    codes, distinct = _distinct_cells(values)
    name = default_name if values.name is None else str(values.name)
    return Column.under(name, SOURCE, distinct, codes, np.arange(len(values)))


def _distinct_cells(values: pd.Series) -> tuple[NDArray[np.intp], NDArray[np.object_]]:
    if values.dtype == object:
        # Converted first: a list cannot be hashed, and True would count as 1.
        return pd.factorize(objects(map(as_cell, values)))
    if str(values.dtype).lower() == "float32":
        # By way of text, or 0.1 would become 0.10000000149.
        values = pd.Series(values.to_numpy(np.float32, na_value=np.nan).astype(str).astype(float))
    codes, found = pd.factorize(values, use_na_sentinel=False)
    if isinstance(found.dtype, np.dtype) and found.dtype in (np.int64, np.float64) and not found.hasnans:
        return codes, found.to_numpy().astype(object)
    plain_dates = isinstance(found.dtype, np.dtype) and found.dtype.kind == "M"
    items = found.to_numpy("datetime64[us]").tolist() if plain_dates and _in_calendar(found) else found
    merged, distinct = pd.factorize(objects(map(as_cell, items)))
    return merged[codes], distinct


def _in_calendar(dates: pd.DatetimeIndex) -> bool:
    return not ((dates.year < 1) | (dates.year > 9999)).any()
