"""From checked arguments to a plan of periodic inspection, against a limit or under loads."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.errors import InputError, warn
from bayesrel.maintenance.costs import KINDS, Costs, Timing, require_costs
from bayesrel.maintenance.inspection_plan import InspectionPlan, LoadInspectionPlan, cost_curve
from bayesrel.maintenance.inspection_rates import RISK, InspectionRates
from bayesrel.maintenance.inspection_search import Search
from bayesrel.maintenance.load_rates import PEAK, LoadRates
from bayesrel.maintenance.load_scenarios import load_scenarios, new_units
from bayesrel.maintenance.plan import (
    posterior_bounds,
)
from bayesrel.maintenance.scenarios import Renewal, Scenarios
from bayesrel.numerics.arrays import Axes, Floats, Parameter, Seed, as_number, as_parameter, as_points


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

        curve, band = cost_curve(search, interval, share)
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
