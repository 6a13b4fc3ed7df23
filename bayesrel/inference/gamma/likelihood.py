"""The likelihood of exact readings, with each unit's rate integrated out.

An increment d over which age^exponent advances by w is gamma with shape a = shape_rate·w. A unit
whose increments add up to D, and their shapes to A, has the likelihood

    Π d^(a−1) / Γ(a)  ×  ∫ θ^−A exp(−D/θ) p(θ) dθ,

and the integral is closed when its gamma scale θ is known, or inverted gamma. Only a count and a sum
of logarithms are needed for each distinct pair of ages, and a total for each unit. An increment that is only
known to be below a tiny ε has the factor ε^a / Γ(a + 1).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel.deterioration.dynamics import fleet_certainty
from bayesrel.inference.gamma.paths import Paths
from bayesrel.inference.target import NUMPY, Values
from bayesrel.numerics.arrays import Floats, Indices

_HIDDEN = 4.5


@dataclass(frozen=True)
class Spans:
    """Stretches of age, held as logarithms so that a short one loses no digits."""

    log_end: Floats
    log_ratio: Floats
    """log(start / end)."""

    @classmethod
    def between(cls, start: Floats | float, end: Floats | float) -> Spans:
        length, end = np.subtract(end, start), np.where(np.greater(end, 0), end, 1.0)
        with np.errstate(divide="ignore"):
            return cls(np.log(end), np.maximum(np.log1p(-length / end), -1e6))

    @classmethod
    def distinct(cls, start: Floats, end: Floats, stationary: bool) -> tuple[Spans, Indices]:
        """The different ones among these stretches, and which of them each is."""
        pairs, which = np.unique(1j * (end - start) if stationary else start + 1j * end, return_inverse=True)
        return cls.between(pairs.real, pairs.imag), which

    def exposure(self, exponent: Any, xp: Any = np) -> Any:
        """end^exponent − start^exponent."""
        return -xp.exp(exponent * self.log_end) * xp.expm1(exponent * self.log_ratio)


class LifeSpans:
    """The ages over which each life was read."""

    def __init__(self, paths: Paths, stationary: bool) -> None:
        self.spans, self.which = Spans.distinct(paths.age[paths.opens], paths.age[paths.closes], stationary)
        self._paths = paths
        self._edges = None if paths.opens.size == paths.life_unit.size else paths.lives

    @property
    def repaired(self) -> bool:
        return self._edges is not None

    def exposure(self, exponent: Any, xp: Any = np) -> Any:
        by_spell = self.spans.exposure(exponent, xp)[..., self.which]
        if self._edges is None:
            return by_spell
        running = xp.cumsum(xp.concatenate([0 * by_spell[..., :1], by_spell], axis=-1), axis=-1)
        return running[..., self._edges[1:]] - running[..., self._edges[:-1]]

    def exposure_of(self, lives: Indices, exponent: Floats) -> Floats:
        which = self.which[self._paths.spells_of(lives)]
        by_spell = Spans(self.spans.log_end[which], self.spans.log_ratio[which]).exposure(exponent)
        counts = np.diff(self._paths.lives)[lives]
        return np.add.reduceat(by_spell, np.cumsum(counts) - counts, axis=-1)


def certainty_of(values: Values, xp: Any) -> Any:
    """The shape of the rates' inverted gamma; infinite if the units share one rate."""
    return fleet_certainty(values["rate_cv"], xp) if "rate_cv" in values else np.inf


def filter_parameters(values: Values, xp: Any = NUMPY) -> list[Any]:
    """In the order that the compiled filter takes them."""
    names = "shape_rate", "exponent", "noise", "outlier_share"
    return [*(values.get(name, 0.0) for name in names), certainty_of(values, xp)]


def as_rows(values: Values, mean_rates: Any, lives: int) -> tuple[Floats, Floats]:
    """(row, parameter) and (row, life) arrays for the filter, from columns and known numbers."""
    columns = [np.reshape(column, (-1, 1)) for column in filter_parameters(values)]
    scales = np.atleast_2d(mean_rates / values["shape_rate"])
    rows = max(len(part) for part in (*columns, scales))
    parameters = np.hstack([np.broadcast_to(column, (rows, 1)) for column in columns], dtype=float)
    return parameters, np.ascontiguousarray(np.broadcast_to(scales, (rows, lives)))


class ExactLikelihood:
    """`least` is the smallest step that shows. If some are zero, all below it count as just that."""

    def __init__(self, paths: Paths, varying: bool, stationary: bool, by_life: bool, least: float) -> None:
        self._varying = varying
        steps, increments = paths.steps[paths.durations > 0], paths.increments[paths.durations > 0]
        self._steps, which = Spans.distinct(paths.age[steps - 1], paths.age[steps], stationary)
        least = _HIDDEN * np.maximum(
            least * paths.gauge.gain(paths.level[steps]), np.spacing(np.abs(paths.position[steps]).max())
        )
        hidden = (increments < least) & np.any(increments == 0)
        self._counts = np.bincount(which).astype(float)
        self._hidden = np.bincount(which, hidden) if hidden.any() else None
        self._log_sums = np.bincount(which, np.log(np.where(hidden, least, increments)))
        self._lives, self._totals = LifeSpans(paths, stationary), paths.totals
        self._alike = not by_life and not self._lives.repaired
        wholes = self._lives.spans.log_end.size if self._alike else self._totals.size
        self.work = 4 * self._counts.size + (4 * wholes + self._totals.size // 2) * (varying or by_life)
        self.depth = 8 * self.work

    def __call__(self, values: Values, mean_rates: Any, xp: Any) -> Any:
        """`mean_rates` is by life, or one for all."""
        shape_rate, exponent = values["shape_rate"], values["exponent"]
        shapes = shape_rate * self._steps.exposure(exponent, xp)
        by_step = (shapes - 1) * self._log_sums - self._counts * xp.gammaln(shapes)
        if self._hidden is not None:
            by_step = by_step - self._hidden * xp.log(shapes)
        scale = mean_rates / shape_rate
        if self._alike:
            wholes, counts = (
                shape_rate * self._lives.spans.exposure(exponent, xp),
                np.bincount(self._lives.which),
            )
        else:
            wholes, counts = shape_rate * self._lives.exposure(exponent, xp), np.ones(1, int)
        if not self._varying:
            totals = np.bincount(self._lives.which, self._totals) if self._alike else self._totals
            return by_step.sum(axis=-1) - (1.0 * counts * wholes * xp.log(scale) + totals / scale).sum(
                axis=-1
            )
        certainty = certainty_of(values, xp)
        scale = scale * (certainty - 1)
        by_whole = xp.gammaln(certainty + wholes) - xp.gammaln(certainty) - wholes * xp.log(scale)
        power = (certainty + wholes)[..., self._lives.which] if self._alike else certainty + wholes
        by_life = power * xp.log1p(self._totals / scale)
        return by_step.sum(axis=-1) + (1.0 * counts * by_whole).sum(axis=-1) - by_life.sum(axis=-1)

    def evidence(self, values: Values, mean_rates: Floats) -> tuple[Floats, Floats]:
        """By life, the gamma shape and the damage that were read."""
        return values["shape_rate"] * self._lives.exposure(values["exponent"]), self._totals
