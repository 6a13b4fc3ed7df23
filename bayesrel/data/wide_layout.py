"""A table with a column per unit, or a column per date or age."""

from __future__ import annotations

import re

import numpy as np

from bayesrel.data.headers import SUMMARY_NAMES, rank, words_of
from bayesrel.data.layout import Layout, refuse_absent
from bayesrel.data.settings import Settings
from bayesrel.data.tables.cells import Cell
from bayesrel.data.tables.column import Column
from bayesrel.data.tables.date_spellings import is_date
from bayesrel.data.tables.measures import MEASURES, TIME_MEASURES, split_measure
from bayesrel.data.tables.numbers import is_number
from bayesrel.data.tables.options import ask, ask_column
from bayesrel.data.tables.table import Table
from bayesrel.data.units import Naming
from bayesrel.errors import InputError

_AGE_HEADER = re.compile(r"([^\W\d_]*)[ _=]*([0-9][0-9.,]*)[ _]*[(\[]?([^\W\d_]*)[)\]]?")


def wide_layout(
    table: Table, places: dict[str, int], rest: list[int], settings: Settings, notes: list[str]
) -> Layout | None:
    """For a table with no value column. None if it is not wide either."""
    timed = [place for place in rest if _time_in_header(table.header[place]) is not None]
    extras = set(range(len(table.header))) - {*rest, places.get("time")}
    if "time" not in places:
        if timed and "unit" in places:
            return _column_per_time(table, places, timed, extras, notes)
        if len(timed) > 1 and timed[0] > 0 and not table.has_figures(0):
            refuse_absent(table, "unit")
    elif "unit" in places:
        if len(timed) > 1 and settings.time is None:
            _require_told_wide(table, places["time"], timed, settings)
            return _column_per_time(table, places, timed, extras, notes)
    elif not settings.one_unit:
        named = [place for place in rest if not table.is_unnamed(place) and table.has_figures(place)]
        if len(named) > 1 or (named and settings.layout == "wide"):
            return _column_per_unit(table, places, rest, settings, notes)
    return None


def _require_told_wide(table: Table, time: int, timed: list[int], settings: Settings) -> None:
    """Beside a time column, headers such as 3, 6, 9 or T1, T2 are more likely positions than ages."""
    if settings.layout is None:
        raise InputError(
            f"{table.at_header}: the times may be in column {table.names[time]!r}, or in the headers "
            f"{table.list_names(timed)}. Name the column of readings with {ask_column('value')} or, "
            f"if those headers are ages or dates, pass {ask('layout', 'wide')}."
        )


def _time_in_header(header: Cell) -> tuple[Cell, str] | None:
    """The date or age in a header such as 2020-03-31, "500 h" or "Year 5", and its unit of time."""
    if not isinstance(header, str):
        return header, ""
    name, measure = split_measure(header)
    if is_date(name) or (is_number(name) and measure.lower() in MEASURES):
        return name, ""
    if is_number(header):
        return header, ""
    if match := _AGE_HEADER.fullmatch(header):
        before, after = match[1].lower(), match[3].lower()
        if (not before or rank(before, "time")) and (not after or after in TIME_MEASURES):
            return match[2], TIME_MEASURES.get(after or before, "")
    return None


def _column_per_time(
    table: Table, places: dict[str, int], timed: list[int], extras: set[int], notes: list[str]
) -> Layout:
    used = {*timed, places["unit"], places.get("installed"), *extras}
    ignored = [place for place in range(len(table.header)) if place not in used]
    for place in ignored:
        name = table.names[place]
        mistyped = table.is_unnamed(place) or re.search(r"\d", name)
        if place > timed[0] and mistyped and table.has_figures(place):
            raise InputError(
                f"{table.at_header}, column {name!r}: the column holds figures, but its header is not a "
                "date or an age. Correct the header, or remove the column."
            )
    times, measures = zip(*filter(None, (_time_in_header(table.header[p]) for p in timed)), strict=True)
    stated = set(measures) - {""}
    if len(stated) > 1:
        raise InputError(
            f"{table.at_header}: the headers mix {' and '.join(sorted(stated))}. Give all in one of them."
        )
    _note_wide(table, "time", ignored, notes)
    down, across = _cell_places(table, timed)
    return Layout(
        unit=table.labels(places["unit"]).take(down),
        time=table.header_cells(timed, times).take(across),
        value=Column.stack([table.column(place) for place in timed]),
        installed=table.labels(places["installed"]).take(down) if "installed" in places else None,
        time_label=f"time ({stated.pop()})" if stated else "time",
        value_label=_wide_label(table, timed),
        wide=True,
        row_per_unit=True,
        others=tuple(ignored),
    )


