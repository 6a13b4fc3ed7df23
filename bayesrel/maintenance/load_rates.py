"""How often inspections, repairs and failures happen under periodic inspection, if loads cause the
failures."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
from scipy import interpolate

from bayesrel.errors import AccuracyWarning, InputError, warn
from bayesrel.maintenance.costs import Timing
from bayesrel.maintenance.inspection_cycle import LENGTH
from bayesrel.maintenance.inspection_rates import COST_ACCURACY, RISK, Estimate
from bayesrel.maintenance.load_cycle import Exposure, cycles
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.reliability.loaded.cases import Damage, Strength
from bayesrel.reliability.loaded.reach import LATEST, damage_at_rate, time_of_hazard

LONG_RUN, PEAK = RISK + 1, RISK + 2
"""After the usual rates come the long-run and the highest rate of failure. RISK is whichever binds more."""

_RISK_ACCURACY, _NEGLIGIBLE_RISK = 1e-2, 1e-7
_SHORTEST, _MOST_INSPECTIONS = 1 / 1000, 20_000
_FINEST, _CHECKED, _CHUNK = 4, 48, 64
_SKETCHED, _PER_DECADE = 64, 12
_SHARES = np.linspace(0, 1, 65) ** 1.5


class LoadRates:
    """The counterpart of `InspectionRates`. Scenarios are (row, member), flattened."""

    long_run = LONG_RUN
    shares = _SHARES[::2]

    def __init__(
        self,
        damage: Damage,
        strength: Strength,
        weights: Floats,
        pooled: bool,
        timing: Timing,
        prices: Floats,
        level: float | None,
    ) -> None:
        """`weights` are (row, member). If `pooled`, a renewed unit becomes any member of its row. `level` is
        the
        preventive one as damage, if it is given."""
        typical, late, longest = (
            time_of_hazard(damage, strength, *goal) for goal in ((0.7, 0), (4, 0), (14, -4.8))
        )
        if longest.max() >= LATEST:
            raise InputError("Some units may never fail under these loads, so no cost rate exists.")
        self._weights, self._pooled, self._timing, self.prices = weights, pooled, timing, prices
        self._chances = weights.ravel() / len(weights)
        # Preventive levels are sought up to a damage that few units live to see.
        seen = damage.at_score(late, 1.0) + damage.scale
        full = 0.999 * strength.failure_rate(1e3 * seen, 0.0)
        deadly, hopeless = (
            damage_at_rate(strength, np.minimum(n / typical, full), 0.0, n * seen) for n in (200, 3000)
        )
        self.margin = max(
            self._quantile(np.minimum(seen, deadly), 0.9), 1e-3 * self._quantile(seen, 0.5), level or 0.0
        )
        top = 1.05 * max(self._quantile(np.minimum(2 * seen + 6 * damage.scale, hopeless), 0.99), self.margin)
        self._exposure = Exposure(damage, strength, typical, longest, top)
        self.lives = self._quantile(typical, 0.05), self._quantile(typical, 0.95)
        self.shortest = _SHORTEST * self._quantile(typical, 0.5)
        self.binding = np.array([1.0, 0.0])
        """What the long-run and the highest rate of failure are multiplied by, before the larger is taken."""
        self._known: dict[tuple[float, float], Floats] = {}

    def cost(self, rates: Floats) -> Floats:
        return rates[..., :RISK] @ self.prices

    def unmet(self, rates: Floats) -> str:
        binds = int(np.argmax(rates[LONG_RUN:] * self.binding))
        return (
            f"No policy meets {('failure_norm', 'annual_norm')[binds]}: the lowest failure probability found "
            f"is {-np.expm1(-rates[LONG_RUN + binds]):.3g} per unit of time, since loads fail new units too."
        )

    def by_draw(self, interval: float, share: float) -> Floats:
        """(row, rate), on a lattice that is good to 0.1% in the cost and 1% in the risk."""
        share = share if np.isfinite(interval) else 0.0
        if interval * _MOST_INSPECTIONS < self.lives[0]:
            raise InputError(
                f"interval gives a cycle over {_MOST_INSPECTIONS:,} inspections: take a longer one."
            )
        if (interval, share) not in self._known:
            everyone = np.arange(self._chances.size)
            found = self._cycles(everyone, interval, np.array([share]), self._needed(interval, share))[:, 0]
            self._known[interval, share] = self._rates(
                found.T.reshape(*self._weights.shape, -1), self._weights
            )
        rates = self._known[interval, share]
        binds = np.argmax(rates[:, LONG_RUN:].mean(axis=0) * self.binding)
        rates[:, RISK] = rates[:, LONG_RUN + binds] * self.binding[binds]
        return rates

    exact = by_draw

    def sketch(self) -> Estimate:
        """From a sample of the scenarios, on a grid of policies."""

        def estimate(intervals: Floats, shares: Floats) -> Floats:
            return self._bound(
                np.array([self._sketched(*policy) for policy in zip(intervals, shares, strict=True)])
            )

        return estimate

    def near(self, interval: float, share: float) -> Estimate:
        """The sketch, scaled to equal `by_draw` on this policy."""
        scaling = (self.by_draw(interval, share).mean(axis=0) + 1e-300) / (
            self._sketched(interval, share) + 1e-300
        )
        sketch, scaling = self.sketch(), np.clip(scaling, 0.05, 20)
        return lambda intervals, shares: self._bound(scaling * sketch(intervals, shares))

    def confirms(self, estimate: Estimate, interval: float, share: float, slack: float = 1.0) -> bool:
        truth = self.by_draw(interval, share).mean(axis=0)
        return self._miss(estimate(np.array([interval]), np.array([share]))[0], truth) <= slack

    def _miss(self, rates: Floats, truth: Floats) -> float:
        """The error, as a multiple of what is allowed."""
        error, risks = np.abs(rates - truth), [LONG_RUN, *[PEAK] * bool(self.binding[1])]
        risk = error[risks] / np.maximum(truth[risks], _NEGLIGIBLE_RISK / self.lives[1])
        return max(
            float(self.cost(error) / (self.cost(truth) + 1e-300)) / COST_ACCURACY, risk.max() / _RISK_ACCURACY
        )

    def _needed(self, interval: float, share: float) -> int:
        """The coarsest lattice that the next confirms, on a few scenarios."""
        some, weights = self._sample(_CHECKED)

        def rates(fineness: int) -> Floats:
            found = self._cycles(some, interval, np.array([share]), fineness)[:, 0]
            return weights @ self._rates(found.T[:, None], np.ones((some.size, 1)))

        coarse, exact = rates(0), some.size == self._chances.size
        for fineness in range(_FINEST):
            fine = rates(fineness + 1)
            if (miss := self._miss(coarse, fine)) <= 0.5:
                return fineness + exact
            coarse = fine
        if miss > 3:
            warn(
                f"Some cost rates or risks have about {miss / 3:.0f} times the stated error.", AccuracyWarning
            )
        return _FINEST

    def _sketched(self, interval: float, share: float) -> Floats:
        """Cubic in the logarithms, through the four nearest intervals of the grid."""
        if interval >= self._exposure.longest.max():
            return self._never
        place = _PER_DECADE * np.log10(interval / self.shortest)
        near = int(np.floor(place)) + np.arange(-1, 3)
        logs = np.array([self._table(one)(share) for one in near.tolist()])
        return np.exp(np.polynomial.polynomial.polyfit(near - place, logs, 3)[0])

    @cached_property
    def _never(self) -> Floats:
        return self._sample_rates(np.inf, np.zeros(1))[0]

    @cached_property
    def _table(self) -> Callable[[int], interpolate.CubicSpline]:
        @cache
        def table(place: int) -> interpolate.CubicSpline:
            rates = self._sample_rates(self.shortest * 10 ** (place / _PER_DECADE), _SHARES)
            return interpolate.CubicSpline(_SHARES, np.log(rates + 1e-12 / self.lives[1]))

        return table

    def _sample_rates(self, interval: float, shares: Floats) -> Floats:
        """(share, rate)."""
        some, weights = self._sample(_SKETCHED)
        found = self._cycles(some, interval, shares, int(some.size <= 4)).transpose(1, 2, 0)
        if self._pooled:
            return self._rates(found, np.broadcast_to(weights, found.shape[:2]))
        return np.array([weights @ self._rates(one[:, None], np.ones((some.size, 1))) for one in found])

    def _sample(self, size: int) -> tuple[Indices, Floats]:
        """Scenarios and their weights. Those with a high risk when half worn, which a few may carry, come
        oftener."""
        if self._chances.size <= size:
            return np.arange(self._chances.size), self._chances
        exposure = self._exposure
        risk = exposure.strength.failure_rate(exposure.damage.at_score(np.array(self.lives[0] / 3), 1.0), 0.0)
        chances = self._chances * (1 + risk / (self._chances @ risk + 1e-300))
        order = np.lexsort((exposure.typical, risk))
        some = order[
            np.searchsorted(np.cumsum(chances[order]), (np.arange(size) + 0.5) / size * chances.sum())
        ]
        weights = self._chances[some] / chances[some]
        return some, weights / weights.sum()

    def _cycles(self, some: Indices, interval: float, shares: Floats, fineness: int) -> Floats:
        """Scenarios with like lives go together, since a pass lasts as long as its longest."""
        order = np.argsort(self._exposure.typical[some])
        parts = [
            cycles(self._exposure.take(some[part]), interval, self.margin * shares, self._timing, fineness)
            for part in np.array_split(order, -(-order.size // _CHUNK))
        ]
        return np.concatenate(parts, axis=-1)[..., np.argsort(order)]

    def _rates(self, found: Floats, weights: Floats) -> Floats:
        """(row, rate), from (row, member, figure) cycles."""
        weights = weights[..., None]
        if self._pooled:
            found, weights = np.sum(weights * found, axis=1, keepdims=True), np.ones(1)
        risk = found[..., [LENGTH + 1]] / found[..., [LENGTH + 2]]
        rates = np.concatenate(
            [found[..., :LENGTH] / found[..., [LENGTH]], risk, risk, found[..., -1:]], axis=-1
        )
        return np.sum(weights * rates, axis=1)

    def _bound(self, rates: Floats) -> Floats:
        """(policy, rate), with the risk that binds in its place."""
        rates[:, RISK] = np.max(rates[:, LONG_RUN:] * self.binding, axis=1)
        return rates

    def _quantile(self, values: Floats, probability: float) -> float:
        return float(np.quantile(values, probability, weights=self._chances, method="inverted_cdf"))
