"""What the readings say of each unit's own rate and true levels, given draws of the shared parameters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import interpolate, special

from bayesrel.inference.effects import Design
from bayesrel.inference.gamma.likelihood import LifeSpans, as_rows, certainty_of
from bayesrel.inference.gamma.paths import Paths
from bayesrel.inference.posterior import Posterior
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.averaging import blocks

if TYPE_CHECKING:
    from bayesrel.inference.gamma.filtered import Series

_SCORES = np.linspace(-5, 5, 9)
_FINE_SCORES = np.linspace(-5.5, 5.5, 45)


@dataclass(frozen=True, eq=False)
class Lives:
    """Methods take the places of some lives, and give (draw, life) arrays. See `Paths` for lives."""

    posterior: Posterior
    paths: Paths
    design: Design | None
    series: Series | None
    """If the readings are not exact."""
    fineness: float

    @cached_property
    def values(self) -> dict[str, Floats]:
        """The shared parameters, as columns."""
        return {
            name: self.posterior[name][:, None]
            for name in [*self.posterior.known, *self.posterior.convergence]
        }

    @cached_property
    def current(self) -> Indices:
        """Each unit's present life."""
        return self.paths.life[self.paths.last]

    @property
    def vary(self) -> bool:
        return "rate_cv" in self.values

    def mean_rates(self, lives: Indices) -> Floats:
        """The rate expected from the covariates alone; one column if there are none."""
        if self.design is None:
            return self.values["mean_rate"]
        units = self.paths.life_unit[lives]
        return self.rates_at(
            self.design.encode({name: one.iloc[units] for name, one in self.design.columns.items()})
        )

    def rates_at(self, encoded: Floats) -> Floats:
        assert self.design is not None
        effects = np.hstack([self.values[name] for name in self.design.names])
        return self.values["mean_rate"] * np.exp(effects @ encoded.T)

    def prior(self, mean_rates: Floats) -> tuple[Floats, Floats]:
        """The shape and scale of the inverted gamma of a gamma scale, before its own readings."""
        certainty = certainty_of(self.values, np)
        return certainty, mean_rates / self.values["shape_rate"] * (certainty - 1)

    def own(self, lives: Indices) -> tuple[Floats, Floats]:
        """The same after them: exact for exact readings, and else with the moments of 1 / scale."""
        mean_rates = self.mean_rates(lives)
        certainty, scale = self.prior(mean_rates)
        if self.series is None:
            exposure = self._spans.exposure_of(lives, self.values["exponent"])
            return certainty + self.values["shape_rate"] * exposure, scale + self.paths.totals[lives]
        found = self._part(lives).integrate(*as_rows(self.values, mean_rates, lives.size), self.fineness)
        mean, variance = found[..., 1], found[..., 2]
        own = np.maximum(mean**2 / variance, 2.0)
        sound = np.isfinite(found[..., 0])
        return np.where(sound, own, certainty), np.where(sound, own / mean, scale)

    def own_rates(self, lives: Indices) -> Floats:
        """The expected rate after the readings; one column if all have the same."""
        if not self.vary:
            return self.mean_rates(lives)
        certainty, scale = self.own(lives)
        return self.values["shape_rate"] * scale / (certainty - 1)

    def scales(self, lives: Indices, scores: Floats) -> Floats:
        """Gamma scales at normal scores of their posterior: (repeat, draw, life), like `scores`."""
        if not self.vary:
            return self.mean_rates(lives) / self.values["shape_rate"] * np.ones_like(scores)
        result = np.empty_like(scores)
        for block in blocks(lives.size, 30 * self.posterior.size):
            certainty, scale = self.own(lives[block])
            wanted = -scores[..., block]
            if self.series is not None:
                wanted = self._corrected(lives[block], certainty, scale, wanted)
            result[..., block] = scale / special.gammaincinv(certainty, special.ndtr(wanted))
        return result

    def last_levels(self, lives: Indices, scales: Floats, scores: Floats, rng: np.random.Generator) -> Floats:
        """The true level at each life's last point, given its scale: (repeat, draw, life)."""
        assert self.series is not None
        spells = self.paths.lives[lives + 1] - 1
        levels, _ = self._draw(spells, scales, special.ndtr(scores), rng, whole=False)
        position = levels + self.series.origin[self.paths.closes[spells]]
        unread = self.paths.given[self.paths.closes[spells]]
        position[..., unread] = self.paths.position[self.paths.closes[spells[unread]]]
        return self.paths.gauge.level_at(position)

    def positions(self, spells: Indices, scales: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The true positions in a run of spells given their scales, and which readings are wild: (repeat,
        draw, point)."""
        points = np.arange(self.paths.opens[spells[0]], self.paths.closes[spells[-1]] + 1)
        read = np.broadcast_to(self.paths.position[points], (*scales.shape[:2], points.size))
        if self.series is None:
            return read, np.zeros(read.shape, bool)
        levels, wild = self._draw(spells, scales, rng.random(scales.shape), rng, whole=True)
        return np.where(self.paths.given[points], read, levels + self.series.origin[points]), wild

    def part(self, units: Indices) -> Lives:
        """Of these units, whose places rise."""
        paths, spells = self.paths.part(units)
        design, series = self.design and self.design.part(units), self.series and self.series.part(spells)
        return replace(self, paths=paths, design=design, series=series)

    def wild_chances(self, rng: np.random.Generator) -> Floats:
        """By point."""
        few, paths = replace(self, posterior=self.posterior.thinned(100)), self.paths
        chances = []
        for block in blocks(paths.life_unit.size, 100 * paths.age.size // paths.life_unit.size):
            lives = np.arange(paths.life_unit.size)[block]
            spells = paths.spells_of(lives)
            scales = few.scales(lives, rng.standard_normal((1, few.posterior.size, lives.size)))
            chances.append(
                few.positions(spells, scales[..., paths.life[paths.opens[spells]] - lives[0]], rng)[1][
                    0
                ].mean(0)
            )
        return np.concatenate(chances)

    @cached_property
    def _spans(self) -> LifeSpans:
        return LifeSpans(self.paths, stationary=False)

    def _part(self, lives: Indices) -> Series:
        assert self.series is not None
        return self.series.part(self.paths.spells_of(lives))

    def _corrected(self, lives: Indices, certainty: Floats, scale: Floats, scores: Floats) -> Floats:
        """From normal scores of the true posterior of 1 / scale to those of the gamma that is fitted to
        it."""
        part, mean_rates = self._part(lives), self.mean_rates(lives)
        inverse = special.gammaincinv(certainty[..., None], special.ndtr(_SCORES)) / scale[..., None]
        logs = part.at_scales(as_rows(self.values, mean_rates, lives.size)[0], 1 / inverse, self.fineness)
        shape, rate = self.prior(mean_rates)
        excess = logs + (shape - certainty)[..., None] * np.log(inverse) - (rate - scale)[..., None] * inverse
        excess = np.maximum(excess, -1e300)
        excess = np.maximum(excess - excess.max(axis=-1, keepdims=True), -50)
        middles = np.clip((_FINE_SCORES[1:] + _FINE_SCORES[:-1]) / 2, _SCORES[0], _SCORES[-1])
        excess = interpolate.Akima1DInterpolator(_SCORES, excess, axis=-1, method="makima")(middles)
        masses = np.cumsum(np.exp(excess) * np.diff(special.ndtr(_FINE_SCORES)), axis=-1)
        true = np.clip(special.ndtri(masses[..., :-1] / masses[..., -1:]), -9, 9)
        # One interpolation serves all, with each draw and life in a stretch of its own.
        apart = 20.0 * np.arange(certainty.size).reshape(certainty.shape)
        scores = np.clip(scores, true[..., 0], true[..., -1])
        fitted = np.broadcast_to(_FINE_SCORES[1:-1], true.shape)
        return np.interp(scores + apart, (true + apart[..., None]).ravel(), fitted.ravel())

    def _draw(
        self, spells: Indices, scales: Floats, ranks: Floats, rng: np.random.Generator, *, whole: bool
    ) -> tuple[Floats, Floats]:
        assert self.series is not None
        part, (repeats, draws, _) = self.series.part(spells), scales.shape
        parameters = np.tile(as_rows(self.values, self.values["mean_rate"], 1)[0], (repeats, 1))
        scales, ranks = (np.ascontiguousarray(x).reshape(repeats * draws, -1) for x in (scales, ranks))
        levels, wild = part.draw_levels(parameters, scales, ranks, 1.3 * self.fineness, rng, whole=whole)
        return levels.reshape(repeats, draws, -1), wild.reshape(repeats, draws, wild.shape[1])
