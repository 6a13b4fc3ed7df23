"""The assessment of a fleet against a limit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.errors import InputError
from bayesrel.inference.gamma.checks import PredictiveCheck
from bayesrel.inference.gamma.fit import GammaProcessFit
from bayesrel.inference.prior_sensitivity import PriorSensitivity
from bayesrel.maintenance.costs import KINDS
from bayesrel.maintenance.inspection_plan import InspectionPlan
from bayesrel.maintenance.sensitivity import Sensitivity
from bayesrel.reliability.lifetime import Lifetime
from bayesrel.report.fleet_advice import fleet_advice
from bayesrel.report.fleet_page import fleet_sections, ranking
from bayesrel.report.page import Advice, Section, Table
from bayesrel.report.wording import Measures, chance_column, count, moment, number, percent
from bayesrel.study.assessment import Assessment, Progress, gathering_warnings
from bayesrel.study.fleet_policy import policy_of
from bayesrel.study.outlooks import (
    LIFE_QUANTILES,
    default_horizons,
    outlooks,
    ranked,
    renewal_level_of,
)
from bayesrel.study.settings import Study

_POLICY_FIGURES = (
    "cost_rate",
    "cost_rate_bounds",
    "cost_split",
    "near_optimal",
    "failure_probability",
    "run_to_failure_cost_rate",
    "initial_level",
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FleetAssessment(Assessment):
    fit: GammaProcessFit
    plan: InspectionPlan | None
    study: Study
    lifetime: Lifetime | None
    horizons: tuple[float, ...]
    check: PredictiveCheck | None
    prior_sensitivity: PriorSensitivity | None
    sensitivity: Sensitivity | None

    @cached_property
    def measures(self) -> Measures:
        return Measures.of(self.fit.data, self.study.data.time_unit, self.study.data.value_unit)

    @cached_property
    def working(self) -> pd.DataFrame:
        """The units that have not reached the limit."""
        return self.units[self.units["status"] != "at limit"]

    @property
    def renewal_level(self) -> float | None:
        return renewal_level_of(self.plan)

    def _own_results(self) -> dict[str, Any]:
        in_order = self.units if self.fit.data is None else self.units.loc[self.fit.data.units]
        chances = {horizon: chance_column(horizon) for horizon in self.horizons}
        units = []
        for row in in_order.reset_index().to_dict("records"):
            dates = {name: _iso(row[name]) for name in ("last_time", "next_inspection_by") if name in row}
            level = {q: row.get(f"level_{q}", row["last_value"]) for q in LIFE_QUANTILES}
            units.append(
                {name: row.get(name) for name in ("unit", "status", "last_value", "next_inspection_in")}
                | dates
                | {"level": level}
                | {"remaining_life": {q: row.get(f"remaining_life_{q}") for q in LIFE_QUANTILES}}
                | {
                    "failure_probability": [
                        {"horizon": h, "value": row.get(name)} for h, name in chances.items()
                    ]
                }
            )
        policy = None
        if (plan := self.plan) is not None:
            policy = {name: getattr(plan, name) for name in (*plan.decisions, *_POLICY_FIGURES)}
        return {
            "units": units,
            "policy": policy,
            "sensitivity": None if self.sensitivity is None else self.sensitivity.table.to_dict("records"),
            "conclusions": self.fit.conclusions,
            "direction": self.fit.direction,
        }

    def _assumptions(self) -> Sequence[str]:
        moves = "rise" if self.fit.direction == "rising" else "fall"
        own = "each unit at its own rate" if "rate_cv" in self.fit._posterior else "all units at one rate"
        what = "True levels" if self.fit._treatment.filtered else "Readings"
        if (transform := self.fit.model.transform) is not None:
            own += "; damage is the change in their "
            own += "logarithm" if transform == "log" else f"power {transform:g}"
        assumed = [f"{what} {moves} as a gamma process, {own}.", *self.fit.notes]
        if self.plan is not None:
            rate = "keeps its rate" if self.study.policy.after_renewal == "same_rate" else "gets a new rate"
            assumed += [f"A failure shows itself at once. A renewed unit {rate}.", *self.plan.notes]
        return assumed

    def _subtitle(self) -> str:
        data, limit = self.fit.data, self.study.assessment.limit
        basis = "From priors alone, with no readings"
        if data is not None:
            basis = f"{count(len(data), 'reading')} of {count(len(data.units), 'unit')}"
            basis += f", the latest on {moment(data.times.max())}" if data.dated else ""
        return basis + "." + ("" if limit is None else f" A unit fails at {self.measures.level(limit)}.")

    def _advice(self) -> Sequence[Advice]:
        return fleet_advice(self)

    def _sections(self) -> Sequence[Section]:
        return fleet_sections(self)

    def _short_table(self) -> Table | None:
        return None if self.lifetime is None else ranking(self, 10, brief=True)


def assess_fleet(
    fit: GammaProcessFit, study: Study, sources: Sequence[str], progress: Progress, limits: Any = None
) -> FleetAssessment:
    """`limits` takes the place of the study's, and may be a Series by unit."""
    limit, costs = study.assessment.limit if limits is None else limits, study.costs.build()
    with gathering_warnings() as raised:
        progress("Working out remaining lives")
        lifetime = None if limit is None else fit.lifetime(limit)
        horizons = tuple(dict.fromkeys(study.assessment.horizons or default_horizons(fit, lifetime)))
        units = outlooks(fit, lifetime, limit, horizons, study.assessment.risk)
        progress("Optimising the policy")
        plan, varied = (None, None) if costs is None else policy_of(fit, study)
        progress("Checking the model")
        check = None if fit.data is None else fit.check()
        priors = None if fit.data is None else fit.prior_sensitivity()
    units = ranked(units, fit, renewal_level_of(plan))
    doubts = [*fit.warnings, *([check.verdict] if check and check.problems else []), *raised]
    doubts += priors.problems if priors else ()
    return FleetAssessment(
        fit=fit,
        units=units,
        plan=plan,
        warnings=(*dict.fromkeys(doubts), *cautions(fit, study)),
        study=study,
        lifetime=lifetime,
        horizons=horizons,
        check=check,
        prior_sensitivity=priors,
        sensitivity=varied,
        _gaps=tuple(_gaps(units, plan)),
        _sources=tuple(sources),
    )


