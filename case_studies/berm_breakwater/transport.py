"""Stones that waves move along the breakwater, in its climate of monsoons and hurricanes. Metres and
seconds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special, stats

YEARS, HIGHEST_WAVE, STEEPNESS_RANGE = 50, 5.0, (0.001, 0.05)
# A wave moves factor · max(mobility − threshold, 0)² stones: the chapter's A, H₀T₀ and B.
STONES = {
    "factor": stats.norm(4.8e-5, 2.4e-5),
    "threshold": stats.norm(100, 20),
    "density": stats.norm(1.57, 0.06),
    "diameter": stats.norm(1.15, 0.058),
}
MEANS = {name: one.mean() for name, one in STONES.items()}
NODES, WEIGHTS = special.roots_sh_legendre(48)


def period(height, steepness):
    return np.sqrt(height / (1.56 * steepness))


def looseness(density, diameter):
    """A wave's mobility, over its height × period."""
    return np.sqrt(9.81 / diameter) / (density * diameter)


@dataclass(frozen=True)
class Season:
    """Spells of steady waves, each with its own height and steepness."""

    height: object
    steepness: object
    spells: int
    seconds: float

    def mean_transport(self, highest, factor, threshold, density, diameter):
        """In a lifetime, from heights up to `highest`, by quadrature over the waves that move anything."""
        ease, flattest = looseness(density, diameter), STEEPNESS_RANGE[0]
        lowest, top = (1.56 * flattest * (threshold / ease) ** 2) ** (1 / 3), min(highest, HIGHEST_WAVE)
        heights = np.append(lowest + (top - lowest) * NODES, HIGHEST_WAVE)
        capped = self.height.cdf(highest) - self.height.cdf(top)
        chances = np.append((top - lowest) * WEIGHTS * self.height.pdf(heights[:-1]), capped)
        steepest = np.minimum(heights**3 * (ease / threshold) ** 2 / 1.56, STEEPNESS_RANGE[1])
        steepness = flattest + np.outer(steepest - flattest, NODES)
        periods = period(heights[:, None], steepness)
        moved = self.seconds / periods * factor * (ease * heights[:, None] * periods - threshold) ** 2
        each = (steepest - flattest) * ((moved * self.steepness.pdf(steepness)) @ WEIGHTS)
        return YEARS * self.spells * (chances @ each)

    def waves(self, chances):
        """Height × period, and the number of waves, of the spells at these pairs of probabilities."""
        heights = np.clip(self.height.ppf(chances[..., 0]), 1e-3, HIGHEST_WAVE)
        steepness = self.steepness.ppf(chances[..., 1])
        periods = period(heights, np.clip(steepness, *STEEPNESS_RANGE))
        inside = (STEEPNESS_RANGE[0] < steepness) & (steepness < STEEPNESS_RANGE[1])
        return heights * periods * inside, self.seconds / periods

    @cached_property
    def ranked(self):
        """A million evenly spread spells, the fiercest first."""
        strengths, counts = self.waves(stats.qmc.Sobol(2, rng=np.random.default_rng(0)).random_base2(20))
        order = np.argsort(-strengths)
        return strengths[order], counts[order]

    def losses(self, rng, factor, threshold, density, diameter):
        """By (life, year). Only the spells that move a stone are drawn, which are few."""
        (strengths, counts), ease = self.ranked, looseness(density, diameter)
        fierce = np.searchsorted(-strengths, -threshold / ease)
        numbers = rng.binomial(self.spells, (fierce / strengths.size)[:, None], (fierce.size, YEARS))
        cells = np.arange(numbers.size).repeat(numbers.ravel())
        life = cells // YEARS
        spell = rng.integers(fierce[life])
        moved = counts[spell] * (ease[life] * strengths[spell] - threshold[life]) ** 2
        return np.maximum(factor, 0)[:, None] * np.bincount(cells, moved, numbers.size).reshape(numbers.shape)


# The two steepness distributions are not in the chapter. They were fitted to its four Level I transports.
GUMBEL_SCALE = 0.004049 * np.sqrt(6) / np.pi
MONSOON = Season(
    stats.gumbel_r(1.94048, 0.284),
    stats.gumbel_r(0.012591 - np.euler_gamma * GUMBEL_SCALE, GUMBEL_SCALE),
    spells=720,
    seconds=3 * 3600,
)
HURRICANE = Season(stats.invweibull(3.388, scale=2.49797), stats.norm(0.017423, 0.004227), 1, 24 * 3600)


def simulate(stones, rng):
    """The stones lost up to each year, by (life, year). `stones` has each life's own four properties."""
    parts = np.array_split(np.arange(len(stones["factor"])), 20)
    yearly = [
        sum(
            season.losses(rng, **{name: one[part] for name, one in stones.items()})
            for season in (MONSOON, HURRICANE)
        )
        for part in parts
    ]
    return np.concatenate(yearly).cumsum(axis=1)
