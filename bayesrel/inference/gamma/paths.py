"""Readings as paths of damage against age."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesrel.data.inspections import Inspections
from bayesrel.deterioration.gauge import Direction, Gauge
from bayesrel.errors import InputError
from bayesrel.numerics.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Paths:
    """Points in order of unit and age: the readings, and each unit's level at age 0 if that is given."""

    data: Inspections
    gauge: Gauge
    unit: Indices
    age: Floats
    level: Floats
    reading: Indices
    """The point's place in `data`; −1 for a given initial level."""

    @classmethod
    def of(cls, data: Inspections, direction: Direction | None, initial_level: float | None) -> Paths:
        """Without `direction`, it is the way the readings go over all."""
        if not isinstance(data, Inspections):
            raise InputError(
                f"data must be Inspections; got a {type(data).__name__}. "
                "Use read_inspections or Inspections.from_frame first."
            )
        unit, age, level, reading = data.unit_index, data.ages, data.values, np.arange(len(data))
        if initial_level is not None and data.ages_known:
            late = data.first[age[data.first] > 0]
            unit, age = np.insert(unit, late, unit[late]), np.insert(age, late, 0.0)
            level, reading = np.insert(level, late, initial_level), np.insert(reading, late, -1)
        if direction is None:
            direction = "falling" if np.diff(level)[np.diff(unit) == 0].sum() < 0 else "rising"
        return cls(data, Gauge(direction), unit, age, level, reading)

    @cached_property
    def first(self) -> Indices:
        """Each unit's first point."""
        return np.flatnonzero(np.diff(self.unit, prepend=-1))

    @cached_property
    def last(self) -> Indices:
        return np.append(self.first[1:], self.unit.size) - 1

    @cached_property
    def steps(self) -> Indices:
        """The points that end an increment."""
        return np.flatnonzero(np.diff(self.unit) == 0) + 1

    @cached_property
    def increments(self) -> Floats:
        return self.gauge.damage(self.level[self.steps - 1], self.level[self.steps])

    @cached_property
    def totals(self) -> Floats:
        """Each unit's damage from its first point to its last."""
        return self.gauge.damage(self.level[self.first], self.level[self.last])

    def require_exact(self) -> None:
        """Refuse what a gamma process cannot do: go back, stand still, or jump in no time."""
        moves = "rise" if self.gauge.sign > 0 else "fall"
        repeated = self.age[self.steps] == self.age[self.steps - 1]
        self._refuse(repeated, "at the same time", "Keep one reading, or their mean.")
        self._refuse(
            self.increments < 0,
            f"but the readings {moves} over all, and damage cannot go back",
            "Correct the reading or, after a repair, give the unit a new name.",
        )
        self._refuse(
            self.increments == 0,
            "but a gamma process never stands still",
            "Give the readings more digits, or remove the repeated one.",
        )

    def _refuse(self, wrong: Floats, problem: str, remedy: str) -> None:
        if not wrong.any():
            return
        point, count = self.steps[wrong.argmax()], int(wrong.sum())
        before = "the initial level " if self.reading[point - 1] < 0 else ""
        raise InputError(
            f"{self.data.locate(self.reading[point])}: unit {self.data.units[self.unit[point]]!r} reads "
            f"{self.level[point]:.12g} after {before}{self.level[point - 1]:.12g}, {problem}"
            f"{f' ({count:,} readings do this)' if count > 1 else ''}. {remedy}"
        )
