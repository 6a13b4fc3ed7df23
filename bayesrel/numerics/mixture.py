"""Distributions averaged over posterior draws, for many rows at once and in bounded memory."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import special

from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.interpolation import interpolants, scattered
from bayesrel.numerics.roots import solve_increasing

ByDraw: TypeAlias = Callable[[Floats, Indices, Indices], Floats]
"""A function of (x, draw, row), whose arguments broadcast."""

_CELLS = 500_000
_PILOT_DRAWS = 24
_EXACT_QUANTILES = 512
_CHECKED_QUANTILES = 128
_INTERPOLATED_ACCURACY = 1e-4


def blocks(count: int, depth: int) -> Iterator[slice]:
    """Slices of `count` columns, each small enough to hold at a depth of so many rows."""
    width = max(1, _CELLS // depth)
    return (slice(start, start + width) for start in range(0, count, width))


def for_each_draw(function: ByDraw, x: Floats, rows: Indices, draws: Indices) -> Floats:
    return np.broadcast_to(function(x, draws[:, None], rows), (draws.size, x.size))


def average(
    function: ByDraw, x: Floats, rows: Indices, draws: Indices, weights: Floats | None = None
) -> Floats:
    result = np.empty(x.size)
    for block in blocks(x.size, draws.size):
        values = for_each_draw(function, x[block], rows[block], draws)
        # Each column is summed on its own, pairwise, so no result depends on its neighbours.
        result[block] = np.ascontiguousarray(values.T).mean(axis=1) if weights is None else weights @ values
    return result


@dataclass(frozen=True)
class Mixture:
    """Rows of non-negative random variables, each an equal mixture over the same draws."""

    below: ByDraw
    """P(X ≤ x)."""
    above: ByDraw
    """P(X > x), computed without cancellation."""
    draws: int
    coordinates: Floats | None = None
    """(draw, coordinate): the few numbers through which the draws differ, if there are such."""

    def quantile(self, probability: Floats, rows: Indices, guess: Floats) -> Floats:
        """The quantile of each row at its probability.

        Beyond 512 quantiles the draws are interpolated, if that puts 128 of them within 0.01% of
        their tail probability. Otherwise every draw is used.
        """
        every = np.arange(self.draws)
        pilot = scattered(self.draws, _PILOT_DRAWS)
        start = np.log(np.clip(guess, 1e-300, 1e300))
        if rows.size > _EXACT_QUANTILES and self.coordinates is not None:
            checked = scattered(rows.size, _CHECKED_QUANTILES)
            p, row = probability[checked], rows[checked]
            for rule in interpolants(self.coordinates):
                weights = rule.mean_weights()
                x = np.exp(self._solve(p, row, start[checked], 1.0, rule.nodes, weights)[0])
                exact, rough = self._tail(x, p, row, every), self._tail(x, p, row, rule.nodes, weights)
                if np.all(np.abs(exact - rough) <= _INTERPOLATED_ACCURACY * np.minimum(p, 1 - p)):
                    return np.exp(self._solve(probability, rows, start, 1.0, rule.nodes, weights)[0])
        log_x, slope = self._solve(probability, rows, start, 1.0, pilot)
        if pilot.size < self.draws:
            log_x, _ = self._solve(probability, rows, log_x, slope, every)
        return np.exp(log_x)

    def _tail(
        self, x: Floats, probability: Floats, rows: Indices, draws: Indices, weights: Floats | None = None
    ) -> Floats:
        """The probability on the side of x that is nearer to its end."""
        upper = probability > 0.5
        tail = np.empty(x.size)
        tail[upper] = average(self.above, x[upper], rows[upper], draws, weights)
        tail[~upper] = average(self.below, x[~upper], rows[~upper], draws, weights)
        return tail

    def _solve(
        self,
        probability: Floats,
        rows: Indices,
        start: Floats,
        slope: Floats | float,
        draws: Indices,
        weights: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        sign = np.where(probability > 0.5, -1, 1)
        target = special.ndtri(np.minimum(probability, 1 - probability))

        def miss(log_x: Floats, which: Indices) -> Floats:
            # Normal scores against log x are nearly a straight line.
            tail = self._tail(np.exp(log_x), probability[which], rows[which], draws, weights)
            return sign[which] * (np.clip(special.ndtri(np.clip(tail, 0, 1)), -40, 40) - target[which])

        return solve_increasing(miss, start, slope, tolerance=1e-12 if weights is None else 1e-7)
