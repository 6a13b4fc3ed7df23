"""The ways in which one date or time of day is written."""

from __future__ import annotations

import re
from datetime import UTC, datetime, timedelta, timezone
from functools import lru_cache
from typing import NamedTuple

from bayesrel.data.tables.cells import Cell
from bayesrel.data.tables.numbers import is_number

DATE_ORDERS = ("day-first", "month-first", "year-first")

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


class Day(NamedTuple):
    """A written day, without its time."""

    readings: dict[str, datetime]
    """The date that it is under each order in which it is one."""
    needs_order: bool = False
    short_year: bool = False
    month_only: bool = False


def is_date(cell: Cell) -> bool:
    """Whether a cell has the form of a date. It may still be an impossible one."""
    if isinstance(cell, str):
        return read_day(split_clock(cell)[0]) is not None
    return isinstance(cell, datetime)


def clock_time(cell: Cell) -> timedelta | None:
    """The time of day in a cell that holds only that."""
    match = re.fullmatch(_CLOCK, cell.lower(), re.ASCII) if isinstance(cell, str) else None
    return _since_midnight(match) if match else None


def split_clock(text: str) -> tuple[str, re.Match[str] | None]:
    text = text.lower()
    clock = _ENDING.search(text) if ":" in text else None
    return (text[: clock.start()], clock) if clock else (text, None)


@lru_cache(maxsize=4096)
def read_day(text: str) -> Day | None:
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b(?: of)?", "", _WEEKDAY.sub("", text))
    match = _DAY.fullmatch(re.sub(r"^(\d\d?)([a-z]{3})(\d{4})$", r"\1 \2 \3", text))
    if not match or is_number(text):  # 1,012.20 has three parts too.
        return None
    parts = [part for part in match.groups() if part]
    words = [part for part in parts if part.isalpha()]
    if len(words) > 1 or any(word not in _MONTHS for word in words):
        return None
    if len(parts) == 2:
        month, year = sorted(parts, key=lambda part: part.isdigit() and len(part) == 4)
        if not (year.isdigit() and len(year) == 4 and (words or re.search("[-/]", text))):
            return None
        return Day(_in_any_order(_make_date(year, month, "1")), month_only=True)
    first, second, third = parts
    if first.isdigit() and len(first) == 4:
        return Day(_in_any_order(_make_date(first, second, third)))
    if len(third) not in (2, 4):
        return None
    if words:
        day = second if first in words else first
        readings = _in_any_order(_make_date(third, words[0], day))
        if second in words and len(first) == len(third) and (year_first := _make_date(*parts)):
            readings["year-first"] = year_first  # 20-Mar-31, read so only when asked
        return Day(readings, short_year=len(third) == 2)
    dates = _make_date(third, second, first), _make_date(third, first, second), _make_date(*parts)
    readings = {order: date for order, date in zip(DATE_ORDERS, dates, strict=True) if date}
    return Day(readings, needs_order=True, short_year=len(third) == 2)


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


def at_time(day: datetime, clock: re.Match[str] | None) -> datetime | None:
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
