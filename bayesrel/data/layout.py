"""Find the unit, time and value of each reading in a long or a wide table."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from bayesrel.data.headers import OWN_NAME, ROLES, SUMMARY_NAMES, VAGUE_NAME, rank, words_of
from bayesrel.data.settings import Settings
from bayesrel.data.tables.cells import Cell, as_text, is_figure, is_missing
from bayesrel.data.tables.column import Column
from bayesrel.data.tables.dates import clock_time, is_date
from bayesrel.data.tables.numbers import is_number
from bayesrel.data.tables.options import ask, ask_column
from bayesrel.data.tables.table import MEASURES, TIME_MEASURES, Table, split_measure
from bayesrel.errors import InputError

_AGE_HEADER = re.compile(r"([^\W\d_]*)[ _=]*([0-9][0-9.,]*)[ _]*[(\[]?([^\W\d_]*)[)\]]?")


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
    wide: bool = False
    others: tuple[int, ...] = ()
    """The places of a long table's other columns."""


def find_layout(table: Table, settings: Settings, notes: list[str]) -> Layout:
    places = {role: table.find(name, role) for role, name in settings.named.items() if name is not None}
    if len(set(places.values())) < len(places):
        raise InputError(f"{table.at_header}: one column is named for two of {', '.join(places)}. Name two.")
    for role in ROLES:
        skipped = (role == "unit" and settings.one_unit) or (role == "value" and settings.layout == "wide")
        if role not in places and not skipped:
            places.update(_recognise(table, role, places, notes))
    rest = [place for place in range(len(table.header)) if place not in places.values()]
    if "value" not in places and settings.layout != "long":
        timed = [place for place in rest if _time_in_header(table.header[place]) is not None]
        if "unit" in places and settings.time is None and len(timed) >= (2 if "time" in places else 1):
            return _column_per_time(table, places, timed, notes)
        if "time" in places and "unit" not in places and not settings.one_unit:
            named = [place for place in rest if table.header[place] != "" and _has_figures(table, place)]
            if len(named) > 1 or (named and settings.layout == "wide"):
                return _column_per_unit(table, places, rest, settings, notes)
    return _long(table, places, rest, notes)


def _recognise(table: Table, role: str, taken: dict[str, int], notes: list[str]) -> dict[str, int]:
    ranks = {place: rank(name, role) for place, name in enumerate(table.names)}
    fitting = [place for place in ranks if ranks[place] and place not in taken.values()]
    if role == "unit":
        fitting = [place for place in fitting if not _holds_measures(table.column(place))]
    if role == "time" and len(fitting) > 1:
        fitting = [place for place in fitting if not _holds_clock_times(table.column(place))] or fitting
    if not fitting:
        return {}
    best = [place for place in fitting if ranks[place] == max(ranks[other] for other in fitting)]
    if len(best) > 1:
        raise InputError(
            f"{table.at_header}: columns {table.list_names(best)} could each be the {role} column. "
            f"Choose one, as in {ask_column(role, table.names[best[0]])}, or rename the others."
        )
    chosen = best[0]
    room_for_doubt = len(table.header) > 3 and ranks[chosen] != OWN_NAME
    if len(fitting) > 1 or room_for_doubt or ranks[chosen] == VAGUE_NAME:
        rivals = [place for place in fitting if place != chosen]
        instead = f", and not {table.list_names(rivals)}" if rivals else ""
        notes.append(f"{table.source}: took {table.names[chosen]!r} as the {role} column{instead}.")
    return {role: chosen}


def _holds_measures(column: Column) -> bool:
    """Whether a column called "unit" says mm or inch rather than which unit."""
    cells = (as_text(cell).lower() for cell in column.distinct if cell != "")
    return next(cells, "") in MEASURES and all(cell in MEASURES for cell in cells)


def _holds_clock_times(column: Column) -> bool:
    return next((clock_time(cell) is not None for cell in column.distinct if cell != ""), False)


def _has_figures(table: Table, place: int) -> bool:
    return any(map(is_figure, table.column(place).distinct))


def _refuse_absent(table: Table, role: str) -> NoReturn:
    raise InputError(
        f"{table.at_header}: found no {role} column among {table.list_names()}. Name it with "
        f"{ask_column(role)}. The table needs a header row such as: unit, time, value."
    )


def _long(table: Table, places: dict[str, int], rest: list[int], notes: list[str]) -> Layout:
    if "time" not in places:
        _refuse_absent(table, "time")
    clocks = [p for p in rest if rank(table.names[p], "time") and _holds_clock_times(table.column(p))]
    rest = [place for place in rest if place not in clocks]
    if "value" not in places:
        figures = [place for place in rest if _has_figures(table, place)]
        if len(figures) != 1 or table.header[figures[0]] == "":
            _refuse_absent(table, "value")
        places = {**places, "value": figures[0]}
        rest.remove(figures[0])
        notes.append(f"{table.source}: took {table.names[figures[0]]!r} as the value column.")
    for place in rest:
        if rank(table.names[place], "unit") and _holds_measures(column := table.column(place)):
            measures = np.array([text.lower() for text in column.texts()])
            first = measures[(measures != "").argmax()]
            column.refuse(
                (measures != first) & (measures != ""),
                f"differs from {str(first)!r} above it. Convert the values to one unit of measure.",
            )
    return Layout(
        unit=table.labels(places["unit"]) if "unit" in places else None,
        time=table.labels(places["time"]),
        value=table.column(places["value"]),
        installed=table.labels(places["installed"]) if "installed" in places else None,
        clock=table.column(clocks[0]) if len(clocks) == 1 else None,
        time_label=table.names[places["time"]],
        value_label=table.names[places["value"]],
        others=tuple(rest),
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


def _column_per_time(table: Table, places: dict[str, int], timed: list[int], notes: list[str]) -> Layout:
    used = {*timed, places["unit"], places.get("installed")}
    ignored = [place for place in range(len(table.header)) if place not in used]
    for place in ignored:
        name = table.names[place]
        mistyped = table.header[place] == "" or re.search(r"\d", name)
        if place > timed[0] and mistyped and _has_figures(table, place):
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
    )


def _column_per_unit(
    table: Table, places: dict[str, int], rest: list[int], settings: Settings, notes: list[str]
) -> Layout:
    rest_named = [place for place in rest if table.names[place].lower() not in SUMMARY_NAMES]
    chosen = [place for place in rest_named if _has_figures(table, place)]
    for place in chosen:
        if table.header[place] == "":
            raise InputError(
                f"{table.at_header}, column {table.names[place]}: the column holds figures but has no "
                "header. Give it its unit's name, or remove it."
            )
    if not chosen:
        _refuse_absent(table, "value")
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
    ignored = [
        p for p in ignored if table.header[p] != "" or not all(map(is_missing, table.column(p).distinct))
    ]
    rest = f" Ignored {table.list_names(ignored)}." if ignored else ""
    notes.append(f"{table.source}: read as a wide table, with a column per {across}.{rest}")
