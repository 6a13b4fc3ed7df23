"""Draws of each unit's present state, its true level and its rate, when readings are not exact."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayesrel.inference.gamma.lives import Lives
from bayesrel.numerics.arrays import Floats

_RARE = 0.1
_GOLDEN = (np.sqrt(5) - 1) / 2
_WORK = 2_000_000
_CELLS = 4_000_000


@dataclass(frozen=True, eq=False)
class Present:
    """Each draw has a usual state and a rare one, from the outer tenth of the posterior.

    Rare states are drawn far out more often than is their due, and their chance makes up for it.
    """

    scales: Floats
    levels: Floats
    """(usual or rare, draw, unit). The draws repeat those of the shared parameters, in turn."""
    share: Floats
    """(draw, unit): the chance of the rare state."""

    @classmethod
    def of(cls, lives: Lives, rng: np.random.Generator, states: int | None = None) -> Present:
        draws, units = lives.posterior.size, lives.current.size
        affordable = states or min(np.clip(_WORK / lives.paths.age.size, 1000, 4000), _CELLS / units)
        size = draws * max(round(affordable / draws), 1)
        # A spiral covers the plane of two normal scores evenly. Each unit takes its points in its own order.
        order = rng.permuted(np.arange(size)[:, None].repeat(units, axis=1), axis=0)
        even, angle = (order + 0.5) / size, 2 * np.pi * (order * _GOLDEN + rng.random(units))
        radius = np.sqrt(-2 * np.log([_RARE + (1 - _RARE) * even[::-1], _RARE * even**4]))
        angle = np.array([angle[::-1], angle])
        rate_scores, level_scores = (
            (radius * way(angle)).reshape(-1, draws, units) for way in (np.cos, np.sin)
        )
        scales = lives.scales(lives.current, np.clip(rate_scores, -7, 7))
        levels = lives.last_levels(lives.current, scales, np.clip(level_scores, -7, 7), rng)
        return cls(scales.reshape(2, size, units), levels.reshape(2, size, units), 4 * _RARE * even**3)

    def level_quantiles(self, probabilities: list[float]) -> Floats:
        """(probability, unit)."""
        weights = np.concatenate([1 - self.share, self.share])
        return np.quantile(
            np.concatenate(self.levels), probabilities, 0, method="inverted_cdf", weights=weights
        )
