"""Results as strict JSON, and as a table that a spreadsheet leaves alone."""

from __future__ import annotations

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
