"""What the user says about a table of readings."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from bayesrel.data.headers import ROLES
from bayesrel.data.tables.date_spellings import DATE_ORDERS
from bayesrel.data.tables.options import ask, ask_column
from bayesrel.data.tables.values import MissingCodes
from bayesrel.errors import InputError, require_choice

ColumnChoice = str | Literal[False] | None
"""A header, None to look for a usual one, or False for no such column."""

_CHOICES = {
    "decimal": (".", ","),
    "date_order": DATE_ORDERS,
    "time_kind": ("age", "date"),
    "layout": ("long", "wide"),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """See `read_inspections` for their meaning."""

    unit: str | None = None
    time: str | None = None
    value: str | None = None
    installed: str | None = None
    noise: ColumnChoice = None
    repairs: ColumnChoice = None
    decimal: str | None = None
    date_order: str | None = None
    time_kind: str | None = None
    layout: str | None = None
    missing: MissingCodes | None = None
    one_unit: bool = False

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                require_choice(name, getattr(self, name), choices)
        for name in ("noise", "repairs"):
            choice = getattr(self, name)
            if choice is not None and choice is not False and not isinstance(choice, str):
                raise InputError(
                    f"{name} must be the header of a column, or False for none; got {choice!r}."
                    + (" Give one noise for all the readings to the model." if name == "noise" else "")
                )
            if choice in ("", "none"):  # as a flag or a study file says it
                object.__setattr__(self, name, False)
        if self.one_unit and self.unit is not None:
            raise InputError(f"Pass {ask('one_unit', True)} or {ask_column('unit')}, not both.")
        if self.layout == "wide" and self.value is not None:
            raise InputError(f"Pass {ask('layout', 'wide')} or {ask_column('value')}, not both.")

    @property
    def named(self) -> dict[str, str | None]:
        return {role: getattr(self, role) for role in ROLES}
