"""Put readings and events in the order in which they happened: for one table, and for several combined."""

from __future__ import annotations

from dataclasses import replace

from bayesrel.data.before_after import place_tied_readings
from bayesrel.data.counters import follow_counter
from bayesrel.data.installed import follow_installed
from bayesrel.data.record import Record
from bayesrel.data.restarts import restart_after_last_events


def arrange(record: Record) -> Record:
    """The readings' index must rise in the order in which they were given."""
    notes: list[str] = []
    events = record.events[record.events["basis"] != "counter"]
    events = events.drop_duplicates(["unit", "run", "time", "new", "basis"])
    record = replace(record, readings=record.readings.assign(after=True), events=events).in_order()
    record = follow_installed(place_tied_readings(record, notes), notes)
    record = restart_after_last_events(follow_counter(record, notes))
    readings, events = (table.reset_index(drop=True) for table in (record.readings, record.events))
    return replace(record, readings=readings, events=events, notes=tuple(notes))