def require_complete(study: Study) -> None:
    """Refuse, before any work is done, settings that would have no effect."""
    if study.costs.given() and study.assessment.limit is None and not study.plan.years:
        raise InputError("A policy needs the level at which a unit fails: give limit (--limit).")
    require_costed(study)


def require_costed(study: Study) -> None:
    if study.plan.years:
        if idle := study.policy.given("after_renewal", "preventive_level"):
            raise InputError(
                f"{next(iter(idle))} is a setting of the periodic policy, and does not apply to a plan. "
                "Leave it out; a plan's norm is annual_norm (--annual-norm)."
            )
        return
    if study.costs.given() and (lacking := [kind for kind in KINDS if getattr(study.costs, kind) is None]):
        flags = ", ".join(f"{kind} (--{kind}-cost)" for kind in lacking)
        raise InputError(f"A policy needs all three costs. Also give {flags}.")
    if not study.costs.given() and (idle := study.policy.given("after_renewal")):
        raise InputError(
            f"{next(iter(idle))} is a setting of the policy, which needs costs: give inspection, "
            "preventive and failure (--inspection-cost, --preventive-cost, --failure-cost)."
        )


def cautions(fit: GammaProcessFit, study: Study) -> list[str]:
    """A yearly rate applied to hours discounts everything away."""
    rate, data = study.costs.discount_rate, fit.data
    if rate and data is not None and not data.dated and np.log1p(rate) * data.ages.max() > 25:
        return [
            f"discount_rate is {percent(rate)} for each unit of time, and ages reach "
            f"{number(data.ages.max())}, so later costs count for nothing. If it is a yearly rate, "
            "convert it to the data's unit of time."
        ]
    return []


def _gaps(units: pd.DataFrame, plan: InspectionPlan | None) -> list[str]:
    if "next_inspection_in" not in units:
        return [
            "No limit was given (--limit), so there are no remaining lives, failure probabilities or policy."
        ]
    gaps = []
    if units.filter(regex="^(remaining_life|next_inspection)").replace(np.inf, np.nan).isna().any(axis=None):
        gaps.append(
            "Some units may never reach the limit, or only after millennia; those times are left empty."
        )
    if plan is None:
        gaps.append(
            "No costs were given (--inspection-cost, --preventive-cost, --failure-cost), so there is "
            "no policy."
        )
    elif np.isinf(plan.interval):
        gaps.append("No inspection pays for itself, so the policy has no interval.")
    elif np.isinf(plan.near_optimal[1]):
        gaps.append(
            "However long the interval, it costs at most 5% more, so the nearly optimal band has no end."
        )
    return gaps


def _iso(time: Any) -> Any:
    if isinstance(time, float):
        return time
    return None if pd.isna(time) else time.isoformat().removesuffix("T00:00:00")
