"""Add later readings to earlier ones."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrel.data.headers import measure_of
from bayesrel.data.tables.cells import as_cell, as_text
from bayesrel.data.tables.column import name_rows
from bayesrel.data.tables.options import ask_column
from bayesrel.data.units import UNNAMED, plain_name
from bayesrel.errors import InputError, some_of

if TYPE_CHECKING:
    from bayesrel.data.inspections import Inspections


def combine(held: Inspections, new: Inspections) -> Inspections:
    source = str(new._table["source"].iloc[0]) if len(new) else "the new table"
    if not len(held) or not len(new):
        return held if len(held) else new
    notes = [*held.notes, *new.notes]
    _require_same_kind(held, new, source, notes)
    resent = _resent(held, new)
    if resent.any():
        notes.append(
            f"{source}: {resent.sum():,} of its {len(new):,} readings were already held, and count once: "
            f"{name_rows(new._table['row'].to_numpy()[resent])}."
        )
    known = {plain_name(name): name for name in held.units}
    added = new.units.difference(held.units)
    if twins := [f"{n!r} and {known[plain_name(n)]!r}" for n in added if plain_name(n) in known]:
        notes.append(f"{source}: kept as different units, though alike: {some_of(twins)}.")
    table = pd.concat([_rows(held), _rows(new)[~resent]], ignore_index=True)
    if "installed" in table:
        table["installed"] = _installed(held, new, source).loc[table["unit"]].to_numpy()
        _require_installed_first(table)
    return replace(held, _table=table, notes=tuple(dict.fromkeys(notes)))


def _rows(data: Inspections) -> pd.DataFrame:
    table = data._table.astype({"unit": object})
    return table if "column" in table else table.assign(column=data.value_label)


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


def _resent(held: Inspections, new: Inspections) -> np.ndarray:
    """Which new readings are already held."""
    before = [held.unit_index, held.times, held.values]
    after = [held.units.get_indexer(new.units)[new.unit_index], new.times, new.values]
    same = pd.MultiIndex.from_arrays(after).isin(pd.MultiIndex.from_arrays(before))
    clashing = pd.MultiIndex.from_arrays(after[:2]).isin(pd.MultiIndex.from_arrays(before[:2])) & ~same
    if clashing.any():
        reading = int(clashing.argmax())
        unit, time, value = (part[reading] for part in after)
        earlier = int(((held.unit_index == unit) & (held.times == time)).argmax())
        raise InputError(
            f"{new.locate(reading)}: unit {held.units[unit]!r} reads {value} at {_show(time)}, but "
            f"{held.values[earlier]} is already held for that time ({held.locate(earlier)}). Remove the "
            "new row or, if it is a correction, start again from one corrected file."
        )
    return same


def _installed(held: Inspections, new: Inspections, source: str) -> pd.Series:
    """The installed date of every unit, by name."""
    given = [
        pd.Series(data._table["installed"].to_numpy()[data.first], index=data.units)
        for data in (held, new)
        if "installed" in data._table
    ]
    dates = pd.concat(given)
    dates = dates[~dates.index.duplicated()]
    if (differs := given[-1] != dates.loc[given[-1].index]).any():
        name = differs.idxmax()
        row = new._table["row"].iloc[new.first[new.units.get_loc(name)]]
        raise InputError(
            f"{source}, row {row}: unit {name!r} was installed on {_show(given[-1][name])}, but the earlier "
            f"readings say {_show(dates[name])}. Correct the date."
        )
    if len(without := held.units.union(new.units).difference(dates.index)):
        remedy = "Give it" if held.ages_known else "Remove that column, or give every unit a date"
        raise InputError(
            f"{source}: there is no installed date for {some_of([repr(name) for name in without])}, though "
            f"other units have one. {remedy} in an 'installed' column."
        )
    return dates


def _require_installed_first(table: pd.DataFrame) -> None:
    if (early := table["time"] < table["installed"]).any():
        reading = table.loc[early.idxmax()]
        raise InputError(
            f"{reading['source']}, row {reading['row']}: unit {reading['unit']!r} has a reading on "
            f"{_show(reading['time'])}, before it was installed on {_show(reading['installed'])}. "
            "Correct one of the two dates."
        )


def _show(time: object) -> str:
    return as_text(as_cell(time))
