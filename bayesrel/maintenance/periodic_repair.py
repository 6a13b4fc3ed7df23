"""Repair at fixed intervals, whatever the condition, up to a horizon."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr

from bayesrel.errors import InputError, require_choice
from bayesrel.maintenance.costs import Costs, Timing, require_costs
from bayesrel.maintenance.plan import NEARLY, Plan, posterior_bounds, stack
from bayesrel.maintenance.replacement import life_from_new
from bayesrel.numerics.arrays import Floats, Parameter, as_number, as_parameter
from bayesrel.reliability.lifetime import Lifetime

_MOST_STEPS, _MOST_NUMBERS = 2000, 50_000_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RepairPlan(Plan):
    """Restore a unit every `interval`. Costs run to the horizon, and rates are means up to it."""

    decisions = ("interval",)

    interval: Any
    """Infinite for "never repair"."""
    near_optimal: tuple[Any, Any]
    """The shortest and longest intervals that cost at most 5% more than the cheapest."""
    run_to_failure_cost_rate: Any
    curve: Any
    """By interval: `cost_rate`, its parts, and `discounted_cost`."""


def optimize_periodic_repair(
    lifetime: Lifetime | Any,
    costs: Costs,
    *,
    horizon: float,
    wear_cost: Parameter = 0.0,
    failure_charge: Literal["once", "until_repair", "as_published"] = "once",
    interval: float | None = None,
    time_step: float = 1.0,
    by_unit: bool = False,
) -> RepairPlan:
    """The interval between repairs with the lowest expected cost up to a horizon (Vrijling and van Gelder
    1997).

    A repair makes a unit as new, and costs `costs.preventive` + `wear_cost` · interval. A unit that fails
    stays failed until the next repair. There is none at the horizon itself.

    Args:
        lifetime: A lifetime from new, or a SciPy distribution.
        wear_cost: The mean cost of making good what wears away in one unit of time.
        failure_charge: `costs.failure` is paid "once", or for each unit of time "until_repair".
            "as_published" is that as the source has it, for comparison only: it discounts twice, and repairs
            at the horizon too.
        interval: Fix it, and the plan is only costed.
        time_step: Intervals are multiples of this, and a failure counts for the whole step in which it falls.

    >>> from scipy import stats
    >>> costs = Costs(preventive=10, failure=200)
    >>> optimize_periodic_repair(stats.weibull_min(3, scale=30), costs, horizon=50).interval
    10.0
    """
    life = life_from_new(lifetime, "a repair interval")
    require_costs(costs)
    require_choice("failure_charge", failure_charge, ("once", "until_repair", "as_published"))
    step = as_number("time_step", time_step, "positive")
    steps = _whole("horizon", as_number("horizon", horizon, "positive"), step)
    wear = as_parameter("wear_cost", wear_cost, "non-negative")
    axes = costs._widen(life._axes).including(wear_cost=wear)
    if steps > _MOST_STEPS or steps * np.prod(axes.shape) > _MOST_NUMBERS:
        raise InputError(
            f"The horizon holds {steps:,} steps. The limit is {_MOST_STEPS:,}, and {_MOST_NUMBERS:,} for "
            "steps × draws × units. Give a longer time_step."
        )
    if by_unit and axes.units is None:
        raise InputError("by_unit needs a lifetime or costs by unit.")
    if interval is not None and np.isfinite(interval := as_number("interval", interval, "duration")):
        interval = _whole("interval", interval, step)

    # By (draw, unit, age in steps).
    failed = life.failure_probability(step * np.arange(1, steps + 1), by_draw=True).values
    failed = failed.reshape(*life._axes.shape, steps) * (
        1 if life._evidence is None else life._evidence[..., None]
    )
    schedule = _Schedule(steps, step, Timing(costs.discount_rate), failure_charge)
    prices = costs._table(axes)[..., None]
    repairs = (prices[:, 1] + axes.grid(wear)[..., None] * schedule.intervals) * schedule.repairs
    parts = np.broadcast_arrays(repairs, prices[:, 2] * (failed @ schedule.charges), failed @ schedule.counts)
    fixed = None if interval is None else int(min(interval, steps)) - 1
    if not by_unit:
        return schedule.plan([part.mean(axis=1) for part in parts], fixed)
    plans = [schedule.plan([part[:, unit] for part in parts], fixed) for unit in range(axes.shape[1])]
    return stack(plans, axes.names)


class _Schedule:
    """All costs are linear in the failure probability by age, so each interval is a column of weights.

    The last interval is the horizon itself: no repair at all.
    """

    def __init__(self, steps: int, step: float, timing: Timing, failure_charge: str) -> None:
        self.intervals, self.timing = step * np.arange(1, steps + 1), timing
        values = timing.factor(self.intervals)
        last = steps if failure_charge == "as_published" else steps - 1
        self.repairs = np.array([values[every - 1 : last : every].sum() for every in range(1, steps)] + [0.0])
        self.counts = _per_failure(_by_age(np.ones(steps))) / self.intervals[-1]
        if failure_charge == "once":
            self.charges = _per_failure(_by_age(values))
        else:
            self.charges = step * (
                _by_age(values) if failure_charge == "until_repair" else _published(values)
            )

    def plan(self, by_draw: list[Floats], fixed: int | None) -> RepairPlan:
        """From the present costs of repairs and of failures, and the rate of failure, by (draw, interval)."""
        repairs, failures, counts = by_draw
        length = float(self.timing.span(0.0, self.intervals[-1]))
        parts = {"preventive": repairs.mean(axis=0) / length, "failure": failures.mean(axis=0) / length}
        rates, intervals = parts["preventive"] + parts["failure"], np.append(self.intervals[:-1], np.inf)
        best = rates.size - 1 - int(rates[::-1].argmin()) if fixed is None else fixed
        near = intervals[rates <= (1 + NEARLY) * rates.min()]
        curve = parts | {"cost_rate": rates, "discounted_cost": rates * length}
        return RepairPlan(
            interval=float(intervals[best]),
            cost_rate=float(rates[best]),
            discounted_cost=float(rates[best] * length),
            failure_probability=float(-np.expm1(-counts[:, best].mean())),
            cost_split={kind: float(part[best]) for kind, part in parts.items()},
            cost_rate_bounds=posterior_bounds((repairs + failures)[:, best] / length),
            near_optimal=(float(near[0]), float(near[-1])),
            run_to_failure_cost_rate=float(rates[-1]),
            curve=xr.Dataset(
                {name: ("interval", one) for name, one in curve.items()}, {"interval": self.intervals}
            ),
            notes=("Repairs do not pay before the horizon.",) * (fixed is None and best == rates.size - 1),
        )


def _by_age(values: Floats) -> Floats:
    """(age, interval): the sum of `values` over the steps in which a unit has that age."""
    places = np.arange(values.size)
    return np.column_stack([np.bincount(places % every, values, values.size) for every in places + 1])


def _per_failure(worth: Floats) -> Floats:
    """The weights of F(age), from those of each failure, F(age) − F(age − 1)."""
    return -np.diff(worth, axis=0, append=0)


def _published(values: Floats) -> Floats:
    """A failure is discounted to its own step, and each step until the repair by its age again."""
    places, totals, columns = np.arange(values.size), np.append(0, values.cumsum()), []
    for every in places + 1:
        ages = places % every
        until_repair = totals[np.minimum(every, values.size - (places - ages))] - totals[ages]
        columns.append(np.bincount(ages, values * until_repair, values.size))
    return _per_failure(np.column_stack(columns))


def _whole(name: str, length: float, step: float) -> int:
    if (count := round(length / step)) < 1 or abs(length / step - count) > 1e-6:
        raise InputError(
            f"{name} must be a whole number of steps of {step:g}; got {length:g}. Change time_step."
        )
    return count
