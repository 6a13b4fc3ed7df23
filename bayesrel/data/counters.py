"""Events from a counter: a number that steps up, or a label that changes, after each repair."""

from __future__ import annotations

from dataclasses import replace
from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.event_words import WITHOUT_REPAIRS, means_replacement
from bayesrel.data.record import Record, count_of, events_at, in_order, locate, moments
from bayesrel.data.tables.column import Mask
from bayesrel.errors import InputError, some_of


def follow_counter(record: Record, notes: list[str]) -> Record:
    """Add an event at each step of the counter that no other event accounts for."""
    if "label" not in record.readings or record.readings.empty:
        return record
    readings = _by_label(record)
    unit, times = readings["unit"].to_numpy(), readings["time"].to_numpy()
    same_unit = np.diff(unit, prepend=-1) == 0
    step = same_unit & (np.diff(pd.factorize(readings["label"])[0], prepend=0) != 0)
    back = _restarts(record, readings, step)
    passed = np.cumsum(back)
    readings = readings.assign(
        run=readings["run"] + (passed - passed[np.searchsorted(unit, unit)]).astype("i4")
    )
    readings = readings.assign(after=_after(record, readings, step))
    record = replace(record, readings=readings)

    at = np.setdiff1d(np.flatnonzero(step), record.event_places())
    restarted = readings["run"].to_numpy()[at] != readings["run"].to_numpy()[at - 1]
    replaces = means_replacement(record.counter)
    time = times[at - 1] + (times[at] - times[at - 1]) / 2 if replaces else times[at]
    if not record.dated:
        time = np.where(restarted, 0.0, time)
    found = events_at(readings.iloc[at].assign(time=time), replaces, "counter", restarted | replaces)
    if len(found):
        notes.append(_describe(record.counter, found, restarted))
    return replace(record, events=in_order(pd.concat([record.events, found], ignore_index=True)))


def _by_label(record: Record) -> pd.DataFrame:
    """The readings by unit, label and time."""
    readings = record.readings
    # Where only the counter made the times start again, that is worked out afresh.
    readings = readings.assign(run=readings["run"].where(readings["unit"].isin(record.events["unit"]), 0))
    keys = moments(readings)
    return readings.take(np.lexsort((keys.imag, _ranks(readings, record.dated), keys.real)))


def _ranks(readings: pd.DataFrame, dated: bool) -> NDArray[np.float64]:
    """Numbers go by size. Text goes by time or, if ages rise down the table and so may restart, by row."""
    codes, labels = pd.factorize(readings["label"], use_na_sentinel=False)
    numbers = pd.to_numeric(pd.Series(labels).fillna("0"), errors="coerce").to_numpy(float)
    if not np.isnan(numbers).any():
        return numbers[codes]
    rows = pd.DataFrame({"time": moments(readings).imag, "given": readings.index})
    groups = [readings["unit"].to_numpy(), codes]
    by_row = not dated and not (rows.groupby(groups)["given"].diff() < 0).any()
    middle = rows.groupby(groups)["given" if by_row else "time"]
    return (middle.transform("min") + middle.transform("max")).to_numpy(float)


def _restarts(record: Record, readings: pd.DataFrame, step: Mask) -> Mask:
    """The steps at which the times start again."""
    keys = moments(readings)
    same_run = step & (keys.real == np.roll(keys.real, 1))
    back = same_run & (keys.imag < np.roll(keys.imag, 1))
    if not back.any():
        return back
    # Times that only rise down the table do not start again: then it is the counter that goes back.
    given = readings.sort_index()
    rising = (given.groupby("unit")["time"].diff().dropna().to_numpy().astype(float) > 0).all()
    unexplained = back & (record.dated | rising | readings["unit"].isin(record.events["unit"]).to_numpy())
    if unexplained.any():
        place = int(unexplained.argmax())
        earlier, later = readings["label"].iloc[[place, place - 1]]
        _refuse(record, readings, place - 1, f"goes back to {later!r} after {earlier!r}")
    return back | (same_run & (keys == np.roll(keys, 1)))


def _after(record: Record, readings: pd.DataFrame, step: Mask) -> Mask:
    """At the time of a step, the old label's readings come before the work and the new one's after it."""
    keys = moments(readings)
    tied = keys == np.roll(keys, 1)
    tied[0] = False
    starts = ~tied | step
    group = np.cumsum(starts) - 1
    opens = step[starts]
    closes, at_once = np.append(opens[1:], False), np.append(tied[starts][1:], False)
    if (twice := (opens & at_once)[group]).any():
        _refuse(record, readings, int(twice.argmax()), "steps twice at one time")
    afresh = (readings["run"].to_numpy() > 0) & (keys.imag == 0)  # Nothing is read before age 0.
    return afresh | opens[group] | (readings["after"].to_numpy() & ~closes[group])


def _refuse(record: Record, readings: pd.DataFrame, place: int, problem: str) -> NoReturn:
    where = locate(readings.assign(column=record.counter), place)
    raise InputError(
        f"{where}: the counter of unit {record.units[readings['unit'].iloc[place]]!r} {problem}. A counter "
        f"moves on after each repair and never returns. Correct it or, {WITHOUT_REPAIRS}."
    )


def _describe(header: str, found: pd.DataFrame, restarted: Mask) -> str:
    replaces = means_replacement(header)
    note = (
        f"{some_of(found['source'].unique())}: {header!r} shows "
        f"{count_of(len(found), 'replacement' if replaces else 'repair')}."
    )
    if restarted.any():
        note += f" The times start again at {restarted.sum():,} of them, and are the ages from there."
    if not replaces:
        return note + " The level starts afresh after each, and the unit keeps its rate."
    if not restarted.all():
        note += f" Took {'the others' if restarted.any() else 'each'} to be midway between two readings."
    return note
