"""Units of measure, as headers and cells state them."""

from __future__ import annotations

import re

MEASURES = frozenset(
    {"mm", "cm", "dm", "m", "km", "um", "µm", "μm", "nm", "in", "inch", "inches", "ft", "mil", "mils"}
    | {"%", "pct", "percent", "m/km", "in/mi", "mm2", "mm²", "kg", "mg", "kn", "mpa", "kpa", "bar", "psi"}
    | {"ohm", "mv", "db", "°c", "ppm", "m/s", "km/h", "mm/s"}
)
TIME_MEASURES = {
    spelling: spellings[0]
    for spellings in [
        ("years", "year", "yr", "yrs", "y", "jaar", "jaren", "jr"),
        ("months", "month", "maand", "maanden"),
        ("weeks", "week", "wk", "weken"),
        ("days", "day", "d", "dag", "dagen"),
        ("hours", "hour", "h", "hr", "hrs", "uur", "uren"),
        ("minutes", "min", "minuten"),
        ("seconds", "sec", "s"),
        ("cycles", "cycle", "cycli"),
        ("kilocycles", "kcycles"),
        ("megacycles", "mcycles"),
    ]
    for spelling in spellings
}
_BRACKETED = re.compile(r"(.*?) ?[(\[]([^(\[]*)[)\]]")


def split_measure(header: str) -> tuple[str, str]:
    """A header's name and what it has in brackets.

    >>> split_measure("Wall loss [mm]")
    ('Wall loss', 'mm')
    """
    match = _BRACKETED.fullmatch(header)
    return (match[1], match[2].strip()) if match else (header, "")
