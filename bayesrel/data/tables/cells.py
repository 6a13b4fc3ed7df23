"""The contents of one cell, whatever they came from."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from decimal import Decimal
from numbers import Integral, Real

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Cell = str | int | float | datetime | timedelta
"""An empty cell is ""."""

MISSING_CODES = frozenset(
    {"", "-", "--", "---", "–", "—", "?", ".", "na", "n/a", "n.a.", "n.a", "#n/a", "<na>", "nan", "nat"}
    | {"null", "none", "missing", "no data", "not measured", "unknown", "nvt", "n.v.t.", "n.v.t", "n.b."}
    | {"#n/b", "onbekend", "niet gemeten"}
)

# Zero-width marks go; full-width ASCII and the minus sign become plain. NFKC would also turn 10² into 102.
_PLAIN: dict[int, int | None] = {
    **dict.fromkeys([0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF]),
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
    0x2212: ord("-"),
}
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")  # pandas cuts text short at the one, and fails on the others
_FIGURE = re.compile(r"[<>≤≥~=\s]*[-+]?[.,]?\d")


def tidy(text: str) -> str:
    """Text without the differences that nobody sees."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_PLAIN)
    return " ".join(text.split())


def as_cell(item: object) -> Cell:
    """Anything that a DataFrame or a sheet may hold. What is not a number, date or duration becomes text."""
    if isinstance(item, str):
        return tidy(item if item.isprintable() else _UNSTORABLE.sub("\ufffd", item))
    if isinstance(item, float):
        return float(item) if item == item else ""
    if item is None or item is pd.NaT or item is pd.NA:
        return ""
    if isinstance(item, np.datetime64):
        return as_cell(item.astype("datetime64[us]").item() if _in_calendar(item) else str(item))
    if isinstance(item, np.timedelta64):
        try:
            return as_cell(pd.Timedelta(item))
        except (ValueError, OverflowError):  # Months and years have no fixed length.
            return str(item)
    if isinstance(item, pd.Period):
        return as_cell(item.start_time)
    if isinstance(item, datetime | timedelta):
        return item
    if isinstance(item, date):
        return datetime(item.year, item.month, item.day)
    if isinstance(item, bool | np.bool_):
        return str(item).upper()  # Python holds True equal to 1
    if isinstance(item, Integral):
        return int(item) if abs(int(item)) < 2**64 else str(item)
    if isinstance(item, Real) or (isinstance(item, Decimal) and not item.is_snan()):
        return as_cell(float(item))
    return as_cell(item.decode(errors="replace") if isinstance(item, bytes) else str(item))


def _in_calendar(moment: np.datetime64) -> bool:
    return bool(np.datetime64("0001") <= moment.astype("datetime64[Y]") <= np.datetime64("9999"))


def as_text(cell: Cell) -> str:
    """A cell as a spreadsheet shows it: the number 7.0 is "7"."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        return str(int(cell))
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, datetime) else str(cell)


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING_CODES


def is_figure(cell: Cell) -> bool:
    """Whether a cell starts like a number or a date, rather than like a word."""
    return not isinstance(cell, str) or _FIGURE.match(cell) is not None


def objects(items: Iterable[object]) -> NDArray[np.object_]:
    return np.fromiter(items, dtype=object)
