"""A plan for a fleet, from a fit or a process."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from bayesrel.errors import InputError, require_choice
from bayesrel.maintenance.costs import Costs, require_costs
from bayesrel.maintenance.fleet.plan import MOST_YEARS, FleetPlan, require_few
from bayesrel.maintenance.fleet.planner import Planner
from bayesrel.maintenance.fleet.schedules import free_visits
from bayesrel.maintenance.fleet.units import Fleet
from bayesrel.numerics.arrays import Floats, Parameter, as_count, as_number, as_parameter, as_points
from bayesrel.reliability.condition import Condition
from bayesrel.reliability.exposure import Exposure

_MOST_LEVELS = 30


def plan_fleet(
    fit: Any,
    limit: Parameter | None = None,
    costs: Costs | None = None,
    *,
    years: int = 10,
    budget: float | Sequence[float] | None = None,
    annual_norm: Parameter | None = None,
    mobilisation: float = 0.0,
    resistance: Any = None,
    loads: Any = None,
    age: Parameter | None = None,
    level: Parameter | None = None,
    start: Any = None,
    period: float = 1.0,
    budget_basis: Literal["expected", "worst_case"] = "expected",
    after_renewal: Literal["same_rate", "new_rate"] = "same_rate",
    preventive_levels: Sequence[float] | None = None,
    noise: Parameter | None = None,
    time_limit: float = 60.0,
    seed: int = 0,
) -> FleetPlan:
    """Which units to inspect and renew in which year, at the least expected cost within a budget and a norm.

    As a year begins, a unit is left alone, renewed, or inspected and renewed if it is found at or past its
    preventive level. The cost is the present value of that work, of failures, and of the wear that is left
    at the end. Limits, costs, norms and resistances may be given by unit.

    Args:
        fit: A fit of readings; or a process, with each unit's `age` and `level`.
        budget: For each year's inspections, planned renewals and mobilisation: one amount, or one a year.
        annual_norm: The highest chance that a unit fails in any one year, as seen before the inspections.
        mobilisation: Paid once in each year in which any unit is visited.
        resistance, loads: In place of `limit`, as for `GammaProcess.lifetime`. The loads must be Poisson.
        start: For dated readings, the day on which the first year begins. By default, that of the latest.
        period: The length of a year, if the readings' ages are not in years.
        budget_basis: `"expected"` counts a renewal that hangs on an inspection by its chance;
            `"worst_case"` counts it in full.
        preventive_levels: The levels to choose from. By default, twelve that suit each unit.
        noise: The standard deviation of the readings to come. By default, that of the fit's.
        time_limit: The seconds that each of the solver's searches may take.

    >>> from bayesrel import GammaProcess
    >>> process = GammaProcess(mean_rate=1.0, shape_rate=1.0)
    >>> costs = Costs(inspection=1, preventive=30, failure=500)
    >>> plan = plan_fleet(process, 20, costs, age=10, level={"A": 10, "B": 17}, years=4, annual_norm=0.01)
    >>> plan.schedule[["year", "unit", "action"]]
       year unit   action
    0     1    B    renew
    1     4    A  inspect
    """
    require_costs(costs)
    assert costs is not None
    require_choice("budget_basis", budget_basis, ("expected", "worst_case"))
    require_choice("after_renewal", after_renewal, ("same_rate", "new_rate"))
    if as_count("years", years) > MOST_YEARS:
        raise InputError(f"years must be at most {MOST_YEARS}; got {years:,}. Plan again as they pass.")
    period, budgets = as_number("period", period, "positive"), _budgets(budget, years)
    condition = Condition.of(fit, age, level)
    require_few(np.size(condition.reading))
    if condition.read_on is not None and period != 1:
        raise InputError("With dates, all times are in years. Leave out period.")
    if loads is not None and annual_norm is None:
        raise InputError("Under loads, give annual_norm: it says when a unit is worn out.")
    norm = None if annual_norm is None else as_parameter("annual_norm", annual_norm, "inner probability")
    noise, process = condition.noise_or(noise), condition.process
    exposure = Exposure.of(condition, limit, resistance, loads, start)
    exposure = replace(
        exposure,
        axes=costs._widen(exposure.axes.including(annual_norm=1.0 if norm is None else norm, noise=noise)),
    )
    require_few(exposure.axes.shape[1])
    replaced = after_renewal == "new_rate" and bool(np.any(process.rate_cv))
    fleet, start = (
        Fleet(exposure, process.new_unit if replaced else None, years, period, noise, norm),
        exposure.start,
    )
    plan = Planner(
        fleet,
        costs,
        budgets,
        budget_basis,
        as_number("mobilisation", mobilisation, "non-negative"),
        None if preventive_levels is None else _levels(preventive_levels, fleet),
        as_number("time_limit", time_limit, "positive"),
        as_count("seed", seed, 0),
    ).plan()
    if start is not None:
        plan.years.insert(0, "starts", [start + pd.DateOffset(years=year - 1) for year in plan.years.index])
    return replace(plan, notes=(*_notes(fleet, budget_basis, start), *process._notes[:1]))


def _budgets(budget: Any, years: int) -> Floats:
    amounts = np.array(np.inf) if budget is None else as_points("budget", budget, "duration")
    if amounts.ndim and amounts.size != years:
        raise InputError(
            f"budget has {amounts.size} amounts for {years} years. Give one, or one for each year."
        )
    return amounts * np.ones(years)


def _levels(given: Any, fleet: Fleet) -> Floats:
    levels = as_points("preventive_levels", given, "finite").reshape(-1)
    if levels.size > _MOST_LEVELS:
        raise InputError(f"preventive_levels may hold at most {_MOST_LEVELS}; got {levels.size:,}.")
    fleet.gauge.require_ahead("A preventive level", levels[:, None], fleet.exposure.initial_level)
    return levels


def _notes(fleet: Fleet, basis: str, start: pd.Timestamp | None) -> list[str]:
    counted = "by its chance, so one year may cost more" if basis == "expected" else "in full"
    end = "the limit" if fleet.exposure.loads is None else "the level at which the norm is missed"
    notes = [
        "Work is done as a year begins, and a renewal makes the unit new at once. A renewed unit "
        f"{'keeps its rate' if fleet.replacement is None else 'gets a new rate'}.",
        "The budget is for inspections, planned renewals and mobilisation, not for failures. A renewal that "
        f"hangs on an inspection counts {counted}.",
        "A yearly chance of failure is that of one unit as seen now, over all that inspections may find. "
        "Plan again when they have been made.",
        "A failure shows itself, and the unit is new when the next year begins.",
        "The wear that is left at the end is charged: the cost of a renewal, times the share that is used of "
        f"the damage up to {end}.",
    ]
    if (visits := free_visits(fleet.years)) < fleet.years:
        notes.append(
            f"Every schedule with up to {visits} visits to a unit was considered, and regular ones with more."
        )
    if (noise := fleet.noises.max()) > 0:
        notes.append(
            f"An inspection errs by {noise:.3g} (sd), and by the same amount each time until the unit is "
            "renewed. That is cautious: errors that differ would give a worn unit more chances to be caught."
        )
    if start is None:
        notes.append(
            "The readings have no dates, so every unit is taken to have been last read as the plan starts."
        )
    elif fleet.exposure.loads is None:
        notes.append(
            "A unit that has passed the limit before the plan starts fails in its first year, unless renewed."
        )
    return notes
