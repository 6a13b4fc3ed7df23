"""The Kac functional, P(T > t) = E exp(−∫₀ᵗ k(X(u), u) du), for a gamma process X and a failure rate k.

Given X(t) = x, the path so far is x times a Dirichlet process, whatever the gamma scale. So the chance
q(x, t) of having failed on the way to x does not depend on the unit's rate, and

    P(T ≤ t) = ∫ q(x, t) p(x, t) dx,

with p the exact density of X(t): gamma, or beta prime if the rate is uncertain. One step back, the damage
was x·B, with B ~ Beta(shape before, shape added). A step is therefore half a kill, a sliding sum over
log x, and half a kill (Strang's splitting, of second order in the step).

Tiny probabilities keep their digits, because failures are added up and the rare damage is in p. Cases that
share their shapes share the sliding sums, which are then matrix products.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bayesrel.numerics import log_lattice
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.log_lattice import Stencil
from bayesrel.numerics.threads import in_threads
from bayesrel.reliability.loaded.cases import Damage, Strength
from bayesrel.reliability.loaded.reach import Reach, last_true

_STEP, _EARLY_STRETCH = 0.1, 3.0
_SPACING, _FEWEST_NODES = 0.1, 48
_CELLS = 20_000
"""Nodes × cases that are stepped together, so that they stay in the processor's cache."""


