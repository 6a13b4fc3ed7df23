"""Other kinds of deterioration, with the gamma model's parameters and priors.

Over a step in which age^exponent advances by w, a unit of the usual rate m gains m·w in every model, with
variance m²·w / shape_rate in all but the random-rate model, where it is 0. So the priors carry over.

- Random rate: a unit of rate r gains r·w, and r is normal with mean m and sd m·rate_cv.
- Wiener: the same, plus a normal term.
- Inverse Gaussian: its step has mean r·w and shape parameter λ·w², with λ = m·shape_rate. The conjugate
  prior makes 1 / r normal with mean 1 / m and sd rate_cv / m, cut off at 0.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from bayesrel.inference import effects
from bayesrel.inference.checking import filters
from bayesrel.inference.gamma import scatter
from bayesrel.inference.gamma.filtered import Series
from bayesrel.inference.gamma.likelihood import Spans, as_rows, certainty_of
from bayesrel.inference.gamma.paths import Paths
from bayesrel.inference.gamma.target import NOISE_PRIOR, GammaTarget
from bayesrel.inference.gamma.treatment import Treatment
from bayesrel.inference.target import NUMPY, Target, Unknown, Values
from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.threads import in_threads

GAMMA, RANDOM_RATE, INVERSE_GAUSSIAN, WIENER = MODELS = "gamma", "random rate", "inverse Gaussian", "Wiener"

_NUDGE = 0.02
_TRIAL = 128
_MOST_DIVERGENCE = 0.4
"""Of the effects' normal approximation from their posterior. Past it, weights cost too much to correct it."""
_MOST_EFFECTS = 20
"""With more, the weights have a long tail that a trial does not show."""


class Likelihoods:
    """Each model's log density of the same readings, on the scale of damage. A spell's first reading only
    tells where it starts."""

    def __init__(self, paths: Paths, treatment: Treatment) -> None:
        self.paths, self.treatment, steps = paths, treatment, paths.steps
        self._spans, which = Spans.distinct(paths.age[steps - 1], paths.age[steps], False)
        self._lives = np.append(paths.opens, paths.age.size)[paths.lives]
        self._points = points = np.zeros((paths.age.size, 4))
        points[:, filters.SPAN] = -1
        points[steps, filters.RISE], points[steps, filters.SPAN] = paths.increments, which
        points[~paths.given, filters.GAIN] = paths.gauge.gain(paths.level[~paths.given])
        points[:, filters.OWN] = 0.0 if paths.data._noise is None else paths.data._noise[paths.reading] ** 2

    def __call__(self, model: str, values: Values, mean_rates: Floats, particles: int = 1) -> Floats:
        """(row, life). `particles` is for the inverse Gaussian's filter."""
        lives = self.paths.life_unit.size
        if model == GAMMA:
            found = self._gamma(values, mean_rates)
            return np.where(np.bincount(self.paths.life[self.paths.steps], minlength=lives), found, 0.0)
        shape_rate = np.inf if model == RANDOM_RATE else values["shape_rate"]
        columns: list[Any] = [
            shape_rate,
            values.get("rate_cv", 0.0),
            values.get("noise", 0.0),
            values["exponent"],
        ]
        rows = max(len(np.atleast_2d(one)) for one in (*columns, mean_rates))
        *columns, exponent = (np.broadcast_to(one, (rows, 1)) for one in columns)
        parts = (
            self._spans.exposure(exponent),
            np.hstack(columns, dtype=float),
            np.array(np.broadcast_to(mean_rates, (rows, lives)), float, order="C"),
            result := np.empty((rows, lives)),
        )

        def task(some: slice) -> None:
            own = self._points, self._lives, *(part[some] for part in parts)
            if model == INVERSE_GAUSSIAN:
                filters.inverse_gaussian(*own, particles, some.start)
            else:
                filters.wiener(*own)

        # Particles are drawn in one stream, so that the number of cores has no bearing on them.
        threaded = model == INVERSE_GAUSSIAN and self.treatment.filtered and particles == 1
        in_threads(task, rows, len(self._points) if threaded else 0)
        return np.where(np.isnan(result), -np.inf, result)

    def _gamma(self, values: Values, mean_rates: Floats) -> Floats:
        paths = self.paths
        if self.treatment.filtered:
            rows = as_rows(values, mean_rates, paths.life_unit.size)
            return Series.of(paths, self.treatment).integrate(*rows, self.treatment.fineness)[..., 0]
        which = self._points[paths.steps, filters.SPAN].astype(int)
        shapes = np.atleast_2d(values["shape_rate"] * self._spans.exposure(values["exponent"]))[:, which]
        life, size = paths.life[paths.steps], paths.life_unit.size
        by_step, whole = (
            np.array([np.bincount(life, row, size) for row in terms])
            for terms in ((shapes - 1) * np.log(paths.increments) - special.gammaln(shapes), shapes)
        )
        certainty = certainty_of(values, NUMPY)
        scale = mean_rates / values["shape_rate"] * (certainty - 1)
        by_life = special.gammaln(certainty + whole) - special.gammaln(certainty) - whole * np.log(scale)
        return by_step + by_life - (certainty + whole) * np.log1p(paths.totals / scale)


