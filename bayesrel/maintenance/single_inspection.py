"""One inspection in a unit's life, which is enough if its path is smooth."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesrel.deterioration.random_rate import RandomRateProcess
from bayesrel.deterioration.subjects import as_process
from bayesrel.errors import InputError
from bayesrel.maintenance.age_cases import Cases
from bayesrel.maintenance.age_cycles import AgeCycles, Cycle, Plans
from bayesrel.maintenance.age_policy import AgePlan, AgePolicy
from bayesrel.maintenance.costs import KINDS, Costs, Timing
from bayesrel.numerics.arrays import Floats, Parameter, as_parameter
from bayesrel.reliability.lifetime import Lifetime

_ANY_TIME = (
    "Any earlier inspection costs about the same, since in this model one exact reading tells the rate."
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SingleInspectionPlan(AgePlan):
    """Inspect once, `interval` after each renewal, and renew when the unit is due at `preventive_level`."""

    decisions = ("interval", "preventive_level")

    interval: Any
    """Infinite if the inspection does not pay for itself."""
    preventive_level: Any


def optimize_single_inspection(
    process: RandomRateProcess,
    limit: Parameter,
    costs: Costs,
    *,
    preventive_level: Parameter,
    interval: Parameter | None = None,
    failure_norm: float | None = None,
    by_unit: bool | None = None,
) -> SingleInspectionPlan:
    """The cheapest time for the one inspection that a unit with a random rate needs.

    The inspection reveals the rate. A unit past `preventive_level` is renewed at once, and any other
    at the age when it will reach that level. Without discounting, and for an inspection at age τ,

        cost rate = [(inspection + preventive)·S(τ) + failure·F(τ)] / [∫₀^τ S(t) dt + ∫_τ^∞ Sₚ(t) dt]

    where F = 1 − S is the distribution of the age at `limit`, and 1 − Sₚ that of the age at
    `preventive_level` (Pandey and Yuan, equations 15 to 17).

    Args:
        preventive_level: It is not optimised: in this model the closer to the limit, the cheaper.
        interval: Fix it, and the plan is only costed.
        failure_norm: The highest long-run probability of failure per unit of time.
        by_unit: Whether each unit gets its own interval, as it does if this is left out.

    >>> process = RandomRateProcess.from_lifetime(mean=50, cv=0.3, limit=100)
    >>> costs = Costs(inspection=1, preventive=10, failure=50)
    >>> plan = optimize_single_inspection(process, 100, costs, preventive_level=80, interval=10)
    >>> round(plan.cost_rate, 4)
    0.275
    """
    process = as_process(RandomRateProcess, process)
    limit, level = as_parameter("limit", limit), as_parameter("preventive_level", preventive_level)
    for name, value in {"limit": limit, "preventive_level": level}.items():
        if "draw" in getattr(value, "dims", ()):
            raise InputError(f"{name} varies over draws; a policy needs a known one.")
        if np.ndim(value) and by_unit is False:
            raise InputError(f"{name} differs by unit: pass by_unit=True to give each its own plan.")
    axes = process._axes.including(limit=limit, preventive_level=level)
    life, due = process._time_to("limit", limit, axes), process._time_to("preventive_level", level, axes)
    levels, limits = np.broadcast_arrays(axes.grid(level), axes.grid(limit))
    if (beyond := process._gauge.damage(levels, limits) < 0).any():
        raise InputError(
            f"preventive_level must not lie beyond the limit, {limits[beyond][0]:g}; "
            f"got {levels[beyond][0]:g}."
        )
    policy = _SingleInspection(life, due, costs, by_unit)
    best, figures = policy.solve(interval, failure_norm)
    early = np.reshape((np.asarray(figures["near_optimal"][0]) == 0) & np.isfinite(np.asarray(best)), -1)
    figures["notes"] += tuple(policy.note(early & (interval is None), _ANY_TIME))
    level = policy.label(axes.grid(level)[0] * np.ones(policy.axes.shape[1]))
    return SingleInspectionPlan(interval=best, preventive_level=level, **figures)


class _SingleInspection(AgePolicy):
    decision = "interval"
    kinds = KINDS
    never_note = "The inspection does not pay for itself: it is cheapest to renew a unit when it fails."

    def __init__(self, life: Lifetime, due: Lifetime, costs: Costs, by_unit: bool | None) -> None:
        super().__init__(life, costs, "same_rate", by_unit, seed=0)
        self._due = due

    def _cycles(self, cases: Cases, prices: Floats, cap: float) -> AgeCycles:
        return _Cycles(cases, prices, self.timing, cap, self._due)


class _Cycles(AgeCycles):
    """Age replacement, except that a unit short of the preventive level runs on until it is `due`."""

    kinds = KINDS
    # Without discounting, the cheapest interval lies in a very shallow dip.
    best_accuracy = 1e-10

    def __init__(self, cases: Cases, prices: Floats, timing: Timing, cap: float, due: Lifetime) -> None:
        self._until_due = AgeCycles(replace(cases, life=due), prices[1:], timing, np.inf).totals
        super().__init__(cases, prices, timing, cap, [due])

    def _cycle(self, age: Floats, failed: Floats, survived: Floats, integrals: Floats, plans: Plans) -> Cycle:
        (reached, failures), length, _, duration = super()._cycle(age, failed, survived, integrals, plans)
        totals = self._until_due[:, None, plans]
        extra = np.maximum(totals - integrals[len(totals) :], 0.0)
        renewals = np.maximum(reached - self.timing.force * extra[0], 0.0) if self.timing.force else reached
        return Cycle(
            [reached, renewals, failures], length + extra[0], failed, duration + extra[self._duration]
        )
