"""The units that a plan is for, and what each may be like."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayesrel.deterioration.dynamics import Dynamics
from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.deterioration.gauge import Gauge
from bayesrel.numerics.arrays import Axes, Floats, Indices, Parameter
from bayesrel.reliability.condition import by_unit
from bayesrel.reliability.exposure import Exposure
from bayesrel.reliability.loaded.cases import Damage, Strength


@dataclass(frozen=True)
class Site:
    """What outlasts a renewal. A position is a level on the scale of damage."""

    years: int
    period: float
    gauge: Gauge
    origin: float
    """The position of a new unit."""
    limit: float
    """The position at which it fails; under loads, NaN."""
    norm: float
    noise: float
    strength: Strength | None

    def hazard(self, position: Floats | float, year: Floats | float, load_draw: Indices) -> Floats:
        """Under loads: the failures in a year."""
        assert self.strength is not None
        strength = replace(self.strength, load_draw=load_draw)
        return self.period * strength.failure_rate(position, year * self.period)

    @property
    def load_draws(self) -> Indices:
        return np.arange(1 if self.strength is None else self.strength.loads._axes.shape[0])

    def blur(self, triggers: Floats) -> Floats:
        """A reading's error at these positions, on their scale."""
        return self.noise * self.gauge.gain(self.gauge.level_at(triggers)) if self.noise else 0 * triggers


@dataclass(frozen=True)
class Cases:
    """What one life may be like, and the chances. In every method the case is the last axis."""

    site: Site
    damage: Damage
    position: Floats
    since: float
    """From when the position held until the plan starts."""
    load_draw: Indices
    weight: Floats

    def take(self, index: Indices, weight: Floats) -> Cases:
        parts = self.damage.take(index), self.position[index], self.since, self.load_draw[index]
        return Cases(self.site, *parts, weight / weight.sum())

    def renewed(self) -> Cases:
        """New, with the same rate."""
        zeros = np.zeros(self.weight.size)
        return replace(
            self, damage=replace(self.damage, age=zeros), position=zeros + self.site.origin, since=0.0
        )

    def at_rates(self, score: Floats | float) -> Cases:
        """With an uncertain rate fixed at this normal score."""
        return replace(self, damage=self.damage.at_rates(score))

    def shape(self, years: Any) -> Floats:
        """(year, case): the gamma shape of the damage from the position until these years begin."""
        time = self.since + np.asarray(years, float)[..., None] * self.site.period
        return self.damage.shape(time) * np.ones(self.weight.size)

    def room(self, position: Any) -> Floats:
        """(position, case): the damage that takes the unit there, in gamma scales."""
        return (np.asarray(position)[..., None] - self.position) / self.damage.scale


@dataclass(frozen=True, eq=False)
class Fleet:
    exposure: Exposure
    replacement: GammaProcess | None
    """The process of a renewed unit, if that does not keep its rate."""
    years: int
    period: float
    noise: Parameter
    norm: Parameter | None

    @property
    def axes(self) -> Axes:
        return self.exposure.axes

    @property
    def gauge(self) -> Gauge:
        return self.exposure.gauge

    @cached_property
    def norms(self) -> Floats:
        return by_unit("annual_norm", 1.0 if self.norm is None else self.norm, self.axes)

    @cached_property
    def noises(self) -> Floats:
        return by_unit("noise", self.noise, self.axes)

    def site(self, unit: int) -> Site:
        exposure = self.exposure
        origin, limit = (
            float(self.gauge.position(one[unit])) for one in (exposure.initial_level, exposure.limits)
        )
        own = float(self.norms[unit]), float(self.noises[unit]), exposure.strength(unit)
        return Site(self.years, self.period, self.gauge, origin, limit, *own)

    def present(self, unit: int) -> Cases:
        """A case for each draw and state. Its own rate, and the loads, are still open."""
        damage, position, chance = self.exposure.prospects.every(unit)
        since = float(self.exposure.since[unit])
        return Cases(self.site(unit), damage, position, since, np.zeros(chance.size, int), chance)

    def fresh(self, unit: int) -> Cases:
        """The same for a replacement, whose rate is that of any unit like this one."""
        assert self.replacement is not None
        draw, site = np.arange(self.replacement._axes.shape[0]), self.site(unit)
        damage, ones = Damage.of(self._fresh, 0.0, draw, np.array(unit)), np.ones(draw.size)
        return Cases(site, damage, site.origin * ones, 0.0, 0 * draw, ones / draw.size)

    @cached_property
    def _fresh(self) -> Dynamics:
        assert self.replacement is not None
        return Dynamics(self.replacement, self.axes)
