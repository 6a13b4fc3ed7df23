"""Numbers as a reader wants them."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, Context

import numpy as np

from bayesrel.data.headers import measure_of
from bayesrel.data.inspections import Inspections
from bayesrel.data.tables.measures import TIME_MEASURES


def number(value: float, digits: int = 3, *, down: bool = False) -> str:
    """`down` is for a deadline, which rounding must not put off.

    >>> number(12345.6), number(0.0012399, down=True), number(3e-9), number(2.0)
    ('12,300', '0.00123', '3e-09', '2')
    """
    if not np.isfinite(value):
        return "never"
    rounded = Context(digits, ROUND_DOWN if down else ROUND_HALF_EVEN).create_decimal(f"{value + 0.0:.12g}")
    return f"{rounded.normalize():,f}" if value == 0 or 1e-5 <= abs(value) < 1e12 else f"{float(rounded):g}"


def percent(probability: float) -> str:
    """
    >>> [percent(p) for p in (0, 1e-9, 0.00123, 0.607, 0.9997, 1)]
    ['0%', '<0.0001%', '0.12%', '61%', '>99%', '100%']
    """
    if 0 < probability < 1e-6:
        return "<0.0001%"
    return ">99%" if 0.99 < probability < 1 else number(100 * probability, 2) + "%"


def chance(probability: float, digits: int = 2) -> str:
    """
    >>> chance(1 / 1250), chance(0.05)
    ('1 in 1,200', '5%')
    """
    if 0 < probability < 0.01:
        return f"1 in {number(1 / probability, digits)}" if np.isfinite(1 / probability) else "0%"
    return percent(probability)


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def moment(time: object) -> str:
    """An age, or a date."""
    if isinstance(time, float):
        return number(time, 6)
    return "never" if str(time) == "NaT" else str(time)[:10]


@dataclass(frozen=True)
class Measures:
    """The words for the data's units of time and of value; empty where unknown."""

    time: str = ""
    value: str = ""
    quantity: str = "reading"

    @classmethod
    def of(cls, data: Inspections | None, time: str | None = None, value: str | None = None) -> Measures:
        if data is None:
            return cls(time or "", value or "")
        time = "years" if data.dated else time or measure_of(data.time_label)
        quantity = "reading" if data.value_label.lower() == "value" else data.value_label
        return cls(time, value or measure_of(data.value_label), quantity)

    @property
    def times(self) -> str:
        return self.time or "time units"

    @property
    def one_time(self) -> str:
        """As in "per year"."""
        return self.times.removesuffix("s") if self.time in ("", *TIME_MEASURES.values()) else self.time

    @property
    def value_axis(self) -> str:
        stated = not self.value or measure_of(self.quantity) == self.value
        return self.quantity if stated else f"{self.quantity} ({self.value})"

    def duration(self, length: float, digits: int = 3, *, down: bool = False) -> str:
        shown = number(length, digits, down=down)
        return shown if shown == "never" else f"{shown} {self.one_time if shown == '1' else self.times}"

    def level(self, value: float, digits: int = 6) -> str:
        return f"{number(value, digits)} {self.value}".rstrip()


def chance_column(horizon: float) -> str:
    return f"failure_probability_{horizon:.15g}"
