"""Cells that are read together, and where each came from."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.tables.cells import MISSING_CODES, Cell, as_text, objects
from bayesrel.errors import InputError, some_of

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Column:
    """A run of cells, as codes into the distinct ones, so that each of those is parsed once."""

    source: str
    distinct: NDArray[np.object_]
    codes: NDArray[np.intp]
    rows: NDArray[np.int64]
    headers: NDArray[np.object_]
    """For each cell, the header above it: cells of several columns may be stacked."""

    @classmethod
    def under(
        cls, header: str, source: str, distinct: NDArray[np.object_], codes: NDArray, rows: NDArray
    ) -> Column:
        return cls(source, distinct, codes, rows, np.broadcast_to(objects([header]), len(codes)))

    @classmethod
    def stack(cls, columns: Sequence[Column]) -> Column:
        """One column after another."""
        merged, distinct = pd.factorize(np.concatenate([column.distinct for column in columns]))
        starts = np.cumsum([0, *(len(column.distinct) for column in columns[:-1])])
        codes = np.concatenate([column.codes + start for column, start in zip(columns, starts, strict=True)])
        rows = np.concatenate([column.rows for column in columns])
        headers = np.concatenate([column.headers for column in columns])
        return cls(columns[0].source, distinct, merged[codes], rows, headers)

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def name(self) -> str:
        return str(self.headers[0]) if len(self) else ""

    def take(self, chosen: NDArray) -> Column:
        """The cells picked by a mask or by places."""
        codes, used = pd.factorize(self.codes[chosen])
        return replace(
            self,
            distinct=self.distinct[used],
            codes=codes,
            rows=self.rows[chosen],
            headers=self.headers[chosen],
        )

    def test(self, holds: Callable[[Cell], object]) -> Mask:
        """For each distinct cell, whether something holds."""
        return np.fromiter(map(holds, self.distinct), dtype=bool, count=len(self.distinct))

    def where(self, holds: Callable[[Cell], object]) -> Mask:
        """For each cell, whether something holds."""
        return self.test(holds)[self.codes]

    @cached_property
    def kinds(self) -> frozenset[type]:
        return frozenset(map(type, self.distinct))

    def among(self, words: Collection[str]) -> Mask:
        """For each cell, whether it is one of these lower-case words, in any letter case."""
        found = np.zeros(len(self.distinct), bool)
        found[self.wordy] = [cell.lower() in words for cell in self.distinct[self.wordy]]
        return found[self.codes]

    @cached_property
    def wordy(self) -> Mask:
        """For each distinct cell, whether it is text that starts with no digit.

        Picked out once, since a column may hold millions of distinct numbers.
        """
        if str not in self.kinds:
            return np.zeros(len(self.distinct), bool)
        return np.array([isinstance(cell, str) and not cell[:1].isdigit() for cell in self.distinct], bool)

    @property
    def missing(self) -> Mask:
        """For each cell, whether it is empty or a word for a missing value."""
        return self.among(MISSING_CODES)

    def texts(self) -> NDArray[np.object_]:
        return objects(map(as_text, self.distinct))[self.codes]

    def locate(self, place: int) -> str:
        return f"{self.source}, row {self.rows[place]}, column {self.headers[place]!r}"

    def fail(self, place: int, problem: str) -> NoReturn:
        """Raise for one cell. The problem follows the cell's text, and ends with the remedy."""
        text = as_text(self.distinct[self.codes[place]])
        shown = repr(text if len(text) <= 40 else text[:40] + "…") if text else "an empty cell"
        raise InputError(f"{self.locate(place)}: {shown} {problem}")

    def refuse(self, bad: Mask, problem: str) -> None:
        """Raise for the first of these cells, if there is one."""
        if bad.any():
            place = int(bad.argmax())
            others = np.setdiff1d(self.rows[bad], self.rows[place])
            self.fail(place, problem + (f" See also {name_rows(others)}." if len(others) else ""))


def name_rows(rows: NDArray) -> str:
    rows = np.unique(rows)
    return f"row {rows[0]}" if len(rows) == 1 else f"rows {some_of(rows, 10)}"