class RivalTarget(Target):
    """For the direct sampler only: its likelihoods are compiled, and have no gradients."""

    divergence = 0.0
    """Kullback and Leibler's, if the effects are left to their normal approximation."""

    def __init__(
        self, model: str, gamma: GammaTarget, likelihoods: Likelihoods, near: Floats, *, add_noise: bool
    ) -> None:
        """
        Args:
            near: A guess at the covariates' effects.
            add_noise: Estimate an error that the gamma model does not have.
        """
        self._model, self._gamma, self._likelihoods, self._near = model, gamma, likelihoods, near
        self.known, self.unknowns = dict(gamma.known), list(gamma.unknowns)
        self.parameters, self.effect_count = list(gamma.parameters), gamma.effect_count
        if model == RANDOM_RATE:
            idle = [unknown for unknown in self.unknowns if unknown.parameter == "shape_rate"]
            self.known |= {unknown.name: 1.0 for unknown in idle}
            self.unknowns = [unknown for unknown in self.unknowns if unknown not in idle]
            self.parameters = [name for name in self.parameters if name != "shape_rate"]
        if add_noise:
            rough = scatter.roughness(likelihoods.paths, robust=False)
            self.unknowns.append(Unknown("noise", NOISE_PRIOR._times(rough), rough))
            self.parameters.append("noise")
        quadrature = model == INVERSE_GAUSSIAN and likelihoods.treatment.filtered
        self.work = likelihoods.paths.age.size * (200 if quadrature else 4)
        self.step = 1e-2 if quadrature else 1e-4

    @property
    def depth(self) -> int:
        cells = 0 if self._gamma.design is None else self._gamma.design.cells.size + self.effect_count**2
        return max(4 * self._likelihoods.paths.age.size, cells)

    def log_likelihood(self, values: Values, xp: Any) -> Any:
        return self._likelihoods(self._model, values, self._gamma.mean_rates(values, NUMPY)).sum(axis=-1)

    def derive(self, values: Values, xp: Any) -> dict[str, Any]:
        return self._gamma.derive(values, xp)

    def effect_sds(self, values: Values, xp: Any) -> Any:
        return self._gamma.effect_sds(values, xp)

    def draw_effects(self, values: Values, rng: np.random.Generator | None) -> tuple[Floats, Floats]:
        sds = self.effect_sds(values, NUMPY) * np.ones_like(values["effects"])
        return effects.draw_near(*self._effects_mode(values, self._near), sds, rng)

    def settle(self, centre: Floats) -> None:
        if not self.effect_count:
            return
        values, _ = self._at(np.hstack([centre, np.zeros(self.effect_count)])[None])
        with np.errstate(all="ignore"):
            for _ in range(5):
                self._near = self._effects_mode(values, self._near)[0]
        logs = self.weigh(np.tile(centre, (_TRIAL, 1)), np.random.default_rng(0))[1]
        # Both estimate it; a long tail of the weights can hide from either.
        divergence = max(
            special.logsumexp(logs) - np.log(_TRIAL) - np.median(logs),
            stats.iqr(logs, scale="normal") ** 2 / 2,
        )
        if divergence > _MOST_DIVERGENCE or self.effect_count > _MOST_EFFECTS:
            self.divergence = float(divergence)

    def weigh(self, points: Floats, rng: np.random.Generator | None) -> tuple[Floats, Floats]:
        return super().weigh(points, None if self.divergence else rng)

    def with_effects(self, points: Floats, rng: np.random.Generator) -> Floats:
        """The sampler's points, with effects drawn about their mode where it has left them at it."""
        return super().weigh(points[:, : len(self.unknowns)], rng)[0] if self.divergence else points

    def _effects_mode(self, values: Values, near: Floats) -> tuple[Floats, Floats]:
        """One step of Newton's method. Lives are independent, so three passes give all their slopes."""
        design = self._gamma.design
        assert design is not None
        cell = design.cell[self._likelihoods.paths.life_unit]
        rates = self._gamma.mean_rates({**values, "effects": near}, NUMPY)
        behind, here, ahead = (
            self._likelihoods(self._model, values, rates * np.exp(way * _NUDGE)) for way in (-1, 0, 1)
        )
        slope, bend = (ahead - behind) / (2 * _NUDGE), (2 * here - ahead - behind) / _NUDGE**2
        # One life may bend the wrong way; only a cell's sum must not. The floor bounds the step.
        cells = np.arange(len(design.cells))
        slope, bend = (
            np.array([np.bincount(cell, row, cells.size) for row in np.nan_to_num(part, posinf=0, neginf=0)])
            for part in (slope, bend)
        )
        parabola: Any = _Parabola(near @ design.cells.T, slope, np.maximum(bend, np.abs(slope) / 2))
        sds = self.effect_sds(values, NUMPY) * np.ones_like(values["effects"])
        return effects.laplace(design, cells, parabola, sds, near)


@dataclass(frozen=True)
class _Parabola:
    """Stands in for `effects.Evidence`."""

    at: Floats
    slope: Floats
    bend: Floats

    def slopes(self, log_multiplier: Floats) -> tuple[Floats, Floats]:
        return self.slope - self.bend * (log_multiplier - self.at), self.bend * np.ones_like(log_multiplier)
