"""The search for the cheapest safe interval between inspections for defects."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize

from bayesrel.deterioration.defect_process import DefectProcess
from bayesrel.deterioration.dynamics import Dynamics
from bayesrel.errors import AccuracyWarning, InputError, warn
from bayesrel.maintenance.defect_rates import DEFECTS, FAILURES, REPAIRS, DefectRates, Spline
from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.interpolation import Interpolant, scattered

_ACCURACY = 2e-4
_MOST_NODES = 512
_DEEPEST = 30.0
"""The longest interval tried lets a typical defect grow this many times as far as the limit."""


@dataclass(frozen=True, eq=False)
class DefectSearch:
    rates: DefectRates
    prices: Floats
    grid: Floats
    norm: float | None
    fixed: float | None

    def parts(self, interval: float, table: Floats) -> list[Floats]:
        """The cost rate by kind."""
        inspection, preventive, failure = self.prices / interval
        repairs = preventive * table[DEFECTS] + table[REPAIRS] / interval
        return [inspection + 0 * repairs, repairs, failure * table[FAILURES]]

    def cost(self, interval: float) -> float:
        return float(sum(self.parts(interval, self.rates.means(interval))))

    def risk(self, interval: float) -> float:
        """The failure probability per unit of time."""
        return float(-np.expm1(-self.rates.means(interval)[-1] / interval))

    @cached_property
    def safe(self) -> float:
        """Up to the first interval that misses the norm; 0 if that is the shortest."""
        norm, step = self.norm, self.rates.step
        first = next((i for i, one in enumerate(self.grid) if norm and self.risk(one) > norm), None)
        if norm is None or first is None:
            return np.inf
        if first == 0:
            return 0.0
        good, bad = self.grid[first - 1 : first + 1]
        if not step:
            root = optimize.brentq(
                lambda x: np.log(max(self.risk(x), 1e-300) / norm), good, bad, rtol=1e-8, xtol=1e-300
            )
            return float(max(root * (1 - 1e-7), good))
        while bad - good > 1.5 * step:
            middle = whole_steps((good + bad) / 2, step)
            good, bad = (middle, bad) if self.risk(middle) <= norm else (good, middle)
        return float(good)

    def cheapest(self, longest: float) -> float:
        grid, step = (
            np.union1d(self.grid[self.grid < longest], [min(longest, self.grid[-1])]),
            self.rates.step,
        )
        best = int(np.argmin([self.cost(one) for one in grid]))
        if not step and grid[best] == longest and self.cost(0.9999 * longest) > self.cost(longest):
            return longest
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]

        def cost(log_interval: float) -> float:
            return self.cost(whole_steps(np.exp(log_interval), step))

        tried = [grid[best]]
        if step and high - low < 32 * step:
            tried += list(whole_steps(np.arange(low, high, step), step))
        elif low < high:
            found = optimize.minimize_scalar(cost, bounds=np.log([low, high]), options={"xatol": 1e-4})
            tried.append(whole_steps(np.exp(found.x), step))
        best_yet = min(tried, key=self.cost)
        while step:
            beside = np.clip(whole_steps(best_yet + step * np.array([0, -1, 1]), step), low, high)
            if best_yet == (best_yet := min(beside, key=self.cost)):
                break
        return float(best_yet)

    @cached_property
    def unconstrained(self) -> float:
        return self.cheapest(np.inf)

    @cached_property
    def interval(self) -> float:
        if self.fixed is not None:
            return self.fixed
        if self.safe == np.inf:
            return self.unconstrained
        return self.cheapest(self.safe) if self.safe else float(self.grid[0])

    def refined(self, finer: Iterator[Interpolant | Spline]) -> DefectSearch:
        """The search on rates that are accurate at its interval, with `finer` interpolants if need be."""
        search = self
        while True:
            # At a fixed interval, each refinement that is tried costs no new search.
            rates, miss = replace(search, fixed=search.interval)._sufficient_rates(finer)
            if rates is search.rates:
                break
            search = replace(search, rates=rates)
        if not miss <= _ACCURACY:
            warn(
                f"The figures are only good to {miss:.1g}, not {_ACCURACY:g}: defects grow very "
                "evenly, or repair_cost is rough or rises very steeply.",
                AccuracyWarning,
            )
        return search

    def _sufficient_rates(self, finer: Iterator[Interpolant | Spline]) -> tuple[DefectRates, float]:
        """Or the finest that are affordable; and their error."""
        rates, (by_draws, by_ages) = self.rates, self._errors()
        if by_draws > _ACCURACY and rates.interpolant is not None:
            rates = replace(rates, interpolant=next(finer, None))
        elif by_ages > _ACCURACY and rates.nodes < _MOST_NODES:
            rates = replace(rates, nodes=4 * rates.nodes, refinement=2)
        else:
            return rates, by_ages
        return replace(self, rates=rates)._sufficient_rates(finer)

    def _errors(self) -> tuple[float, float]:
        """From interpolating over the draws, and from the sums over age and depth.

        Both are measured at the plan, on scattered draws and on those that weigh most. The first is also
        measured, more leniently, at the ends of the curve.
        """
        rates, interval = self.rates, self.interval
        table = rates.by_draw(interval)
        spread, heaviest = scattered(table.shape[1], 24), table[REPAIRS:].argsort(axis=1)[:, -4:]
        some = np.union1d(spread, heaviest)
        weights = np.where(np.isin(some, heaviest), 1 / table.shape[1], 1 / spread.size)
        direct = replace(rates, interpolant=None, draws=some, longest=min(8 * interval, rates.longest))

        def miss(at: float, rough: Floats, fine: Floats) -> float:
            size = rates.means(at)[:-1] + np.array([0, self.prices[0], 1e-13]) + 1e-300
            return float(np.nan_to_num(np.max(np.abs(rough - fine) @ weights / size), nan=np.inf))

        by_draws, rough = 0.0, table[:, some]
        if rates.interpolant is not None:
            ends = whole_steps(np.array([interval / 8, direct.longest]), rates.step)
            rough = direct.by_draw(interval)
            by_draws = max(
                miss(interval, table[:, some], rough),
                *(miss(end, rates.by_draw(end)[:, some], direct.by_draw(end)) / 100 for end in ends),
            )
        fine = replace(direct, nodes=3 * rates.nodes, longest=interval, refinement=rates.refinement + 1)
        return by_draws, miss(interval, rough, fine.by_draw(interval))


def scanned_intervals(
    process: DefectProcess, margin: float, step: float | None, fixed: float | None
) -> Floats:
    """The intervals that are scanned, on the scale of a typical defect's growth."""
    growth = process.growth
    clock = Dynamics(growth, process._axes).clock(np.arange(process._axes.shape[0]), np.zeros((), int))
    # A shape function may level off before the limit.
    reading = np.minimum(
        np.array([[1], [_DEEPEST]]) * margin / np.asarray(growth.mean_rate),
        0.999 * clock.elapsed(0.0, np.asarray(1e30)),
    )
    life, longest = np.median(clock.age_at(reading), axis=1)
    if step and step < 1e-12 * life:
        raise InputError(f"time_step {step:g} is next to nothing beside a defect's life. Leave it out.")
    shortest, longest = min(1e-6 * life, fixed or np.inf), max(longest, 8 * (fixed or 0), 8 * (step or 0))
    middle = max(shortest, life / 50)
    grid = np.append(
        np.geomspace(shortest, middle, int(1.5 * np.log10(middle / shortest)) + 2),
        np.geomspace(middle, longest, int(5 * np.log10(longest / middle)) + 2),
    )
    return np.unique(whole_steps(np.append(grid, step or shortest), step))


def whole_steps(interval: Any, step: float | None) -> Any:
    """The nearest whole number of steps."""
    if not step:
        return interval
    steps = np.maximum(np.rint(np.divide(interval, step)), 1)
    return steps * step if step >= 1 else steps / (1 / step)  # 24 steps of 0.05 are then exactly 1.2.
