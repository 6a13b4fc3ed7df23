"""From a user's arguments to a lifetime under loads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayesrel.deterioration.dynamics import Dynamics
from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.deterioration.gauge import Gauge
from bayesrel.errors import AccuracyWarning, InputError, warn
from bayesrel.loads.base import Loads
from bayesrel.loads.combined import CombinedLoads, as_loads
from bayesrel.loads.distribution import Distribution
from bayesrel.numerics.arrays import (
    Axes,
    Floats,
    Indices,
    Parameter,
    Seed,
    as_count,
    as_number,
    as_parameter,
    pick,
)
from bayesrel.reliability.loaded import pairing
from bayesrel.reliability.loaded.cases import Damage, Strength
from bayesrel.reliability.loaded.load_lifetime import LoadLifetime, Structure

PATHS = 20_000
_CASES, _FEWEST_DRAWS, _MOST_CASES = 8000, 200, 500_000
_SCORES = (-7.5, 6.0)
"""The normal scores of an uncertain resistance that are taken into account."""
_SPACINGS, _SPACING_OVER_DRAWS = (0.5, 0.25, 0.125, 0.0625), 1.5
_MANY_DRAWS = 16


class State(NamedTuple):
    """What a unit may be like now, and the (draw, unit) chance of that. States differ in rate and level
    only."""

    process: GammaProcess
    age: Parameter
    level: Parameter
    chance: Floats = np.ones((1, 1))


def require_one_cause(limit: object, resistance: object, loads: object, survived: Any = 0.0) -> None:
    if (limit is None) == (loads is None) or (resistance is None) != (loads is None):
        raise InputError("Give either limit, or both resistance and loads.")
    if loads is None and np.any(survived):
        raise InputError("survived goes with resistance and loads, not with limit.")


def under_loads(
    states: Sequence[State],
    resistance: Any,
    loads: Any,
    *,
    decay: Callable[[Floats], Floats] | None = None,
    survived: float = 0.0,
    paths: int = PATHS,
    seed: Seed = 0,
) -> LoadLifetime:
    """With no states, the resistance is constant or follows `decay`."""
    problem = Problem.of(states, resistance, loads, decay, survived, paths, seed)
    if not isinstance(problem.resistance, Distribution):
        return problem.lifetime(None)
    if problem.draws >= _MANY_DRAWS:
        return problem.lifetime(_SPACING_OVER_DRAWS)
    for spacing in _SPACINGS:
        life = problem.lifetime(spacing)
        # The rule converges so fast that it is good once every other node alone is nearly so.
        if life._structure.simulated or (error := _roughness(life)) < 3e-3:
            return life
    warn(
        "The resistance is so much less certain than the loads and the damage that some probabilities may "
        f"be {error:.0e} out.",
        AccuracyWarning,
    )
    return life


@dataclass(frozen=True)
class Problem:
    """The checked arguments. `axes` has the draws of the structure, before they are paired with the
    loads'."""

    states: Sequence[State]
    resistance: Any
    loads: Any
    decay: Callable[[Floats], Floats] | None
    survived: float
    paths: int
    seed: int
    axes: Axes
    load_units: Indices

    @classmethod
    def of(
        cls,
        states: Sequence[State],
        resistance: Any,
        loads: Any,
        decay: Any,
        survived: float,
        paths: int,
        seed: Seed,
    ) -> Problem:
        loads = as_loads("loads", loads)
        if not isinstance(loads, Loads):
            loads = CombinedLoads(loads)
            loads = loads if loads._pulses or loads._shocks else loads._poisson
        if not (decay is None or callable(decay)):
            raise InputError(f"decay must be a function of time; got {decay!r}.")
        axes = Axes()
        for state in states:
            axes = state.process._axes.including(age=state.age, level=state.level)
        if hasattr(resistance, "cdf"):
            resistance = Distribution.of("resistance", resistance)
            axes = axes.including(**resistance.named("resistance"))
        elif not callable(resistance):
            resistance = as_parameter("resistance", resistance)
            axes = axes.including(resistance=resistance)
        elif not states:
            raise InputError(
                "resistance is the initial one: give the share that is left at each time as decay=."
            )
        seed = seed if isinstance(seed, int) else int(np.random.default_rng(seed).integers(2**63))
        survived, paths = as_number("survived", survived, "non-negative"), as_count("paths", paths, 100)
        return cls(states, resistance, loads, decay, survived, paths, seed, *pairing.load_units(loads, axes))

    @property
    def draws(self) -> int:
        return max(self.axes.shape[0], self.loads._axes.shape[0])

    def lifetime(self, spacing: float | None, most_draws: int | None = None) -> LoadLifetime:
        """`spacing` is that of the normal scores of an uncertain resistance."""
        scores = np.zeros(1) if spacing is None else np.arange(*_SCORES, spacing)
        units, kinds = self.axes.shape[1], max(len(self.states), 1)
        draws = min(self.draws, most_draws or max(_CASES // (units * kinds * scores.size), _FEWEST_DRAWS))
        shape, rng = (draws, units, kinds, scores.size), np.random.default_rng(self.seed)
        if (count := int(np.prod(shape))) > _MOST_CASES:
            raise InputError(
                f"{units:,} units take {count:,} solutions, over the limit of {_MOST_CASES:,}: take fewer at "
                "a time."
            )
        own = pairing.own_draws(self.axes.shape[0], draws)
        row, unit, kind, node = (place.ravel() for place in np.indices(shape))
        # Over many draws the nodes are few, and each draw has them shifted, so that together they leave no
        # gaps.
        shifts = rng.permutation(draws) / draws * (spacing == _SPACING_OVER_DRAWS) * _SPACING_OVER_DRAWS
        score = scores[node] + shifts[row]
        weights = np.exp(-(score**2) / 2)
        if self.states:
            weights *= np.choose(kind, [pick(state.chance, own[row], unit) for state in self.states])
        weights = weights.reshape(draws, units, -1)

        damage, gauge, position, base = self._structure(own[row], unit, kind, score)
        of_level = self.resistance if callable(self.resistance) else None
        parts = gauge, position, base, of_level, self.decay, self.loads
        now = Strength(*parts, 0 * row, self.load_units[unit], self.survived)
        chosen = pairing.load_draws(self.loads, draws, float(np.median(now.resistance(0.0, 0.0))), rng)
        strength = Strength(*parts, chosen[row], self.load_units[unit], self.survived)
        _require_weakening(damage, strength)
        axes = Axes(draws if self.axes.draws or self.loads._axes.draws else None, self.axes.units)
        life = LoadLifetime(
            axes,
            Structure(damage, strength, weights / weights.sum(axis=-1, keepdims=True), self.paths, self.seed),
        )
        self._describe(life, own)
        return life

    def _structure(
        self, draw: Indices, unit: Indices, kind: Indices, score: Floats
    ) -> tuple[Damage | None, Gauge, Floats, Floats]:
        """The damage to come, the gauge, the present position, and the resistance at a level of 0."""

        def each(value: Parameter) -> Floats:
            return pick(self.axes.grid(value), draw, unit) * np.ones(draw.size)

        if isinstance(self.resistance, Distribution):
            law, tail = self.resistance.on(self.axes), special.ndtr(-np.abs(score))
            base = np.where(score < 0, law.call("ppf", tail, draw, unit), law.call("isf", tail, draw, unit))
        else:
            base = each(0.0 if callable(self.resistance) else self.resistance)
        if not self.states:
            return None, Gauge(), 0 * base, base
        process, gauge = self.states[0].process, self.states[0].process._gauge
        damages = [
            Damage.of(Dynamics(one.process, self.axes), each(one.age), draw, unit) for one in self.states
        ]
        damage = replace(damages[0], scale=np.choose(kind, [one.scale for one in damages]))
        position = gauge.position(np.choose(kind, [each(state.level) for state in self.states]))
        return (
            damage,
            gauge,
            position,
            base + (0.0 if callable(self.resistance) else gauge.sign) * each(process.initial_level),
        )

    def _describe(self, life: LoadLifetime, own: Indices) -> None:
        """What a policy must know."""
        given = (
            self.resistance.parameters.values()
            if isinstance(self.resistance, Distribution)
            else [self.resistance]
        )
        by_unit = any("unit" in getattr(value, "dims", ()) for value in given)
        life._sites_differ = by_unit or self.loads._axes.units is not None
        life._from_new = not self.survived
        if self.states:
            (process, age, level, _), grid = self.states[0], self.axes.grid
            life._from_new &= not grid(age).any() and bool(np.all(grid(level) == grid(process.initial_level)))
            life._process, life._notes = pairing.at_draws(process, own), process._notes


def _require_weakening(damage: Damage | None, strength: Strength) -> None:
    if damage is not None and strength.of_level is not None:
        first = strength.take(slice(1))
        left = first.resistance(damage.scale[0] * np.append(0, np.geomspace(1e-3, 1, 8))[:, None], 0.0)
        if np.any(np.diff(left, axis=0) > 1e-12 * np.abs(left[0])):
            raise InputError(
                "resistance must not grow with the damage, but does: these levels are "
                f"{strength.gauge.direction}."
            )


def _roughness(life: LoadLifetime) -> float:
    """How far the failure probability moves if every other node of the resistance is left out."""
    draws, units = life._axes.shape
    draw, unit = np.arange(draws)[:, None], np.arange(units)
    times = life._typical(draw, unit) * np.geomspace(1e-3, 4, 25)[:, None, None]
    weights, gathered = life._members(times, draw, unit)
    parts = -weights * np.expm1(-gathered)
    whole, half = parts.sum(axis=(1, -1)), 2 * parts[..., ::2].sum(axis=(1, -1))
    return float(np.max(np.abs(half - whole) / np.maximum(whole, 1e-10 * draws)))
