"""How often inspections, repairs and failures happen under periodic inspection, over the posterior."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from bayesrel.deterioration.clock import PowerClock
from bayesrel.maintenance.costs import Timing
from bayesrel.maintenance.inspection_cycle import FAILURES, LENGTH, Wear, converged_cycle, cycle
from bayesrel.maintenance.scenarios import Scenarios, per_time
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.interpolation import Interpolant, interpolants, scattered

Estimate: TypeAlias = Callable[[Floats, Floats], Floats]
"""Mean rates, (policy, rate), for arrays of intervals and of preventive shares."""

RISK = 3
"""Among the rates: after discounted inspections, repairs and failures come the undiscounted failures."""

_INTERPOLATED_ACCURACY = 1e-3
_CHECKED = 96
_SEARCH_SCENARIOS = 12_000
_SKETCH_SCENARIOS = 24
_FALLBACK_SCENARIOS = 400


class InspectionRates:
    """Computes the rates exactly for the final figures, and more cheaply for the search."""

    def __init__(self, scenarios: Scenarios, margin: float, timing: Timing, prices: Floats) -> None:
        draw, unit, dynamics = scenarios.draw.ravel(), scenarios.unit.ravel(), scenarios.dynamics
        clock, ones = dynamics.clock(draw, unit), np.ones(draw.size)
        if isinstance(clock, PowerClock):
            clock = PowerClock(clock.exponent * ones)
        self._wear = Wear(margin / scenarios.scale.ravel(), dynamics.shape_rate(draw, unit) * ones, clock)
        self._scenarios, self._timing, self.prices = scenarios, timing, prices
        self._weights = np.tile(scenarios.weights, len(scenarios.unit))
        exponent = clock.exponent if isinstance(clock, PowerClock) else ones
        self._points = np.stack([np.log(self._wear.margin), np.log(self._wear.shape_rate), exponent], axis=1)
        self._lives = self._wear.typical_life()
        self._built: list[Interpolant] = []
        self._unbuilt = interpolants(self._points, (self._weights / self._weights.max()) ** 0.25)

    def lives(self) -> tuple[float, float]:
        """A short and a long typical life."""
        places, weights = self._representatives(_FALLBACK_SCENARIOS)
        self._wear.take(places).longest_life()
        short, long = np.quantile(self._lives[places], [0.05, 0.95], weights=weights, method="inverted_cdf")
        return float(short), float(long)

    def cost(self, rates: Floats) -> Floats:
        return rates[..., :RISK] @ self.prices

    def exact(self, interval: float, share: float) -> Floats:
        """(draw, rate), with every scenario computed."""
        return self._by_draw(self._converged(np.arange(self._weights.size), interval, share)[0])

    def by_draw(self, interval: float, share: float) -> Floats:
        """(draw, rate), interpolated over the scenarios where that is good to 0.1%."""
        rule, _ = self._rule_for(interval, share)
        if rule is None:
            return self.exact(interval, share)
        return self._by_draw(_interpolate(rule.fill, self._converged(rule.nodes, interval, share)[0]))

    def sketch(self) -> Estimate:
        """A rough estimate from a few scenarios, to scan all policies with."""
        places, weights = self._representatives(_SKETCH_SCENARIOS)
        resolution = self._converged(places, self.lives()[0] / 3, 0.7, accuracy=1e-3)[1] - 1
        return self._estimate(places, resolution, lambda cycles: self._mean(cycles[None], weights))

    def near(self, interval: float, share: float) -> Estimate:
        """A smooth and accurate estimate for policies like this one."""
        rule, resolution = self._rule_for(interval, share)
        draws, members = self._scenarios.unit.shape
        kept = scattered(draws, max(_SEARCH_SCENARIOS // members, 1))
        places = (kept[:, None] * members + np.arange(members)).ravel()
        if rule is not None:
            matrix = rule.matrix(places)
            return self._estimate(
                rule.nodes,
                resolution,
                lambda cycles: self._by_draw(_interpolate(matrix.dot, cycles)).mean(axis=0),
            )
        if places.size <= _FALLBACK_SCENARIOS:
            return self._estimate(places, resolution, lambda cycles: self._by_draw(cycles).mean(axis=0))
        places, weights = self._representatives(_FALLBACK_SCENARIOS)
        return self._estimate(places, resolution, lambda cycles: self._mean(cycles[None], weights))

    def _estimate(self, places: Indices, resolution: int, average: Callable[[Floats], Floats]) -> Estimate:
        def estimate(intervals: Floats, shares: Floats) -> Floats:
            wear = self._wear.take(np.tile(places, intervals.size))
            policy = intervals.repeat(places.size), shares.repeat(places.size)
            cycles = self._with_risk(lambda timing: cycle(wear, *policy, timing, resolution))
            return np.array([average(one) for one in cycles.reshape(intervals.size, places.size, -1)])

        return estimate

    def _converged(
        self, places: Indices, interval: float, share: float, **accuracy: float
    ) -> tuple[Floats, int]:
        wear, ones, resolutions = self._wear.take(places), np.ones(places.size), []

        def compute(timing: Timing) -> Floats:
            cycles, resolution = converged_cycle(wear, interval * ones, share * ones, timing, **accuracy)
            resolutions.append(resolution)
            return cycles

        return self._with_risk(compute), max(resolutions)

    def _with_risk(self, compute: Callable[[Timing], Floats]) -> Floats:
        """The cycle's figures, then its failures and length without discounting."""
        cycles = compute(self._timing)
        plain = compute(replace(self._timing, discount_rate=0.0)) if self._timing.force else cycles
        return np.hstack([cycles, plain[:, [FAILURES, LENGTH]]])

    def _by_draw(self, cycles: Floats) -> Floats:
        weights = self._scenarios.weights
        return _rates(cycles.reshape(-1, weights.size, cycles.shape[-1]), weights, self._scenarios.new_rate)

    def _mean(self, cycles: Floats, weights: Floats) -> Floats:
        return _rates(cycles, weights, self._scenarios.new_rate and self._scenarios.weights.size > 1)[0]

    def _representatives(self, most: int) -> tuple[Indices, Floats]:
        """Scenarios spread evenly from the shortest life to the longest, and their weights."""
        if self._weights.size <= most:
            return np.arange(self._weights.size), self._weights / self._weights.sum()
        order = np.argsort(self._lives, kind="stable")
        cumulative = np.cumsum(self._weights[order])
        places = order[np.searchsorted(cumulative, (np.arange(most) + 0.5) / most * cumulative[-1])]
        places, counts = np.unique(places, return_counts=True)
        return places, counts / most

    def _rules(self) -> Iterator[Interpolant]:
        yield from list(self._built)
        for rule in self._unbuilt:
            self._built.append(rule)
            yield rule

    def _rule_for(self, interval: float, share: float) -> tuple[Interpolant | None, int]:
        """The coarsest interpolant that matches scenarios computed in full, and the resolution they need."""
        checked, weights = self._representatives(_CHECKED)
        exact, resolution = self._converged(checked, interval, share)
        truth = _rates(exact[:, None], np.ones(1), False)
        for rule in self._rules():
            at_nodes = self._converged(rule.nodes, interval, share)[0]
            guess = _rates(_interpolate(rule.matrix(checked).dot, at_nodes)[:, None], np.ones(1), False)
            error, size = weights @ np.abs(guess - truth), weights @ truth
            cost_is_close = self.cost(error) <= _INTERPOLATED_ACCURACY * self.cost(size)
            if cost_is_close and error[RISK] <= 10 * _INTERPOLATED_ACCURACY * size[RISK]:
                return rule, resolution
        return None, resolution


def _rates(cycles: Floats, weights: Floats, new_rate: bool) -> Floats:
    discounted, plain = cycles[..., : LENGTH + 1], cycles[..., LENGTH + 1 :]
    return np.hstack([per_time(discounted, weights, new_rate), per_time(plain, weights, new_rate)])


def _interpolate(spread: Callable[[Floats], Floats], at_nodes: Floats) -> Floats:
    """Interpolate logarithms, softened near 0 and kept near the range of the nodes."""
    floor = 1e-5 * at_nodes.mean(axis=0) + 1e-300
    floor[[LENGTH, -1]] = 0
    logs = np.log(at_nodes + floor)
    filled = np.clip(spread(logs), logs.min(axis=0) - 0.5, logs.max(axis=0) + 0.5)
    return np.maximum(np.exp(filled) - floor, 0.0)