def _column_per_unit(
    table: Table, places: dict[str, int], rest: list[int], settings: Settings, notes: list[str]
) -> Layout:
    rest_named = [place for place in rest if table.names[place].lower() not in SUMMARY_NAMES]
    # Figures with no header that come before the times are row numbers.
    chosen = [
        place
        for place in rest_named
        if table.has_figures(place) and not (table.is_unnamed(place) and place < places["time"])
    ]
    for place in chosen:
        if table.is_unnamed(place):
            raise InputError(
                f"{table.at_header}, column {table.names[place]}: the column holds figures but has no "
                "header. Give it its unit's name, or remove it."
            )
    if not chosen:
        refuse_absent(table, "value")
    value_label = _wide_label(table, chosen)
    names = [table.names[place] for place in chosen]
    if value_label != "value":
        names = [split_measure(name)[0] for name in names]
    if "installed" in places:
        raise InputError(
            f"{table.at_header}, column {table.names[places['installed']]!r}: a table with a column per "
            "unit has no place for each unit's installed date. Use a row per reading."
        )
    if settings.layout is None and not _look_like_units(names):
        raise InputError(
            f"{table.at_header}: found no value column among {table.list_names(chosen)}. Name it with "
            f"{ask_column('value')} or, if each of these is a unit, pass {ask('layout', 'wide')}."
        )
    naming = Naming.of(names)
    for place in rest_named:
        name = table.names[place] if value_label == "value" else split_measure(table.names[place])[0]
        if not table.is_unnamed(place) and table.column(place).missing.all() and naming.fits(name):
            chosen.append(place)
            names.append(name)
    numbered = [re.fullmatch(r"unit[ _-]?(\d+)", name, re.IGNORECASE) for name in names]
    if all(numbered):
        names = [match[1] for match in numbered if match]
    units = table.header_cells(chosen, names)
    repeated = np.bincount(units.codes)[units.codes] > 1
    units.refuse(repeated, "heads more than one column. Give each unit one column.")
    _note_wide(table, "unit", sorted(set(rest) - set(chosen)), notes)
    down, across = _cell_places(table, chosen)
    return Layout(
        unit=units.take(across),
        time=table.labels(places["time"]).take(down),
        value=Column.stack([table.column(place) for place in chosen]),
        time_label=table.names[places["time"]],
        value_label=value_label,
        wide=True,
    )


def _look_like_units(names: list[str]) -> bool:
    """Like A1, B2 or "Pier north", "Pier south", and unlike chloride, temperature."""
    if all(re.search(r"\d", name) or re.fullmatch("[A-W]", name) for name in names):
        return True
    first_words = {words_of(name)[:1] for name in names}
    return len(first_words) == 1 and rank(" ".join(first_words.pop()), "value") == 0


def _wide_label(table: Table, places: list[int]) -> str:
    measures = {split_measure(table.names[place])[1] for place in places}
    stated = {measure for measure in measures if measure.lower() in MEASURES}
    if len(stated) > 1:
        raise InputError(
            f"{table.at_header}: the columns mix {' and '.join(sorted(stated))}. Convert the values to one "
            f"unit of measure or, if only one column holds the readings, pass {ask_column('value')}."
        )
    return f"value ({stated.pop()})" if stated and stated == measures else "value"


def _cell_places(table: Table, places: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """For these columns stacked, each cell's row and column among them."""
    across, down = np.divmod(np.arange(len(places) * len(table.rows)), len(table.rows))
    return down, across


def _note_wide(table: Table, across: str, ignored: list[int], notes: list[str]) -> None:
    ignored = [p for p in ignored if not (table.is_unnamed(p) and table.column(p).missing.all())]
    rest = f" Took no readings from {table.list_names(ignored)}." if ignored else ""
    notes.append(f"{table.source}: read as a wide table, with a column per {across}.{rest}")
