"""How often inspections, repairs and failures happen under periodic inspection, over the posterior."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from math import prod
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bayesrel.maintenance.costs import Timing
from bayesrel.maintenance.inspection_cycle import ACCURACY, LENGTH, Wear, converged_cycle, cycle
from bayesrel.maintenance.scenarios import Scenarios
from bayesrel.maintenance.wear_cloud import WearCloud, WearGrid
from bayesrel.numerics.arrays import Floats, Indices

Estimate: TypeAlias = Callable[[Floats, Floats], Floats]
"""Mean rates, (policy, rate), for arrays of intervals and of preventive shares."""
Average: TypeAlias = Callable[[Floats], Floats]
"""Mean rates, from the (wear, figure) cycles of one policy."""

RISK = 3
"""Among the rates: after discounted inspections, repairs and failures come the undiscounted failures."""

COST_ACCURACY = 1e-3
_RISK_ACCURACY = 1e-2
_NEGLIGIBLE_RISK = 1e-9
"""Failures in a cycle, below which the cycle itself has no two digits."""
_NODE_ACCURACY, _CHECK_ACCURACY = 1e-3, 2e-4
_CHECKED = 96
_FEW = 8
_SHORTEST = 1e-5

# Nodes along each coordinate of the cloud. A mean needs fewer than the single scenarios do.
_SKETCH_GRID = (16, 1, 1)
_MEAN_GRIDS = ((32, 1, 1), (32, 2, 2), (48, 3, 4), (64, 6, 8))
_SCENARIO_GRIDS = ((24, 3, 4), (40, 4, 6), (64, 5, 9), (96, 8, 12), (128, 11, 16))


class _Check(NamedTuple):
    """A few scenarios that were computed in full."""

    scenarios: Indices
    exact: Floats
    weights: Floats
    size: Floats
    """The mean rates of all."""


class InspectionRates:
    """Computes the rates for every scenario for the final figures, and more cheaply for the search."""

    long_run = RISK
    shares = np.array([0.0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.9, 0.96])
    """The preventive shares that are scanned."""

    def __init__(self, scenarios: Scenarios, margin: float, timing: Timing, prices: Floats) -> None:
        self._wear, self._weights = scenarios.wear(margin), scenarios.chances
        self._scenarios, self._timing, self.prices = scenarios, timing, prices
        self._lives = self._wear.typical_life()
        self._by_life = np.argsort(self._lives)
        self._known: dict[tuple[float, float], Floats] = {}
        self._averages: dict[WearGrid, Average] = {}

    @cached_property
    def lives(self) -> tuple[float, float]:
        """A short and a long typical life."""
        short, long = self._lives[self._at_shares(self._weights, np.array([0.05, 0.95]))]
        return float(short), float(long)

    @property
    def shortest(self) -> float:
        """The shortest interval that is tried."""
        return _SHORTEST * self.lives[0]

    def cost(self, rates: Floats) -> Floats:
        return rates[..., :RISK] @ self.prices

    def unmet(self, rates: Floats) -> str:
        """Why the safest policy found, with these mean rates, will not do."""
        return (
            "No policy meets failure_norm: the lowest failure probability found is "
            f"{-np.expm1(-rates[RISK]):.3g} per unit of time. Damage comes in jumps, and inspection cannot "
            "catch one that crosses the whole margin."
        )

    def exact(self, interval: float, share: float) -> Floats:
        """(draw, rate), with every scenario computed."""
        return self._scenarios.rates(self._converged(self._wear, interval, share)[0])

    def by_draw(self, interval: float, share: float) -> Floats:
        """(draw, rate), interpolated over the scenarios where that is good to 0.1%, and 1% in the risk."""
        share = share if np.isfinite(interval) else 0.0
        if (interval, share) not in self._known:
            self._known[interval, share] = self._scenarios.rates(self._cycles(interval, share))
        return self._known[interval, share]

    def sketch(self) -> Estimate:
        """A rough estimate, to scan all policies with."""
        wear, average = self._stand_in(_SKETCH_GRID)
        resolution = self._converged(wear, self.lives[0] / 3, 0.7, accuracy=1e-3, strict=False)[1] - 1
        return self._estimate(wear, resolution, average)

    def quick(self) -> Estimate:
        """An unchecked estimate, for the difference that a change of input makes."""
        wear, average = self._stand_in(_MEAN_GRIDS[0])
        return self._estimate(wear, 0 if wear.margin.size > _FEW else 2, average)

    def near(self, interval: float, share: float) -> Estimate:
        """A smooth estimate for policies like this one, scaled to equal `by_draw` on it.

        It is the cheapest that needs no more than twenty times the accuracy in scaling.
        """
        truth = self.by_draw(interval, share).mean(axis=0)
        for counts in _MEAN_GRIDS:
            wear, average = self._stand_in(counts)
            exact = wear is self._wear
            cycles, finest = self._converged(
                wear, interval, share, accuracy=ACCURACY if exact else _CHECK_ACCURACY, strict=exact
            )
            if exact or self._is_close(np.abs(average(cycles) - truth) / 20, truth):
                break
        for resolution in range(0 if wear.margin.size > _FEW else finest, finest + 1):
            estimate = self._estimate(wear, resolution, average)
            rough = estimate(np.array([interval]), np.array([share]))[0]
            if self._is_close(5 * np.abs(rough - average(cycles)), truth):
                break
        scaling = np.clip((truth + 1e-300) / (rough + 1e-300), 0.5, 2)
        return lambda intervals, shares: scaling * estimate(intervals, shares)

    def confirms(self, estimate: Estimate, interval: float, share: float, slack: float = 1.0) -> bool:
        """Whether an estimate holds at this policy, to `slack` times the accuracy."""
        truth = self.by_draw(interval, share).mean(axis=0)
        error = np.abs(estimate(np.array([interval]), np.array([share]))[0] - truth)
        return self._is_close(error / slack, truth)

    @cached_property
    def _cloud(self) -> WearCloud:
        return WearCloud(self._wear, self._weights)

    def _grid(self, counts: tuple[int, ...]) -> WearGrid | None:
        """None if it saves no work."""
        if self._weights.size <= 2 * counts[0]:
            return None
        nodes = prod(counts[: self._cloud.points.shape[1]])
        return self._cloud.grid(counts) if 2 * nodes < self._weights.size else None

    def _stand_in(self, counts: tuple[int, ...]) -> tuple[Wear, Average]:
        """A few processes that stand for all scenarios."""
        if (grid := self._grid(counts)) is None:
            return self._wear, lambda cycles: self._scenarios.rates(cycles).mean(axis=0)
        if grid not in self._averages:
            self._averages[grid] = self._average_over(grid)
        return grid.wear, self._averages[grid]

    def _average_over(self, grid: WearGrid) -> Average:
        points = self._cloud.points.reshape(*self._scenarios.unit.shape, -1)
        by_draw = grid.lattice.mean_weights(points, self._scenarios.weights)
        overall = by_draw.mean(axis=0)

        def same_rate(cycles: Floats) -> Floats:
            return np.maximum(overall @ _own_rates(cycles), 0.0)

        def new_rate(cycles: Floats) -> Floats:
            means = by_draw @ cycles
            means[:, [LENGTH, -1]] = np.maximum(
                means[:, [LENGTH, -1]], cycles[:, [LENGTH, -1]].min(axis=0) / 2
            )
            return np.maximum(_own_rates(means).mean(axis=0), 0.0)

        return new_rate if self._scenarios.new_rate and points.shape[1] > 1 else same_rate

    def _estimate(self, wear: Wear, resolution: int, average: Average) -> Estimate:
        size = wear.margin.size

        def estimate(intervals: Floats, shares: Floats) -> Floats:
            repeated = wear.take(np.tile(np.arange(size), intervals.size))
            policy = intervals.repeat(size), shares.repeat(size)
            cycles = cycle(repeated, *policy, self._timing, resolution)
            return np.array([average(one) for one in cycles.reshape(intervals.size, size, -1)])

        return estimate

    def _cycles(self, interval: float, share: float) -> Floats:
        """(scenario, figure), from the coarsest grid that matches scenarios computed in full."""
        check: _Check | None = None
        # Without inspections nothing ripples, so the coarsest grid has a chance.
        for counts in _SCENARIO_GRIDS if np.isfinite(interval) else ((10, 4, 3), *_SCENARIO_GRIDS):
            if (grid := self._grid(counts)) is None:
                break
            at_nodes = self._converged(grid.wear, interval, share, accuracy=_NODE_ACCURACY, strict=False)[0]
            # A grid that fails the last grid's check is not worth filling in.
            if check is None or self._passes(check, self._interpolate(grid, at_nodes, check.scenarios)):
                cycles = self._interpolate(grid, at_nodes, slice(None))
                check = self._check(cycles, interval, share)
                if self._passes(check, cycles[check.scenarios]):
                    return cycles
        return self._converged(self._wear, interval, share)[0]

    def _interpolate(self, grid: WearGrid, at_nodes: Floats, scenarios: Indices | slice) -> Floats:
        """Interpolate logarithms, softened near 0 and kept near the range of the nodes."""
        floor = 0.1 * np.median(at_nodes, axis=0) + 1e-4 * at_nodes.mean(axis=0) + 1e-300
        floor[[LENGTH, -1]] = 0
        logs = np.log(at_nodes + floor)
        filled = grid.lattice.fill(logs, self._cloud.points[scenarios])
        np.clip(filled, logs.min(axis=0) - 2, logs.max(axis=0) + 2, out=filled)
        return np.maximum(np.exp(filled) - floor, 0.0)

    def _check(self, cycles: Floats, interval: float, share: float) -> _Check:
        """Scenarios picked by their weight and by their part in the risk, which a few may carry."""
        guess = _own_rates(cycles)
        size = self._weights @ guess
        chance = self._weights * (1 + guess[:, RISK] / (size[RISK] + 1e-300))
        checked = self._at_shares(chance, (np.arange(_CHECKED) + 0.5) / _CHECKED)
        exact = self._converged(self._wear.take(checked), interval, share, accuracy=_CHECK_ACCURACY)[0]
        weights = self._weights[checked] / chance[checked] * chance.sum() / _CHECKED
        return _Check(checked, exact, weights, size)

    def _passes(self, check: _Check, cycles: Floats) -> bool:
        """`cycles` are those of the check's scenarios."""
        error = check.weights @ np.abs(_own_rates(cycles) - _own_rates(check.exact))
        # With new rates the lengths count in their own right, not only through each scenario's rates.
        stretch = check.weights @ np.abs(cycles[:, LENGTH] / check.exact[:, LENGTH] - 1)
        return self._is_close(error, check.size) and stretch * self._scenarios.new_rate <= COST_ACCURACY

    def _is_close(self, error: Floats, size: Floats) -> bool:
        return bool(
            self.cost(error) <= COST_ACCURACY * self.cost(size)
            and error[RISK] <= _RISK_ACCURACY * max(size[RISK], _NEGLIGIBLE_RISK / self.lives[1])
        )

    def _at_shares(self, weights: Floats, shares: Floats) -> Indices:
        """The scenarios at these shares of the total weight, counted from the shortest life."""
        cumulative = np.cumsum(weights[self._by_life])
        return self._by_life[np.searchsorted(cumulative, shares * cumulative[-1])]

    def _converged(self, wear: Wear, interval: float, share: float, **options: Any) -> tuple[Floats, int]:
        ones = np.ones(wear.margin.size)
        return converged_cycle(wear, interval * ones, share * ones, self._timing, **options)


def _own_rates(cycles: Floats) -> Floats:
    """(row, rate), each row's figures over its own length."""
    return cycles[:, [*range(LENGTH), LENGTH + 1]] / cycles[:, [LENGTH] * LENGTH + [LENGTH + 2]]
