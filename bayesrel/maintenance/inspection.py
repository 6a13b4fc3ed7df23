"""Periodic inspection with a preventive level."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.errors import InputError, warn
from bayesrel.maintenance.costs import KINDS, Costs, Timing, require_costs
from bayesrel.maintenance.inspection_rates import RISK, InspectionRates
from bayesrel.maintenance.inspection_search import Search
from bayesrel.maintenance.load_rates import PEAK, LoadRates
from bayesrel.maintenance.load_scenarios import load_scenarios, new_units
from bayesrel.maintenance.plan import (
    Plan,
    failure_cap,
    nearly_optimal,
    posterior_bounds,
    stack,
    wrong_subject,
)
from bayesrel.maintenance.scenarios import Renewal, Scenarios
from bayesrel.numerics.arrays import Axes, Floats, Parameter, Seed, as_number, as_parameter, as_points
from bayesrel.reliability.loaded.under_loads import require_one_cause


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class InspectionPlan(Plan):
    """Inspect every `interval`, and renew a unit that is found at or past `preventive_level`."""

    decisions = ("interval", "preventive_level")

    interval: Any
    """Infinite if no inspection pays for itself."""
    preventive_level: Any
    near_optimal: tuple[Any, Any]
    """The intervals that cost at most 5% more at this preventive level, and meet the norm."""
    run_to_failure_cost_rate: Any
    """The cost rate with no inspection at all."""
    initial_level: Any
    """Where each cycle starts."""
    curve: Any
    """A Dataset of `cost_rate`, its parts and `failure_probability` by interval, at this preventive level,
    for plotting; in a plan by unit, a dict of them."""
    _share: Any
    """The preventive level's share of the way to the limit."""

    @property
    def renews_always(self) -> Any:
        """Whether every inspection ends in renewal, which is renewal at a fixed age."""
        return self._share < 1e-6


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LoadInspectionPlan(InspectionPlan):
    """An inspection plan against failure by load."""

    peak_failure_probability: Any
    """Per unit of time, just before the next inspection, of a unit that barely passed the last one."""


