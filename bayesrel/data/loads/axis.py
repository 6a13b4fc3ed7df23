"""A record's time axis: dates, counted in days since 1970, or the user's own numbers."""

from __future__ import annotations

import datetime as dt
import re
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.tables.cells import as_cell, as_text
from bayesrel.data.tables.measures import TIME_MEASURES
from bayesrel.data.tables.options import ask
from bayesrel.errors import InputError
from bayesrel.time_units import PER_YEAR

Duration: TypeAlias = float | str | dt.timedelta | np.timedelta64

_EPOCH, _DAY = np.datetime64("1970-01-01", "us"), np.timedelta64(1, "D")
_DURATION = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*([a-zA-Z]*)\s*")


@dataclass(frozen=True)
class TimeAxis:
    dated: bool
    unit: str | None
    """What the numbers count, if that is known. Results are then in years."""

    @property
    def per_unit(self) -> float:
        """How many of these numbers make the unit of time that results are in."""
        return PER_YEAR[self.unit] if self.unit else 1.0

    def moment(self, number: float) -> Any:
        """The date, or the number in the results' unit of time."""
        return pd.Timestamp(as_dates(np.array(number))[()]) if self.dated else float(number / self.per_unit)

    def shown(self, number: float) -> str:
        return as_text(as_cell(self.moment(number).round("s"))) if self.dated else f"{number:.10g}"

    def place(self, name: str, moment: object) -> float:
        """A moment that the user gave, on this axis."""
        try:
            if not self.dated:
                number = float(moment)  # type: ignore[arg-type]
            else:
                date = pd.Timestamp(f"{moment:.0f}" if isinstance(moment, int | float) else moment)
                number = float(as_days((date.tz_convert(None) if date.tz else date).to_datetime64()))
        except (TypeError, ValueError):
            number = np.nan
        if not np.isfinite(number):
            wanted = "a date such as '1990-01-01'" if self.dated else "a number"
            raise InputError(f"{name} must be {wanted}, like the record's times; got {moment!r}.")
        return number

    def length(self, name: str, duration: Duration) -> float:
        """A duration that the user gave, on this axis. A bare number is on the axis already."""
        amount, unit = split_duration(name, duration)
        if unit is None and self.dated and amount:
            raise InputError(
                f"The record has dates, so {name} needs a unit, as in {ask(name, f'{amount:g}D')}."
            )
        if unit is None:
            return amount
        if self.unit is None:
            raise InputError(
                f"{name} is in {unit}, but the record's times are plain numbers. Say what they count, as in "
                f"{ask('time_unit', 'days')}, or give {name} as a number."
            )
        return amount * PER_YEAR[self.unit] / PER_YEAR[unit]


def split_duration(name: str, duration: object) -> tuple[float, str | None]:
    """
    >>> split_duration("separation", "4D"), split_duration("separation", 3)
    ((4.0, 'days'), (3.0, None))
    """
    amount, unit = np.nan, None
    if isinstance(duration, dt.timedelta | np.timedelta64):
        amount, unit = pd.Timedelta(duration) / pd.Timedelta(days=1), "days"
    elif isinstance(duration, int | float | np.number) and not isinstance(duration, bool):
        amount = float(duration)
    elif isinstance(duration, str) and (match := _DURATION.fullmatch(duration)):
        unit = "weeks" if match[2].lower() == "w" else TIME_MEASURES.get(match[2].lower())
        amount = float(match[1]) if not match[2] or unit in PER_YEAR else np.nan
    if not 0 <= amount < np.inf:
        raise InputError(
            f"{name} must be a duration such as '4D' or '36h', or a number, 0 or more; got {duration!r}."
        )
    return amount, unit


def as_days(dates: NDArray[np.datetime64] | np.datetime64) -> NDArray[np.float64]:
    return np.asarray((dates - _EPOCH) / _DAY)


def as_dates(days: NDArray[np.float64]) -> NDArray[np.datetime64]:
    """To the millisecond, which a count of days holds exactly."""
    return (_EPOCH + np.round(days * 86_400_000).astype("timedelta64[ms]")).astype("datetime64[us]")
