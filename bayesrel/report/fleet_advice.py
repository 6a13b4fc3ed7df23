"""The answer for a fleet, in plain words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrel.errors import some_of
from bayesrel.maintenance.inspection_plan import InspectionPlan
from bayesrel.report.page import Advice
from bayesrel.report.wording import Measures, chance_column, count, moment, number, percent

if TYPE_CHECKING:
    from bayesrel.study.fleet import FleetAssessment


def fleet_advice(found: FleetAssessment) -> list[Advice]:
    limit, units = found.study.assessment.limit, found.units
    if limit is None:
        reason = "Without it, the report shows only how the readings develop."
        return [Advice("Give the level at which a unit fails (--limit).", reason)]
    advice = []
    if len(failed := units.index[units["status"] == "at limit"]):
        have = "It has" if len(failed) == 1 else "They have"
        have += " probably" * ("level_q50" in units)
        advice.append(
            Advice(
                f"Repair or replace {named(failed)} now.",
                f"{have} reached the limit of {found.measures.level(limit)}.",
                urgent=True,
            )
        )
    if len(worn := units.index[units["status"] == "renew"]):
        assert found.renewal_level is not None
        level = found.measures.level(found.renewal_level, 3)
        advice.append(
            Advice(
                f"Renew {named(worn)}.", f"Past {level}, renewing is cheaper in the long run than waiting."
            )
        )
    if len(found.working):
        advice.append(_next_inspection(found))
    if found.plan is not None:
        advice.append(_policy(found.plan, found.measures))
    return advice


def named(units: pd.Index) -> str:
    return f"unit {units[0]}" if len(units) == 1 else f"{len(units):,} units ({some_of(units, 12)})"


def _next_inspection(found: FleetAssessment) -> Advice:
    working, measures, horizon = found.working, found.measures, found.horizons[-1]
    first, chances = working.iloc[0], working[chance_column(horizon)]
    wait = measures.duration(first["next_inspection_in"], down=True)
    if found.fit.data is None:
        action = f"Inspect a new unit within {wait}."
    elif len(doubtful := working.index[working["next_inspection_in"] == 0]):
        return Advice(
            f"Inspect {named(doubtful)} again now.",
            "Given the error in the readings, the chance of being at the limit already is over "
            f"{percent(found.study.assessment.risk)}.",
        )
    else:
        when = (
            f"by {moment(first['next_inspection_by'])}"
            if "next_inspection_by" in first
            else f"within {wait} of its last reading"
        )
        action = f"Inspect unit {first.name}{' first,' * (len(working) > 1)} {when}"
        action += ", unless it is renewed." if first["status"] == "renew" else "."
    reason = (
        f"Until then its chance of reaching the limit stays under {percent(found.study.assessment.risk)}. "
    )
    if len(working) == 1:
        return Advice(
            action,
            f"{reason}Within {measures.duration(horizon, 6)} that chance is {percent(chances.iloc[0])}.",
        )
    expected = f"about {number(chances.sum(), 2)}" if chances.sum() >= 0.01 else "almost none"
    return Advice(
        action,
        f"{reason}If nothing is done, expect {expected} of the {count(len(working), 'unit')} under the "
        f"limit to reach it within {measures.duration(horizon, 6)} of their last reading.",
    )


def _policy(plan: InspectionPlan, measures: Measures) -> Advice:
    cost = f"That costs {number(plan.cost_rate)} per {measures.one_time} for each unit"
    if np.isinf(plan.interval):
        return Advice(
            "On cost alone, renew a unit only when it fails.", f"{cost}; no inspection pays for itself."
        )
    low, high = plan.near_optimal
    band = (
        f"from {number(low)} {measures.times} up"
        if np.isinf(high)
        else f"from {number(low)} to {measures.duration(high)}"
    )
    renew = (
        "each time"
        if plan.renews_always
        else f"a unit found at or past {measures.level(plan.preventive_level, 3)}"
    )
    return Advice(
        f"As a routine, inspect every {measures.duration(plan.interval)}, and renew {renew}.",
        f"{cost}, against {number(plan.run_to_failure_cost_rate)} for waiting until it fails. "
        f"Any interval {band} costs at most 5% more.",
    )
