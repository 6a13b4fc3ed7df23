"""Readings as paths of damage against age."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayesrel.data.inspections import Inspections
from bayesrel.data.tables.cells import as_cell, as_text
from bayesrel.deterioration.gauge import Gauge
from bayesrel.errors import InputError
from bayesrel.numerics.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Paths:
    """Points in order: the readings, and the levels at which units are known or taken to start.

    A spell is a run of points with no repair between them. A life is a run of spells at one rate, which
    a replacement ends.
    """

    data: Inspections
    gauge: Gauge
    unit: Indices
    age: Floats
    level: Floats
    reading: Indices
    """The point's place in `data`; −1 if it is no reading."""
    given: Floats
    """Whether its level is the initial level, without error."""
    spell: Indices
    life: Indices
    recorded: Indices
    """Its spell among those of `data`, which lack the repairs that nobody recorded."""

    @classmethod
    def of(
        cls,
        data: Inspections,
        gauge: Gauge,
        initial_level: float | None,
        *,
        noisy: bool = False,
        repaired: Sequence[int] = (),
        unread_level: float = np.nan,
    ) -> Paths:
        """
        Args:
            noisy: If not, a reading at age 0 takes the place of the initial level.
            repaired: The readings that follow an unrecorded repair.
            unread_level: Where a spell with no reading starts, if there is no initial level.
        """
        spells, size = data._spells, len(data)
        if (outside := gauge.outside(data.values)).any():
            raise InputError(
                f"{data._locate(outside.argmax())}: transform={gauge.transform!r} needs readings above 0; "
                f"got {data.values[outside.argmax()]:g}. Choose another transform, or read from another zero."
            )
        unread = spells.last < spells.first
        first, given = np.minimum(spells.first, size - 1), np.zeros(size, bool)
        added = unread.copy()
        if initial_level is not None:
            starts, at_zero = (
                spells.new & spells.age_known & (spells.age == 0) & ~unread,
                data.ages[first] == 0,
            )
            stands_in = (
                at_zero & (data._bounds[first] == 0) & ((data.values[first] == initial_level) | (not noisy))
            )
            given[first[starts & stands_in]] = True
            added |= starts & ~stands_in
        at, level = spells.first[added], unread_level if initial_level is None else initial_level
        recorded = np.insert(data._spell_index, at, np.flatnonzero(added))
        reading = np.insert(np.arange(size), at, -1)
        opens = (np.diff(recorded, prepend=-1) > 0) | np.isin(reading, repaired)
        return cls(
            data,
            gauge,
            spells.unit[recorded],
            np.insert(data.ages, at, np.nan_to_num(spells.age[added])),
            np.insert(data.values, at, level),
            reading,
            np.insert(given, at, True),
            np.cumsum(opens) - 1,
            (np.cumsum(spells.new) - 1)[recorded],
            recorded,
        )

    @cached_property
    def first(self) -> Indices:
        """Each unit's first point."""
        return _opening(self.unit)

    @cached_property
    def last(self) -> Indices:
        return np.append(self.first[1:], self.unit.size) - 1

    @cached_property
    def opens(self) -> Indices:
        """Each spell's first point."""
        return _opening(self.spell)

    @cached_property
    def closes(self) -> Indices:
        return np.append(self.opens[1:], self.unit.size) - 1

    @cached_property
    def lives(self) -> Indices:
        """Where each life begins among the spells, and where the last one ends."""
        return np.append(_opening(self.life[self.opens]), self.opens.size)

    @cached_property
    def life_unit(self) -> Indices:
        return self.unit[self.opens[self.lives[:-1]]]

    @cached_property
    def steps(self) -> Indices:
        """The points that end an increment."""
        return np.flatnonzero(np.diff(self.spell) == 0) + 1

    @cached_property
    def position(self) -> Floats:
        """The levels on the scale of damage."""
        return self.gauge.position(self.level)

    @cached_property
    def increments(self) -> Floats:
        return self.position[self.steps] - self.position[self.steps - 1]

    @cached_property
    def durations(self) -> Floats:
        return self.age[self.steps] - self.age[self.steps - 1]

    @cached_property
    def totals(self) -> Floats:
        """The damage read in each life."""
        return np.bincount(self.life[self.steps], self.increments, self.life_unit.size)

    @cached_property
    def bounds(self) -> Indices:
        """By point: −1 if the level is only known to be below the value, 1 if above, else 0."""
        return np.where(self.reading < 0, 0, self.data._bounds[self.reading])

    @property
    def followed(self) -> float:
        """The longest time for which a unit has been read without a repair."""
        read = np.flatnonzero(self.reading >= 0)
        opens = _opening(self.spell[read])
        return float(np.max(np.maximum.reduceat(self.age[read], opens) - self.age[read[opens]]))

    def spells_of(self, lives: Indices) -> Indices:
        return _runs(self.lives[lives], self.lives[lives + 1])

    def part(self, units: Indices) -> tuple[Paths, Indices]:
        """The paths of these units, whose places rise, and which of the spells they have."""
        points = _runs(self.first[units], self.last[units] + 1)
        read, spells = self.reading[points] >= 0, self.spell[points]
        part = Paths(
            _of_units(self.data, units),
            self.gauge,
            _renumbered(self.unit[points]),
            self.age[points],
            self.level[points],
            np.where(read, np.cumsum(read) - 1, -1),
            self.given[points],
            *(_renumbered(labels) for labels in (spells, self.life[points], self.recorded[points])),
        )
        return part, spells[part.opens]

    def comparable(self, before: Indices, after: Indices) -> Floats:
        """Whether a step back between these points would be real, and not just due to a detection limit."""
        return (self.gauge.sign * self.bounds[before] >= 0) & (self.gauge.sign * self.bounds[after] <= 0)

    def name(self, point: int) -> str:
        """A reading by unit and time, for a message."""
        time = self.data.times[self.reading[point]]
        time = as_text(as_cell(time)) if self.data.dated else f"{time:.7g}"
        return f"unit {self.data.units[self.unit[point]]!r} {'on' if self.data.dated else 'at'} {time}"

    def require_exact(self, remedy: str) -> None:
        """Refuse what a gamma process cannot do: go back, or jump in no time."""
        moves = "rise" if self.gauge.sign > 0 else "fall"
        self.refuse((self.durations == 0) & (self.increments != 0), "at the same time", remedy)
        self.refuse(
            self.increments < 0, f"but the readings {moves} over all, and damage cannot go back", remedy
        )

    def refuse(self, wrong: Floats, problem: str, remedy: str) -> None:
        """`wrong` is by step."""
        if not wrong.any():
            return
        point, count = self.steps[wrong.argmax()], int(wrong.sum())
        before = "the initial level " if self.reading[point - 1] < 0 else ""
        raise InputError(
            f"{self.data._locate(self.reading[point])}: unit {self.data.units[self.unit[point]]!r} reads "
            f"{self.level[point]:.12g} after {before}{self.level[point - 1]:.12g}, {problem}"
            f"{f' ({count:,} readings do this)' if count > 1 else ''}. {remedy}"
        )


