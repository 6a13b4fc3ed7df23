"""Periodic inspection with a preventive level."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.deterioration.subjects import as_process
from bayesrel.errors import InputError
from bayesrel.maintenance.costs import Costs
from bayesrel.maintenance.inspection_plan import InspectionPlan
from bayesrel.maintenance.inspection_problem import InspectionProblem, LoadProblem
from bayesrel.maintenance.plan import (
    failure_cap,
    stack,
)
from bayesrel.maintenance.scenarios import Renewal
from bayesrel.numerics.arrays import Floats, Parameter, Seed, as_number
from bayesrel.reliability.loaded.under_loads import require_one_cause


def optimize_inspection(
    process: Any,
    limit: Parameter | None = None,
    costs: Costs | None = None,
    *,
    resistance: Any = None,
    loads: Any = None,
    preventive_level: Parameter | None = None,
    interval: float | None = None,
    after_renewal: Renewal = "same_rate",
    failure_norm: float | None = None,
    annual_norm: float | None = None,
    time_step: float | None = None,
    by_unit: bool = False,
    seed: Seed = 0,
) -> InspectionPlan:
    """The inspection interval and preventive level with the lowest posterior mean cost rate.

    A failure shows itself at once. Failure and preventive renewal both start a new cycle, at the
    process's `initial_level`. Each draw's cost rate is its own cycle cost over its own cycle length.

    Args:
        process: A `GammaProcess`, or a fit of readings.
        resistance, loads: In place of `limit`, for failure by Poisson loads: see `GammaProcess.lifetime`.
        preventive_level, interval: Fix either instead of optimising it; with both, the plan is only costed.
        after_renewal: `"same_rate"` if a renewed unit keeps its rate, as a site does; `"new_rate"` if it
            draws one afresh from the fleet, as a replaced part does.
        failure_norm: The highest long-run probability of failure per unit of time.
        annual_norm: Under loads, the highest probability of failure in any one unit of time.
        time_step: Count time in whole steps of this length: intervals are multiples of it, and a
            failure falls at the end of its step.
        by_unit: Give each unit its own plan.
        seed: For the draws of each unit's own rate.

    >>> process = GammaProcess.from_lifetime(mean=50, cv=0.3, limit=100)
    >>> plan = optimize_inspection(process, 100, Costs(inspection=1, preventive=10, failure=50))
    >>> round(plan.interval, 1), round(plan.preventive_level), round(plan.cost_rate, 4)
    (13.0, 53, 0.4389)
    """
    options = costs, preventive_level, after_renewal, time_step, by_unit, seed
    problem = _problem(process, limit, resistance, loads, *options)
    if interval is not None:
        interval = float(problem.intervals(as_number("interval", interval, "duration")))
    caps = failure_cap(failure_norm), failure_cap(annual_norm, "annual_norm")
    plans = [problem.solve(unit, interval, *caps) for unit in range(problem.plans)]
    return plans[0] if problem.result_axes.units is None else stack(plans, problem.result_axes.units)


def inspection_cost_rate(
    process: Any,
    limit: Parameter | None = None,
    costs: Costs | None = None,
    *,
    resistance: Any = None,
    loads: Any = None,
    interval: ArrayLike,
    preventive_level: Parameter,
    after_renewal: Renewal = "same_rate",
    time_step: float | None = None,
    by_unit: bool = False,
    by_draw: bool = False,
    seed: Seed = 0,
) -> xr.DataArray:
    """The cost rate of given policies, over `interval`. See `optimize_inspection`.

    `by_draw=True` computes every draw in full, to 1e-5, and keeps them. For a fit's process, each
    draw then has one sample of each unit's own rate.

    >>> process = GammaProcess.from_lifetime(mean=50, cv=0.3, limit=100)
    >>> costs = Costs(inspection=1, preventive=10, failure=50)
    >>> inspection_cost_rate(process, 100, costs, interval=[3, 7, 20], preventive_level=80).values.round(3)
    array([0.66 , 0.551, 0.717])
    """
    if preventive_level is None:
        raise InputError("preventive_level is needed; optimize_inspection finds the best.")
    options = costs, preventive_level, after_renewal, time_step, by_unit, seed
    problem = _problem(process, limit, resistance, loads, *options)
    if by_draw and loads is not None:
        raise InputError("by_draw is not offered under loads, where a policy rests on a sample of the draws.")
    intervals = problem.intervals(interval)
    columns = []
    for unit in range(problem.plans):
        rates = problem.rates(unit)
        compute = rates.exact if by_draw else rates.by_draw
        columns.append([rates.cost(compute(one, problem.shares[unit])) for one in intervals.reshape(-1)])
    values: Floats = np.array(columns).transpose(2, 0, 1)
    values = values.reshape(problem.axes.shape[0] if by_draw else 1, -1, *values.shape[1:]).mean(axis=1)
    return problem.result_axes.label(values, by_draw=by_draw, name="cost_rate", interval=intervals)


def _problem(
    process: GammaProcess, limit: Any, resistance: Any, loads: Any, *options: Any
) -> InspectionProblem:
    process = as_process(GammaProcess, process)
    require_one_cause(limit, resistance, loads)
    if loads is None:
        return InspectionProblem(process, limit, *options)
    return LoadProblem(process, (resistance, loads), *options)
