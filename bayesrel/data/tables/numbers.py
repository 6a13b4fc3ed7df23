"""From cells to numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.tables.cells import is_missing, objects
from bayesrel.data.tables.column import Column, Mask
from bayesrel.data.tables.options import ask

_LARGEST = 1e60
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
        rf"|[1-9][0-9]{{0,2}}([{other} '’])[0-9]{{3}}(?:\1[0-9]{{3}})*(?:[{mark}][0-9]*)?)"
    )
    for mark, other in _OTHER_MARK.items()
}
_SHAPE = str.maketrans("12345678", "99999999")


def is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return any(spelling.fullmatch(cell) for spelling in _SPELLINGS.values())
    return isinstance(cell, int | float)


@dataclass(frozen=True)
class _Spelling:
    """For each distinct cell of a column, the decimal marks under which it is a number."""

    text: Mask
    valid: dict[str, Mask]
    holds: dict[str, Mask]

    @classmethod
    def of(cls, column: Column) -> _Spelling:
        text = np.array([isinstance(cell, str) for cell in column.distinct], bool)
        # A million numbers have only some hundreds of shapes, such as 99.909.
        codes, shapes = pd.factorize(objects(_translate(np.where(text, column.distinct, ""), _SHAPE)))
        valid = {m: np.array([bool(_SPELLINGS[m].fullmatch(s)) for s in shapes], bool)[codes] for m in ".,"}
        holds = {m: np.array([m in shape for shape in shapes], bool)[codes] for m in ".,"}
        return cls(text, valid, holds)

    def only(self, mark: str) -> Mask:
        return self.valid[mark] & ~self.valid[_OTHER_MARK[mark]]

    def either(self, mark: str) -> Mask:
        """Cells such as 1,234, whose mark may be the decimal one or may set off thousands."""
        return self.valid["."] & self.valid[","] & self.holds[mark]


def _translate(texts: NDArray[np.object_], table: dict) -> list[str]:
    return "\n".join(texts).translate(table).split("\n") if len(texts) else []


def parse_numbers(
    column: Column,
    notes: list[str],
    *,
    decimal: str | None = None,
    separator: str | None = None,
    beside: Sequence[Column] = (),
) -> NDArray[np.float64]:
    """Finite numbers, with NaN for an empty cell or a missing-value code.

    Args:
        decimal: The decimal mark. Without it, the mark is found from the column.
        separator: What lies between the file's cells, which hints at the mark.
        beside: Other columns to find the mark from, if this one leaves it open.
    """
    if column.kinds <= {int, float} and (np.abs(numbers := column.distinct.astype(float)) <= _LARGEST).all():
        return numbers[column.codes]
    spelling = _Spelling.of(column)
    native = np.zeros_like(spelling.text)
    native[~spelling.text] = [is_number(cell) for cell in column.distinct[~spelling.text]]
    unread = ~(native | spelling.valid["."] | spelling.valid[","])
    unread[unread] = [not is_missing(cell) for cell in column.distinct[unread]]
    if unread.any():
        bad = unread[column.codes]
        column.refuse(bad, _why_not_a_number(str(column.distinct[column.codes[bad.argmax()]])))
    mark = decimal or _find_mark(column, spelling, separator, beside, notes)
    column.refuse(
        spelling.only(_OTHER_MARK[mark])[column.codes],
        f"is not a number with a decimal {_MARK_NAMES[mark]}, as {ask('decimal', mark)} says. "
        "Correct the cell or the option.",
    )
    numbers = np.full(len(column.distinct), np.nan)
    numbers[native] = column.distinct[native]
    plain = str.maketrans(mark, ".", _OTHER_MARK[mark] + " '’")
    written = spelling.valid[mark]
    numbers[written] = np.fromiter(map(float, _translate(column.distinct[written], plain)), float)
    _refuse_half_converted(column, numbers, native, written & spelling.holds[mark])
    column.refuse(np.isinf(numbers)[column.codes], "is not finite. Enter a number, or leave the cell empty.")
    column.refuse(
        (np.abs(numbers) > _LARGEST)[column.codes],
        f"is over {_LARGEST:g}, too large to be a measurement. Correct it, or leave the cell empty.",
    )
    return numbers[column.codes]


def _refuse_half_converted(
    column: Column, numbers: NDArray[np.float64], native: Mask, decimals: Mask
) -> None:
    """A spreadsheet in the wrong locale takes 1.234 for 1234, and leaves 0.95 and 1.25 as text."""
    if decimals.any() and (numbers[native] % 1 == 0).all():
        inflated = native & (np.abs(numbers) >= max(1000, 20 * np.abs(numbers[decimals]).max()))
        column.refuse(
            inflated[column.codes],
            "is a number among decimals stored as text, so a spreadsheet may have dropped its decimal mark. "
            "Check it, and store all the cells as numbers.",
        )


def _why_not_a_number(text: str) -> str:
    if re.match(r"[<>≤≥]", text):
        return "is a bound, and bounds cannot be used here. Enter a measured number, or leave the cell empty."
    if text.lower().lstrip("+-") in ("inf", "infinity", "∞"):
        return "is not finite. Enter a number, or leave the cell empty."
    return "is not a number. Enter the number alone, or leave the cell empty."


def _find_mark(
    column: Column, spelling: _Spelling, separator: str | None, beside: Sequence[Column], notes: list[str]
) -> str:
    proven = [mark for mark in ".," if spelling.only(mark).any()]
    if len(proven) == 2:
        usual, odd = sorted((spelling.only(mark)[column.codes] for mark in ".,"), key=lambda m: -m.sum())
        column.refuse(
            odd, f"has another decimal mark than row {column.rows[usual.argmax()]}. Use one mark throughout."
        )
    open_marks = [mark for mark in ".," if spelling.either(mark).any()]
    if open_marks and not proven:
        proven = [mark for mark in ".," if any(_Spelling.of(other).only(mark).any() for other in beside)]
    mark = proven[0] if len(proven) == 1 else "."
    # Thousands are taken for such only beside a sure case, like 1,234.5: a mistyped mark is as likely.
    doubtful = spelling.either(_OTHER_MARK[mark])
    if (spelling.only(mark) & spelling.holds[_OTHER_MARK[mark]]).any():
        doubtful = np.zeros_like(doubtful)
    # Semicolons usually come with decimal commas, and so with points between thousands.
    if len(proven) == 2 or (not proven and separator == ";"):
        doubtful = spelling.either(".") | spelling.either(",")
    if doubtful.any():
        column.fail(
            int(doubtful[column.codes].argmax()),
            f"may have decimals or may be in the thousands. Name the decimal mark: "
            f"{ask('decimal', '.', ',')}.",
        )
    if mark == ",":
        notes.append(f"{column.source}: read numbers with a decimal comma.")
    elif open_marks and not proven and separator != ",":
        notes.append(f"{column.source}: read numbers such as 1.234 with a decimal point.")
    return mark
