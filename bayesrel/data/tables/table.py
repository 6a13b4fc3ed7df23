"""Columns under a header."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.tables.cells import Cell, as_text, is_figure, objects, tidy
from bayesrel.data.tables.column import Column
from bayesrel.data.tables.grid import column_letters
from bayesrel.data.tables.measures import split_measure
from bayesrel.data.tables.options import ask_column
from bayesrel.errors import InputError, some_of


@dataclass(frozen=True, eq=False)
class Table:
    """Columns go by their place under the header, counted from 0."""

    source: str
    header: Sequence[Cell]
    header_row: int | None
    """None for a DataFrame."""
    rows: NDArray[np.int64]
    """The number by which the user knows each row."""
    load: Callable[[int], tuple[NDArray[np.intp], NDArray[np.object_]]]
    """A column's codes and distinct cells. Only the columns asked for cost anything."""
    separator: str | None = None
    merged: Sequence[tuple[int, int, int]] = ()
    """Cells merged downwards: column, first row number and last row number."""
    _loaded: dict[int, Column] = field(default_factory=dict)

    @cached_property
    def names(self) -> list[str]:
        """The headers as text. A column without one goes by its letter."""
        return [as_text(cell) or f"({column_letters(place)})" for place, cell in enumerate(self.header)]

    @property
    def at_header(self) -> str:
        return self.source if self.header_row is None else f"{self.source}, row {self.header_row}"

    def list_names(self, places: Sequence[int] | None = None) -> str:
        names = self.names if places is None else [self.names[place] for place in places]
        return some_of([repr(name[:60]) for name in names], 12)

    def column(self, place: int) -> Column:
        if place not in self._loaded:
            codes, distinct = self.load(place)
            self._loaded[place] = Column.under(self.names[place], self.source, distinct, codes, self.rows)
        return self._loaded[place]

    def has_figures(self, place: int) -> bool:
        return any(map(is_figure, self.column(place).distinct))

    def is_unnamed(self, place: int) -> bool:
        """Whether a column has no header, or the one that pandas makes up for it."""
        return re.fullmatch(r"(Unnamed: \d+)?", as_text(self.header[place])) is not None

    def labels(self, place: int) -> Column:
        """A column in which a merged cell stands for every row that it spans."""
        column = self.column(place)
        spans = [(first, last) for merged_place, first, last in self.merged if merged_place == place]
        if not spans:
            return column
        codes = column.codes.copy()
        for first, last in spans:
            start, stop = np.searchsorted(self.rows, [first, last + 1])
            if start < stop and self.rows[start] == first:
                codes[start:stop] = codes[start]
        codes, used = pd.factorize(codes)
        return replace(column, distinct=column.distinct[used], codes=codes)

    def header_cells(self, places: Sequence[int], cells: Sequence[Cell]) -> Column:
        """What these columns' headers hold, to be parsed like any other cells."""
        codes, distinct = pd.factorize(objects(cells))
        rows = np.full(len(places), self.header_row or 0)
        return Column(self.source, distinct, codes, rows, objects(self.names[place] for place in places))

    def find(self, name: object, keyword: str) -> int:
        """The place of the column that the user named."""
        wanted = tidy(str(name))
        places = [place for place, header in enumerate(self.names) if header == wanted]
        places = places or [place for place, header in enumerate(self.names) if is_called(header, wanted)]
        if len(places) == 1:
            return places[0]
        if places:
            letters = some_of([column_letters(place) for place in places])
            raise InputError(
                f"{self.at_header}: {name!r} fits columns {letters} ({self.list_names(places)}). "
                f"Give each its own header, and pass that in full as {ask_column(keyword)}."
            )
        raise InputError(
            f"{self.at_header}: there is no column {name!r}. "
            f"Pass {ask_column(keyword)} with one of {self.list_names()}."
        )


def _loosely(name: str) -> str:
    return re.sub(r"[\s_]", "", name.casefold())


def is_called(header: str, name: str) -> bool:
    """Whether a header is this name, apart from case, spaces and a measure that the name leaves off."""
    return _loosely(tidy(name)) in (_loosely(header), _loosely(split_measure(header)[0]))
