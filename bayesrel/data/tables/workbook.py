"""From an xlsx workbook to the grid of one sheet."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from bayesrel.data.tables.cells import Cell, as_cell
from bayesrel.data.tables.grid import MAX_BYTES, TOP_ROWS, Grid, build_grid, column_letters
from bayesrel.data.tables.options import ask
from bayesrel.errors import InputError, some_of

MAX_SHEET_CELLS = 30_000_000
_MAX_INFLATION = 100  # Real sheets unpack to about ten times their size.
_SMALL_BYTES = 20_000_000
_MAX_EMPTINESS = 20
_SMALL_CELLS = 2_000_000

_FILLED_CELL = re.compile(rb"""[<:]c\s(?:[^>]*?\s)?r\s*=\s*["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
_UNADDRESSED_CELL = re.compile(rb"[<:]c(?:>|\s(?![^>]*\br\s*=))")
_ROW_START = re.compile(rb"[<:]row[\s>]")
_ROW_NUMBER = re.compile(rb"""[<:]row\s[^>]*?\br\s*=\s*["'](\d+)""")
_STRING_COUNT = re.compile(rb"""uniqueCount\s*=\s*["'](\d+)""")
_BLOCK = 4_000_000


def read_workbook(
    content: bytes,
    source: str,
    sheet: str | None,
    score_header: Callable[[Sequence[Cell]], int],
    notes: list[str],
) -> Grid:
    with _damage_reported(source):
        _check_package(content, source)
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


def _check_package(content: bytes, source: str) -> None:
    """Refuse what would exhaust memory: calamine would end the process rather than raise."""
    with zipfile.ZipFile(io.BytesIO(content)) as package:
        if "xl/workbook.xml" not in {name.lower().replace("\\", "/") for name in package.namelist()}:
            raise InputError(
                f"{source} is an archive, but not an xlsx workbook. Save the table as xlsx or CSV."
            )
        unpacked = sum(part.file_size for part in package.infolist())
        if unpacked > min(MAX_BYTES, max(_SMALL_BYTES, _MAX_INFLATION * len(content))):
            raise InputError(
                f"{source} is too large: it unpacks to {unpacked:,} bytes, and the limit is {MAX_BYTES:,} "
                f"or {_MAX_INFLATION} times the file's size. Save the table as CSV."
            )
        for part in package.infolist():
            # Reading to the stated size also proves that size, by the checksum.
            with package.open(part) as stream:
                xml = stream.read(part.file_size + 1)
            if b"sheetData" in xml:
                _check_extent(xml, source)
            elif (count := _STRING_COUNT.search(xml, 0, 4096)) and int(count[1]) > _SMALL_CELLS + len(xml):
                raise ValueError("its count of texts is wrong")


def _check_extent(xml: bytes, source: str) -> None:
    """A sheet is held as a full rectangle, which one far-away cell makes huge."""
    height = width = filled = start = 0
    while start < len(xml):
        end = xml.find(b">", start + _BLOCK) + 1 or len(xml)
        if addresses := _FILLED_CELL.findall(xml, start, end):
            filled += len(addresses)
            height = max(height, *{int(row) for _, row in addresses})
            width = max(width, *map(_column_number, {letters for letters, _ in addresses}))
        start = end
    if _UNADDRESSED_CELL.search(xml):
        counts = [len(_UNADDRESSED_CELL.findall(row)) for row in _ROW_START.split(xml)]
        filled, width = filled + sum(counts), width + max(counts)
        height = max([height, len(counts), *map(int, _ROW_NUMBER.findall(xml))])
    if height * width > min(MAX_SHEET_CELLS, max(_SMALL_CELLS, _MAX_EMPTINESS * filled)):
        raise InputError(
            f"{source} is too large: a sheet reaches row {height} and column {column_letters(width - 1)}, "
            f"with {filled:,} cells filled. Delete any stray cells far from the table, or save it as CSV."
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters.upper()[::-1]))
