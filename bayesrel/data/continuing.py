"""Where a later table's ages carry on from the earlier ones, if those may start again at an event."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bayesrel.data.record import Record, locate, pairs, show
from bayesrel.errors import InputError, some_of


class _Rows:
    """A record's columns as arrays, with the runs and the events' times open to change."""

    def __init__(self, record: Record) -> None:
        readings, events = record.readings, record.events
        self.record, self._starts = record, record.starts()
        self._event_starts = np.searchsorted(events["unit"], np.arange(len(record.units) + 1))
        self.time, self.row = readings["time"].to_numpy(), readings["row"].to_numpy()
        self.content = pairs(readings["value"].to_numpy(), self.time)
        self.run = readings["run"].to_numpy(copy=True)
        self.event_run, self.event_time = (events[name].to_numpy(copy=True) for name in ("run", "time"))
        self.event_row, self.event_place = events["row"].to_numpy(), record.event_places()

    def of(self, unit: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The places of a unit's readings and events."""
        return np.arange(*self._starts[unit : unit + 2]), np.arange(*self._event_starts[unit : unit + 2])

    def changed(self) -> Record:
        readings = self.record.readings.assign(run=self.run)
        events = self.record.events.assign(run=self.event_run, time=self.event_time)
        return replace(self.record, readings=readings, events=events)


def continue_runs(held: Record, new: Record, source: str, notes: list[str]) -> tuple[Record, Record]:
    """Both records, of the same units, with their runs numbered alike."""
    if held.dated:
        return held, new
    events = [record.events[record.events["basis"] == "column"]["unit"] for record in (held, new)]
    if not new.counter:
        events.append(held.events["unit"][held.events["run"] > 0])
    earlier, later = _Rows(held), _Rows(new)
    given = np.union1d(new.readings["unit"], new.events["unit"])
    involved = np.intersect1d(np.concatenate(events), given)
    if restarted := [repr(held.units[unit]) for unit in involved if _continue(earlier, later, unit)]:
        notes.append(f"{source}: took the ages of {some_of(restarted)} to start again from 0 at an event.")
    return earlier.changed(), later.changed()


def _continue(held: _Rows, new: _Rows, unit: int) -> bool:
    """Move a unit's new rows to their run. Returns whether that is one more than was held."""
    (old, old_events), (added, events) = held.of(unit), new.of(unit)
    run = max(held.run[old].max(initial=0), held.event_run[old_events].max(initial=0))
    end = held.time[old[held.run[old] == run]].max(initial=0)
    opening, leading = added[new.run[added] == 0], events[new.event_run[events] == 0]
    if len(opening):
        start, first = new.time[opening[0]], opening[0]
        leading = leading[(new.event_time[leading] <= start) | (new.event_row[leading] <= new.row[first])]
    else:
        leading = leading[new.event_time[leading] == 0]
        start = 0.0 if len(leading) else np.inf
    trailing = old_events[held.event_place[old_events] > old.max(initial=-1)]
    resent, count = _resent_run(held, old, new.content[opening])
    # Every new part reads 0 at age 0, so one reading that matches may be a coincidence.
    announced = len(leading) and not np.isin(new.event_time[leading], held.event_time[old_events]).all()
    restarts = False
    if count > 1 or (count and not (start == 0 and (announced or len(trailing)))):
        run = resent
    elif start < end and len(leading) + len(trailing):
        run, restarts = run + 1, True
        new.event_time[leading] = held.event_time[trailing] = 0
        held.event_run[trailing] = run
    elif start < end and (run or new.run[added].any()):
        raise InputError(
            f"{locate(new.record.readings, int(opening[0]))}: unit {held.record.units[unit]!r} is read at "
            f"age {show(start)}, after a reading at {show(end)}, and its ages start again at its events. Add "
            "the event that came between or, if this is an older reading, read them all from one file."
        )
    new.run[added] += run
    new.event_run[events] += run
    return restarts


def _resent_run(held: _Rows, places: NDArray[np.intp], content: NDArray[np.complex128]) -> tuple[int, int]:
    """The run that holds all these readings, as far as it goes, and how many those are."""
    found = [(0, 0)]
    for run in np.unique(held.run[places]):
        own = held.content[places[held.run[places] == run]]
        inside = content[content.imag <= own.imag.max()]
        if set(inside.tolist()) <= set(own.tolist()):
            found.append((len(inside), int(run)))
    count, run = max(found)
    return run, count
