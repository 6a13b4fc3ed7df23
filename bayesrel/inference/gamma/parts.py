"""A large fleet's fit, some units at a time.

Given the shared parameters the units are independent. So a part needs only its own readings and the
posterior, and its draws by unit can be made, used and dropped, here or on another machine.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.errors import AccuracyWarning, warn
from bayesrel.inference.effects import Design
from bayesrel.inference.gamma.fit import GammaProcessFit
from bayesrel.inference.gamma.paths import Paths
from bayesrel.inference.gamma.present import Present
from bayesrel.inference.gamma.target import GammaTarget
from bayesrel.inference.posterior import Posterior
from bayesrel.numerics.arrays import Axes, Floats, Indices
from bayesrel.numerics.interpolation import scattered
from bayesrel.reliability.lifetime import Lifetime
from bayesrel.reliability.piecewise import Piecewise

EXACT_ACCURACY = 0.01
"""Of the smaller tail of a probability, in every unit that is checked."""
NOISY_ACCURACY = 0.01, 0.15
"""Of a probability, and of its smaller tail: root mean squares over the units that are checked."""

_MOST_UNITS = 2000
_CELLS = 250_000
_EXACT_DRAWS = 64, 256, 1024
_NOISY_DRAWS, _NOISY_STATES = 40, 1000
_CHECKED_UNITS = 24
_CHECKED_CHANCES = np.array([0.01, 0.05, 0.5, 0.95])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Part(GammaProcessFit):
    """Some of a fit's units. It has the whole fleet's posterior, and cannot be fitted again."""

    _own_paths: Paths
    _own_design: Design | None
    _own_series: Any
    _start: int
    """The first unit's place in the fleet."""
    _state_count: int | None

    @classmethod
    def of(
        cls, fit: GammaProcessFit, places: Indices, draws: Posterior | None = None, states: int | None = None
    ) -> Part:
        """`places` rise. Without `draws` and `states`, it takes as many as a fleet of its size would."""
        lives = fit._lives.part(places)
        own: dict[str, Any] = {"data": lives.paths.data, "_posterior": draws or fit._posterior, "_study": {}}
        own["_treatment"] = replace(fit._treatment, repaired=[])
        return cls(
            **_fields(fit) | own,
            _own_paths=lives.paths,
            _own_design=lives.design,
            _own_series=lives.series,
            _start=int(places[0]),
            _state_count=states,
        )

    @property
    def _is_large(self) -> bool:
        return False

    @cached_property
    def _paths(self) -> Paths:
        return self._own_paths

    def _design_and_series(self) -> tuple[Design | None, Any]:
        return self._own_design, self._own_series

    @cached_property
    def _present(self) -> Present:
        return Present.of(self._lives, self._sampling.rng(5, self._start), self._state_count)

    def _target(self) -> GammaTarget:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Division:
    """How a fleet is cut into parts, and what each part's results rest on."""

    fit: GammaProcessFit
    draws: Posterior
    states: int | None = None

    @classmethod
    def of(cls, fit: GammaProcessFit, limits: Floats | None = None) -> Division:
        """With as few draws as prove enough against these limits, which are one or by unit."""
        whole = cls(fit, fit._posterior)
        if not fit._holds_draws_by_unit:
            return whole
        if fit._treatment.filtered:
            division = cls(fit, fit._posterior.balanced(_NOISY_DRAWS), _NOISY_STATES)
            if limits is not None:
                division._check_states(limits)
            return division
        for count in _EXACT_DRAWS:
            division = cls(fit, fit._posterior.balanced(count))
            if limits is None or np.max(division._errors(limits)[1], initial=0) <= EXACT_ACCURACY / 2:
                return division
        return whole

    @property
    def depth(self) -> int:
        """The draws of a part's lifetime."""
        draws = self.draws.size
        return draws if self.states is None else draws * max(round(self.states / draws), 1)

    @property
    def size(self) -> int:
        """The units in a part."""
        held = self.depth if self.fit._holds_draws_by_unit else 1
        return int(np.clip(_CELLS // held, 1, _MOST_UNITS))

    def __iter__(self) -> Iterator[Part]:
        places = np.arange(self.fit._lives.current.size)
        return (self.part(places[start : start + self.size]) for start in range(0, places.size, self.size))

    def part(self, places: Indices) -> Part:
        return Part.of(self.fit, places, self.draws, self.states)

    def closely(self, places: Indices) -> Part:
        """With as many draws as a fleet of just these units would have."""
        return Part.of(self.fit, places)

    def lifetime(self, limits: Floats) -> Lifetime:
        assert self.fit.data is not None
        return Piecewise(
            Axes(self.depth, self.fit.data.units.rename(None)),
            self.size,
            lambda places: _against(self.part(places), limits, places),
            lambda places: _against(self.closely(places), limits, places),
        )

    def _errors(self, limits: Floats) -> tuple[Floats, Floats]:
        """How far some units' failure probabilities are from those of a small fleet, with its many draws:
        plainly, and as a share of the smaller tail."""
        places = representatives(self.fit, _CHECKED_UNITS, extremes=True)
        few, many = (_against(part, limits, places) for part in (self.part(places), self.closely(places)))
        times, unit = few.quantile(_CHECKED_CHANCES).values.ravel(), np.arange(places.size)
        running = (times > 0) & np.isfinite(times)
        at = times[running], unit.repeat(_CHECKED_CHANCES.size)[running]
        chances = np.tile(_CHECKED_CHANCES, places.size)[running]
        errors = np.abs(many._mixture.probability(*at) - chances)
        return errors, errors / np.minimum(chances, 1 - chances)

    def _check_states(self, limits: Floats) -> None:
        plain, relative = (np.sqrt(np.sum(one**2) / max(one.size, 1)) for one in self._errors(limits))
        if plain > NOISY_ACCURACY[0] or relative > NOISY_ACCURACY[1]:
            warn(
                f"In a fleet this large each unit has {self.depth:,} draws of its true level and rate. That "
                f"leaves failure probabilities about {plain:.2g} out, and small ones {relative:.0%}.",
                AccuracyWarning,
            )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Represented(GammaProcessFit):
    """A whole fleet's fit whose `process` has only some of its units, so that a policy is quick to vary."""

    _few: Part
    _whole_target: GammaTarget

    @classmethod
    def of(cls, fit: GammaProcessFit, few: Part) -> Represented:
        return cls(**_fields(fit), _few=few, _whole_target=fit._target())

    @cached_property
    def process(self) -> GammaProcess:
        return replace(self._few, _posterior=self._posterior).process

    def _target(self) -> GammaTarget:
        return copy.copy(self._whole_target)


def representatives(fit: GammaProcessFit, count: int, *, extremes: bool = False) -> Indices:
    """The places of units that stand for equal shares of the fleet, from its slowest to its fastest.

    Each is the one nearest to the mean rate of its share, so that a few very fast units count in full.
    `extremes` gives evenly spread units instead, with the slowest, the fastest and the least read.
    """
    rates = fit._rough_rates
    order = np.argsort(rates, kind="stable")
    if extremes:
        assert fit.data is not None
        spread = order[scattered(order.size, count - 3)]
        return np.union1d(spread, [order[0], order[-1], fit.data._counts.argmin()])
    shares = np.array_split(order, min(count, order.size))
    return np.sort([share[np.abs(rates[share] - rates[share].mean()).argmin()] for share in shares])


def _against(part: Part, limits: Floats, places: Indices) -> Lifetime:
    return part._lifetime(part._by_unit(limits[places]) if limits.size > 1 else limits.item())


def _fields(fit: GammaProcessFit) -> dict[str, Any]:
    return {field.name: getattr(fit, field.name) for field in fields(GammaProcessFit)}
