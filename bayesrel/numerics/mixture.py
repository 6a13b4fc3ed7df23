"""Distributions averaged over posterior draws, for many rows at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.averaging import ByDraw, average, blocks, for_each_draw
from bayesrel.numerics.interpolation import Ladder, scattered
from bayesrel.numerics.roots import solve_increasing
from bayesrel.numerics.tail_average import ACCURACY, Rung, TailAverage, normal_score, rungs

__all__ = ["ByDraw", "Mixture", "average", "blocks", "for_each_draw"]

_PILOT_DRAWS = 24
_EXACT_ROWS = 512
_FEW_DRAWS = 200


@dataclass(frozen=True)
class Mixture:
    """Rows of non-negative random variables, each an equal mixture over the same draws.

    Up to 512 results, or 200 draws, use every draw. Beyond both, probabilities are within 0.01% of the
    smaller tail, and so is the probability at each quantile.
    """

    below: ByDraw
    """P(X ≤ x)."""
    above: ByDraw
    """P(X > x), computed without cancellation."""
    draws: int
    coordinates: Floats | None = None
    """(draw, coordinate): the few numbers through which the draws differ, if there are such."""

    def probability(self, x: Floats, rows: Indices, *, upper: bool = False) -> Floats:
        """P(X ≤ x) of each row at its x, or P(X > x) if `upper`."""
        if (fast := self._fast_average(rows.size, upper)) is None:
            return average(self.above if upper else self.below, x, rows, np.arange(self.draws))
        return fast(x, rows, fast.first_rungs(x, rows))

    def quantile(self, probability: Floats, rows: Indices, guess: Floats) -> Floats:
        """The quantile of each row at its probability."""
        log_x = np.log(np.clip(guess, 1e-300, 1e300))
        for upper in (False, True):
            # Each is solved in the tail that is nearer, where no digits are lost.
            if (side := (probability > 0.5) == upper).any():
                tail = 1 - probability[side] if upper else probability[side]
                log_x[side] = self._log_quantile(tail, rows[side], log_x[side], upper, rows.size)
        return np.exp(log_x)

    @cached_property
    def _rungs(self) -> Ladder[Rung]:
        return Ladder(iter(())) if self.coordinates is None else rungs(self.coordinates)

    def _is_large(self, results: int) -> bool:
        return results > _EXACT_ROWS and self.draws > _FEW_DRAWS

    def _fast_average(self, results: int, upper: bool) -> TailAverage | None:
        if not self._is_large(results) or not any(self._rungs):
            return None
        tails = (self.above, self.below) if upper else (self.below, self.above)
        return TailAverage(*tails, self._rungs, self.draws)

    def _log_quantile(self, tail: Floats, rows: Indices, start: Floats, upper: bool, results: int) -> Floats:
        sign, target = -1 if upper else 1, special.ndtri(tail)
        tolerance = ACCURACY / 5 if self._is_large(results) else 1e-12

        def solve(
            tail_at: Callable[[Floats, Indices], Floats], start: Floats, slope: Floats | float
        ) -> tuple[Floats, Floats]:
            def miss(log_x: Floats, which: Indices) -> Floats:
                # Normal scores against log x are nearly a straight line.
                return sign * (normal_score(tail_at(np.exp(log_x), which)) - target[which])

            return solve_increasing(miss, start, slope, tolerance)

        def over(draws: Indices) -> Callable[[Floats, Indices], Floats]:
            return lambda x, which: average(self.above if upper else self.below, x, rows[which], draws)

        if (fast := self._fast_average(results, upper)) is None:
            log_x, slope = solve(over(scattered(self.draws, _PILOT_DRAWS)), start, 1.0)
            return solve(over(np.arange(self.draws)), log_x, slope)[0] if self.draws > _PILOT_DRAWS else log_x

        log_x, slope = solve(lambda x, which: fast.rough(x, rows[which]), start, 1.0)
        rung = fast.first_rungs(np.exp(log_x), rows)

        def checked(x: Floats, which: Indices) -> Floats:
            reached = rung[which]
            result = fast(x, rows[which], reached)
            rung[which] = reached
            return result

        return solve(checked, log_x, slope)[0]
