"""From an xlsx workbook to the grid of one sheet."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from bayesrel.data.tables.cells import Cell, as_cell
from bayesrel.data.tables.grid import TOP_ROWS, Grid, build_grid
from bayesrel.data.tables.options import ask
from bayesrel.data.tables.workbook_size import check_package
from bayesrel.errors import InputError, some_of


def read_workbook(
    content: bytes,
    source: str,
    sheet: str | None,
    score_header: Callable[[Sequence[Cell]], int],
    notes: list[str],
) -> Grid:
    with _damage_reported(source):
        check_package(content, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is None:
            name = _sheet_with_table(book, source, score_header, notes)
        else:
            name = _named_sheet(book.sheet_names, sheet, source)
        chosen = book.get_sheet_by_name(name)
        rows = chosen.to_python(skip_empty_area=False)
        merged = chosen.merged_cell_ranges or []
    if len(book.sheet_names) > 1:
        source = f"{source}, sheet {name!r}"
    # Converted first, since TRUE and 1 would otherwise count as the same cell.
    grid = build_grid(source, ([as_cell(item) for item in row] for row in rows), lambda cell: cell)
    return replace(grid, merged=[(left, top, bottom) for (top, left), (bottom, _) in merged if bottom > top])


@contextmanager
def _damage_reported(source: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # A panic in calamine is not an Exception.
        raise InputError(
            f"{source} is a damaged workbook ({error}). Open it in a spreadsheet and save it as xlsx or CSV."
        ) from None


def _named_sheet(names: list[str], wanted: str, source: str) -> str:
    for name in sorted(names, key=lambda name: name != wanted):
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    raise InputError(
        f"{source} has no sheet {wanted!r}. Pass {ask('sheet', 'NAME')} "
        f"with one of {some_of([repr(name) for name in names], 20)}."
    )


def _sheet_with_table(
    book: CalamineWorkbook, source: str, score_header: Callable[[Sequence[Cell]], int], notes: list[str]
) -> str:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if len(sheets) == 1:
        return sheets[0].name
    scores = {}
    for sheet in sheets:
        if top := book.get_sheet_by_name(sheet.name).to_python(nrows=TOP_ROWS):
            score = max(score_header([as_cell(item) for item in row]) for row in top)
            # Two known names make a table; one may be a label on a cover sheet.
            scores[sheet.name] = (sheet.visible == SheetVisibleEnum.Visible, min(score, 2))
    if not scores:
        raise InputError(f"{source} is empty. Save it again with its table.")
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise InputError(
            f"{source} has several sheets that may hold the table: {some_of([repr(n) for n in best], 20)}. "
            f"Choose one, as in {ask('sheet', best[0])}."
        )
    if others := [repr(name) for name in scores if name != best[0]]:
        notes.append(f"{source}: read sheet {best[0]!r}, and not {some_of(others)}.")
    return best[0]
