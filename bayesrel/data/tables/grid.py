"""A file's cells before any header is known, and the limits on their number."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.tables.cells import Cell, objects
from bayesrel.errors import InputError

MAX_BYTES = 1_000_000_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 200_000
MAX_CELLS = 200_000_000
TOP_ROWS = 200
"""How far down a header is looked for."""

_CHUNK_CELLS = 200_000


@dataclass(frozen=True, eq=False)
class Grid:
    """Cell (i, j) is `cells[codes[i, j]]`, and a spreadsheet calls its row i + 1."""

    source: str
    cells: NDArray[np.object_]
    codes: NDArray[np.int32]
    lengths: NDArray[np.intp]
    """How many cells each row had before it was padded."""
    separator: str | None = None
    """None for a sheet."""
    merged: Sequence[tuple[int, int, int]] = ()
    """Cells merged downwards: column, first row and last row, counted from 0."""

    def row(self, index: int) -> list[Cell]:
        return list(self.cells[self.codes[index]])


def build_grid(
    source: str, rows: Iterable[Sequence[Any]], convert: Callable[[Any], Cell], separator: str | None = None
) -> Grid:
    """Gather rows a chunk at a time, so that a repeated cell is converted and held once."""
    cells, codes, lengths = [objects([""])], [np.empty(0, np.int32)], [np.empty(0, np.intp)]
    held, height, width = 1, 0, 1
    for chunk, chunk_lengths in _chunks(rows):
        lengths.append(np.array(chunk_lengths, np.intp))
        height, width = height + len(chunk_lengths), max(width, int(lengths[-1].max()))
        require_size(source, height, width)
        chunk_codes, distinct = pd.factorize(objects(chunk))
        codes.append((chunk_codes + held).astype(np.int32))
        cells.append(objects(map(convert, distinct)))
        held += len(distinct)
    row_lengths = np.concatenate(lengths)
    padded = np.zeros((height, width), np.int32)
    padded[np.arange(width) < row_lengths[:, None]] = np.concatenate(codes)
    return Grid(source, np.concatenate(cells), padded, row_lengths, separator)


def _chunks(rows: Iterable[Sequence[Any]]) -> Iterator[tuple[list[Any], list[int]]]:
    """Cells and row lengths. Holding the rows themselves would keep the garbage collector busy."""
    cells: list[Any] = []
    lengths: list[int] = []
    for row in rows:
        cells += row
        lengths.append(len(row))
        if len(cells) >= _CHUNK_CELLS:
            yield cells, lengths
            cells, lengths = [], []
    if lengths:
        yield cells, lengths


def require_size(source: str, height: int, width: int) -> None:
    if height > MAX_ROWS or width > MAX_COLUMNS or height * width > MAX_CELLS:
        raise InputError(
            f"{source} is too large: the limits are {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and "
            f"{MAX_CELLS:,} cells. Split it, or remove the columns that are not needed."
        )


def column_letters(index: int) -> str:
    """A spreadsheet's name for a column counted from 0.

    >>> column_letters(27)
    'AB'
    """
    before, last = divmod(index, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)
