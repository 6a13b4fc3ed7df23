"""From a path to a table, by the reader that fits the file's contents."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from bayesrel.data.tables.cells import Cell
from bayesrel.data.tables.decoding import decode
from bayesrel.data.tables.delimited import read_delimited
from bayesrel.data.tables.grid import MAX_BYTES, Grid
from bayesrel.data.tables.options import ask
from bayesrel.data.tables.outline import find_table
from bayesrel.data.tables.table import Table
from bayesrel.data.tables.workbook import read_workbook
from bayesrel.errors import InputError

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed",
    b"\x89HDF": "a netCDF or HDF5 file",
    b"PAR1\x15": "a Parquet file",
    b"<?xml": "XML",
    b"<html": "a web page",
    b"<!DOCTYPE": "a web page",
}


def read_table(
    path: str | os.PathLike[str],
    score_header: Callable[[Sequence[Cell]], int],
    notes: list[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
) -> Table:
    """Read a CSV, TSV or xlsx file, adding what was assumed to `notes`.

    Args:
        score_header: How many of the caller's columns a row names. The best row is the header.
        sheet, encoding, header_row: What the user said about the file.
    """
    return find_table(_read_grid(path, score_header, notes, sheet, encoding), score_header, header_row, notes)


def _read_grid(
    path: str | os.PathLike[str],
    score_header: Callable[[Sequence[Cell]], int],
    notes: list[str],
    sheet: str | None,
    encoding: str | None,
) -> Grid:
    content, source = _read_bytes(path), Path(path).name
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return read_workbook(content, source, None if sheet is None else str(sheet), score_header, notes)
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError(
                f"{source} is {kind}, which cannot be read. Save the table as plain xlsx or CSV."
            )
    if sheet is not None:
        raise InputError(f"{source} is not a workbook, so it has no sheets. Leave out {ask('sheet', sheet)}.")
    text = decode(content, source, None if encoding is None else str(encoding), notes)
    del content
    return read_delimited(text, source, score_header)


def _read_bytes(path: str | os.PathLike[str]) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, and got a {type(path).__name__}.")
    try:
        file = Path(path).expanduser()
        if file.is_dir():
            raise InputError(f"{path} is a folder. Give the path of a CSV or xlsx file.")
        if file.stat().st_size <= MAX_BYTES:
            with file.open("rb") as stream:
                content = stream.read(MAX_BYTES + 1)  # A pipe has no size to ask for.
            if len(content) <= MAX_BYTES:
                return content
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check its name and folder.") from None
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path} cannot be opened ({reason}). Check the path, and close any program that has it open."
        ) from None
    raise InputError(
        f"{path} is too large: the limit is {MAX_BYTES:,} bytes. "
        "Split it, or remove the columns that are not needed."
    )
