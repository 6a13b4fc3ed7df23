"""A fleet's cheapest periodic policy, and how it moves with its inputs."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from bayesrel.errors import AccuracyWarning, warn
from bayesrel.inference.gamma.fit import GammaProcessFit
from bayesrel.inference.gamma.parts import Part, Represented, representatives
from bayesrel.maintenance.inspection import inspection_cost_rate, optimize_inspection
from bayesrel.maintenance.inspection_nearby import NearbyPlanner
from bayesrel.maintenance.inspection_plan import InspectionPlan
from bayesrel.maintenance.sensitivity import Sensitivity
from bayesrel.study.sensitivity import sensitivity
from bayesrel.study.settings import Study

ACCURACY = 0.01
"""Of the cost of a policy that was found on some of the units."""

_UNITS, _DRAWS = 500, 200
_CHECKED_UNITS, _CHECKED_DRAWS = 2000, 100
_SENSITIVITY_DRAWS = 400


def policy_of(fit: GammaProcessFit, study: Study) -> tuple[InspectionPlan, Sensitivity]:
    problem, policy = (study.assessment.limit, study.costs.build()), study.policy.given()
    thinned, subject = fit._thinned(_SENSITIVITY_DRAWS), fit
    if fit._is_large:
        few = Part.of(fit, representatives(fit, _UNITS), fit._posterior.balanced(_DRAWS))
        thinned = Represented.of(fit, few)._thinned(_SENSITIVITY_DRAWS)
        subject = few if fit._holds_draws_by_unit else fit
    plan = optimize_inspection(subject.process, *problem, seed=fit.seed, **policy)
    if subject is not fit:
        plan = _checked(plan, fit, problem, study)
    return plan, sensitivity(NearbyPlanner(plan), thinned, *problem, **policy)._around(plan)


def _checked(
    plan: InspectionPlan, fit: GammaProcessFit, problem: tuple[Any, Any], study: Study
) -> InspectionPlan:
    """Costed again, on four times as many units."""
    more = Part.of(fit, representatives(fit, _CHECKED_UNITS), fit._posterior.balanced(_CHECKED_DRAWS))
    cost = inspection_cost_rate(
        more.process,
        *problem,
        interval=plan.interval,
        preventive_level=plan.preventive_level,
        after_renewal=study.policy.after_renewal,
        time_step=study.policy.time_step,
        seed=fit.seed,
    )
    if abs(float(cost) - plan.cost_rate) > ACCURACY * plan.cost_rate:
        warn(
            f"The policy was found on {_UNITS} units, where it costs {plan.cost_rate:.4g}; on more of the "
            f"fleet it costs {float(cost):.4g}. The units differ too widely for one policy: assess groups "
            "of them apart.",
            AccuracyWarning,
        )
    note = f"The policy was found on {_UNITS} units, spread evenly from the slowest to the fastest."
    return replace(plan, notes=(*plan.notes, note))
