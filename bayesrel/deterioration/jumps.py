"""Two constructions of an extended gamma process from its jumps. Each gives their paths, times and sizes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import interpolate, special

from bayesrel.deterioration.scale_rule import Rule
from bayesrel.errors import InputError
from bayesrel.numerics.arrays import Floats, Indices

_MOST_JUMPS = 10_000_000


@dataclass(frozen=True)
class Jumps:
    """Of at least `smallest`, by path: each has its own factors on the rule's shapes and on its scales."""

    rule: Rule
    shape_factors: Floats
    scale_factors: Floats
    smallest: float
    time_at: Callable[[Floats], Floats]
    """The time by which this share of the shape has gathered."""
    scale_at: Callable[[Floats], Floats]
    rng: np.random.Generator

    def by_poisson(self) -> tuple[Indices, Floats, Floats]:
        """Points (t, u) with the intensity d shape(t) · exp(−u)/u du, and jumps scale(t)·u (van der Weide
        1997).

        The points are thinned from those of du/u below 1, and of exp(−u) du above.
        """
        least, total = self.smallest / (self.scale_factors * self._highest), self.rule.shapes.sum()
        low, knee = self._counts(total * np.maximum(-np.log(least), 0)), np.maximum(least, 1)
        high = self._counts(total * np.exp(-knee))
        small, large = (
            least[low] ** self.rng.random(low.size),
            knee[high] + self.rng.exponential(size=high.size),
        )
        kept = self.rng.random(low.size + high.size) < np.append(np.exp(-small), 1 / large)
        paths, times = np.append(low, high)[kept], self.time_at(self.rng.random(kept.sum()))
        sizes = np.append(small, large)[kept] * self.scale_factors[paths] * self.scale_at(times)
        return paths[sizes >= self.smallest], times[sizes >= self.smallest], sizes[sizes >= self.smallest]

    def by_ferguson_klass(self) -> tuple[Indices, Floats, Floats]:
        """The j-th largest jump is the size that is passed as often, on average, as the j-th arrival of a
        unit Poisson process says. Its time then has the density exp(−size / scale(t)) d shape(t)."""
        least = self.smallest / self.scale_factors
        ends = np.log([least.min(), max(least.max(), self._highest) + 60 * self._highest])
        grid = np.linspace(ends[0], ends[1], int(60 * np.ptp(ends)) + 4)
        counts = special.exp1(np.exp(grid)[:, None] / self.rule.scales) @ self.rule.shapes
        logs = np.log(np.maximum(counts, 1e-300)) - 1e-12 * np.arange(grid.size)
        totals = np.exp(interpolate.PchipInterpolator(grid, logs)(np.log(least)))
        paths = self._counts(totals)
        arrivals = totals[paths] * (1 - self.rng.random(paths.size))
        sizes = np.exp(interpolate.PchipInterpolator(-logs, grid)(-np.log(arrivals)))
        times, waiting = np.empty(paths.size), np.arange(paths.size)
        while waiting.size:
            times[waiting] = self.time_at(self.rng.random(waiting.size))
            rarer = 1 / np.maximum(self.scale_at(times[waiting]), 1e-300) - 1 / self._highest
            waiting = waiting[self.rng.exponential(size=waiting.size) / sizes[waiting] < rarer]
        return paths, times, sizes * self.scale_factors[paths]

    @property
    def _highest(self) -> float:
        """With room for a peak between the rule's nodes."""
        return 1.02 * float(self.rule.scales.max())

    def _counts(self, means: Floats) -> Indices:
        """Each path's number, a Poisson number of times."""
        if (total := np.sum(means * self.shape_factors)) > _MOST_JUMPS:
            raise InputError(
                f"That is about {total:.2g} jumps, over the limit of {_MOST_JUMPS:,}. Raise smallest, or "
                "take fewer paths."
            )
        return np.arange(means.size).repeat(self.rng.poisson(means * self.shape_factors))
