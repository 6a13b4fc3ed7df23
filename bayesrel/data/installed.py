"""The dates from which each unit's age counts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.layout import Layout
from bayesrel.data.record import Record, count_of, locate, moments, pairs, show
from bayesrel.data.settings import Settings
from bayesrel.data.tables.cells import is_figure
from bayesrel.data.tables.column import Column
from bayesrel.data.tables.date_spellings import is_date
from bayesrel.data.tables.options import ask
from bayesrel.data.times import may_be_dates, read_installed, says_nothing
from bayesrel.errors import InputError, some_of


def installed_dates(
    layout: Layout, times: NDArray, settings: Settings, notes: list[str]
) -> NDArray[np.datetime64] | None:
    """The installed date in each row, or NaT."""
    column = layout.installed
    if column is None:
        return None
    if settings.installed is None and (reason := _why_unused(column, times, layout.time_label)):
        notes.append(f"{column.source}: ignored column {column.name!r}, since {reason}.")
        return None
    if times.dtype.kind != "M":
        column.fail(
            0,
            f"goes with dated readings, but {layout.time_label!r} holds numbers, which are ages. "
            f"Remove this column or, if those are dates, pass {ask('time_kind', 'date')}.",
        )
    if column.missing.all():
        column.fail(0, "gives no date, nor does any other in the column. Enter each unit's date.")
    return read_installed(column, settings, notes, beside=[layout.time])


def _why_unused(column: Column, times: NDArray, label: str) -> str | None:
    if not any(is_figure(cell) or is_date(cell) for cell in column.distinct):
        return "it holds no dates"
    if times.dtype.kind != "M" and not (says_nothing(label) and may_be_dates(times)):
        return "the times are ages already"
    return None


def undated_units(record: Record) -> pd.Index:
    """The units with no installed date, if any other has one."""
    dated = record.events["unit"][record.events["basis"] == "installed"]
    return record.units.delete(dated.unique()) if len(dated) else record.units[:0]


def follow_installed(record: Record, notes: list[str]) -> Record:
    """Check the readings against the installed dates. A unit's later dates are replacements."""
    readings, events = record.readings, record.events
    installs = events[events["basis"] == "installed"]
    if installs.empty:
        return record
    for rows, what in (readings, "a reading"), (events[events["basis"] == "column"], "an event"):
        _require_installed_first(record, rows, installs, what)
    keys, given = moments(installs), readings["installed"].to_numpy()
    unit, times, dates = readings["unit"].to_numpy(), readings["time"].to_numpy(), installs["time"].to_numpy()
    # On the day of a replacement, a row may give either date.
    latest = np.searchsorted(keys, moments(readings)) - 1
    own = np.searchsorted(keys, pairs(keys.real[np.maximum(latest, 0)], given))
    passed = (latest >= 0) & (installs["unit"].to_numpy()[latest] == unit) & ~np.isnat(given) & (own < latest)
    if passed.any():
        reading, install = readings[passed].iloc[0], installs.iloc[latest[passed][0]]
        raise InputError(
            f"{locate(installs, latest[passed][0])}: {show(install['time'])} is a second installed date for "
            f"unit {record.units[reading['unit']]!r}, and so a replacement, but its reading of "
            f"{show(reading['time'])} ({reading['source']}, row {reading['row']}) says that it was installed "
            f"on {show(reading['installed'])}. Correct one of the dates."
        )
    following = np.minimum(latest + 1, len(keys) - 1)
    tied = (installs["unit"].to_numpy()[following] == unit) & (dates[following] == times)
    after = np.where(tied, ~(given < times), readings["after"])

    sources = some_of(installs["source"].unique())
    if replaced := int(installs["unit"].duplicated().sum()):
        notes.append(f"{sources}: took each later installed date as a replacement ({replaced:,} in all).")
    if len(without := undated_units(record)):
        notes.append(
            f"{sources}: there is no installed date for {count_of(len(without), 'unit')} "
            f"({some_of([repr(name) for name in without])}). Their ages count from their first readings, so "
            "the fleet's ages are not known. Enter the dates if the rate may change with age."
        )
    record = replace(record, readings=readings.assign(after=after))
    return record if after.all() else record.in_order()


def _require_installed_first(record: Record, rows: pd.DataFrame, installs: pd.DataFrame, what: str) -> None:
    first = installs.groupby("unit")["time"].min().reindex(range(len(record.units))).to_numpy()
    installed = first[rows["unit"].to_numpy()]
    if "installed" in rows:
        installed = np.fmax(installed, rows["installed"].to_numpy())
    if (early := rows["time"].to_numpy() < installed).any():
        row = rows[early].iloc[0]
        raise InputError(
            f"{row['source']}, row {row['row']}: unit {record.units[row['unit']]!r} has {what} on "
            f"{show(row['time'])}, before it was installed on {show(installed[early][0])}. "
            "Correct one of the two dates."
        )
