"""What is known of each unit now, whether from a fit or as given."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.deterioration.dynamics import Dynamics
from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.deterioration.subjects import wrong_subject
from bayesrel.errors import InputError, some_of
from bayesrel.loads.calendar import YEAR, as_moment
from bayesrel.numerics.arrays import Axes, Floats, Indices, Parameter, Range, as_parameter, pick
from bayesrel.reliability.limit_lifetime import present_state
from bayesrel.reliability.loaded.cases import Damage
from bayesrel.reliability.loaded.under_loads import State


@dataclass(frozen=True, eq=False)
class Condition:
    """Each unit as it was last read. The draws are made only when they are needed."""

    age: Parameter
    reading: Parameter
    _process: Callable[[], GammaProcess]
    _states: Callable[[], list[State]]
    noise: float = 0.0
    """The standard deviation of a reading's error."""
    read_on: pd.Series | None = None
    """By unit, if the readings have dates."""

    @classmethod
    def of(cls, fit: Any, age: Parameter | None = None, level: Parameter | None = None) -> Condition:
        """From a fit of readings, or from a process with each unit's `age` and `level`."""
        if isinstance(fit, GammaProcess):
            return cls._given(fit, age, level)
        if not hasattr(fit, "_condition"):
            raise wrong_subject("The first argument", "a fit of readings, or a GammaProcess", fit)
        if fit.data is None:
            return cls._given(fit.process, age, level)
        if age is not None or level is not None:
            raise InputError("A fit knows each unit's age and level from its readings. Leave them out.")
        return fit._condition

    @classmethod
    def _given(cls, process: GammaProcess, age: Parameter | None, level: Parameter | None) -> Condition:
        state = State(*present_state(process, age, level))

        def states() -> list[State]:
            if process._history is not None and age is None:
                raise InputError(
                    "This is a fit's process, which lacks the units' levels. Pass the fit itself."
                )
            return [state]

        return cls(state.age, state.level, lambda: process, states)

    @property
    def process(self) -> GammaProcess:
        """For the lives after a renewal. The states' draws repeat its draws in turn."""
        return self._process()

    @cached_property
    def states(self) -> list[State]:
        return self._states()

    @cached_property
    def axes(self) -> Axes:
        first = self.states[0]
        return first.process._axes.including(age=first.age, level=first.level)

    def noise_or(self, noise: Parameter | None) -> Parameter:
        return as_parameter("noise", self.noise if noise is None else noise, "non-negative")

    def since(self, start: Any = None) -> tuple[Parameter, pd.Timestamp | None]:
        """The time from each unit's last reading until now, and the date of now: by default the latest."""
        if (read := self.read_on) is None:
            if start is not None:
                raise InputError("start needs readings with dates. Without them, now is the last reading.")
            return 0.0, None
        if read.isna().any():
            raise InputError(
                f"These units have no date: {some_of(read.index[read.isna()])}. Add a reading, or leave "
                "them out."
            )
        start = read.max() if start is None else as_moment("start", start)
        if not isinstance(start, pd.Timestamp) or start < read.max().floor("D"):
            raise InputError(
                f"start must be a date, {read.max():%Y-%m-%d} (the latest reading) or later; got {start}."
            )
        return ((start - read) / YEAR).clip(lower=0), start


class Prospects:
    """A condition's states, laid out on axes that may have more units."""

    def __init__(self, condition: Condition, axes: Axes) -> None:
        self.gauge, self.draws = condition.states[0].process._gauge, axes.shape[0]
        self._states = [
            (Dynamics(state.process, axes), axes.grid(state.age), axes.grid(state.level), state.chance)
            for state in condition.states
        ]

    def every(self, unit: int) -> tuple[Damage, Floats, Floats]:
        """One unit in each state and draw: the damage to come, its position, and the chance."""
        kind, draw = np.divmod(np.arange(len(self._states) * self.draws), self.draws)
        chance = np.choose(kind, [pick(state[-1], draw, np.array(unit)) for state in self._states])
        return *self._at(kind, draw, np.full(draw.size, unit)), chance / self.draws

    def some(self, draw: Indices, unit: Indices, rng: np.random.Generator) -> tuple[Damage, Floats]:
        """At these draws and units, with a random state and rate."""
        kind = rng.random(draw.size) >= pick(self._states[0][-1], draw, unit)
        damage, position = self._at(kind.astype(int), draw, unit)
        return damage.with_rates(rng), position

    def _at(self, kind: Indices, draw: Indices, unit: Indices) -> tuple[Damage, Floats]:
        damages = [Damage.of(one, pick(age, draw, unit), draw, unit) for one, age, _, _ in self._states]
        level = np.choose(kind, [pick(level, draw, unit) for _, _, level, _ in self._states])
        scale = np.choose(kind, [one.scale for one in damages])
        return replace(damages[0], scale=scale), self.gauge.position(level)


def by_unit(name: str, value: Parameter, axes: Axes, allowed: Range = "finite") -> Floats:
    """One value for each of the axes' units."""
    value = as_parameter(name, value, allowed)
    if "draw" in getattr(value, "dims", ()):
        raise InputError(f"{name} varies over draws, but one value is needed for each unit.")
    return np.broadcast_to(axes.grid(value)[0], axes.shape[1])
