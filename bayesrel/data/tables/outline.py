"""From a grid to a table: which row is the header, and which rows under it are data."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.tables.cells import Cell, as_text, is_figure, is_missing
from bayesrel.data.tables.column import Mask, name_rows
from bayesrel.data.tables.grid import TOP_ROWS, Grid, column_letters
from bayesrel.data.tables.measures import MEASURES, TIME_MEASURES, split_measure
from bayesrel.data.tables.options import ask
from bayesrel.data.tables.table import Table
from bayesrel.errors import InputError

_DATE_FORMS = frozenset(
    {"date", "datum", "yyyy-mm-dd", "dd-mm-yyyy", "dd/mm/yyyy", "mm/dd/yyyy", "dd-mm-jjjj"}
)


def find_table(
    grid: Grid, score_header: Callable[[Sequence[Cell]], int], header_row: int | None, notes: list[str]
) -> Table:
    filled = (grid.cells != "")[grid.codes]
    used = np.flatnonzero(filled.any(axis=1))
    if not len(used):
        raise InputError(f"{grid.source} is empty. Save it again with its table.")
    if header_row is None:
        top = _find_header(grid, used[:TOP_ROWS], filled, score_header)
    elif isinstance(header_row, int | np.integer) and header_row - 1 in used:
        top = int(header_row) - 1
    else:
        raise InputError(
            f"{grid.source} has nothing in row {header_row!r}. Give the header's row number, "
            f"as in {ask('header_row', int(used[0]) + 1)}."
        )
    if top > used[0]:
        notes.append(f"{grid.source}: skipped {name_rows(used[used < top] + 1)}, above the header.")
    header, body = grid.row(top), _without_asides(grid, top, used[used > top], filled, notes)
    if len(body) and (measures := _measures(grid.row(body[0]))):
        notes.append(f"{grid.source}: read row {body[0] + 1} as the columns' units of measure.")
        header = [
            f"{as_text(cell)} ({measure})" if measure and isinstance(cell, str) and cell else cell
            for cell, measure in zip(header, measures, strict=True)
        ]
        body = body[1:]
    if not len(body):
        raise InputError(
            f"{grid.source} has no rows under its header, row {top + 1}. It needs a row of column names "
            "and then the data, with commas, semicolons or tabs between the cells."
        )
    if score_header(header) and not is_figure(next(cell for cell in header if cell != "")):
        _refuse_second_table(grid, top, body)
    if grid.separator:
        _refuse_ragged(grid, top, body, filled)
    places = np.flatnonzero(filled[top] | filled[body].any(axis=0))

    def load(place: int) -> tuple[NDArray[np.intp], NDArray[np.object_]]:
        codes, found = pd.factorize(grid.codes[body, place])
        merged, distinct = pd.factorize(grid.cells[found])
        return merged[codes], distinct

    merged = [(place, first + 1, last + 1) for place, first, last in grid.merged]
    return Table(grid.source, header[: places[-1] + 1], top + 1, body + 1, load, grid.separator, merged)


def _find_header(
    grid: Grid, candidates: NDArray[np.intp], filled: Mask, score_header: Callable[[Sequence[Cell]], int]
) -> int:
    counts = filled[candidates].sum(axis=1)
    scores = [score_header(grid.row(row)) if n > 1 else 0 for row, n in zip(candidates, counts, strict=True)]
    # Among equals take the widest, since a line of details such as "Date, 2020-01-01" scores too.
    # A row far narrower than the rest is such a line.
    narrow = 2 * counts <= np.median(counts)
    best = max(range(len(candidates)), key=lambda i: (scores[i] > 1 or not narrow[i], scores[i], counts[i]))
    if scores[best] == 0:
        best = int(np.argmax(counts >= np.median(counts)))
    for row, count in zip(candidates[:best], counts[:best], strict=True):
        if count >= counts[best] and sum(map(is_figure, grid.row(row))) > 1:
            raise InputError(
                f"{grid.source}, row {row + 1} looks like data, but lies above the header in row "
                f"{candidates[best] + 1}. Move it, or name the header's row, "
                f"as in {ask('header_row', int(candidates[best]) + 1)}."
            )
    return int(candidates[best])


def _without_asides(
    grid: Grid, top: int, body: NDArray[np.intp], filled: Mask, notes: list[str]
) -> NDArray[np.intp]:
    """Leave out comment lines, and the header repeated where files were joined."""
    header = grid.row(top)
    alone = body[filled[body].sum(axis=1) == 1]
    asides = [row for row in _starting_alike(grid, top, body) if grid.row(row) == header]
    asides += [row for row in alone if str(grid.cells[grid.codes[row, 0]]).startswith(("# ", "```"))]
    if not asides:
        return body
    notes.append(f"{grid.source}: skipped {name_rows(np.array(asides) + 1)}, a comment or repeated header.")
    return np.setdiff1d(body, asides)


def _starting_alike(grid: Grid, top: int, body: NDArray[np.intp]) -> NDArray[np.intp]:
    """The rows that repeat the header's first name."""
    place, name = next((place, cell) for place, cell in enumerate(grid.row(top)) if cell != "")
    return body[(grid.cells == name)[grid.codes[body, place]]]


def _refuse_second_table(grid: Grid, top: int, body: NDArray[np.intp]) -> None:
    """Its header would pass for data, and its data would go under the wrong headers."""
    if len(rows := _starting_alike(grid, top, body)):
        raise InputError(
            f"{grid.source}, row {rows[0] + 1} starts like the header in row {top + 1}, but goes on "
            "differently. Put all the data in one table, under one header."
        )


def _measures(row: Sequence[Cell]) -> list[str] | None:
    """The units of measure in a row that holds nothing else."""
    if any(map(is_figure, row)):
        return None
    measures = []
    for cell in map(str, row):
        name, bracketed = split_measure(cell)
        if is_missing(cell) or cell.lower() in _DATE_FORMS:
            measures.append("")
        elif not name:
            measures.append("" if is_missing(bracketed) else bracketed)
        elif cell.lower() in MEASURES or cell.lower() in TIME_MEASURES:
            measures.append(cell)
        else:
            return None
    return measures if any(measures) else None


def _refuse_ragged(grid: Grid, top: int, body: NDArray[np.intp], filled: Mask) -> None:
    """A separator too many or too few shifts the later cells into other columns."""
    expected, lengths = int(grid.lengths[top]), grid.lengths[body]
    long = lengths > expected
    bad = filled[body, expected:].any(axis=1)
    # A spare separator at the end is harmless, unless it may be an empty last cell that was pushed along.
    if long.any() and not filled[body[~long], expected - 1].all():
        bad |= long & filled[body, expected - 1]
    # Remarks may be left off the end of a row, but not figures: which of them is the missing one?
    for place in range(expected - 1, int(lengths.min()) - 1, -1):
        if any(map(is_figure, grid.cells[np.unique(grid.codes[body, place])])):
            bad |= lengths <= place
            break
    if bad.any():
        row = body[bad.argmax()]
        count = int(grid.lengths[row])
        if count > expected:
            where = column_letters(expected)
            remedy = f"Put quotes around any cell that holds {grid.separator!r}, or give the column a header."
        else:
            where = repr(as_text(grid.row(top)[count]))
            remedy = f"Give every column a cell, if only an empty one, with {grid.separator!r} between them."
        raise InputError(
            f"{grid.source}, row {row + 1}, column {where}: the row has {count} "
            f"{'cell' if count == 1 else 'cells'} and the header has {expected}, so values may have "
            f"shifted. {remedy}"
        )
