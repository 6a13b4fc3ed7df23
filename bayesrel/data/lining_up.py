"""Find each reading's cells in a table, whatever its layout."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesrel.data.event_words import NOTHING, UNKNOWN, meaning
from bayesrel.data.headers import SUMMARY_NAMES, SURE_SUMMARY_NAMES
from bayesrel.data.layout import Layout
from bayesrel.data.long_layout import long_layout
from bayesrel.data.roles import find_extras, find_roles
from bayesrel.data.settings import Settings
from bayesrel.data.tables.column import Column, name_rows
from bayesrel.data.tables.options import ask_column
from bayesrel.data.tables.table import Table
from bayesrel.data.wide_layout import wide_layout


class Spare(NamedTuple):
    """The places of columns that are covariates if they turn out to be nothing else."""

    events: tuple[int, ...]
    installed: tuple[int, ...]


def line_up(table: Table, settings: Settings, notes: list[str]) -> tuple[Layout, Spare]:
    places = find_roles(table, settings, notes)
    extras = find_extras(table, settings, places)
    taken = {*places.values(), extras.noise, extras.signs, *extras.events}
    rest = [place for place in range(len(table.header)) if place not in taken]
    may_be_wide = "value" not in places and settings.layout != "long"
    wide = wide_layout(table, places, rest, settings, notes) if may_be_wide else None
    layout = wide or long_layout(table, places, rest, notes)

    def lined_up(place: int) -> Column:
        column = table.column(place) if place in extras.events else table.labels(place)
        return column.take(np.searchsorted(table.rows, layout.value.rows)) if layout.wide else column

    layout = replace(
        layout,
        noise=None if extras.noise is None else lined_up(extras.noise),
        signs=None if extras.signs is None else lined_up(extras.signs),
        events=tuple(map(lined_up, extras.events)),
    )
    if layout.wide and not layout.row_per_unit and not settings.repairs:
        for column in layout.events:
            column.refuse(
                column.where(lambda cell: meaning(cell) not in (NOTHING, UNKNOWN)),
                "does not say which unit it is of. Write 'repair' or 'replaced' in that unit's own column, "
                f"in a row for that time. If it is of all, pass {ask_column('repairs', column.name)}.",
            )
    spare = Spare(extras.events, (places["installed"],) if "installed" in places else ())
    return _without_summaries(layout, notes), spare


def _without_summaries(layout: Layout, notes: list[str]) -> Layout:
    """Leave out rows of totals and means, which would pass for a unit."""
    names, sure = ({*words, *(word + ":" for word in words)} for words in (SUMMARY_NAMES, SURE_SUMMARY_NAMES))
    summary = layout.time.among(names)
    if layout.unit:
        summary |= layout.unit.among(sure) | (layout.unit.among(names) & (layout.wide | layout.time.missing))
    if not summary.any() or summary.all():
        return layout
    rows = name_rows(layout.value.rows[summary])
    notes.append(f"{layout.value.source}: skipped {rows}, named like a total or an average.")
    return layout.take(~summary)
