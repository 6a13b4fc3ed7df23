"""Results as strict JSON, and as tables that a spreadsheet leaves alone."""

from __future__ import annotations

import io
import json
import re
from typing import Any

import numpy as np
import pandas as pd

FORMAT_VERSION = 1

_MONTH = "jan|feb|m[aä]r|mrt|apr|ma[iy]|mei|jun|jul|aug|sep|o[ck]t|nov|de[cz]"
# What a spreadsheet would run as a formula, or turn into another number, a date or a truth value.
_REINTERPRETED = re.compile(
    rf"\s*[=+\-@'＝＋－＠]|[\t\r\n]|(?![1-9]\d{{0,10}}$|0$)(?=.*\d)[\d\s.,:/%$€£()-]+(e[+-]?\d+|[ap]m?)?$"
    rf"|(true|false|waar|onwaar|#.*)$|(?=.*\d)[\d\s/-]*({_MONTH})[a-z]{{0,6}}[\d\s,/-]*$",
    re.IGNORECASE,
)


def to_json(results: dict[str, Any]) -> bytes:
    plain = _finite({"format_version": FORMAT_VERSION, **results})
    # Indenting needs the slow encoder, and nobody reads a large fleet's file by eye.
    indent = 1 if len(results.get("units", ())) <= 1000 else None
    return (json.dumps(plain, indent=indent, allow_nan=False) + "\n").encode()


def to_csv(table: pd.DataFrame) -> bytes:
    """Text that a spreadsheet would change gets a leading apostrophe."""
    guarded = {
        name: column.map(as_spreadsheet_text) for name, column in table.items() if column.dtype.kind == "O"
    }
    table = table.assign(**guarded).replace([np.inf, -np.inf], np.nan)
    text = table.to_csv(index=False, float_format="%.10g", lineterminator="\r\n")
    # Excel takes UTF-8 for a local code page unless it is marked.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "replace")


def to_records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """For JSON."""
    dates = {
        name: column.dt.strftime("%Y-%m-%d") for name, column in table.items() if column.dtype.kind == "M"
    }
    table = table.assign(**dates).astype(object)
    return table.where(table.notna(), None).to_dict("records")


def to_workbook(sheets: dict[str, pd.DataFrame]) -> bytes:
    """An xlsx file, in which text is never a formula."""
    from openpyxl import Workbook  # It is slow to import.
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    book, buffer = Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for place, (name, column) in enumerate(table.replace([np.inf, -np.inf], np.nan).items(), 1):
            head = sheet.cell(1, place, str(name).replace("_", " "))
            head.font, width = Font(bold=True), len(head.value)
            for row, value in enumerate(column.tolist(), 2):
                if isinstance(value, str):
                    cell = sheet.cell(row, place, ILLEGAL_CHARACTERS_RE.sub(" ", value))
                    cell.data_type, cell.quotePrefix, width = (
                        "s",
                        bool(_REINTERPRETED.match(value)),
                        max(width, len(value)),
                    )
                elif not pd.isna(value):
                    sheet.cell(row, place, value.date() if isinstance(value, pd.Timestamp) else value)
            sheet.column_dimensions[head.column_letter].width = min(max(width, 10) + 2, 150)
    book.save(buffer)
    return buffer.getvalue()


def as_spreadsheet_text(text: object) -> object:
    """
    >>> [as_spreadsheet_text(name) for name in ("A1", "101", "007", "=1+1", "3-4", "1e5")]
    ['A1', '101', "'007", "'=1+1", "'3-4", "'1e5"]
    """
    return "'" + text if isinstance(text, str) and _REINTERPRETED.match(text) else text


def _finite(value: Any) -> Any:
    if isinstance(value, float):
        return value if value - value == 0 else None
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return _finite(value.item()) if isinstance(value, np.generic) else value
