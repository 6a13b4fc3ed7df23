"""Plans for slightly changed inputs, found quickly by searching near a known plan."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesrel.deterioration.defect_process import DefectProcess
from bayesrel.maintenance.costs import Costs
from bayesrel.maintenance.defect_inspection import (
    DefectPlan,
    margin_of,
    optimize_defect_inspection,
    prices_of,
)
from bayesrel.maintenance.defect_rates import DefectRates, growth_interpolants
from bayesrel.maintenance.defect_search import DefectSearch, whole_steps

_AROUND = np.array([0.5, 0.8, 1, 1.25, 2])


@dataclass(frozen=True)
class NearbyPlan:
    decisions = DefectPlan.decisions

    interval: float
    cost_rate: float
    failure_probability: float


def nearby_planner(plan: DefectPlan) -> Callable[..., NearbyPlan | DefectPlan]:
    """`optimize_defect_inspection` at the same accuracy, without the curves."""

    def planner(
        process: DefectProcess, limit: float, costs: Costs, **options: Any
    ) -> NearbyPlan | DefectPlan:
        repair_cost, fixed, norm, step = map(
            options.get, ("repair_cost", "interval", "failure_norm", "time_step")
        )
        grid, finer = np.unique(whole_steps(plan.interval * _AROUND, step)), growth_interpolants(process)
        rates = DefectRates(
            process, margin_of(process, limit), repair_cost, step, grid[-1], interpolant=next(finer, None)
        )
        search = DefectSearch(rates, prices_of(costs), grid, norm, plan.interval).refined(finer)
        search = replace(search, fixed=fixed).refined(finer)
        interval, risk = search.interval, search.risk(search.interval)
        if grid[0] < interval < grid[-1] and (norm is None or risk <= norm < 1):
            return NearbyPlan(interval, search.cost(interval), risk)
        return optimize_defect_inspection(process, limit, costs, **options)

    return planner
