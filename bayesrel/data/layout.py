"""The cells of each reading, whatever the shape of their table."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NoReturn

from bayesrel.data.tables.column import Column, Mask
from bayesrel.data.tables.options import ask_column
from bayesrel.data.tables.table import Table
from bayesrel.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Cells lined up, one of each for every reading."""

    unit: Column | None
    time: Column
    value: Column
    time_label: str
    value_label: str
    installed: Column | None = None
    clock: Column | None = None
    """Times of day that belong to the dates."""
    noise: Column | None = None
    signs: Column | None = None
    """The < and > that go with the values."""
    events: tuple[Column, ...] = ()
    """The columns about repairs."""
    wide: bool = False
    row_per_unit: bool = False
    others: tuple[int, ...] = ()
    """The places of the table's other columns."""

    def take(self, chosen: Mask) -> Layout:
        parts = {name: part.take(chosen) for name, part in vars(self).items() if isinstance(part, Column)}
        return replace(self, events=tuple(column.take(chosen) for column in self.events), **parts)  # type: ignore[arg-type]


def refuse_absent(table: Table, role: str) -> NoReturn:
    raise InputError(
        f"{table.at_header}: found no {role} column among {table.list_names()}. Name it with "
        f"{ask_column(role)}. The table needs a header row such as: unit, time, value."
    )
