"""From cells to dates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.tables.cells import Cell, is_missing, objects
from bayesrel.data.tables.column import Column
from bayesrel.data.tables.options import ask

DATE_ORDERS = ("day-first", "month-first", "year-first")
FIRST_YEAR, LAST_YEAR = 1700, 2500

_MONTHS = {
    name: number
    for number, names in enumerate(
        [
            "jan january januari",
            "feb february februari febr",
            "mar march maart mrt",
            "apr april",
            "may mei",
            "jun june juni",
            "jul july juli",
            "aug august augustus",
            "sep sept september",
            "oct october okt oktober",
            "nov november",
            "dec december",
        ],
        start=1,
    )
    for name in names.split()
}
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
    r"|(?:maan|dins|woens|donder|vrij|zater|zon)dag|ma|di|wo|do|vr|za|zo)\b[.,]? "
)
_CLOCK = r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?([ap]m)?"
_ENDING = re.compile(rf"(?:t|,? ){_CLOCK} ?(z|utc|gmt|[-+]\d\d(?::?[0-5]\d)?)?$", re.ASCII)
_DAY = re.compile(r"(\d{1,4}|[a-z]+)[-/., ]+(\d{1,4}|[a-z]+)(?:[-/., ]+(\d{1,4}))?\.?", re.ASCII)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?", re.ASCII)


class _Day(NamedTuple):
    """A written day, without its time."""

    readings: dict[str, datetime]
    """The date that it is under each order in which it is one."""
    needs_order: bool = False
    short_year: bool = False
    month_only: bool = False


def is_date(cell: Cell) -> bool:
    """Whether a cell has the form of a date. It may still be an impossible one."""
    if isinstance(cell, str):
        return _read_day(_split_clock(cell)[0]) is not None
    return isinstance(cell, datetime)


def clock_time(cell: Cell) -> timedelta | None:
    """The time of day in a cell that holds only that."""
    match = re.fullmatch(_CLOCK, cell.lower(), re.ASCII) if isinstance(cell, str) else None
    return _since_midnight(match) if match else None


def parse_dates(
    column: Column, notes: list[str], *, date_order: str | None = None, beside: Sequence[Column] = ()
) -> NDArray[np.datetime64]:
    """Dates to the microsecond, with NaT for an empty cell or a missing-value code.

    Without `date_order`, the order is found from the column, or else with the columns `beside` it.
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
    parts = [_split_clock(cell) if isinstance(cell, str) else ("", None) for cell in column.distinct]
    days = [_read_day(text) for text, _ in parts]
    possible = np.array([bool(day and day.readings) for day in days], bool)
    possible |= column.test(lambda cell: isinstance(cell, datetime) or is_missing(cell))
    column.refuse(~possible[column.codes], "is not a date. Write it with its full year, like 2020-03-31.")
    _refuse_half_converted(column, days)
    order = date_order or _find_order(column, days, beside, notes)
    fits = np.array([day is None or order in day.readings for day in days], bool)
    column.refuse(~fits[column.codes], f"is not a {order} date. Correct it, or {ask('date_order', order)}.")
    moments = [
        _at_time(day.readings[order], clock) if day else cell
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
    # A year out of range is refused by the caller, but might overflow before that.
    kept = [
        datetime.min.replace(tzinfo=UTC) if moment and not FIRST_YEAR <= moment.year <= LAST_YEAR else moment
        for moment in moments
    ]
    plain = [m.astimezone(UTC).replace(tzinfo=None) if m and m.tzinfo else m for m in kept]
    return objects(plain).astype("datetime64[us]")


def _refuse_half_converted(column: Column, days: list[_Day | None]) -> None:
    """A spreadsheet in the wrong locale swaps day and month where it can, and leaves the rest as text."""
    converted = [cell for cell in column.distinct if isinstance(cell, datetime)]
    if any(cell.day != cell.month for cell in converted) and all(cell.day <= 12 for cell in converted):
        column.refuse(
            np.array([bool(day and day.needs_order) for day in days], bool)[column.codes],
            "is text among real dates, whose day and month a spreadsheet may have swapped. "
            "Check those, and enter this one as a date too.",
        )


def _find_order(column: Column, days: list[_Day | None], beside: Sequence[Column], notes: list[str]) -> str:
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
        nearby = [day for text in texts if (day := _read_day(_split_clock(text)[0])) and day.needs_order]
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


def _split_clock(text: str) -> tuple[str, re.Match[str] | None]:
    text = text.lower()
    clock = _ENDING.search(text) if ":" in text else None
    return (text[: clock.start()], clock) if clock else (text, None)


@lru_cache(maxsize=4096)
def _read_day(text: str) -> _Day | None:
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b(?: of)?", "", _WEEKDAY.sub("", text))
    match = _DAY.fullmatch(re.sub(r"^(\d\d?)([a-z]{3})(\d{4})$", r"\1 \2 \3", text))
    if not match:
        return None
    parts = [part for part in match.groups() if part]
    words = [part for part in parts if part.isalpha()]
    if len(words) > 1 or any(word not in _MONTHS for word in words):
        return None
    if len(parts) == 2:
        # 2020.03 and 3,2020 are numbers.
        month, year = sorted(parts, key=lambda part: part.isdigit() and len(part) == 4)
        if not (year.isdigit() and len(year) == 4 and (words or re.search("[-/]", text))):
            return None
        return _Day(_in_any_order(_make_date(year, month, "1")), month_only=True)
    first, second, third = parts
    if first.isdigit() and len(first) == 4:
        return _Day(_in_any_order(_make_date(first, second, third)))
    if len(third) not in (2, 4):
        return None
    if words:
        day = second if first in words else first
        return _Day(_in_any_order(_make_date(third, words[0], day)), short_year=len(third) == 2)
    dates = _make_date(third, second, first), _make_date(third, first, second), _make_date(*parts)
    readings = {order: date for order, date in zip(DATE_ORDERS, dates, strict=True) if date}
    return _Day(readings, needs_order=True, short_year=len(third) == 2)


def _in_any_order(date: datetime | None) -> dict[str, datetime]:
    return dict.fromkeys(DATE_ORDERS, date) if date else {}


def _make_date(year: str, month: str, day: str) -> datetime | None:
    number = int(year)
    if len(year) == 2 and not 40 <= number < 69:  # Those between could be either century.
        number += 2000 if number < 40 else 1900
    elif len(year) != 4:
        return None
    try:
        return datetime(number, _MONTHS.get(month) or int(month), int(day)) if len(day) <= 2 else None
    except ValueError:
        return None


def _since_midnight(clock: re.Match[str]) -> timedelta | None:
    hour, minute, second = (int(part or 0) for part in clock.group(1, 2, 3))
    if clock[5]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if clock[5] == "pm" else 0)
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0):
        return None
    return timedelta(0, 3600 * hour + 60 * minute + second, int((clock[4] or "")[:6].ljust(6, "0")))


def _at_time(day: datetime, clock: re.Match[str] | None) -> datetime | None:
    if clock is None:
        return day
    since_midnight, zone = _since_midnight(clock), clock[6]
    if since_midnight is None:
        return None
    try:
        if zone and zone[0] in "+-":
            offset = timedelta(hours=int(zone[1:3]), minutes=int(zone[3:].lstrip(":") or 0))
            day = day.replace(tzinfo=timezone(-offset if zone[0] == "-" else offset))
        elif zone:
            day = day.replace(tzinfo=UTC)
        return day + since_midnight
    except (ValueError, OverflowError):
        return None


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
