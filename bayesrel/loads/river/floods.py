"""A river's floods, as loads."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.polynomial import legendre

from bayesrel.loads.base import Loads
from bayesrel.loads.river.refinement import NODES, Solution
from bayesrel.numerics.arrays import Axes, Floats, Indices

_KNOTS = np.linspace(-1, 1, 17)[:-1]
"""In each cell. The logarithm of the rate is straight between them."""
_TO_KNOTS = np.linalg.solve(legendre.legvander(NODES, 4).T, legendre.legvander(_KNOTS, 4).T)
_LEAST = 1e-300


@dataclass(frozen=True, eq=False, repr=False)
class Floods(Loads):
    """Loads above a level come at the rate at which the river rises through it, per year.

    Rises that follow each other closely count as separate loads, which errs on the safe side. Under the
    level that is crossed most often, the rate stays at its highest.
    """

    levels: Floats
    log_rates: Floats
    """By (draw, level), and never rising."""
    draws: int | None

    @classmethod
    def of(cls, solutions: Iterable[Solution], bed_level: float, per_year: float, draws: int | None) -> Self:
        curves = [_curve(solution) for solution in solutions]
        depths = max((own for own, _ in curves), key=len)
        depths = np.union1d(depths, max((own[own > depths[-1]] for own, _ in curves), key=len))
        log_rates = np.array([np.interp(depths, *curve) for curve in curves]) + np.log(per_year)
        levels, first = np.unique(bed_level + depths, return_index=True)
        return cls(levels, log_rates[:, first], draws)

    def __repr__(self) -> str:
        frequency = np.exp(self.log_rates[:, 0]).mean()
        return f"<Floods: {frequency:.3g} a year, up to a level of {self.levels[-1]:.4g}>"

    @property
    def _axes(self) -> Axes:
        return Axes(self.draws)

    @property
    def _steady(self) -> bool:
        return True

    def _exceedance_rate(
        self, level: Floats | float, time: Floats | float, draw: Indices, unit: Indices
    ) -> Floats:
        place = np.interp(level, self.levels, np.arange(self.levels.size))
        knot, draw = np.minimum(place.astype(int), self.levels.size - 2), self._own(draw)
        low, high = self.log_rates[draw, knot], self.log_rates[draw, knot + 1]
        rate = np.exp(low + (place - knot) * (high - low)) * (level < self.levels[-1])
        return rate * np.ones(np.broadcast(time, unit).shape)

    def _level_at(self, rate: Floats, time: Floats | float, draw: Indices, unit: Indices) -> Floats:
        rate, draw = np.broadcast_arrays(np.log(np.maximum(rate, _LEAST)), self._own(draw), time, unit)[:2]
        rate = np.minimum(rate, self.log_rates[draw, 0])
        knot = np.zeros(rate.shape, int)
        for step in 2 ** np.arange(self.levels.size.bit_length())[::-1]:
            further = np.minimum(knot + step, self.levels.size - 2)
            knot = np.where(self.log_rates[draw, further] >= rate, further, knot)
        low, high = self.log_rates[draw, knot], self.log_rates[draw, knot + 1]
        share = np.minimum((low - rate) / np.maximum(low - high, 1e-12), 1.0)
        return self.levels[knot] + share * (self.levels[knot + 1] - self.levels[knot])

    def _kinks(self, time: Floats | float, draw: Indices, unit: Indices) -> tuple[Floats, Floats]:
        lowest = self._level_at(np.array(np.inf), time, draw, unit)
        return lowest, np.full_like(lowest, self.levels[-1])

    def _coordinates(self) -> None:
        return None

    def _sample_loads(
        self, time: Floats | float, draw: Indices, unit: Indices, rng: np.random.Generator
    ) -> Floats:
        shares = rng.random(np.broadcast(time, draw, unit).shape)
        return self._level_at(shares * np.exp(self.log_rates[self._own(draw), 0]), time, draw, unit)

    def _from(self, start: Any) -> Self:
        return self

    def _own(self, draw: Indices) -> Indices:
        return np.asarray(draw) * (self.draws is not None)


def _curve(solution: Solution) -> tuple[Floats, Floats]:
    """Depths, and the log of the highest rate of rises through each or any above it."""
    depths = np.append(solution.mesh.depths_at(_KNOTS), solution.mesh.edges[-1])
    rises = np.append(solution.curves[1] @ _TO_KNOTS, 0.0)
    if not solution.mesh.channel.exponent:
        rises[: _KNOTS.size] = 0.0  # The first cell stands for a dry bed.
    return depths, np.log(np.maximum.accumulate(np.maximum(rises, _LEAST)[::-1])[::-1])
