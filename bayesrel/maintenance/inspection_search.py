"""The search for the cheapest interval and preventive level."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import optimize

from bayesrel.errors import AccuracyWarning, InputError, warn
from bayesrel.maintenance.inspection_rates import COST_ACCURACY, RISK, Estimate, InspectionRates
from bayesrel.maintenance.load_rates import LoadRates
from bayesrel.numerics.arrays import Floats

_INTERVALS_PER_DECADE = 12
_RIVALS = 3
_RIVAL_MARGIN = 1.05
_BATCH = 6
_HOPELESS = 1.25
"""Times the best cost so far. It leaves room for the error of the sketch."""
_DIFFERENCE = 1e-4


@dataclass(frozen=True)
class Choice:
    interval: float
    share: float
    cost: float
    excess_risk: float
    """The logarithm of the failure rate over its cap, if it is over."""

    @property
    def rank(self) -> tuple[float, float]:
        return max(self.excess_risk - 1e-6, 0.0), self.cost


@dataclass(frozen=True)
class Search:
    """A scan of all policies on a few scenarios, then a descent into each promising valley."""

    rates: InspectionRates | LoadRates
    interval: float | None
    """Given, if it is not to be searched; likewise `share`."""
    share: float | None
    step: float | None
    cap: float
    """The highest failure rate allowed."""

    def best(self) -> tuple[float, float]:
        if self.interval is not None and self.share is not None:
            return self.interval, self.share
        starts = self.scan()
        estimate = self.rates.near(starts[0].interval, starts[0].share)
        best = min((self.descend(estimate, start) for start in starts), key=lambda choice: choice.rank)
        if not self.rates.confirms(estimate, best.interval, best.share, slack=2):
            estimate = self.rates.near(best.interval, best.share)
            best = self.descend(estimate, best)
            if not self.rates.confirms(estimate, best.interval, best.share, slack=10):
                warn(
                    "The posterior is too wide for a precise search. The plan's figures hold, "
                    "but a slightly cheaper plan may exist, and the cost curve is rough.",
                    AccuracyWarning,
                )
        if self.interval is None:
            never = self._settled(np.inf, 1.0 if self.share is None else self.share)
            found = self._settled(best.interval, best.share)
            if never.excess_risk == 0 and never.cost <= found.cost * (1 + COST_ACCURACY):
                best = never
        return self._meet_cap(best) if np.isfinite(self.cap) else (best.interval, best.share)

    def intervals(self, per_decade: int = _INTERVALS_PER_DECADE) -> Floats:
        """Intervals from far below a short life to beyond a long one."""
        short, long = self.rates.lives
        low, high = max(short / 200, self.rates.shortest), 3 * long
        intervals = np.geomspace(low, high, min(int(per_decade * np.log10(high / low)), 6 * per_decade))
        return (
            np.unique(np.maximum(np.rint(intervals / self.step), 1)) * self.step if self.step else intervals
        )

    def _choices(self, rates: Floats, intervals: Floats, shares: Floats) -> list[Choice]:
        excess = np.log(np.maximum(rates[:, RISK] / self.cap, 1.0))
        return [
            Choice(*map(float, row))
            for row in zip(intervals, shares, self.rates.cost(rates), excess, strict=True)
        ]

    def choice(self, estimate: Estimate, interval: float, share: float) -> Choice:
        policy = np.array([interval]), np.array([share])
        return self._choices(estimate(*policy), *policy)[0]

    def _settled(self, interval: float, share: float) -> Choice:
        """A choice judged on every scenario."""
        return self.choice(lambda *_: self.rates.by_draw(interval, share).mean(axis=0)[None], interval, share)

    def scan(self) -> list[Choice]:
        shares = self.rates.shares if self.share is None else np.array([self.share])
        per_decade = _INTERVALS_PER_DECADE * (1 if self.share is None else 4)
        intervals = self.intervals(per_decade) if self.interval is None else np.array([self.interval])
        profile = self._profile(intervals, shares)
        valleys = [
            choice
            for i, choice in enumerate(profile)
            if all(choice.rank <= other.rank for other in profile[max(i - 1, 0) : i + 2])
        ]
        valleys.sort(key=lambda choice: choice.rank)
        return [valleys[0], *(v for v in valleys[1:_RIVALS] if v.cost < _RIVAL_MARGIN * valleys[0].cost)]

    def _profile(self, intervals: Floats, shares: Floats) -> list[Choice]:
        """The best share at each interval, from the longest down to where inspections alone cost too much."""
        sketch, (inspection, *renewals) = self.rates.sketch(), self.rates.prices
        profile: list[Choice] = []
        left, fewest_renewals = intervals[::-1], np.inf
        while left.size:
            batch, left = left[:_BATCH], left[_BATCH:]
            policies = batch.repeat(shares.size), np.tile(shares, batch.size)
            rates = sketch(*policies)
            grid = self._choices(rates, *policies)
            profile += [
                min(grid[i : i + shares.size], key=lambda c: c.rank) for i in range(0, len(grid), shares.size)
            ]
            best = min(profile, key=lambda choice: choice.rank)
            # No policy renews less often than the one that hardly inspects.
            fewest_renewals = min(fewest_renewals, rates[:, 1:RISK].sum(axis=1).min())
            if not best.excess_risk:
                least = inspection * (1 / left - 1 / self.rates.lives[0]) + min(renewals) * fewest_renewals
                left = left[least <= _HOPELESS * best.cost]
        return profile[::-1]

    def descend(self, estimate: Estimate, start: Choice) -> Choice:
        if not self.step or self.interval is not None:
            return self._slide(estimate, start)
        step = self.step

        @cache
        def at(steps: int) -> Choice:
            return replace(self, interval=steps * step)._slide(
                estimate, replace(start, interval=steps * step)
            )

        steps = round(start.interval / step)
        stride = max(steps // 8, 1)
        while stride:
            better = min((max(steps + move, 1) for move in (0, -stride, stride)), key=lambda n: at(n).rank)
            if better == steps or np.allclose(at(better).rank, at(steps).rank, rtol=1e-9, atol=0):
                stride //= 2
            else:
                steps = better
        return at(steps)

    def _slide(self, estimate: Estimate, start: Choice) -> Choice:
        """Downhill in whichever of log interval and share are free."""
        free = np.array([self.interval is None, self.share is None])
        start = self.choice(estimate, start.interval, start.share)
        if not free.any() or start.cost == 0:
            return start
        shortest, longest = self.rates.shortest, 100 * self.rates.lives[1]
        origin = np.array([0.0, start.share])
        bounds = np.array([np.log([shortest / start.interval, longest / start.interval]), [0, 1]])

        def policy(x: Floats) -> tuple[float, float]:
            point = origin.copy()
            point[free] = np.clip(x, *bounds[free].T)
            return start.interval * np.exp(point[0]), point[1]

        @cache
        def logs(*x: float) -> Floats:
            """(cost or risk, value and then slopes). One call for all the policies costs little more."""
            steps = np.where(np.add(x, _DIFFERENCE) > bounds[free, 1], -_DIFFERENCE, _DIFFERENCE)
            rates = estimate(*np.array([policy(one) for one in (np.array(x), *(x + np.diag(steps)))]).T)
            found = np.log(
                np.array([self.rates.cost(rates) / start.cost, rates[:, RISK] / self.cap]) + 1e-300
            )
            return np.column_stack([found[:, 0], (found[:, 1:] - found[:, :1]) / steps])

        cap = {"type": "ineq", "fun": lambda x: -logs(*x)[1, 0], "jac": lambda x: -logs(*x)[1, 1:]}
        result = optimize.minimize(
            lambda x: logs(*x)[0, 0],
            origin[free],
            jac=lambda x: logs(*x)[0, 1:].copy(),
            method="SLSQP",
            bounds=bounds[free],
            constraints=[cap] if np.isfinite(self.cap) else [],
            options={"ftol": 1e-9, "maxiter": 60},
        )
        end = _onto_cap(lambda x: logs(*x)[1], result.x) if np.isfinite(self.cap) else result.x
        found = self.choice(estimate, *policy(end))
        # A hair over the cap is progress all the same, and `_meet_cap` settles it.
        return min(
            start,
            replace(found, excess_risk=found.excess_risk * (found.excess_risk > 1e-3)),
            key=lambda choice: choice.rank,
        )

    def _meet_cap(self, found: Choice) -> tuple[float, float]:
        """Tighten the cap until the failure rate over all draws, not just the estimate, is under it."""
        cap = self.cap
        for _ in range(6):
            risk = float(self.rates.by_draw(found.interval, found.share)[:, RISK].mean())
            if risk <= self.cap:
                return found.interval, found.share
            if found.excess_risk > 1e-3:
                break
            start = found if np.isfinite(found.interval) else replace(found, interval=self.intervals()[-1])
            estimate = self.rates.near(start.interval, start.share)
            cap = min(
                cap, self.cap * estimate(np.array([start.interval]), np.array([start.share]))[0, RISK] / risk
            )
            cap *= 1 - 2e-5
            found = replace(self, cap=cap).descend(estimate, start)
        raise InputError(
            self.rates.unmet(self.rates.by_draw(found.interval, found.share).mean(axis=0))
            + ("" if self.share is None else " A more cautious preventive_level may help.")
        )


def _onto_cap(excess_and_slopes: Callable[[Floats], Floats], point: Floats) -> Floats:
    """Newton steps back to the cap. SLSQP may stall just over it, and then never moves again."""
    for _ in range(3):
        over, slope = np.split(excess_and_slopes(point), [1])
        if not 1e-9 < over[0] < 0.01 or slope @ slope < 1e-4:
            break
        point = point - over * slope / (slope @ slope)
    return point
