"""Refuse a workbook that would exhaust memory: calamine would end the process rather than raise."""

from __future__ import annotations

import io
import re
import zipfile
from collections import Counter

from bayesrel.data.tables.grid import MAX_BYTES, column_letters
from bayesrel.errors import InputError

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
_STRING_START = re.compile(rb"<(?:\w+:)?si[\s>/]")
_STRING_USE = re.compile(rb"""t\s*=\s*["']s["'][^<>]*>\s*<(?:\w+:)?v>\s*(\d+)""")
_BLOCK = 4_000_000


def check_package(content: bytes, source: str) -> None:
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
        text_sizes: list[int] = []
        # The shared texts come first, since the sheets refer to them.
        for part in sorted(package.infolist(), key=lambda part: "sharedstrings" not in part.filename.lower()):
            # Reading to the stated size also proves that size, by the checksum.
            with package.open(part) as stream:
                xml = stream.read(part.file_size + 1)
            if "sharedstrings" in part.filename.lower():
                text_sizes = _text_sizes(xml)
            if b"sheetData" in xml:
                _check_extent(xml, source)
                _check_texts(xml, text_sizes, source)


def _text_sizes(xml: bytes) -> list[int]:
    if (count := _STRING_COUNT.search(xml, 0, 4096)) and int(count[1]) > _SMALL_CELLS + len(xml):
        raise ValueError("its count of texts is wrong")
    return [len(text) for text in _STRING_START.split(xml)[1:]]


def _check_texts(xml: bytes, text_sizes: list[int], source: str) -> None:
    """A shared text is stored once, but is copied for every cell that shows it."""
    if max(text_sizes, default=0) * xml.count(b"v>") <= MAX_BYTES:
        return
    uses = Counter(int(use[1]) for use in _STRING_USE.finditer(xml))
    total = sum(text_sizes[index] * count for index, count in uses.items())
    if total > MAX_BYTES:
        raise InputError(
            f"{source} is too large: a sheet holds {total:,} bytes of text, and the limit is {MAX_BYTES:,}. "
            "Remove the columns that are not needed."
        )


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
