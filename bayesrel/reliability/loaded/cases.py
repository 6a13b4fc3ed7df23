"""Structures under loads, as flat arrays of cases. In every method the case is the last axis."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, Protocol, Self

import numpy as np
from scipy import special

from bayesrel.deterioration.clock import Clock, PowerClock
from bayesrel.deterioration.dynamics import Dynamics
from bayesrel.deterioration.gauge import Gauge
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.user_functions import read


class Curves(Protocol):
    """The lifetimes of some cases. The arguments broadcast."""

    def cumulative(self, time: Floats, case: Indices) -> Floats:
        """−log P(T > time)."""

    def hazard(self, time: Floats, case: Indices) -> Floats: ...


@dataclass(frozen=True)
class _ByCase:
    def take(self, index: Indices | slice) -> Self:
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        taken: dict[str, Any] = {
            name: part.take(index) if isinstance(part, PowerClock) else part[index]
            for name, part in parts.items()
            if isinstance(part, np.ndarray | PowerClock)
        }
        return replace(self, **taken)


@dataclass(frozen=True)
class Damage(_ByCase):
    """The damage still to come: `scale` × Gamma(shape), times c / Gamma(c) if the rate has a `certainty`
    c."""

    shape_rate: Floats
    scale: Floats
    certainty: Floats | None
    age: Floats
    clock: Clock

    @classmethod
    def of(cls, dynamics: Dynamics, age: Floats | float, draw: Indices, unit: Indices) -> Damage:
        ones, clock = np.ones(draw.size), dynamics.clock(draw, unit)
        growth = dynamics.growth(0.0, np.zeros(()), draw, unit)
        certainty = None if growth.certainty is None else growth.certainty * ones
        return cls(
            dynamics.shape_rate(draw, unit) * ones,
            growth.scale / (ones if certainty is None else certainty),
            certainty,
            age * ones,
            PowerClock(clock.exponent * ones) if isinstance(clock, PowerClock) else clock,
        )

    def with_rates(self, rng: np.random.Generator) -> Damage:
        """With each uncertain rate drawn."""
        if self.certainty is None:
            return self
        return replace(self, scale=self.scale * self.certainty / rng.gamma(self.certainty), certainty=None)

    def at_rates(self, score: Floats | float) -> Damage:
        """With each uncertain rate fixed at this normal score."""
        if self.certainty is None:
            return self
        slowness = special.gammaincinv(self.certainty, special.ndtr(-score)) / self.certainty
        return replace(self, scale=self.scale / slowness, certainty=None)

    def shape(self, time: Floats) -> Floats:
        return np.minimum(self.shape_rate * self.clock.elapsed(self.age, time), 1e30)

    def time_at(self, shape: Floats) -> Floats:
        clock, gain = self.clock, shape / self.shape_rate
        so_far = clock.elapsed(0.0, self.age)
        if not isinstance(clock, PowerClock):
            return np.maximum(clock.age_at(so_far + gain) - self.age, 0.0)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            later = self.age * np.expm1(np.log1p(gain / so_far) / clock.exponent)
        return np.clip(np.where(self.age > 0, later, clock.age_at(gain)), 1e-280, 1e100)

    def at_score(self, time: Floats, score: float) -> Floats:
        """Roughly the damage at this normal score (Wilson and Hilferty)."""
        shape = np.maximum(self.shape(time), 1e-300)
        if self.certainty is None:
            return self.scale * shape * _cubed(shape, score)
        share = np.sqrt(self.certainty / (self.certainty + shape))
        own = np.maximum(_cubed(self.certainty, -score * np.sqrt(1 - share**2)), 1e-3)
        return self.scale * shape * _cubed(shape, score * share) / own

    def rarely_above(self, time: Floats, chance: float) -> Floats:
        """The damage that is exceeded with this chance, for a shape of at least 1."""
        shape = np.maximum(self.shape(time), 1.0)
        if self.certainty is None:
            return self.scale * special.gammainccinv(shape, chance)
        share = special.betaincinv(self.certainty, np.minimum(shape, 1e12), chance)
        return self.scale * self.certainty * (1 / share - 1)


@dataclass(frozen=True)
class Strength(_ByCase):
    """The resistance, and the loads that it meets."""

    gauge: Gauge
    position: Floats
    """The present level, on the scale of damage."""
    base: Floats
    """The resistance at a level of 0."""
    of_level: Callable[[Floats], Floats] | None
    """In place of `base`: the resistance at each level."""
    decay: Callable[[Floats], Floats] | None
    """The share of `base` that is left at each time."""
    loads: Any
    load_draw: Indices
    load_unit: Indices
    lead: float = 0.0
    """How long before the loads' time 0 the cases begin."""

    def resistance(self, damage: Floats | float, time: Floats | float) -> Floats:
        if self.decay is not None:
            return self.base * read("decay", self.decay, time)
        level = np.clip(self.gauge.level_at(self.position + damage), -1e80, 1e80)
        return (
            self.base - self.gauge.sign * level
            if self.of_level is None
            else read("resistance", self.of_level, level)
        )

    def failure_rate(self, damage: Floats | float, time: Floats | float) -> Floats:
        """How often Poisson loads exceed the resistance that this much more damage leaves."""
        level = self.resistance(damage, time)
        return self.loads._exceedance_rate(level, time - self.lead, self.load_draw, self.load_unit)


def _cubed(shape: Floats, score: Floats | float) -> Floats:
    return np.maximum(1 - 1 / (9 * shape) + score / (3 * np.sqrt(shape)), 0.0) ** 3
