"""Possible futures of a fleet, drawn from the posterior."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesrel.deterioration.clock import PowerClock
from bayesrel.deterioration.dynamics import Dynamics
from bayesrel.maintenance.simulation.playing import Runs
from bayesrel.numerics.arrays import Axes, Floats, Indices
from bayesrel.reliability.condition import Condition, Prospects, by_unit
from bayesrel.reliability.loaded.cases import Damage


@dataclass(frozen=True, eq=False)
class Futures:
    condition: Condition
    axes: Axes
    from_now: bool
    """Whether a sample is the whole fleet as it is now, or one unit from new."""
    new_rate: bool

    @property
    def members(self) -> int:
        return self.axes.shape[1] if self.from_now else 1

    @cached_property
    def origin(self) -> Floats:
        process = self.condition.process
        return process._gauge.position(by_unit("initial_level", process.initial_level, self.axes))

    def runs(self, draws: Indices, lives: int, rng: np.random.Generator) -> Runs:
        """A sample for each of these draws, with rates for so many lives after the first."""
        draw, gauge = draws.repeat(self.members), self.condition.process._gauge
        if self.from_now:
            unit = np.tile(np.arange(self.members), draws.size)
            damage, position = self._prospects.some(draw, unit, rng)
            reading = gauge.sign * by_unit("level", self.condition.reading, self.axes)[unit]
        else:
            unit = rng.permutation(np.resize(rng.permutation(self.axes.shape[1]), draw.size))
            damage = (
                self._fresh(draw, rng)
                if self.new_rate
                else Damage.of(self._own, 0.0, draw, unit).with_rates(rng)
            )
            position = self.origin[unit]
            reading = gauge.sign * gauge.level_at(position)
        later = _laws(self._fresh(draw.repeat(lives), rng) if self.new_rate else damage)
        laws = np.hstack([_laws(damage)[:, None], later.reshape(draw.size, -1, 3)])
        keys = rng.integers(2**64, size=draw.size, dtype=np.uint64)
        parts = keys, unit, damage.age, position - self.origin[unit], reading, laws
        return Runs(*(one.reshape(draws.size, self.members, *one.shape[1:]) for one in parts))

    def _fresh(self, draw: Indices, rng: np.random.Generator) -> Damage:
        """Any unit of the fleet, with a rate of its own."""
        draws, units = self._new.axes.shape
        return Damage.of(self._new, 0.0, draw % draws, rng.integers(units, size=draw.size)).with_rates(rng)

    @cached_property
    def _prospects(self) -> Prospects:
        return Prospects(self.condition, self.axes)

    @cached_property
    def _own(self) -> Dynamics:
        return Dynamics(self.condition.process, self.axes)

    @cached_property
    def _new(self) -> Dynamics:
        process = self.condition.process.new_unit
        return Dynamics(process, process._axes)


def _laws(damage: Damage) -> Floats:
    exponent = damage.clock.exponent if isinstance(damage.clock, PowerClock) else 1 + 0 * damage.scale
    return np.column_stack([damage.scale, damage.shape_rate, exponent])
