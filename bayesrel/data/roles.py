"""Which column of a table holds the units, the times, the values, and what else is known of them."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from bayesrel.data.bounds import SIGNS
from bayesrel.data.event_words import names_events
from bayesrel.data.headers import CALENDAR_PARTS, OWN_NAME, ROLES, VAGUE_NAME, names_noise, names_signs, rank
from bayesrel.data.settings import Settings
from bayesrel.data.tables.cells import as_text
from bayesrel.data.tables.column import Column
from bayesrel.data.tables.date_spellings import clock_time
from bayesrel.data.tables.measures import MEASURES
from bayesrel.data.tables.options import ask_column
from bayesrel.data.tables.table import Table
from bayesrel.data.times import holds_dates
from bayesrel.errors import InputError


class Extras(NamedTuple):
    noise: int | None
    signs: int | None
    events: tuple[int, ...]


def find_roles(table: Table, settings: Settings, notes: list[str]) -> dict[str, int]:
    """The place of the column for each role that the user named or a header shows."""
    places = {role: table.find(name, role) for role, name in settings.named.items() if name is not None}
    for role, name in ("noise", settings.noise), ("repairs", settings.repairs):
        if name:
            places[role] = table.find(name, role)
    if len(set(places.values())) < len(places):
        raise InputError(f"{table.at_header}: one column is named for two of {', '.join(places)}. Name two.")
    for role in ROLES:
        skipped = (role == "unit" and settings.one_unit) or (role == "value" and settings.layout == "wide")
        if role not in places and not skipped:
            places.update(_recognise(table, role, places, notes))
    return places


def find_extras(table: Table, settings: Settings, places: dict[str, int]) -> Extras:
    """The columns that qualify the readings."""
    rest = [place for place in range(len(table.header)) if place not in places.values()]
    events = [p for p in rest if settings.repairs is None and names_events(table.names[p])]
    noises = [
        p for p in rest if settings.noise is None and names_noise(table.names[p]) and table.has_figures(p)
    ]
    if "value" not in places and not any(table.has_figures(p) for p in rest if p not in noises + events):
        noises = []  # It is the noise of a machine that is being read.
    if len(noises) > 1:
        raise InputError(
            f"{table.at_header}: columns {table.list_names(noises)} could each be the noise column. "
            f"Choose one, as in {ask_column('noise', table.names[noises[0]])}."
        )
    signs = [p for p in rest if names_signs(table.names[p]) and holds_only(table.column(p), {*SIGNS, "="})]
    return Extras(
        noise=places.get("noise", next(iter(noises), None)),
        signs=signs[0] if len(signs) == 1 and "value" in places else None,
        events=(places["repairs"],) if "repairs" in places else tuple(events),
    )


def _recognise(table: Table, role: str, taken: dict[str, int], notes: list[str]) -> dict[str, int]:
    ranks = {place: rank(name, role) for place, name in enumerate(table.names)}
    fitting = [place for place in ranks if ranks[place] and place not in taken.values()]
    if role == "unit":
        # A column called "unit" may say mm or inch rather than which unit.
        fitting = [place for place in fitting if not holds_only(table.column(place), MEASURES)]
    if role == "time" and len(fitting) > 1:
        fitting = _without_parts_of_dates(table, fitting)
    if not fitting:
        return {}
    highest = max(ranks[place] for place in fitting)
    best = [place for place in fitting if ranks[place] == highest]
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


def _without_parts_of_dates(table: Table, places: list[int]) -> list[int]:
    """Beside a column of dates, a time of day, a year or a month is only a part of those."""
    places = [place for place in places if not holds_clock_times(table.column(place))] or places
    whole = [place for place in places if table.names[place].lower() not in CALENDAR_PARTS]
    return whole if any(holds_dates(table.column(place)) for place in whole) else places


def holds_only(column: Column, words: Collection[str]) -> bool:
    """Whether every filled cell is one of these lower-case words, and there is such a cell."""
    cells = (as_text(cell).lower() for cell in column.distinct if cell != "")
    return next(cells, "") in words and all(cell in words for cell in cells)


def holds_clock_times(column: Column) -> bool:
    return next((clock_time(cell) is not None for cell in column.distinct if cell != ""), False)
