"""Periodic inspection that repairs every defect it finds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayesrel.deterioration.defect_process import DefectProcess
from bayesrel.deterioration.subjects import as_process
from bayesrel.errors import InputError, warn
from bayesrel.maintenance.costs import KINDS, Costs, require_costs
from bayesrel.maintenance.defect_rates import (
    DEFECTS,
    FAILURES,
    DefectRates,
    RepairCost,
    growth_interpolants,
    warn_of_heavy_draw,
)
from bayesrel.maintenance.defect_search import DefectSearch, scanned_intervals, whole_steps
from bayesrel.maintenance.plan import Plan, nearly_optimal, posterior_bounds
from bayesrel.numerics.arrays import Floats, as_number


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DefectPlan(Plan):
    """Inspect every `interval`, and repair all that is found."""

    decisions = ("interval",)

    interval: float
    interval_failure_probability: float
    """That some defect passes the limit within one interval. `failure_probability` is the steady
    probability per unit of time that adds up to it."""
    expected_defects: float
    """Found by one inspection."""
    near_optimal: tuple[float, float]
    """The intervals that cost at most 5% more, and meet the norm."""
    cheapest_interval: float
    """If there were no norm."""
    longest_safe_interval: float
    """Up to here every interval meets the norm; infinite if all that were tried do."""
    failure_norm: float | None
    curve: xr.Dataset
    """`cost_rate`, its parts and both failure probabilities by interval, for plotting."""


def optimize_defect_inspection(
    process: DefectProcess,
    limit: float,
    costs: Costs,
    *,
    repair_cost: RepairCost | None = None,
    interval: float | None = None,
    failure_norm: float | None = None,
    time_step: float | None = None,
) -> DefectPlan:
    """The inspection interval τ with the lowest posterior mean cost rate, among those that are safe.

    The cost rate is (inspection + the expected cost of the defects found) / τ. Each defect costs
    `costs.preventive` + `repair_cost(depth)`, and `costs.failure` on top if it is past `limit`.
    If the rate of arrivals changes, the plan is for the next interval, from the process's `age`.

    Args:
        repair_cost: Any function of depth.
        interval: Cost this interval instead of optimising it.
        failure_norm: The highest probability per unit of time, p: the chance that some defect passes
            the limit within an interval must stay under 1 − (1 − p)^τ.
        time_step: Count time in whole steps of this length: intervals are multiples of it, and a defect
            grows for the whole of the step in which it appears.

    >>> from bayesrel import GammaProcess
    >>> holes = DefectProcess(mean_gap=4, growth=GammaProcess(mean_rate=10, shape_rate=20, initial_level=2))
    >>> costs = Costs(inspection=125, preventive=100, failure=0)
    >>> plan = optimize_defect_inspection(holes, 15, costs, repair_cost=lambda h: h**2, failure_norm=0.01)
    >>> round(plan.interval, 2), round(plan.cheapest_interval, 2), round(plan.cost_rate)
    (1.2, 1.85, 149)
    """
    step = None if time_step is None else as_number("time_step", time_step, "positive")
    if interval is not None:
        interval = as_number("interval", interval, "positive")
        if step and not np.isclose(interval / step, max(round(interval / step), 1), rtol=1e-9, atol=0):
            raise InputError(f"interval must be a whole number of time_step, {step:g}.")
    norm = None if failure_norm is None else as_number("failure_norm", failure_norm, "inner probability")
    if repair_cost is not None and not callable(repair_cost):
        raise InputError(
            f"repair_cost must be a function of depth; got {repair_cost!r}. A fixed cost is costs.preventive."
        )
    process = as_process(DefectProcess, process)
    margin, prices = margin_of(process, limit), prices_of(costs)
    grid = scanned_intervals(process, margin, step, interval)
    finer = growth_interpolants(process)
    rates = DefectRates(process, margin, repair_cost, step, grid[-1], interpolant=next(finer, None))
    return _plan(DefectSearch(rates, prices, grid, norm, interval).refined(finer))


def _plan(search: DefectSearch) -> DefectPlan:
    rates, interval, step = search.rates, search.interval, search.rates.step
    if search.fixed is None and not search.safe:
        raise InputError(
            f"No interval meets failure_norm, {search.norm:g}: even at {interval:.3g} the failure "
            f"probability is {search.risk(interval):.3g}. Raise the "
            f"norm{', or shorten time_step' if step else ''}."
        )
    if search.norm and search.risk(interval) > search.norm:
        warn(f"This policy misses failure_norm: its failure probability is {search.risk(interval):.3g}.")
    notes = [*rates.process._notes]
    if not rates.process._steady:
        notes.append("The rate of defects changes, so the plan holds for the next interval only.")
    if search.fixed is None and interval == search.grid[-1] and search.grid.size > 1:
        warn(
            "The cost keeps falling as the interval grows, so this is only the longest interval tried. "
            "Give a stricter failure_norm, a cost of failure, or a repair_cost that rises with depth."
        )
    elif search.fixed is None and interval == search.grid[0] and not step:
        notes.append("Inspections cost next to nothing, so monitor continuously: this is the shortest tried.")

    around = whole_steps(interval * np.geomspace(1 / 8, 8, 31), step)
    around = np.union1d(
        around[~np.isclose(around, interval, 1e-9, 0) & (around <= rates.longest)], [interval]
    )
    allowed = max(search.safe, interval)

    wide = np.union1d(around, [*search.grid, min(allowed, rates.longest)])
    wide = wide[wide <= allowed]
    low, high = nearly_optimal(
        search.cost, wide, np.array([search.cost(one) for one in wide]), interval, step
    )
    means, table = rates.means(interval), rates.by_draw(interval)
    cost_by_draw = np.sum(search.parts(interval, table), axis=0)
    warn_of_heavy_draw("cost", cost_by_draw)
    if search.norm and search.risk(interval) > search.norm / 10:
        warn_of_heavy_draw("failure probability", -np.expm1(-table[FAILURES]))
    return DefectPlan(
        interval=interval,
        cost_rate=search.cost(interval),
        discounted_cost=np.inf,
        failure_probability=search.risk(interval),
        interval_failure_probability=float(-np.expm1(-means[-1])),
        expected_defects=float(means[DEFECTS]),
        cost_split=dict(zip(KINDS, map(float, search.parts(interval, means)), strict=True)),
        cost_rate_bounds=posterior_bounds(cost_by_draw),
        near_optimal=(float(low), float(min(high, allowed))),
        cheapest_interval=np.inf if search.unconstrained == search.grid[-1] else search.unconstrained,
        longest_safe_interval=search.safe,
        failure_norm=search.norm,
        curve=_curve(search, around),
        notes=tuple(notes),
    )


def _curve(search: DefectSearch, intervals: Floats) -> xr.Dataset:
    means = np.array([search.rates.means(one) for one in intervals])
    parts = np.array([search.parts(one, row) for one, row in zip(intervals, means, strict=True)]).T
    columns = {
        "cost_rate": parts.sum(axis=0),
        **dict(zip(KINDS, parts, strict=True)),
        "failure_probability": -np.expm1(-means[:, -1] / intervals),
        "interval_failure_probability": -np.expm1(-means[:, -1]),
    }
    return xr.Dataset(
        {name: ("interval", column) for name, column in columns.items()}, {"interval": intervals}
    )


def margin_of(process: DefectProcess, limit: float) -> float:
    growth, limit = process.growth, as_number("limit", limit)
    growth._gauge.require_ahead("limit", limit, growth.initial_level)
    return growth._gauge.damage(growth.initial_level, limit)


def prices_of(costs: Costs) -> Floats:
    require_costs(costs)
    if costs.discount_rate:
        raise InputError(
            "discount_rate must be 0 for this policy: discounted, putting every repair off looks cheapest."
        )
    if by_unit := [kind for kind in KINDS if np.ndim(getattr(costs, kind))]:
        raise InputError(
            f"{by_unit[0]} differs by unit, but this policy is for one structure. Give a number."
        )
    return np.array([getattr(costs, kind) for kind in KINDS])