def require_readings(data: object) -> None:
    if not isinstance(data, Inspections):
        raise InputError(
            f"data must be Inspections; got a {type(data).__name__}. "
            "Use read_inspections or Inspections.from_frame first."
        )
    if not len(data):
        raise InputError("data holds no readings. To use the priors alone, leave it out.")


def _of_units(data: Inspections, units: Indices) -> Inspections:
    def rows(table: pd.DataFrame) -> pd.DataFrame:
        starts, stops = np.searchsorted(table["unit"].to_numpy(), [units, units + 1])
        own = table.take(_runs(starts, stops)).reset_index(drop=True)
        return own.assign(unit=np.arange(units.size).repeat(stops - starts))

    record = data._record
    record = replace(
        record,
        units=record.units[units],
        readings=rows(record.readings),
        events=rows(record.events),
        covariates={name: values[units] for name, values in record.covariates.items()},
    )
    return replace(data, _record=record)


def _runs(starts: Indices, stops: Indices) -> Indices:
    counts = stops - starts
    return np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)


def _renumbered(labels: Indices) -> Indices:
    return np.cumsum(np.diff(labels, prepend=-1) != 0) - 1


def _opening(labels: Indices) -> Indices:
    return np.flatnonzero(np.diff(labels, prepend=-1))
