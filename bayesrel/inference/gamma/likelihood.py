"""The likelihood of exact readings, with each unit's rate integrated out.

An increment d over which age^exponent advances by w is gamma with shape a = shape_rate·w. A unit
whose increments add up to D, and their shapes to A, has the likelihood

    Π d^(a−1) / Γ(a)  ×  ∫ θ^−A exp(−D/θ) p(θ) dθ,

and the integral is closed when its gamma scale θ is known, or inverted gamma. Only a count and a sum
of logarithms are needed for each distinct pair of ages, and a total for each unit.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel.deterioration.dynamics import fleet_certainty
from bayesrel.inference.gamma.paths import Paths
from bayesrel.inference.target import Values
from bayesrel.numerics.arrays import Floats, Indices


@dataclass(frozen=True)
class Spans:
    """Stretches of age, held as logarithms so that a short one loses no digits."""

    log_end: Floats
    log_ratio: Floats
    """log(start / end)."""

    @classmethod
    def between(cls, start: Floats | float, end: Floats | float) -> Spans:
        with np.errstate(divide="ignore"):
            return cls(np.log(end), np.maximum(np.log1p(np.subtract(start, end) / end), -1e6))

    @classmethod
    def distinct(cls, start: Floats, end: Floats, stationary: bool) -> tuple[Spans, Indices]:
        """The different ones among these stretches, and which of them each is."""
        pairs, which = np.unique(1j * (end - start) if stationary else start + 1j * end, return_inverse=True)
        return cls.between(pairs.real, pairs.imag), which

    def exposure(self, exponent: Any, xp: Any = np) -> Any:
        """end^exponent − start^exponent."""
        return -xp.exp(exponent * self.log_end) * xp.expm1(exponent * self.log_ratio)


class ExactLikelihood:
    def __init__(self, paths: Paths, varying: bool, stationary: bool) -> None:
        self._varying = varying
        self._steps, which = Spans.distinct(paths.age[paths.steps - 1], paths.age[paths.steps], stationary)
        self._counts = np.bincount(which).astype(float)
        self._log_sums = np.bincount(which, np.log(paths.increments))
        seen = paths.last > paths.first
        ages = paths.age[paths.first[seen]], paths.age[paths.last[seen]]
        self._wholes, self._whole_of = Spans.distinct(*ages, stationary)
        self._totals = paths.totals[seen]
        self.work = 4 * self._counts.size + (4 * self._wholes.log_end.size + seen.sum() // 2) * varying

    def __call__(self, values: Values, xp: Any) -> Any:
        shape_rate, exponent = values["shape_rate"], values["exponent"]
        shapes = shape_rate * self._steps.exposure(exponent, xp)
        by_step = (shapes - 1) * self._log_sums - self._counts * xp.gammaln(shapes)
        scale = values["mean_rate"] / shape_rate
        if not self._varying:
            by_step = (
                by_step
                - self._counts * shapes * xp.log(scale)
                - self._totals.sum() / self._counts.size / scale
            )
            return by_step.sum(axis=-1)
        certainty = fleet_certainty(values["rate_cv"], xp)
        scale = scale * (certainty - 1)
        wholes = shape_rate * self._wholes.exposure(exponent, xp)
        by_whole = xp.gammaln(certainty + wholes) - xp.gammaln(certainty) - wholes * xp.log(scale)
        by_unit = (certainty + wholes)[..., self._whole_of] * xp.log1p(self._totals / scale)
        units = np.bincount(self._whole_of).astype(float)
        return by_step.sum(axis=-1) + (units * by_whole).sum(axis=-1) - by_unit.sum(axis=-1)
