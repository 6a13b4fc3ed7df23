"""Ages that start again at an event, as they do when a new part is counted from 0."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.event_words import NOTHING, REPLACEMENT
from bayesrel.data.record import Record, events_at, in_order, locate
from bayesrel.data.tables.column import Mask, name_rows
from bayesrel.errors import InputError


def split_runs(
    rows: pd.DataFrame, kinds: NDArray[np.int8], notes: list[str]
) -> tuple[NDArray[np.int32], pd.DataFrame]:
    """Each row's run, and the events. Only the order of the rows can show that ages start again.

    Args:
        rows: A table's rows as given, with NaN for the value of one that has no reading.
        kinds: For each row, the event in it.
    """
    runs = np.zeros(len(rows), np.int32)
    if rows["time"].dtype.kind == "M" or not kinds.any():
        return runs, events_at(rows[kinds > 0], kinds[kinds > 0] == REPLACEMENT, "column")
    order = np.argsort(rows["unit"].to_numpy(), kind="stable")
    rows, kinds = rows.take(order), kinds[order]
    unit, time = rows["unit"].to_numpy(), rows["time"].to_numpy().copy()
    restart, before, after = _find(rows, kinds > 0, notes)
    for first, last in zip(before, after, strict=True):
        # The events around the fall in age are one, at the new age 0.
        kind = kinds[first : last + 1].max()
        kinds[first + restart[first] : last] = NOTHING
        kinds[last], time[last], restart[last] = kind, 0, True
    passed = np.cumsum(restart)
    runs[order] = passed - passed[np.searchsorted(unit, unit)]
    if restart.any():
        notes.append(
            f"{rows['source'].iloc[0]}: the ages start again from 0 with the events at "
            f"{name_rows(rows['row'].to_numpy()[restart])}."
        )
    events = rows.assign(run=runs[order], time=time)[kinds > 0]
    return runs, events_at(events, kinds[kinds > 0] == REPLACEMENT, "column")


def _find(
    rows: pd.DataFrame, event: Mask, notes: list[str]
) -> tuple[Mask, NDArray[np.intp], NDArray[np.intp]]:
    """The events that say so by a row of their own at age 0, and the readings around each other restart."""
    unit, time, read = rows["unit"].to_numpy(), rows["time"].to_numpy(), rows["value"].notna().to_numpy()
    places = np.flatnonzero(read)
    follows_reading = pd.Series(read & (time > 0)).groupby(unit).cummax().to_numpy()
    zero = event & ~read & (time == 0) & follows_reading
    before, after = places[:-1], places[1:]
    linked = (unit[before] == unit[after]) & (np.cumsum(zero)[before] == np.cumsum(zero)[after])
    before, after = before[linked], after[linked]
    marked = event[before] | (np.cumsum(event)[after] > np.cumsum(event)[before])
    falls, rises = time[after] < time[before], time[after] > time[before]
    shuffled = np.isin(unit, unit[after[falls & ~marked]])
    at_events, elsewhere = (falls & marked).sum(), (falls & ~marked).sum()
    habit = at_events > elsewhere and rises.any()
    newest_first = rises.any() and marked[rises].all() and elsewhere > at_events
    doubtful = (
        rises if newest_first else falls & marked & (shuffled[after] | (not habit)) & (at_events >= elsewhere)
    )
    doubtful = doubtful & rises.any()
    if doubtful.any():
        raise InputError(
            f"{locate(rows, int(after[doubtful][0]))}: the ages may start again at this event, or the rows "
            "may be out of order. Put each unit's rows in the order in which they happened, oldest first."
        )
    if at_events and rises.any() and not habit:
        notes.append(
            f"{rows['source'].iloc[0]}: the rows are not in order of age, so took the ages to run on through "
            "the events. If they start again, put each unit's rows in the order in which they happened."
        )
    chosen = falls & marked & habit
    return zero & ~shuffled, before[chosen], after[chosen]


def restart_after_last_events(record: Record) -> Record:
    """Where ages start again at every event of a kind, they do so too at one that no reading follows yet."""
    events = record.events
    if not events["run"].any():
        return record
    unit, new = events["unit"].to_numpy(), events["new"].to_numpy()
    places, starts = record.event_places(), record.starts()
    aged = (events["time"] > 0).to_numpy()
    last = places == starts[unit + 1]
    restarting = np.setdiff1d(new[~aged & (events["run"] > 0)], new[aged & ~last])
    final = np.append(unit[1:] != unit[:-1], True)
    moved = last & final & aged & (places > starts[unit]) & np.isin(new, restarting)
    events = events.assign(run=events["run"] + moved, time=events["time"].mask(moved, 0.0))
    return replace(record, events=in_order(events))
