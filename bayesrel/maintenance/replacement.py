"""Replacement at a fixed age, or at failure if that comes first."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from bayesrel.deterioration.subjects import wrong_subject
from bayesrel.errors import InputError
from bayesrel.maintenance.age_cases import Cases, rates_vary
from bayesrel.maintenance.age_cycles import AgeCycles
from bayesrel.maintenance.age_policy import AgePlan, AgePolicy
from bayesrel.maintenance.costs import Costs
from bayesrel.maintenance.scenarios import Renewal
from bayesrel.numerics.arrays import Floats, Parameter, Seed
from bayesrel.reliability.lifetime import Lifetime


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ReplacementPlan(AgePlan):
    """Replace a unit when it reaches `age`, whatever its condition."""

    decisions = ("age",)

    age: Any
    """Counted from new. Infinite for "never replace": renew a unit only when it fails."""


def optimize_replacement_age(
    lifetime: Lifetime | Any,
    costs: Costs,
    *,
    age: Parameter | None = None,
    after_renewal: Renewal = "same_rate",
    failure_norm: float | None = None,
    annual_norm: float | None = None,
    by_unit: bool | None = None,
    seed: Seed = 0,
) -> ReplacementPlan:
    """The replacement age with the lowest posterior mean cost rate.

    Without discounting, a draw's cost rate at age a is [failure·F(a) + preventive·S(a)] / ∫₀ᵃ S(t) dt,
    where F = 1 − S is the lifetime's distribution. It is per unit of the lifetime's time.

    Args:
        lifetime: A lifetime from new, such as `fit.process.lifetime(limit)`, or a SciPy distribution.
        age: Fix it, and the plan is only costed.
        after_renewal: `"same_rate"` if a renewed unit keeps its rate, as a site does; `"new_rate"` if it
            draws one afresh from the fleet, as a replaced part does.
        failure_norm: The highest long-run probability of failure per unit of time.
        annual_norm: The highest probability of failure in any one unit of time, for a unit that stands at its
            start.
        by_unit: Whether each unit gets its own age. Left out, assets whose parameters, limits or costs
            are given by unit do, and a fit's units share one age.
        seed: For the draws of each unit's own rate.

    >>> from scipy import stats
    >>> costs = Costs(preventive=10, failure=50)
    >>> plan = optimize_replacement_age(stats.weibull_min(3, scale=50), costs)
    >>> round(plan.age, 1), round(plan.cost_rate, 4)
    (25.1, 0.6063)
    >>> optimize_replacement_age(stats.weibull_min([3, 1, 0.7], scale=50), costs).age.values.round(1)
    array([25.1,  inf,  inf])
    """
    policy = _Replacement(lifetime, costs, after_renewal, by_unit, seed)
    best, figures = policy.solve(age, failure_norm, annual_norm)
    by_unit = policy.axes.units is not None
    several = policy.life._axes.units is not None
    if policy.new_rate and not rates_vary(policy.life) and (by_unit or not several):
        figures["notes"] += (
            "Every cycle has the same distribution of life, so after_renewal='new_rate' changes nothing."
            + " With by_unit=False a renewed unit becomes any of the fleet's." * several,
        )
    return ReplacementPlan(age=best, **figures)


def replacement_cost_rate(
    lifetime: Lifetime | Any,
    costs: Costs,
    *,
    age: ArrayLike,
    after_renewal: Renewal = "same_rate",
    by_unit: bool | None = None,
    by_draw: bool = False,
    seed: Seed = 0,
) -> xr.DataArray:
    """The cost rate of replacing at given ages, over `unit` and `age`. See `optimize_replacement_age`.

    An infinite age is running to failure. `by_draw=True` keeps each draw's own cost rate.

    >>> from scipy import stats
    >>> life, costs = stats.uniform(0, 100), Costs(preventive=10, failure=50)
    >>> replacement_cost_rate(life, costs, age=[20, 50, float("inf")]).values.round(4)
    array([1. , 0.8, 1. ])
    """
    return _Replacement(lifetime, costs, after_renewal, by_unit, seed).cost_rates(age, by_draw)


def life_from_new(lifetime: Any, decision: str) -> Lifetime:
    """The lifetime, if every cycle of a policy can have it."""
    if not isinstance(lifetime, Lifetime):
        if not hasattr(lifetime, "cdf"):
            raise wrong_subject("lifetime", "a Lifetime or a SciPy distribution", lifetime)
        lifetime = Lifetime.from_scipy(lifetime)
    if not lifetime._from_new:
        raise InputError(
            f"lifetime counts from an inspection, but {decision} counts from new. "
            "Pass fit.process.lifetime(limit), or process.lifetime(limit) without age, level and survived."
        )
    lifetime._require_cycles()
    return lifetime


class _Replacement(AgePolicy):
    decision = "age"
    kinds = AgeCycles.kinds
    never_note = "Replacing early does not pay: it is cheapest to renew a unit when it fails."

    def __init__(
        self, lifetime: Any, costs: Costs, after_renewal: Renewal, by_unit: bool | None, seed: Seed
    ) -> None:
        super().__init__(life_from_new(lifetime, "a replacement age"), costs, after_renewal, by_unit, seed)

    def _cycles(self, cases: Cases, prices: Floats, cap: float) -> AgeCycles:
        return AgeCycles(cases, prices, self.timing, cap)
