"""From CSV or TSV text to a grid."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from bayesrel.data.tables.cells import Cell, tidy
from bayesrel.data.tables.grid import TOP_ROWS, Grid, build_grid, require_size
from bayesrel.errors import InputError

_SEPARATORS = "\t;|,"  # A tie goes to the earlier: commas also turn up in numbers and prose.
_DECLARATION = re.compile(r'"?sep=([^\r\n"])"?[,;\t ]*(?:\r\n|\r|\n)', re.IGNORECASE)
_SAMPLE = 4_000_000


def read_delimited(text: str, source: str, score_header: Callable[[Sequence[Cell]], int]) -> Grid:
    lines = max(text.count("\n"), text.count("\r"), 1)
    if declared := _DECLARATION.match(text):
        # A spreadsheet hides this line, so it has no row number.
        separator, text = declared[1], text[declared.end() :]
    else:
        sample = text[:_SAMPLE]
        separator = max(_SEPARATORS, key=lambda candidate: _fit(sample, candidate, score_header))
    # Counted before parsing, so that the refusal is quick.
    require_size(source, lines, (text.count(separator) + lines) // lines)
    if '" ' in text:
        text = re.sub(rf'" +(?=[{re.escape(separator)}\r\n]|\Z)', '"', text)
    return build_grid(source, _records(text, source, separator), tidy, separator)


def _fit(sample: str, separator: str, score_header: Callable[[Sequence[Cell]], int]) -> tuple[bool, int, int]:
    """How well a separator does: whether it splits several rows, its best header, the rows it splits."""
    reader = csv.reader(io.StringIO(sample, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        rows = [row for row in islice(reader, TOP_ROWS) if row]
    except csv.Error:
        return False, 0, 0
    split = [row for row in rows if len(row) > 1]
    best = max((score_header([tidy(cell) for cell in row]) for row in split), default=0)
    return len(split) > 1, best, len(split)


def _records(text: str, source: str, separator: str) -> Iterator[list[str]]:
    # StringIO would hold four bytes a character.
    stream = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), encoding="utf-8", newline="")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=separator != " ", strict=True)
    row = line = 0
    try:
        for record in reader:
            line += 1
            if reader.line_num != line:
                line = reader.line_num
                if _swallows_rows(record, separator):
                    raise csv.Error
            row += 1
            yield record
    except csv.Error:
        raise InputError(
            f'{source}, row {row + 1}: a quotation mark (") is not closed where its cell ends, or the cell '
            "is far too long. Remove the mark, or save the file again from a spreadsheet."
        ) from None


def _swallows_rows(record: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds rows, as it does between two ditto marks."""
    for place, cell in enumerate(record):
        # The first line is the rest of a row only if the mark stood alone in its cell.
        first, *later = re.split(r"[\r\n]", cell)
        for line in [first, *later] if later and first.startswith(separator) else later:
            if line.count(separator) >= max(place, 1) and re.search(r"\d", line):
                return True
    return False
