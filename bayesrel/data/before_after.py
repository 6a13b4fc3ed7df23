"""Whether a reading at the time of a repair was taken before or after the work."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.record import Places, Record, count_of, moments, ties
from bayesrel.data.tables.column import Mask
from bayesrel.errors import some_of

Floats = NDArray[np.float64]


def place_tied_readings(record: Record, notes: list[str]) -> Record:
    """The work lies where the level falls back by more than it does with no work.

    An event that shows no such fall follows the others. If none shows one, the reading led to the work.
    """
    readings = record.readings
    events = record.events[record.events["basis"] == "column"].drop_duplicates(["unit", "run", "time"])
    if not record.dated:
        events = events[events["time"] > 0]  # Nothing is read before age 0.
    if events.empty:
        return record
    left, right = ties(readings, events)
    if not (tied := right > left).any():
        return record
    keys = moments(readings)
    # Readings at one time go by value, so that the order of their rows does not count.
    order = np.lexsort((readings["value"], np.searchsorted(keys, keys)))
    values = readings["value"].to_numpy()[order]
    # Step i leads to reading i.
    steps = np.diff(values, prepend=np.nan, append=np.nan)
    steps[1:-1][keys.real[1:] != keys.real[:-1]] = np.nan
    touching = _covered(left, right + 1, len(steps))
    quiet = (touching == 0) & ~np.isnan(steps)
    if "label" in readings:
        quiet[1:-1] &= np.diff(pd.factorize(readings["label"])[0][order]) == 0
    left, right = left[tied], right[tied]
    repeat = np.r_[False, keys[1:] == keys[:-1], False]
    sign = wear_direction(steps[quiet & ~repeat], np.append(steps[left], steps[right]))
    wrong_way = np.abs(steps[quiet & (repeat | (sign * steps < 0))])
    noise = np.quantile(wrong_way, 0.9) if len(wrong_way) else 0.0
    usual = np.median(np.abs(steps[quiet])) if quiet.any() else 0.0

    level = np.append(sign * values, np.nan)
    worst, best = (pick.reduceat(level, np.c_[left, right].ravel())[::2] for pick in (np.maximum, np.minimum))
    own = (touching == 1) & ~np.isnan(steps)  # A fall between two events tells nothing of either.
    fall_into = np.where(own[left], level[left - 1] - worst, np.nan)
    fall_out = np.where(own[right], best - level[right], np.nan)
    both = worst - best > np.fmax(np.fmax(fall_into, fall_out), max(noise, usual))
    later, clear = _after_the_work(np.where(both, np.nan, fall_into), np.where(both, np.nan, fall_out), noise)

    threshold = np.where(both, (worst + best) / 2, np.where(later, np.inf, -np.inf))
    after, inside = np.ones(len(values), bool), _covered(left, right, len(values)) > 0
    after[order[inside]] = level[:-1][inside] < np.repeat(threshold, right - left)
    kinds = {"before": ~later & ~both, "after": later & ~both, "both before and after": both}
    notes.append(_describe(readings.iloc[left], kinds, ~clear & ~both))
    return replace(record, readings=readings.assign(after=after)).in_order()


def wear_direction(quiet: Floats, at_events: Floats) -> float:
    """+1 if the readings rise with wear, by their steps with no event.

    Without those, the largest step beside an event is the repair, unless all of them go one way.
    """
    up, down = at_events[at_events > 0], at_events[at_events < 0]
    one_way = -1 if len(down) > 1 else 1
    guess = -(up.max() + down.min()) if len(up) and len(down) else one_way
    return float(np.sign(np.sign(quiet).sum() or guess or 1))


def _covered(starts: Places, stops: Places, length: int) -> NDArray[np.intp]:
    """For each place, how many of these ranges hold it."""
    edges = np.bincount(starts, minlength=length + 1) - np.bincount(stops, minlength=length + 1)
    return np.cumsum(edges)[:length]


def _after_the_work(fall_into: Floats, fall_out: Floats, noise: float) -> tuple[Mask, Mask]:
    """For each event, whether its readings follow it, and whether its own values show that."""
    after = (fall_into > noise) & ~(fall_out > fall_into)
    before = (fall_out > noise) & ~after
    leaning = (
        after.sum() - before.sum()
        or np.nansum(fall_into - fall_out) * (np.fmax(fall_into, fall_out) > 0).any()
    )
    usually_after = leaning > 0 if leaning else np.isnan(fall_into) & ~np.isnan(fall_out)
    return after | (~before & usually_after), after | before


def _describe(readings: pd.DataFrame, kinds: dict[str, Mask], assumed: Mask) -> str:
    def rows(chosen: Mask) -> str:
        return ("row " if chosen.sum() == 1 else "rows ") + some_of(readings["row"][chosen].tolist())

    found = [
        f"{when} the work at {count_of(chosen.sum(), 'event')} ({rows(chosen)})"
        for when, chosen in kinds.items()
        if chosen.any()
    ]
    note = f"{some_of(readings['source'].unique())}: took the readings at an event's time to be from "
    note += f"{', and '.join(found)}, going by where the values fall back."
    if assumed.any():
        note += f" They show no clear fall at {rows(assumed)}, so that is assumed."
    return note + " To settle it, give the event a row and a time of its own."
