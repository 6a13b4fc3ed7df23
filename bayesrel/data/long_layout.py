"""A table with a row per reading."""

from __future__ import annotations

from bayesrel.data.bounds import SIGNS
from bayesrel.data.headers import measure_of, rank
from bayesrel.data.layout import Layout, refuse_absent
from bayesrel.data.roles import holds_clock_times, holds_only
from bayesrel.data.tables.cells import objects
from bayesrel.data.tables.column import Column
from bayesrel.data.tables.measures import MEASURES, TIME_MEASURES
from bayesrel.data.tables.table import Table

# A lone d or s is as likely a code for something else.
_SPELT_TIME_MEASURES = frozenset(TIME_MEASURES) - {"d", "s", "y", "min"}


def long_layout(table: Table, places: dict[str, int], rest: list[int], notes: list[str]) -> Layout:
    if "time" not in places:
        refuse_absent(table, "time")
    clocks = [p for p in rest if rank(table.names[p], "time") and holds_clock_times(table.column(p))]
    rest = [place for place in rest if place not in clocks]
    if "value" not in places:
        figures = [place for place in rest if table.has_figures(place) and not table.is_unnamed(place)]
        if len(figures) != 1:
            refuse_absent(table, "value")
        places = {**places, "value": figures[0]}
        rest.remove(figures[0])
        notes.append(f"{table.source}: took {table.names[figures[0]]!r} as the value column.")
    value = table.column(places["value"])
    for place in rest:
        _refuse_qualified(table.column(place), value)
    return Layout(
        unit=table.labels(places["unit"]) if "unit" in places else None,
        time=table.labels(places["time"]),
        value=value,
        installed=table.labels(places["installed"]) if "installed" in places else None,
        clock=table.column(clocks[0]) if len(clocks) == 1 else None,
        time_label=table.names[places["time"]],
        value_label=table.names[places["value"]],
        others=tuple(rest),
    )


def _refuse_qualified(other: Column, value: Column) -> None:
    """A column that is not read may still change what the numbers mean."""
    if holds_only(other, {*SIGNS, "="}):
        other.refuse(
            other.among(SIGNS) & ~value.missing,
            f"may make {value.name!r} a bound. If so, write the sign in that cell, like <0.5. "
            "If it is about something else, remove this column.",
        )
    if holds_only(other, MEASURES) or holds_only(other, _SPELT_TIME_MEASURES):
        measures = objects(measure_of(f"({cell})") for cell in other.distinct)[other.codes]
        stated = (measures != "") & ~value.missing
        first = measures[stated.argmax()]
        other.refuse(
            stated & (measures != first),
            f"differs from {first!r} above it. Convert all the rows to one unit of measure.",
        )