def optimize_inspection(
    process: GammaProcess,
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
    process: GammaProcess,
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
    if not isinstance(process, GammaProcess):
        raise wrong_subject("process", "a GammaProcess", process)
    require_one_cause(limit, resistance, loads)
    if loads is None:
        return InspectionProblem(process, limit, *options)
    return LoadProblem(process, (resistance, loads), *options)


class InspectionProblem:
    """The checked arguments, with one entry for each plan to be made."""

    def __init__(
        self,
        process: GammaProcess,
        limit: Parameter,
        costs: Costs,
        preventive_level: Parameter | None,
        after_renewal: Renewal,
        time_step: float | None,
        by_unit: bool,
        seed: Seed,
    ) -> None:
        require_costs(costs)
        self.process, self.after_renewal, self.by_unit, self.seed = process, after_renewal, by_unit, seed
        axes, levels = self._cause(limit)
        if preventive_level is not None:
            levels["preventive_level"] = as_parameter("preventive_level", preventive_level)
        self.axes = costs._widen(axes.including(**levels))
        for name, value in (levels | {kind: getattr(costs, kind) for kind in KINDS}).items():
            if "draw" in getattr(value, "dims", ()):
                raise InputError(f"{name} varies over draws; a policy needs a known one.")
            if np.ndim(value) and not by_unit:
                raise InputError(f"{name} differs by unit: pass by_unit=True to give each its own plan.")
        self.result_axes = Axes(self.axes.draws, self.axes.units if by_unit else None)
        self.plans = self.result_axes.shape[1]
        grids = {name: self.axes.grid(value)[0] * np.ones(self.plans) for name, value in levels.items()}

        step = None if time_step is None else as_number("time_step", time_step, "positive")
        self.timing, self.prices = Timing(costs.discount_rate, step), costs._table(self.axes)
        self.start, self.levels = grids["initial_level"], grids.get("preventive_level")
        self.shares: Any = [None] * self.plans
        self._place_levels(grids)

    def _cause(self, limit: Any) -> tuple[Axes, dict[str, Parameter]]:
        """The draws and units so far, and the levels that must be known."""
        levels = {"initial_level": self.process.initial_level, "limit": as_parameter("limit", limit)}
        return self.process._axes, levels

    def _place_levels(self, grids: dict[str, Floats]) -> None:
        gauge = self.process._gauge
        gauge.require_ahead("limit", grids["limit"], self.start)
        self.margins = gauge.damage(self.start, grids["limit"])
        if self.levels is not None:
            self.shares = gauge.damage(self.start, self.levels) / self.margins
            if (outside := np.flatnonzero((self.shares < 0) | (self.shares > 1))).size:
                level, start, end = (
                    grids[name][outside[0]] for name in ("preventive_level", "initial_level", "limit")
                )
                raise InputError(
                    f"preventive_level must lie from the initial level, {start:g}, "
                    f"to the limit, {end:g}; got {level:g}."
                )

    def intervals(self, interval: ArrayLike) -> Floats:
        intervals = as_points("interval", interval, "duration")
        if np.any(intervals == 0):
            raise InputError("interval must be above 0.")
        if step := self.timing.step:
            steps = intervals[np.isfinite(intervals)] / step
            if not np.allclose(steps, np.rint(steps), rtol=1e-9, atol=0):
                raise InputError(f"interval must be a whole number of time_step, {step:g}.")
        return intervals

    def rates(self, plan: int) -> Any:
        units = np.array([plan]) if self.by_unit else np.arange(self.axes.shape[1])
        margin = self.margins[plan]
        scenarios = Scenarios.of(self.process, self.axes, units, margin, self.after_renewal, self.seed)
        return InspectionRates(scenarios, margin, self.timing, self.prices[plan])

    def solve(
        self, plan: int, fixed_interval: float | None, cap: float, peak_cap: float = np.inf
    ) -> InspectionPlan:
        if np.isfinite(peak_cap):
            raise InputError("annual_norm goes with resistance and loads. With a limit, use failure_norm.")
        return self._plan(
            plan, Search(self.rates(plan), fixed_interval, self.shares[plan], self.timing.step, cap), cap
        )

    def _plan(self, plan: int, search: Search, cap: float) -> InspectionPlan:
        rates, fixed_interval = search.rates, search.interval
        interval, share = search.best()
        by_draw = rates.by_draw(interval, share)
        mean, cost = by_draw.mean(axis=0), rates.cost(by_draw)
        if (risk := mean[rates.long_run]) > cap:
            warn(f"This policy misses failure_norm: its failure probability is {-np.expm1(-risk):.3g}.")

        notes = list(self.process._notes)
        if fixed_interval is None and np.isinf(interval):
            notes.append("No inspection pays for itself: it is cheapest to renew a unit when it fails.")
        elif fixed_interval is None and interval < max(1.2 * rates.shortest, 1e-4 * rates.lives[0]):
            notes.append(
                "Inspections cost next to nothing, so monitor continuously: "
                "the interval is the shortest tried."
            )
        elif share < 1e-6:
            notes.append("Every inspection ends in renewal, so the plan is to renew at a fixed age.")
        if self.after_renewal == "new_rate" and self.axes.units is None and not np.any(self.process.rate_cv):
            notes.append("All units share one rate, so after_renewal='new_rate' changes nothing.")

        curve, band = _curve(search, interval, share)
        level = self.process._gauge.level(self.start[plan], share * self.margins[plan])
        annuity = self.timing.annuity_rate
        return InspectionPlan(
            interval=float(interval),
            preventive_level=float(level if self.levels is None else self.levels[plan]),
            cost_rate=float(cost.mean()),
            discounted_cost=float(cost.mean() / annuity) if annuity else np.inf,
            failure_probability=float(-np.expm1(-risk)),
            cost_split={
                kind: float(part) for kind, part in zip(KINDS, mean[:RISK] * rates.prices, strict=True)
            },
            cost_rate_bounds=posterior_bounds(cost),
            near_optimal=band,
            run_to_failure_cost_rate=float(rates.cost(rates.by_draw(np.inf, share)).mean()),
            initial_level=float(self.start[plan]),
            curve=curve,
            _share=float(share),
            notes=tuple(notes),
        )


class LoadProblem(InspectionProblem):
    """With a resistance and loads in the place of the limit."""

    def _cause(self, limit: Any) -> tuple[Axes, dict[str, Parameter]]:
        resistance, loads = limit
        self._units = new_units(self.process, resistance, loads, self.seed)
        by_site = self._units.loads._axes.units is not None or "unit" in getattr(
            self._units.resistance, "dims", ()
        )
        if by_site and not self.by_unit:
            raise InputError(
                "resistance or loads differ by unit: pass by_unit=True to give each its own plan."
            )
        return self._units.axes, {"initial_level": self.process.initial_level}

    def _place_levels(self, grids: dict[str, Floats]) -> None:
        if self.timing.step:
            raise InputError("time_step is not offered under loads, which come at any moment.")
        given: Any = [None] * self.plans
        if self.levels is not None:
            self.process._gauge.require_inside("preventive_level", self.levels)
            if np.any((given := self.process._gauge.damage(self.start, self.levels)) < 0):
                raise InputError(
                    "preventive_level must lie at or past the initial level, "
                    f"{self.start[given.argmin()]:g}; got {self.levels[given.argmin()]:g}."
                )
        self._rates, units = [], self._units.axes.shape[1]
        for plan in range(self.plans):
            scenarios = load_scenarios(
                self._units, plan % units if self.by_unit else None, self.after_renewal
            )
            pooled = self.after_renewal == "new_rate"
            self._rates.append(LoadRates(*scenarios, pooled, self.timing, self.prices[plan], given[plan]))
        self.margins = np.array([rates.margin for rates in self._rates])
        self.shares = self.shares if self.levels is None else given / self.margins

    def rates(self, plan: int) -> LoadRates:
        return self._rates[plan]

    def solve(
        self, plan: int, fixed_interval: float | None, cap: float, peak_cap: float = np.inf
    ) -> InspectionPlan:
        rates, lowest = self.rates(plan), min(cap, peak_cap)
        if np.isfinite(lowest):
            rates.binding = lowest / np.array([cap, peak_cap])
        found = self._plan(plan, Search(rates, fixed_interval, self.shares[plan], None, lowest), cap)
        peak = rates.by_draw(found.interval, found._share)[:, PEAK].mean()
        if peak > peak_cap:
            warn(f"This policy misses annual_norm: its failure probability peaks at {-np.expm1(-peak):.3g}.")
        return LoadInspectionPlan(**vars(found), peak_failure_probability=float(-np.expm1(-peak)))


def _curve(search: Search, interval: float, share: float) -> tuple[xr.Dataset, tuple[float, float]]:
    """Costs by interval around the plan, and the nearly optimal stretch."""
    rates, step = search.rates, search.step
    centre = interval if np.isfinite(interval) else rates.lives[1]
    estimate = rates.near(centre, share)
    grid = np.geomspace(max(centre / 8, min(rates.shortest, centre / 2)), 8 * centre, 31)
    grid = np.unique(np.maximum(np.rint(grid / step), 1)) * step if step else grid
    grid = np.union1d(
        grid[~np.isclose(grid, centre, rtol=1e-9, atol=0)], [centre] if not step or centre == interval else []
    )
    grid = np.append(grid, np.inf)
    table = estimate(grid, np.full(grid.size, share))

    def admissible(table: Floats) -> Floats:
        return np.where(table[:, RISK] <= cap, rates.cost(table), np.inf)

    cap = max(search.cap, table[np.searchsorted(grid, interval), RISK])
    band = nearly_optimal(
        lambda one: admissible(estimate(np.array([one]), np.array([share])))[0],
        grid,
        admissible(table),
        interval,
        step,
    )
    parts = dict(zip(KINDS, (table[:, :RISK] * rates.prices).T, strict=True))
    columns = {
        "cost_rate": rates.cost(table),
        **parts,
        "failure_probability": -np.expm1(-table[:, rates.long_run]),
    }
    curve = xr.Dataset(
        {name: ("interval", column[:-1]) for name, column in columns.items()}, {"interval": grid[:-1]}
    )
    return curve, band
