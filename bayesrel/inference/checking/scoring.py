"""Fit the four models to some readings, and find the density that each gives to others."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from bayesrel.errors import InputError
from bayesrel.inference.checking.footing import Footing
from bayesrel.inference.checking.holdout import Mask
from bayesrel.inference.checking.rivals import (
    GAMMA,
    INVERSE_GAUSSIAN,
    MODELS,
    RANDOM_RATE,
    Likelihoods,
    RivalTarget,
)
from bayesrel.inference.direct import sample_directly
from bayesrel.inference.effects import Design
from bayesrel.inference.gamma.target import GammaTarget
from bayesrel.inference.posterior import CHAINS, Sampling, sample
from bayesrel.numerics.arrays import Floats

_DRAWS = 250
_CHECKED_DRAWS, _PARTICLES = 4, 200

Draws = dict[str, Floats]
"""Every parameter as a column, the known ones too."""


@dataclass(frozen=True)
class Score:
    by_unit: Floats
    correction: float
    """What a particle filter added to the sum."""
    divergence: float = 0.0
    """See `RivalTarget`."""


@dataclass(frozen=True, eq=False)
class Trial:
    """p(hidden | seen, parameters) is the likelihood of both over that of the seen alone."""

    footing: Footing
    seen: Mask
    hidden: Mask

    @property
    def counts(self) -> Floats:
        """By unit, the readings that are scored."""
        return self._over_steps(logs=False)

    def scores(self, rng: np.random.Generator) -> dict[str, Score | None]:
        """`None` for a model that the sampler cannot fit."""
        paths, treatment = self.footing.part(self.seen)
        try:
            gamma = GammaTarget(self.footing.model, paths, treatment)
        except InputError as error:
            raise InputError(f"With some readings hidden: {error}") from None
        if "rate_cv" not in [*gamma.known, *gamma.parameters]:
            raise InputError("With some readings hidden, no unit has a step left to learn from.")
        posterior = sample(gamma, Sampling.of("auto", _DRAWS, rng))
        draws = {name: posterior[name][:, None] for name in [*gamma.known, *gamma.parameters]}
        near, design = np.zeros((1, 0)), gamma.design
        if design is not None:
            near = _effects(design, draws).mean(axis=0, keepdims=True) @ np.linalg.pinv(design.to_reported)
        found: dict[str, Score | None] = {GAMMA: self._score(GAMMA, draws, design)}
        for name in MODELS[1:]:
            add_noise = name == RANDOM_RATE and not self.footing.noisy
            rival = RivalTarget(name, gamma, Likelihoods(paths, treatment), near, add_noise=add_noise)
            own = _draws(rival, rng)
            found[name] = (
                None if own is None else replace(self._score(name, own, design), divergence=rival.divergence)
            )
        return found

    @cached_property
    def _sides(self) -> list[tuple[int, Likelihoods]]:
        """With the sign of each: the tested units' readings, and those of them that are seen."""
        data = self.footing.data
        seen = self.seen & np.isin(data._unit_index, data._unit_index[self.hidden])
        sides = (1, seen | self.hidden), (-1, seen)
        return [
            (sign, Likelihoods(*self.footing.part(keep)))
            for sign, keep in sides
            if (keep & self.footing.usable).any()
        ]

    def _over_steps(self, *, logs: bool) -> Floats:
        """By unit, the hidden steps' count, or their log Jacobian from damage to readings."""
        total = np.zeros(len(self.footing.data.units))
        for sign, side in self._sides:
            paths = side.paths
            weights = np.log(paths.gauge.gain(paths.level[paths.steps])) if logs else None
            total += sign * np.bincount(paths.unit[paths.steps], weights, total.size)
        return total

    def _score(self, model: str, draws: Draws, design: Design | None) -> Score:
        logs = self._logs(model, draws, design)
        by_unit = special.logsumexp(logs, axis=0) - np.log(len(logs)) + self._over_steps(logs=True)
        if model != INVERSE_GAUSSIAN or not self.footing.treatment.filtered:
            return Score(by_unit, 0.0)
        few = {name: column[:_CHECKED_DRAWS] for name, column in draws.items()}
        with np.errstate(invalid="ignore"):
            missed = np.mean(self._logs(model, few, design, _PARTICLES) - logs[:_CHECKED_DRAWS], axis=0)
        return Score(by_unit + missed, float(missed.sum()))

    def _logs(self, model: str, draws: Draws, design: Design | None, particles: int = 1) -> Floats:
        """(draw, unit)."""
        rates = draws["mean_rate"] * np.ones(len(self.footing.data.units))
        if design is not None:
            rates *= np.exp(_effects(design, draws) @ design.encode(design.columns).T)
        total = np.zeros_like(rates)
        with np.errstate(all="ignore"):
            for sign, side in self._sides:
                unit = side.paths.life_unit
                by_life = side(model, draws, rates[:, unit], particles)
                total += sign * np.add.reduceat(by_life, np.flatnonzero(np.diff(unit, prepend=-1)), axis=1)
        return np.where(np.isfinite(total), total, -np.inf)


def _effects(design: Design, draws: Draws) -> Floats:
    return np.hstack([draws[name] for name in design.names])


def _draws(target: RivalTarget, rng: np.random.Generator) -> Draws | None:
    known = {name: np.full((CHAINS * _DRAWS, 1), value) for name, value in target.known.items()}
    if not target.unknowns:
        return None if target.effect_count else known
    if (direct := sample_directly(target, CHAINS, _DRAWS, rng)) is None:
        return None
    points = target.with_effects(np.concatenate(direct.points), rng)
    return known | {name: one[:, None] for name, one in target.reported(points).items()}
