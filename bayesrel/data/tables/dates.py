"""From a column of cells to dates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.tables.cells import is_missing, objects
from bayesrel.data.tables.column import Column
from bayesrel.data.tables.date_spellings import DATE_ORDERS, Day, at_time, read_day, split_clock
from bayesrel.data.tables.options import ask

FIRST_YEAR, LAST_YEAR = 1700, 2500

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?", re.ASCII)


def parse_dates(
    column: Column, notes: list[str], *, date_order: str | None = None, beside: Sequence[Column] = ()
) -> NDArray[np.datetime64]:
    """Dates to the microsecond, with NaT for an empty cell or a missing-value code.

    Args:
        date_order: One of `DATE_ORDERS`. Without it, the order is found from the column.
        beside: Other columns to find the order from, if this one leaves it open.
    """
    dates = _plain_iso(column)
    if dates is None:
        dates = _parse_each(column, date_order, beside, notes)
    outside = (dates < np.datetime64(f"{FIRST_YEAR}")) | (dates >= np.datetime64(f"{LAST_YEAR + 1}"))
    column.refuse(
        outside[column.codes], f"is not in the years {FIRST_YEAR} to {LAST_YEAR}. Correct the year."
    )
    return dates[column.codes]


def _plain_iso(column: Column) -> NDArray[np.datetime64] | None:
    if all(isinstance(cell, str) and _ISO.fullmatch(cell) for cell in column.distinct):
        try:
            return column.distinct.astype("datetime64[us]")
        except ValueError:
            return None
    return None


def _parse_each(
    column: Column, date_order: str | None, beside: Sequence[Column], notes: list[str]
) -> NDArray[np.datetime64]:
    parts = [split_clock(cell) if isinstance(cell, str) else ("", None) for cell in column.distinct]
    days = [read_day(text) for text, _ in parts]
    possible = np.array([bool(day and day.readings) for day in days], bool)
    possible |= column.test(lambda cell: isinstance(cell, datetime) or is_missing(cell))
    column.refuse(~possible[column.codes], "is not a date. Write it with its full year, like 2020-03-31.")
    _refuse_half_converted(column, days)
    order = date_order or _find_order(column, days, beside, notes)
    fits = np.array([day is None or order in day.readings for day in days], bool)
    column.refuse(~fits[column.codes], f"is not a date with {ask('date_order', order)}. Correct one of them.")
    moments = [
        at_time(day.readings[order], clock) if day else cell
        for cell, day, (_, clock) in zip(column.distinct, days, parts, strict=True)
    ]
    column.refuse(
        np.array([moment is None for moment in moments], bool)[column.codes],
        "has an impossible time of day. Write it like 2020-03-31 14:30.",
    )
    if any(day and day.short_year for day in days):
        notes.append(f"{column.source}: read two-digit years as 1969 to 2039.")
    if any(day and day.month_only for day in days):
        notes.append(f"{column.source}: read a month without a day as the first of that month.")
    return _in_utc(column, [moment if isinstance(moment, datetime) else None for moment in moments], notes)


def _in_utc(column: Column, moments: list[datetime | None], notes: list[str]) -> NDArray[np.datetime64]:
    zoned = np.array([moment is not None and moment.tzinfo is not None for moment in moments], bool)
    if zoned.any():
        local = np.array([moment is not None for moment in moments], bool) & ~zoned
        column.refuse(local[column.codes], "has no time zone, though other cells do. Give all one, or none.")
        notes.append(f"{column.source}: converted times with a time zone to UTC.")
    return objects(moment and _without_zone(moment) for moment in moments).astype("datetime64[us]")


def _without_zone(moment: datetime) -> datetime:
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        return datetime.min  # It is refused later, and converting it might overflow.
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _refuse_half_converted(column: Column, days: list[Day | None]) -> None:
    """A spreadsheet in the wrong locale swaps day and month where it can, and leaves the rest as text."""
    converted = [cell for cell in column.distinct if isinstance(cell, datetime)]
    if any(cell.day != cell.month for cell in converted) and all(cell.day <= 12 for cell in converted):
        column.refuse(
            np.array([bool(day and day.needs_order) for day in days], bool)[column.codes],
            "is text among real dates, whose day and month a spreadsheet may have swapped. "
            "Check those, and enter this one as a date too.",
        )


def _find_order(column: Column, days: list[Day | None], beside: Sequence[Column], notes: list[str]) -> str:
    ordered = [(code, day) for code, day in enumerate(days) if day and day.needs_order]
    if not ordered:
        return DATE_ORDERS[0]
    # A leading two-digit year is usual only with hyphens.
    hyphens = all("-" in column.distinct[code][:3] for code, _ in ordered)
    orders = set(DATE_ORDERS if hyphens else DATE_ORDERS[:2])
    for code, day in ordered:
        if not orders & day.readings.keys():
            column.fail(
                int((column.codes == code).argmax()),
                "has its day and month in another order than the dates before it. "
                "Write all the dates one way, like 2020-03-31.",
            )
        orders &= day.readings.keys()
    if len(orders) > 1:
        texts = (cell for other in beside for cell in other.distinct if isinstance(cell, str))
        nearby = [
            day for day in (read_day(split_clock(text)[0]) for text in texts) if day and day.needs_order
        ]
        orders = orders.intersection(*(day.readings for day in nearby)) or orders
    choices = [order for order in DATE_ORDERS if order in orders]
    for code, day in ordered:
        if len({day.readings[order] for order in choices}) > 1:
            readings = " or ".join(f"{day.readings[order]:%Y-%m-%d}" for order in choices)
            column.fail(
                int((column.codes == code).argmax()),
                f"may be {readings}. Pass {ask('date_order', *choices)}.",
            )
    notes.append(f"{column.source}: read dates as {choices[0]}.")
    return choices[0]


def calendar_years(numbers: NDArray[np.float64]) -> NDArray[np.datetime64]:
    """2020 as 1 January 2020, and 2020.5 as halfway through that year."""
    year = (np.floor(numbers) - 1970).astype("int64").astype("datetime64[Y]")
    start, end = year.astype("datetime64[us]"), (year + np.timedelta64(1, "Y")).astype("datetime64[us]")
    return start + (end - start) * (numbers % 1)


def serial_dates(numbers: NDArray[np.float64]) -> NDArray[np.datetime64]:
    """A spreadsheet's day numbers, in its usual 1900 system, to the second."""
    return np.datetime64("1899-12-30", "us") + np.round(numbers * 86_400).astype("timedelta64[s]")


def compact_dates(numbers: NDArray[np.float64]) -> NDArray[np.datetime64] | None:
    """Numbers such as 20200331 as dates, if all of them are."""
    if not ((numbers > 19_000_000) & (numbers < 21_010_000) & (numbers % 1 == 0)).all():
        return None
    codes, distinct = pd.factorize(numbers.astype("int64"))
    dates = pd.to_datetime(distinct.astype(str), format="%Y%m%d", errors="coerce")
    return None if dates.hasnans else dates.to_numpy("datetime64[us]")[codes]
