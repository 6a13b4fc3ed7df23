"""Add later readings to earlier ones."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrel.data.continuing import continue_runs
from bayesrel.data.covariates import merge_covariates
from bayesrel.data.event_words import means_replacement
from bayesrel.data.headers import measure_of
from bayesrel.data.installed import undated_units
from bayesrel.data.ordering import arrange
from bayesrel.data.record import Record, count_of, in_natural_order, in_order, locate, moments, show
from bayesrel.data.tables.column import Mask, name_rows
from bayesrel.data.tables.options import ask_column
from bayesrel.data.units import UNNAMED, plain_name
from bayesrel.errors import InputError, some_of

if TYPE_CHECKING:
    from bayesrel.data.inspections import Inspections


def combine(held: Inspections, new: Inspections) -> Inspections:
    old, added = held._record, new._record
    source = str(next(iter([*added.readings["source"][:1], *added.events["source"][:1]]), "the new table"))
    notes = [note for data in (held, new) for note in data.notes if note not in data._record.notes]
    _require_same_kind(held, new, source, notes)
    _require_same_counter(old, added, source, notes)
    known = {plain_name(name): name for name in held.units}
    unknown = new.units.difference(held.units)
    if twins := [f"{n!r} and {known[plain_name(n)]!r}" for n in unknown if plain_name(n) in known]:
        notes.append(f"{source}: kept as different units, though alike: {some_of(twins)}.")

    units = in_natural_order(np.append(held.units, new.units))
    covariates, unusable = merge_covariates(old, added, units, source)
    earlier, later = continue_runs(_among(old, units), _among(added, units), source, notes)
    readings = pd.concat(
        [earlier.readings.assign(fresh=False), later.readings.assign(fresh=True)], ignore_index=True
    )
    events = pd.concat([earlier.events, later.events], ignore_index=True)
    both = Record(units, _with_labels(readings), events, covariates, unusable, old.counter or added.counter)
    if len(without := undated_units(both)) and not len(undated_units(old)):
        remedy = "Give it" if held._ages_known else "Remove that column, or give every unit a date"
        raise InputError(
            f"{source}: there is no installed date for {some_of([repr(name) for name in without])}, though "
            f"other units have one. {remedy} in an 'installed' column."
        )
    if both.counter:
        both = arrange(both)  # The counter says which readings are of one time.
    readings = _with_noise(both.readings, source, notes)
    if (resent := _resent(replace(both, readings=readings), source, notes)).any():
        notes.append(
            f"{source}: {resent.sum():,} of its {len(new):,} readings were already held, and count once: "
            f"{name_rows(readings['row'].to_numpy()[resent])}."
        )
    both = arrange(replace(both, readings=readings[~resent].drop(columns="fresh")))
    return replace(held, _record=both, notes=tuple(dict.fromkeys([*notes, *both.notes])))


def _among(record: Record, units: pd.Index) -> Record:
    places = units.get_indexer(record.units)
    readings, events = (rows.assign(unit=places[rows["unit"]]) for rows in (record.readings, record.events))
    return Record(units, readings, events, counter=record.counter)


def _require_same_kind(held: Inspections, new: Inspections, source: str, notes: list[str]) -> None:
    if held.dated != new.dated:
        has, wanted = ("dates", "ages") if new.dated else ("ages", "dates")
        raise InputError(
            f"{source}, column {new.time_label!r} holds {has}, but the earlier readings have {wanted}. "
            f"Give the new readings {wanted} too."
        )
    if UNNAMED in new.units and UNNAMED not in held.units:
        raise InputError(
            f"{source} has no unit column, but the earlier readings are of named units "
            f"({some_of(held.units)}). Add one, or name it with {ask_column('unit')}."
        )
    if UNNAMED in held.units and UNNAMED not in new.units:
        raise InputError(
            f"{source} names units ({some_of(new.units)}), but the earlier readings had no unit column. "
            "Remove the column, or read all the readings again with one."
        )
    labels = [(held.value_label, new.value_label)] + (
        [] if held.dated else [(held.time_label, new.time_label)]
    )
    for before, after in labels:
        measures = measure_of(before), measure_of(after)
        if all(measures) and measures[0] != measures[1]:
            raise InputError(
                f"{source}, column {after!r} is in {measures[1]}, but the earlier readings ({before!r}) are "
                f"in {measures[0]}. Convert the new ones, and their header."
            )
        if before.casefold() != after.casefold():
            notes.append(f"{source}: took {after!r} to be the earlier {before!r}, on the same scale.")


def _require_same_counter(held: Record, new: Record, source: str, notes: list[str]) -> None:
    for one, other in (held, new), (new, held):
        if one.counter in set(other.events["column"][other.events["basis"] == "column"]):
            raise InputError(
                f"{source}: column {one.counter!r} reads as a counter in one table and as events in the "
                f"other. Write 'repair' or 'replaced' for events, or head a counter '{one.counter} count'."
            )
    if held.counter and new.counter and means_replacement(held.counter) != means_replacement(new.counter):
        raise InputError(
            f"{source}: of {new.counter!r} and the earlier {held.counter!r}, one counts repairs and the "
            "other replacements. Use the earlier header."
        )
    if bool(held.counter) != bool(new.counter):
        lacking = "it has" if held.counter else "the earlier readings have"
        notes.append(
            f"{source}: {lacking} no counter like {held.counter or new.counter!r}, so took it not to have "
            "moved between the two tables."
        )


def _with_labels(readings: pd.DataFrame) -> pd.DataFrame:
    """A reading from a table with no counter takes the label of those beside it."""
    if "label" not in readings or not readings["label"].isna().any():
        return readings
    rows = in_order(readings)
    labels = rows["label"].fillna(rows["label"].groupby(moments(rows)).transform("last"))
    labels = labels.groupby(rows["unit"]).ffill().groupby(rows["unit"]).bfill()
    return readings.assign(label=labels.astype(object).where(labels.notna(), None))


def _with_noise(readings: pd.DataFrame, source: str, notes: list[str]) -> pd.DataFrame:
    if "noise" not in readings or not (empty := readings["noise"].isna()).any():
        return readings
    median = readings["noise"].median()
    lacking = "its" if readings["fresh"][empty].any() else "the earlier"
    notes.append(f"{source}: {lacking} readings have no noise column, so gave them the median, {median:.6g}.")
    resent = readings["noise"].groupby([moments(readings), readings["value"]]).transform("first")
    return readings.assign(noise=readings["noise"].fillna(resent).fillna(median))


def _resent(both: Record, source: str, notes: list[str]) -> Mask:
    """Which new readings are already held. Each held one accounts for one of them."""
    keys, fresh = moments(both.readings), both.readings["fresh"].to_numpy()
    shared = np.isin(keys, np.intersect1d(keys[fresh], keys[~fresh]))
    rows = both.readings[shared]
    moment, same = ["unit", "run", "time"], ["unit", "run", "time", "value", "bound"]
    rows = rows.assign(copy=rows.groupby([*same, "fresh"]).cumcount())
    paired = rows.duplicated([*same, "copy"], keep=False)
    # Another value is a repeat beside all the held ones, and may follow work done at that time.
    single = rows[~paired & ~np.isin(keys[shared], moments(both.events[_is_work(both.events)]))]
    clashing = single[single.groupby(moment)["fresh"].transform("nunique") > 1]
    if len(clashing):
        clashing = clashing[moments(clashing) == moments(clashing)[0]].sort_values("fresh")
        old, new = clashing.iloc[0], clashing.iloc[-1]
        raise InputError(
            f"{locate(clashing, -1)}: unit {both.units[new['unit']]!r} reads {_value(new)} at "
            f"{show(new['time'])}, but {_value(old)} is already held for that time ({locate(clashing, 0)}). "
            "If it is a repeated measurement, list the held one beside it. If it is a correction, start "
            "again from one corrected file."
        )
    if len(repeats := single[single["fresh"]]):
        notes.append(
            f"{source}: kept {count_of(len(repeats), 'further reading')} at times already held as repeated "
            f"measurements: {name_rows(repeats['row'].to_numpy())}."
        )
    resent = np.zeros(len(keys), bool)
    resent[shared] = paired & rows["fresh"]
    return resent


def _is_work(events: pd.DataFrame) -> pd.Series:
    """All the events but each unit's first installation."""
    first = events["time"].where(events["basis"] == "installed").groupby(events["unit"]).transform("min")
    return events["time"] != first


def _value(reading: pd.Series) -> str:
    return f"{['', '>', '<'][reading['bound']]}{reading['value']}"
