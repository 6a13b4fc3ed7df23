"""Whether a column of times holds ages or dates, and which."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

from bayesrel.data.headers import DATE_WORDS, YEAR_WORDS, words_of
from bayesrel.data.settings import Settings
from bayesrel.data.tables.cells import is_missing
from bayesrel.data.tables.column import Column
from bayesrel.data.tables.date_spellings import clock_time, is_date
from bayesrel.data.tables.dates import (
    calendar_years,
    compact_dates,
    parse_dates,
    serial_dates,
)
from bayesrel.data.tables.frames import SOURCE as FRAME
from bayesrel.data.tables.numbers import parse_numbers
from bayesrel.data.tables.options import ask

YEAR = np.timedelta64(31_557_600, "s")  # 365.25 days

_YEARS = (1800, 2200)
_SERIALS = (10_000, 73_050)  # 1927 to 2099
_RECENT_SERIALS = (36_526, 47_848)  # 2000 to 2030
_UNIX_SECONDS = (946_684_800, 2_208_988_800)  # 2000 to 2040
_YEAR_LABELS = ("time", "time (years)")  # of a wide table headed 2019, 2020 or "Year 2019"


def holds_dates(column: Column) -> bool:
    """By most of the first cells, so that the odd one out is the one refused."""
    sample = [cell for cell in column.distinct[:200] if not is_missing(cell)]
    return 2 * sum(map(is_date, sample)) >= max(len(sample), 1)


def holds_durations(column: Column) -> bool:
    return any(issubclass(kind, timedelta) for kind in column.kinds)


def says_nothing(label: str) -> bool:
    """True of a bare "time", whereas "age" or "time (h)" says that numbers are ages."""
    return label.lower() in ("time", "t", "tijd")


def require_times(column: Column) -> None:
    column.refuse(column.missing, "gives no time. Enter the age or date, or remove the row.")


def read_times(
    column: Column,
    label: str,
    settings: Settings,
    notes: list[str],
    *,
    separator: str | None,
    beside: Sequence[Column],
    in_header: bool,
) -> NDArray:
    """Ages as floats, or dates as datetime64[us].

    Args:
        label: The times' header, which may say whether numbers are ages or dates.
        separator, beside: As for `parse_numbers`.
        in_header: The times head the columns of a wide table.
    """
    require_times(column)
    if holds_dates(column):
        if settings.time_kind == "age":
            column.refuse(column.where(is_date), f"is a date. Leave out {ask('time_kind', 'age')}.")
        return parse_dates(column, notes, date_order=settings.date_order, beside=beside)
    numbers = read_ages(column, notes, decimal=settings.decimal, separator=separator, beside=beside)
    if settings.time_kind == "age" or holds_durations(column):
        return numbers
    words = set(words_of(label))
    unsaid = says_nothing(label)
    if (
        settings.time_kind == "date"
        or words & DATE_WORDS
        or (_within(numbers, _YEARS) and (words & YEAR_WORDS or (in_header and label in _YEAR_LABELS)))
        or (unsaid and compact_dates(numbers) is not None)
    ):
        return _numbers_as_dates(
            column, numbers, notes, f" If these are ages, pass {ask('time_kind', 'age')}."
        )
    if unsaid and column.source != FRAME and _within(numbers, _RECENT_SERIALS):
        column.fail(
            0,
            f"may be an age, or a spreadsheet's number for {serial_dates(numbers[:1])[0].astype('M8[D]')}. "
            f"Pass {ask('time_kind', 'age', 'date')}.",
        )
    if unsaid and _within(numbers, (1900, 2100)):
        notes.append(
            f"{column.source}: read times such as {numbers[0]:g} as ages. "
            f"If they are calendar years, pass {ask('time_kind', 'date')}."
        )
    if unsaid and _within(numbers, _UNIX_SECONDS):
        notes.append(
            f"{column.source}: read times such as {numbers[0]:.15g} as ages. "
            "If they are seconds since 1970, give them as dates."
        )
    return numbers


def read_ages(
    column: Column,
    notes: list[str],
    *,
    decimal: str | None = None,
    separator: str | None = None,
    beside: Sequence[Column] = (),
) -> NDArray[np.float64]:
    if holds_durations(column):
        column.refuse(
            column.where(lambda cell: not isinstance(cell, timedelta)),
            "is not a duration, though other cells are. Give all the ages one way.",
        )
        notes.append(f"{column.source}: read durations as ages in years of 365.25 days.")
        ages = np.array([cell / YEAR.item() for cell in column.distinct], float)[column.codes]
    else:
        ages = parse_numbers(column, notes, decimal=decimal, separator=separator, beside=beside)
    column.refuse(ages < 0, "is a negative age. Count ages from when the unit was new, or give dates.")
    return ages + 0.0  # turns -0.0 into 0.0


def read_installed(
    column: Column, settings: Settings, notes: list[str], *, beside: Sequence[Column]
) -> NDArray[np.datetime64]:
    """Dates, with NaT where none is given."""
    if holds_dates(column):
        return parse_dates(column, notes, date_order=settings.date_order, beside=beside)
    dates = np.full(len(column), np.datetime64("NaT", "us"))
    given = ~column.missing
    cells = column.take(given)
    cells.refuse(
        cells.where(lambda cell: not str(cell).replace(".", "", 1).isdigit()),
        "is not a date. Write it with its full year, like 2020-03-31.",
    )
    dates[given] = _numbers_as_dates(cells, parse_numbers(cells, notes, decimal="."), notes, "")
    return dates


def add_clock(dates: NDArray[np.datetime64], clock: Column, notes: list[str]) -> NDArray[np.datetime64]:
    """Dates with the times of day from a column of their own."""
    since_midnight = [timedelta(0) if cell == "" else clock_time(cell) for cell in clock.distinct]
    offsets = np.array(since_midnight, "timedelta64[us]")[clock.codes]
    clock.refuse(np.isnat(offsets), "is not a time of day. Write it like 14:30.")
    if (dates != dates.astype("datetime64[D]")).any():
        return dates
    notes.append(f"{clock.source}: added the times of day in {clock.name!r} to the dates.")
    return dates + offsets


def may_be_dates(ages: NDArray[np.float64]) -> bool:
    """Whether these numbers could also be calendar years or a spreadsheet's day numbers."""
    return _within(ages, _YEARS) or _within(ages, _SERIALS) or compact_dates(ages) is not None


def _within(numbers: NDArray[np.float64], bounds: tuple[int, int]) -> bool:
    return bool(((numbers >= bounds[0]) & (numbers <= bounds[1])).all())


def _numbers_as_dates(
    column: Column, numbers: NDArray[np.float64], notes: list[str], otherwise: str
) -> NDArray[np.datetime64]:
    if _within(numbers, _YEARS):
        dates, kind = calendar_years(numbers), "calendar years"
    elif (compact := compact_dates(numbers)) is not None:
        dates, kind = compact, "year, month and day"
    elif _within(numbers, _SERIALS):
        dates, kind = serial_dates(numbers), "a spreadsheet's day numbers"
    else:
        furthest = int(np.abs(numbers - np.quantile(numbers, 0.5, method="lower")).argmax())
        column.fail(furthest, f"is not a date. Write dates like 2020-03-31.{otherwise}")
    notes.append(
        f"{column.source}: read times such as {numbers[0]:.10g} as {kind}, "
        f"so that one is {dates[0].astype('M8[D]')}.{otherwise}"
    )
    return dates
