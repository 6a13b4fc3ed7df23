"""An oscillator, its excitation and its limit, as a limit state over standard normal variables."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayesrel.errors import InputError
from bayesrel.numerics.arrays import Floats, as_points
from bayesrel.reliability.form.dependence import as_pairs
from bayesrel.reliability.form.space import Space
from bayesrel.reliability.outcrossing import newmark
from bayesrel.reliability.outcrossing.oscillator import Oscillator
from bayesrel.reliability.outcrossing.properties import Properties
from bayesrel.reliability.outcrossing.pulse_train import PulseTrain
from bayesrel.reliability.outcrossing.shaking import Shaking, by_pulses, drive_of

MOST_STEPS = 200_000
_NUDGE = 1e-4
_FAR = 4.7
"""A property must be in its range up to this score, which leaves about one in a million."""
_ONE_CASE = np.zeros(1, int)


class Tables(NamedTuple):
    """A row for each point."""

    properties: Floats
    settings: Floats
    limits: Floats


class Problem:
    """A point is the scores of the uncertain variables, and then the pulses by (train, step)."""

    def __init__(self, oscillator: Any, excitation: Any, limit: Any, response: Any, correlation: Any) -> None:
        trains = list(excitation) if isinstance(excitation, Sequence) else [excitation]
        if not isinstance(oscillator, Oscillator):
            raise InputError(f"oscillator must be an Oscillator; got a {type(oscillator).__name__}.")
        if not trains or not all(isinstance(one, PulseTrain) for one in trains):
            raise InputError("excitation must be a PulseTrain, or a list of independent ones.")
        self.oscillator, self.trains, masses = oscillator, trains, oscillator._masses
        self.weights = (
            np.eye(masses)[-1] if response is None else as_points("response", response, "finite").ravel()
        )
        for name, factors in [("response", self.weights), *(("load", one._load) for one in trains)]:
            if factors is not None and (factors.size != masses or not factors.any()):
                raise InputError(f"{name} needs a factor for each of the {masses} masses, not all 0.")
        names = [f"excitation[{i}]." for i in range(len(trains))] if len(trains) > 1 else ["excitation."]
        self._parts = [
            (oscillator._properties, ""),
            *zip((one._properties for one in trains), names, strict=True),
            (Properties({"limit": limit}, {"limit": "positive"}, single=["limit"]), ""),
        ]
        variables = {key: value for part, name in self._parts for key, value in part.variables(name).items()}
        random = [key for key, value in variables.items() if not isinstance(value, float)]
        self.space = Space(variables, as_pairs(correlation, random))
        if self.space.axes.shape != (1, 1):
            raise InputError("A distribution here must have numbers for parameters, not draws or arrays.")
        self.uncertain = len(self.space.names)
        extremes = self._values(np.outer([-_FAR, _FAR], np.ones(self.uncertain)))
        for part, name in self._parts:
            part.require_in_range(extremes, name)
        self.median = self.tables(np.zeros((1, self.uncertain)))
        self.reach = float(self.median.limits[0] / np.abs(self.weights).max())
        self.system = oscillator._system(self.reach)

    def values(self, points: Floats) -> dict[str, Floats]:
        """The variables at rows of independent scores."""
        return self._values(self.space.scores(points[None], _ONE_CASE)[0])

    def tables(self, points: Floats) -> Tables:
        values = self.values(points)
        own, *trains, limit = (part.at(values, name) for part, name in self._parts)
        settings = [one._table(given, own["mass"]) for one, given in zip(self.trains, trains, strict=True)]
        properties = np.ascontiguousarray(self.oscillator._table(own))
        return Tables(properties, np.concatenate(settings, axis=1), limit["limit"][:, 0].copy())

    def shaking(self, time: float, step: float) -> Shaking:
        """Up to this time, in equal steps of at most `step`."""
        if (steps := max(int(np.ceil(time / step - 1e-9)), 4)) > MOST_STEPS:
            raise InputError(
                f"A time of {time:g} takes {steps:,} steps of {step:.3g}, over the limit of {MOST_STEPS:,}. "
                "Under steady excitation the rate settles early: multiply that rate by the duration. A "
                "force with a jump, as dry friction has, needs rounding off."
            )
        curves = [one._modulation((np.arange(steps) + 0.5) * time / steps) for one in self.trains]
        trains = np.repeat(np.arange(len(curves)), [len(one) for one in curves])
        return Shaking(trains, np.concatenate(curves), time / steps)

    def pulses(self, point: Floats) -> Floats:
        return point[self.uncertain :].reshape(len(self.trains), -1)

    def margin(self, shaking: Shaking, point: Floats, ahead: float = 0.0) -> Margin:
        """The limit less the last response, carried `ahead` by its speed."""
        pulses, tables = self.pulses(point), self.median
        if self.uncertain:
            tables = self.tables(point[: self.uncertain] + self._nudges)
        states = newmark.integrate(
            self.system, tables.properties[0], drive_of(shaking, tables.settings[0], pulses), shaking.step
        )
        n, weights = self.system.masses, np.zeros(self.system.size)
        weights[:n], weights[n : 2 * n] = -self.weights, -ahead * self.weights
        by_drive, moved = newmark.adjoint(self.system, tables.properties, states, shaking.step, weights)
        gradient = by_pulses(shaking, tables.settings[0], by_drive).ravel()
        if self.uncertain:
            moved = (moved + tables.limits)[1:].reshape(2, -1)
            for variable, (up, down) in enumerate(
                tables.settings[1:].reshape(2, -1, *tables.settings.shape[1:]).swapaxes(0, 1)
            ):
                if not np.array_equal(up, down):
                    change = drive_of(shaking, up, pulses) - drive_of(shaking, down, pulses)
                    moved[0, variable] += np.vdot(by_drive, change)
            gradient = np.append((moved[0] - moved[1]) / (2 * _NUDGE), gradient)
        return Margin(tables.limits[0] + weights @ states[-1], gradient, tables.limits[0], states)

    def jacobian(self, state: Floats) -> tuple[Floats, Floats]:
        """f(x) and its Jacobian, with the median properties."""
        f, matrix = np.zeros(state.size), np.zeros((state.size, state.size))
        newmark.slopes(self.system, self.median.properties[0], state.copy(), f, matrix)
        return f, matrix

    @cached_property
    def first_step(self) -> float:
        """A fortieth of the shortest period, at rest or at the limit; a fifteenth of a filter's."""
        displaced = np.zeros(self.system.size)
        displaced[: self.system.masses] = (
            self.reach * (np.arange(self.system.masses) + 1) / self.system.masses
        )
        matrices = np.array([self.jacobian(state)[1] for state in (0 * displaced, displaced)])
        if not np.isfinite(matrices).all() or not (fastest := np.abs(np.linalg.eigvals(matrices)).max()):
            raise InputError("The force must be a finite number at rest and at the limit, and not always 0.")
        return float(1 / max(fastest / 0.157, self.median.settings[0, :, 1].max() / 0.419))

    @cached_property
    def _nudges(self) -> Floats:
        each = _NUDGE * np.eye(self.uncertain)
        return np.vstack([np.zeros(self.uncertain), each, -each])

    def _values(self, scores: Floats) -> dict[str, Floats]:
        values = {name: np.full(len(scores), value[0]) for name, value in self.space.constants.items()}
        return values | dict(
            zip(self.space.names, self.space.values(scores[None], _ONE_CASE)[0].T, strict=True)
        )


class Margin(NamedTuple):
    value: float
    gradient: Floats
    limit: float
    states: Floats
