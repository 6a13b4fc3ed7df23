"""Inspection plans for inputs near those of a plan in hand: quick enough for a report's sensitivity table."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.errors import InputError
from bayesrel.maintenance.costs import Costs
from bayesrel.maintenance.inspection_plan import InspectionPlan
from bayesrel.maintenance.inspection_problem import InspectionProblem
from bayesrel.maintenance.inspection_rates import COST_ACCURACY, RISK, Estimate, InspectionRates
from bayesrel.maintenance.inspection_search import Choice, Search
from bayesrel.maintenance.plan import failure_cap
from bayesrel.maintenance.scenarios import Renewal
from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.lattice import Lattice

_WIDTH = 0.15
"""Of a patch: in log interval, and as a share of the way from the preventive level to the limit."""
_MOST_PATCHES = 6


class NearbyPlan(NamedTuple):
    interval: float
    preventive_level: float
    cost_rate: float
    failure_probability: float
    decisions: tuple[str, ...] = InspectionPlan.decisions


class NearbyPlanner:
    """Called like `optimize_inspection`. It searches only the plan's own valley, and is good for differences:
    to about 0.3% of the cost and 5% of the interval."""

    def __init__(self, plan: InspectionPlan) -> None:
        self._plan = plan
        self._known: dict[tuple, tuple[InspectionRates, _Patches]] = {}

    def __call__(
        self,
        process: GammaProcess,
        limit: float,
        costs: Costs,
        *,
        preventive_level: float | None = None,
        interval: float | None = None,
        after_renewal: Renewal = "same_rate",
        failure_norm: float | None = None,
        time_step: float | None = None,
    ) -> NearbyPlan:
        problem = InspectionProblem(
            process, limit, costs, preventive_level, after_renewal, time_step, False, 0
        )
        # How often things happen does not depend on what they cost.
        if (key := (process, limit, problem.timing, after_renewal)) not in self._known:
            rates = problem.rates(0)
            self._known[key] = rates, _Patches(rates.quick())
        rates, patches = self._known[key]
        rates.prices = problem.prices[0]
        search = Search(rates, interval, problem.shares[0], time_step, failure_cap(failure_norm))
        best, mean = self._descend(search, patches)
        if interval is None:
            never = search.choice(patches.estimate, np.inf, 1.0 if search.share is None else search.share)
            if replace(never, cost=never.cost / (1 + COST_ACCURACY)).rank <= best.rank:
                best, mean = never, patches.estimate(np.array([np.inf]), np.array([never.share]))[0]
        if best.excess_risk > 1e-3 and None in (interval, preventive_level):
            raise InputError("No policy near the plan meets failure_norm.")
        level = process._gauge.level(problem.start[0], best.share * problem.margins[0])
        return NearbyPlan(best.interval, float(level), float(rates.cost(mean)), float(-np.expm1(-mean[RISK])))

    def _descend(self, search: Search, patches: _Patches) -> tuple[Choice, Floats]:
        share = self._plan._share if search.share is None else search.share
        best = Choice(search.interval or self._plan.interval, share, 0.0, 0.0)
        if np.isinf(best.interval):
            best = search.scan()[0]
        for _ in range(_MOST_PATCHES):
            estimate = patches.estimate if search.step else patches.around(best.interval, best.share)
            before, best = best, search.descend(estimate, best)
            moved = (
                abs(np.log(best.interval / before.interval)),
                abs(best.share - before.share) / (1.05 - before.share),
            )
            if search.step or max(moved) < _WIDTH:
                break
        return best, estimate(np.array([best.interval]), np.array([best.share]))[0]


class _Patches:
    """Quadratic fits to the logarithms of the rates, each through nine policies."""

    def __init__(self, estimate: Estimate) -> None:
        self.estimate = estimate
        self._known: dict[tuple[float, float], Estimate] = {}

    def around(self, interval: float, share: float) -> Estimate:
        if (interval, share) not in self._known:
            widths = np.array([_WIDTH, _WIDTH * (1.05 - share)])
            centre = np.array([np.log(interval), np.clip(share, widths[1], 1 - widths[1])])
            lattice = Lattice(list(centre[:, None] + widths[:, None] * [-1, 0, 1]))
            logs = np.log(self.estimate(np.exp(lattice.nodes[:, 0]), lattice.nodes[:, 1].clip(0, 1)) + 1e-300)

            def patch(intervals: Floats, shares: Floats) -> Floats:
                points = np.stack([np.log(intervals), shares], axis=1)
                # A smooth wall keeps the search where the fit means something.
                wall = np.sum(
                    np.maximum(np.abs(points - centre) / widths - 1.5, 0) ** 4, axis=1, keepdims=True
                )
                return np.exp(np.minimum(lattice.fill(logs, points) + wall, 300))

            self._known[interval, share] = patch
        return self._known[interval, share]
