"""The adaptive policy: from a unit's age and reading, renew now or inspect again after how long."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrel.errors import InputError, some_of
from bayesrel.loads.calendar import dates_after
from bayesrel.maintenance.adaptive.levels import Levels
from bayesrel.maintenance.adaptive.search import Search
from bayesrel.maintenance.adaptive.steps import RENEW
from bayesrel.maintenance.costs import KINDS, Costs, Timing, require_costs
from bayesrel.maintenance.inspection_rates import RISK
from bayesrel.maintenance.plan import Plan, failure_cap, posterior_bounds
from bayesrel.maintenance.scenarios import Renewal, Scenarios
from bayesrel.numerics.arrays import Axes, Floats, Indices, Parameter, Seed, as_number, as_parameter
from bayesrel.reliability.condition import Condition, by_unit


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AdaptivePlan(Plan):
    """After each inspection, `chart` says what to do. `advise` reads it for a fleet."""

    decisions = ("first_interval",)

    first_interval: float
    """From new to the first inspection. Infinite if no inspection pays for itself."""
    limit: float
    initial_level: float
    noise: float
    """The standard deviation of a reading's error that the policy allows for."""
    _ages: Floats
    _policy: Indices
    _levels: Levels
    _oldest: float
    _usual: Floats
    """(5, 50 or 95%, age): the levels of units that are left alone."""

    @cached_property
    def chart(self) -> xr.DataArray:
        """By `age` and `level` as read: the time to the next inspection. 0 means renew now, and infinity
        that no more inspections pay. Take the nearest age and level."""
        kept = self._ages <= max(self._oldest, self._ages[1])
        intervals = np.where(self._policy == self._ages.size - 1, np.inf, self._intervals)
        coordinates = {"age": self._ages[kept], "level": self._levels.nodes()}
        return xr.DataArray(intervals[kept], coordinates, name="next_inspection_in")

    @property
    def preventive_level(self) -> xr.DataArray:
        """By `age`: the reading from which a unit is renewed. The limit, if it never is."""
        renewed = np.logical_and.accumulate(self.chart.values[:, ::-1] == 0, axis=1).sum(axis=1)
        edges = np.r_[self.initial_level, self._levels.gauge.sign * self._levels.edges, self.limit]
        return xr.DataArray(edges[::-1][renewed], {"age": self.chart["age"].values}, name="preventive_level")

    def advise(
        self, fit: Any = None, *, age: Parameter | None = None, level: Parameter | None = None
    ) -> pd.DataFrame:
        """What to do with each unit of a fit, or with units of this `age` and `level`.

        The `action` is "renew", "inspect" or "leave", and `next_inspection_in` counts from the reading.
        """
        if (fit is None) == (age is None) or (age is None) != (level is None):
            raise InputError("Give either a fit, or both age and level.")
        read_on = None
        if fit is not None:
            condition = Condition.of(fit)
            if getattr(fit, "data", None) is None:
                raise InputError("This has no readings, so it has no units. Give age and level.")
            age, level, read_on = condition.age, condition.reading, condition.read_on
        axes = Axes().including(age=as_parameter("age", age), level=as_parameter("level", level))
        ages, levels = by_unit("age", age, axes, "non-negative"), by_unit("level", level, axes)
        if (old := ages > self._oldest).any():
            raise InputError(
                f"The chart ends at an age of {self._oldest:.4g}, by which next to all such units have "
                f"reached the limit. It does not fit {some_of(axes.names[old])}: fit their readings first."
            )
        intervals = self.chart.sel(age=ages, method="nearest").values[
            np.arange(ages.size), self._levels.place(levels)
        ]
        advice = pd.DataFrame(
            {
                "age": ages,
                "level": levels,
                "action": np.select([intervals == 0, np.isinf(intervals)], ["renew", "leave"], "inspect"),
                "next_inspection_in": intervals,
            },
            axes.names,
        )
        if read_on is not None:
            advice["due"] = dates_after(read_on, intervals)
        return advice

    @property
    def _intervals(self) -> Floats:
        return np.where(self._policy == RENEW, 0.0, self._ages[self._policy] - self._ages[:, None])


