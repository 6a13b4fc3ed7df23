"""The answer for a structure with defects, in plain words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from bayesrel.maintenance.defect_inspection import DefectPlan
from bayesrel.report.page import Advice
from bayesrel.report.wording import Measures, count, number, percent

if TYPE_CHECKING:
    from bayesrel.study.defects import DefectAssessment


def defect_advice(found: DefectAssessment) -> list[Advice]:
    advice = list(_repairs(found))
    if found.plan is not None:
        return [*advice, _policy(found, found.plan), *_alternatives(found.plan, found.measures)]
    wait, since = found.units["next_inspection_in"].iloc[0], " of the last inspection" * bool(found.fit.data)
    when = f"within {found.measures.duration(wait, down=True)}{since}" if wait else "at once"
    when = f"by {date}" if (date := found.date_after(wait)) else when
    action = "The risk sets no deadline for an inspection." if np.isinf(wait) else f"Inspect {when}."
    reason = f"Until then the chance of a failure stays under {percent(found.study.assessment.risk)}."
    return [*advice, Advice(action, reason * bool(0 < wait < np.inf))]


def _repairs(found: DefectAssessment) -> Iterator[Advice]:
    last, measures = found.units.to_dict("records")[0], found.measures
    if not last["last_count"]:
        return
    reason = "The figures here assume that this has been done."
    if failed := last["status"] == "at limit":
        reason = f"The deepest, at {measures.level(last['last_value'])}, has reached the limit. {reason}"
    defects = "defect" if last["last_count"] == 1 else count(last["last_count"], "defect")
    yield Advice(f"Repair the {defects} found at the last inspection{' now' * failed}.", reason, failed)


def _policy(found: DefectAssessment, plan: DefectPlan) -> Advice:
    measures, norm = found.measures, plan.failure_norm
    interval, date = measures.duration(plan.interval, down=True), found.date_after(plan.interval)
    if found.fit.process._steady:
        first = f", next by {date}" if date else ""
        action = f"Inspect every {interval.removeprefix('1 ')}{first}, and repair all that is found."
    else:
        action = f"Inspect {f'by {date}' if date else f'within {interval}'}, repair, and assess again."
    missed = norm is not None and plan.failure_probability > norm
    against = f", {'which misses' if missed else 'within'} the norm of {percent(norm)}" if norm else ""
    return Advice(
        action,
        f"That costs {number(plan.cost_rate)} per {measures.one_time}. The chance of a failure is "
        f"{percent(plan.failure_probability)} per {measures.one_time}{against}.",
        missed,
    )


def _alternatives(plan: DefectPlan, measures: Measures) -> Iterator[Advice]:
    (low, high), safe, cheapest = plan.near_optimal, plan.longest_safe_interval, plan.cheapest_interval
    reasons = []
    if safe < cheapest:
        longer = "a longer interval" if np.isinf(cheapest) else measures.duration(cheapest)
        reasons.append(f"On cost alone {longer} would be best, but that misses the norm.")
    if low < high < np.inf and plan.interval <= safe:
        band = f"{number(low)} to {number(high, down=True)} {measures.times}"
        reasons.append(f"From {band}, the cost is at most 5% more.")
    if not safe:
        yield Advice("No interval meets the norm.", urgent=True)
    elif safe < max(cheapest, plan.interval):
        yield Advice(f"Do not wait longer than {measures.duration(safe, down=True)}.", " ".join(reasons))
    elif reasons:
        yield Advice("There is room to choose.", " ".join(reasons))