@dataclass(frozen=True)
class Batch:
    """Cases on one grid. Each level halves its steps in time and in damage."""

    damage: Damage
    strength: Strength
    by_shape: bool
    """Whether the cases share the shapes at their steps only, or the times as well."""
    span: tuple[float, float, float]
    """The logarithms of the first, a typical and the last of those."""
    bottom: float
    spacing: float
    nodes: int
    """The grid in log(damage / scale), at level 0."""

    @classmethod
    def of(cls, damage: Damage, strength: Strength, reach: Reach, by_shape: bool) -> Batch:
        times = np.array([reach.first, reach.typical, reach.last])
        first, typical, last = np.log(np.maximum(damage.shape(times), 1e-280) if by_shape else times)
        span = first.min(), float(np.quantile(typical, 0.1)), last.max()
        bottom, top = np.log(reach.least / damage.scale).min(), np.log(reach.most / damage.scale).max()
        spacing = min(_SPACING, (top - bottom) / _FEWEST_NODES)
        # With a corner of the failure rate on a node, its error is regular, and extrapolation removes it.
        if (corners := _corners(damage, strength, reach)).size:
            if (apart := np.ptp(corners)) > spacing / 4:
                spacing = apart / np.ceil(apart / spacing)
            bottom = corners[0] - spacing * np.ceil((corners[0] - bottom) / spacing)
        return cls(damage, strength, by_shape, span, bottom, spacing, int((top - bottom) / spacing) + 1)

    def take(self, index: Indices | slice) -> Batch:
        return replace(self, damage=self.damage.take(index), strength=self.strength.take(index))

    def steps(self, level: int) -> tuple[Floats, Floats]:
        """The shapes, and the (step, case) times: in even ratios, which are wider early on."""
        first, typical, last = self.span

        def stretched(s: Floats) -> Floats:
            return typical - 1.5 + s - _EARLY_STRETCH * np.logaddexp(0.0, -2 * s) / 2

        trial = np.linspace(first - typical - 1, last - typical + 4, 400)
        start, end = np.interp([first, last], stretched(trial), trial)
        count = max(int(np.ceil((end - start) / _STEP)), 8) << level
        points = np.exp(stretched(np.linspace(start, end, count + 1)))[:, None]
        if self.by_shape:
            return points[:, 0], self.damage.time_at(points)
        return self.damage.take(slice(1)).shape(points)[:, 0], points * np.ones_like(self.damage.scale)

    def solve(self, level: int) -> tuple[Floats, Floats]:
        """The times and the failure probabilities, both (step, case)."""
        (shapes, times), nodes, spacing = self.steps(level), self.nodes << level, self.spacing / 2**level
        back = log_lattice.beta_stencils(shapes[:-1], np.diff(shapes), spacing, nodes)
        ends = log_lattice.gamma_stencils(shapes, self.bottom, spacing)
        width = max(_CELLS // nodes, 16)
        failed, starts = np.empty_like(times), range(0, times.shape[1], width)

        def task(some: slice) -> None:
            for part in (slice(start, start + width) for start in starts[some]):
                failed[:, part] = self.take(part)._march(level, shapes, times[:, part], back, ends)

        in_threads(task, len(starts), nodes * len(times))
        return times, failed

    def _march(
        self, level: int, shapes: Floats, times: Floats, back: list[Stencil], ends: list[Stencil]
    ) -> Floats:
        nodes, spacing = self.nodes << level, self.spacing / 2**level
        # Row 0 is no damage at all.
        grid = np.append(0.0, np.exp(self.bottom + spacing * np.arange(nodes)))[:, None] * self.damage.scale
        shift, rates = 0, np.ones((1, 1))
        if self.damage.certainty is not None:
            shift, rates = log_lattice.inverse_gamma_weights(self.damage.certainty, spacing)

        def mean(failed: Floats, step: int) -> Floats:
            by_rate = log_lattice.slide(failed[1:] - failed[0], ends[step], spacing, shift, len(rates))
            return failed[0] + (by_rate[0] if rates.size == 1 else np.einsum("rc,rc->c", by_rate, rates))

        # In the first step at most one jump matters, at a time that is spread as the shape is.
        rate = self.strength.failure_rate(grid, times[0])
        power = np.log((shapes[1] + 1e-300) / (shapes[0] + 1e-300)) / np.log(times[1] / times[0] + 1e-12)
        failed = -np.expm1(-times[0] * (rate[0] + (rate - rate[0]) / (1 + power)))
        result, widths = np.empty_like(times), np.diff(times, axis=0)
        result[0], exposures = mean(failed, 0), np.vstack([widths[:1], widths[1:] + widths[:-1]]) / 2
        alive, lowest = 1 - failed, failed[1] - failed[0]
        for step, stencil in enumerate(back, start=1):
            failed -= alive * np.expm1(rate * -exposures[step - 1])
            failed[1:] = failed[0] + log_lattice.slide(failed[1:] - failed[0], stencil, spacing, 0, nodes)
            # The lowest node stands for all damage below it, so no ripple of the interpolation may reach it.
            lowest += exposures[step - 1] * (rate[1] - rate[0])
            failed[1] = np.maximum(np.minimum(failed[1], failed[0] + lowest), failed[0])
            if not self.strength.loads._steady:
                rate = self.strength.failure_rate(grid, times[step])
            alive = 1 - failed
            result[step] = mean(failed + alive * last_half_kill(rate * widths[step - 1]), step)
        return result


def last_half_kill(hazard: Floats) -> Floats:
    """The share that fails in the second half of a step with this much hazard: about 1 − (1 − e⁻ᴴ) / H.

    That is 1 − e^(−H/2) to second order. It is also right where H is large, and the few survivors are those
    that arrived at the very end of the step.
    """
    odds = np.minimum(hazard, 1e100)
    square = odds * odds
    square /= np.sqrt(36 + square)
    odds += square
    odds /= 2 + odds
    return odds


def _corners(damage: Damage, strength: Strength, reach: Reach) -> Floats:
    """Where a single case's failure rate begins and ends to change, in log(damage / scale)."""
    if damage.scale.size > 1 or not strength.loads._steady:
        return np.empty(0)
    levels = np.array(strength.loads._kinks(0.0, strength.load_draw, strength.load_unit)).reshape(2, 1)
    ends = reach.least * np.ones((2, 1)), reach.most
    inside = (strength.resistance(ends[0], 0.0) > levels) & (strength.resistance(ends[1], 0.0) < levels)
    found = last_true(lambda x: strength.resistance(x, 0.0) > levels, *ends, 26)
    return np.log(found / damage.scale)[inside]