def optimize_adaptive_policy(
    process: Any,
    limit: float,
    costs: Costs,
    *,
    noise: float | None = None,
    risk: float | None = None,
    failure_norm: float | None = None,
    after_renewal: Renewal = "same_rate",
    time_step: float | None = None,
    seed: Seed = 0,
) -> AdaptivePlan:
    """The rule, from a unit's age and latest reading, with the lowest posterior mean cost rate.

    A unit that has worn much for its age is probably a fast one, so the rule learns each unit's rate as it
    goes. The costs, `after_renewal` and `time_step` are those of `optimize_inspection`.

    Args:
        process: A `GammaProcess`, or a fit of readings.
        noise: The standard deviation of the readings to come. By default a fit's own, or else 0.
        risk: The highest chance of failure before the next inspection, whatever the age and reading.
        failure_norm: The highest long-run probability of failure per unit of time.

    >>> from bayesrel import GammaProcess
    >>> process = GammaProcess.from_lifetime(mean=50, cv=0.3, limit=100)
    >>> plan = optimize_adaptive_policy(process, 100, Costs(inspection=1, preventive=10, failure=50))
    >>> round(plan.cost_rate, 3)
    0.409
    >>> plan.advise(age=25, level=[30, 50, 70])["action"].tolist()
    ['inspect', 'inspect', 'renew']
    """
    condition = Condition.of(process)
    process = condition.process
    require_costs(costs)
    given = {"limit": limit, "initial_level": process.initial_level} | {k: getattr(costs, k) for k in KINDS}
    if differing := [name for name, value in given.items() if np.ndim(as_parameter(name, value))]:
        raise InputError(
            f"One chart needs one {differing[0]}: make one for each group of units that share it."
        )
    limit, start, gauge = as_number("limit", limit), float(process.initial_level), process._gauge
    gauge.require_ahead("limit", limit, start)
    margin, axes = float(gauge.damage(start, limit)), process._axes
    scenarios = (
        Scenarios.of(one, axes, np.arange(axes.shape[1]), margin, after_renewal, seed)
        for one in (process.new_unit, process)
    )
    timing = Timing(
        costs.discount_rate, None if time_step is None else as_number("time_step", time_step, "positive")
    )
    search = Search(
        next(scenarios),
        next(scenarios),
        gauge,
        start,
        margin,
        as_number("noise", condition.noise_or(noise)),
        timing,
        costs._table(Axes())[0],
        1.0 if risk is None else as_number("risk", risk, "inner probability"),
        failure_cap(failure_norm),
    )
    found = search.best()

    first, mean = found.policy[0, 0], found.rates.mean(axis=0)
    cost, never = found.rates[:, :RISK] @ search.prices, first == found.ages.size - 1
    notes = list(process._notes[: 1 if search.noise else None])
    if never:
        notes.append("No inspection pays for itself: it is cheapest to renew a unit when it fails.")
    if found.crowded:
        notes.append(
            f"Many inspections come after {found.ages[1]:g}, the shortest interval tried. Continuous "
            "monitoring may be cheaper still."
        )
    if search.noise:
        notes.append(f"Readings err by {search.noise:.3g} (sd). The chart goes by the latest alone.")
    if after_renewal == "same_rate" and np.any(process.rate_cv):
        notes.append("A renewed unit keeps its rate, but the chart learns that anew in each life.")
    return AdaptivePlan(
        first_interval=np.inf if never else float(found.ages[first]),
        limit=limit,
        initial_level=start,
        noise=search.noise,
        cost_rate=float(cost.mean()),
        discounted_cost=float(cost.mean() / timing.annuity_rate) if timing.force else np.inf,
        failure_probability=float(-np.expm1(-mean[RISK])),
        cost_split=dict(zip(KINDS, (mean[:RISK] * search.prices).tolist(), strict=True)),
        cost_rate_bounds=posterior_bounds(cost),
        notes=tuple(notes),
        _ages=found.ages,
        _policy=found.policy,
        _levels=search.levels,
        _oldest=search.oldest,
        _usual=search.usual_levels(found.ages),
    )
