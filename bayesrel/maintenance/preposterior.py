"""The expected cost of renewing one unit at the best time, with and without more knowledge.

Particles spread evenly over the unit's posterior and its level on the day that the knowledge comes. The rest
of each one's life is exact. Knowledge is a way of sorting the particles into groups that each choose their
own time, so finer knowledge is never worth less.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.stats import qmc

from bayesrel.deterioration.gauge import Gauge
from bayesrel.maintenance.costs import Timing
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.gamma_mixture import GammaMixture
from bayesrel.reliability.loaded.cases import Damage

_REPEATS = 4
_WIDER = 1.4
"""Rates and levels are drawn from a wider normal, to reach those that carry the risk."""
_LIFE_SCORES = np.linspace(-4, 3, 44)
_READING_SCORES = np.linspace(-3, 3.6, 45)


@dataclass(frozen=True, eq=False)
class Preposterior:
    damage: Damage
    position: Floats
    chance: Floats
    gauge: Gauge
    limit: float
    since: float
    """From the last reading until now. The unit is known to have stood since."""
    noise: float
    credit: float
    prices: Floats
    timing: Timing
    seed: int
    particles: int = 2048

    @cached_property
    def _particles(self) -> tuple[Damage, Floats, Floats, Floats]:
        """Their damage to come, their room in gamma scales, their weights, and a score for their levels."""
        rng = np.random.default_rng(self.seed)
        ranks = (
            np.vstack([qmc.Sobol(3, seed=rng).random(self.particles // _REPEATS) for _ in range(_REPEATS)])
            .clip(1e-9, 1 - 1e-9)
            .T
        )
        room = np.maximum(self.gauge.position(self.limit) - self.position, 0)
        # Half of the picks go by chance, and half evenly, which favours a noisy fit's rare states.
        order = np.argsort(self.damage.time_at(room / self.damage.scale), kind="stable")
        shares = (self.chance + 1 / self.chance.size) / 2
        chosen = order[np.searchsorted(np.cumsum(shares[order]), ranks[0]).clip(max=order.size - 1)]
        even = special.ndtri(ranks[1:])
        scores = np.clip(_WIDER * even, -7, 7)
        weight = self.chance[chosen] / shares[chosen]
        if self.damage.certainty is not None:
            weight = weight * np.exp((even[0] ** 2 - scores[0] ** 2) / 2)
        damage = self.damage.take(chosen).at_rates(scores[0])
        return (
            damage,
            room[chosen] / damage.scale,
            weight,
            np.array([scores[1], (even[1] ** 2 - scores[1] ** 2) / 2]),
        )

    @cached_property
    def _lives(self) -> Floats:
        """Rough percentiles of the remaining life, at `_LIFE_SCORES`."""
        damage, room, weight, (score, log_weight) = self._particles
        lives = damage.time_at(np.maximum(np.sqrt(room + 0.3) + score / 2, 0) ** 2) - self.since
        weights = weight * np.exp(log_weight) * (lives > 0) * (room > 0)
        if not weights.any():
            return np.zeros(_LIFE_SCORES.size)
        return np.quantile(lives, special.ndtr(_LIFE_SCORES), weights=weights, method="inverted_cdf")

    @property
    def median_life(self) -> float:
        return float(self._lives[np.searchsorted(_LIFE_SCORES, 0)])

    def worth(self, times: Floats) -> tuple[Floats, float]:
        """(time, figure): what an inspection, the rate, and both rate and level are worth; the error in the
        first; and the inspection's cost. And the best time to renew without them."""
        damage, room, weight, _ = self._particles
        standing = _standing(damage.shape(np.array(self.since)), room)
        if not self.median_life or weight @ standing < 1e-6 * weight.sum():
            return np.zeros((times.size, 5)), 0.0
        weight, finite = weight / (weight @ standing), self._lives[np.isfinite(self._lives)]
        last = finite.max(initial=times.max() or 1.0)
        dates = np.unique(np.r_[np.linspace(0, min(self.median_life, last), 17), finite, 3 * last, times])
        alive = _standing(damage.shape(self.since + dates[:, None]), room)
        losses = self._losses(dates, alive) @ weight
        figures = [
            self._at(dates[place:], weight, losses[place:].min() - losses.min(), alive[place])
            for place in np.searchsorted(dates, times)
        ]
        never = losses[-1] <= losses.min() + 1e-9 * self.prices.sum()
        return np.array(figures), np.inf if never else float(dates[losses.argmin()])

    def _losses(self, dates: Floats, alive: Floats) -> Floats:
        """(date, particle): the present value of renewing then, counted from the first date."""
        span, factor = self.timing.span(dates[:-1], dates[1:])[:, None], self.timing.factor(dates)[:, None]
        failing, serving = -np.diff(alive, axis=0), (alive[:-1] + alive[1:]) / 2
        running = np.cumsum(
            span * (self.prices[2] * failing / np.diff(dates)[:, None] - self.credit * serving), 0
        )
        return np.vstack([0 * alive[0], running]) + self.prices[1] * factor * alive

    def _at(self, dates: Floats, weight: Floats, waiting: float, standing: Floats) -> list[float]:
        """For knowledge that comes on the first of these dates. `waiting` is the cost of not renewing
        before."""
        damage, room, _, (score, log_weight) = self._particles
        cost = self.prices[0] * self.timing.factor(dates[0]) * (weight @ standing)
        if not (weight := weight * standing).sum() > 1e-12:
            return [0.0, 0.0, 0.0, 0.0, cost]
        shapes = damage.shape(self.since + dates[:, None])
        added = special.gammaincinv(np.maximum(shapes[0], 1e-12), special.ndtr(score) * standing)
        added = np.minimum(added, room)
        if shapes[0].any():
            weight = weight * np.exp(log_weight) * weight.sum() / (weight @ np.exp(log_weight))
        losses = self._losses(dates, _standing(shapes - shapes[0], room - added)) * weight
        position = self.gauge.position(self.limit) - damage.scale * (room - added)
        readings = _groups(self.gauge.sign * self.gauge.level_at(position), weight, self.noise)
        rates = _groups(damage.scale * shapes[len(shapes) // 2], weight, 0.0)

        blind = losses[losses.sum(axis=1).argmin()]
        gains = [
            blind - np.sum(losses[(losses @ one).argmin(axis=0)].T * one, axis=1) for one in (readings, rates)
        ]
        values = np.maximum(
            [*(gain.sum() - waiting for gain in gains), np.sum(blind - losses.min(axis=0)) - waiting], 0
        )
        chance_error = np.std(gains[0].reshape(_REPEATS, -1).sum(axis=1), ddof=1) * np.sqrt(_REPEATS)
        # Halving the dates and the groups adds about three times their error.
        coarse = np.add.reduceat(losses[::2] @ readings, np.arange(0, readings.shape[1], 2), axis=1)
        rough = coarse.sum(axis=1).min() - coarse.min(axis=0).sum()
        error = np.hypot(chance_error, (gains[0].sum() - rough) / 3)
        values[values < 1e-9 * self.prices.sum()] = 0
        return [
            *np.minimum(values, values[2]),
            error * (gains[0].sum() + 2 * error > waiting) * bool(values[2]),
            cost,
        ]


def _standing(shape: Floats, room: Floats) -> Floats:
    return GammaMixture(shape, np.ones(())).below(np.maximum(room, 1e-300)) * (room > 0)


def _groups(values: Floats, weight: Floats, noise: float) -> Floats:
    """(particle, group): the chance that its value is read in each."""
    order: Indices = np.argsort(values)
    ranks = np.cumsum(weight[order]) / weight.sum()
    edges = values[order[np.searchsorted(ranks, special.ndtr(_READING_SCORES)).clip(max=values.size - 1)]]
    if noise:
        middle = edges[np.searchsorted(_READING_SCORES, 0)]
        edges = np.sort(middle + np.sign(_READING_SCORES) * np.hypot(edges - middle, noise * _READING_SCORES))
        return np.diff(special.ndtr((edges - values[:, None]) / noise), prepend=0, append=1)
    # Values that differ only by rounding are one.
    return np.eye(edges.size + 1)[np.searchsorted(edges + 1e-9 * np.abs(edges), values)]
