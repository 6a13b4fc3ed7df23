"""The answer for a fleet under loads, in plain words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesrel.errors import some_of
from bayesrel.report.fleet_advice import named
from bayesrel.report.page import Advice
from bayesrel.report.wording import chance, number, percent

if TYPE_CHECKING:
    from bayesrel.study.norm import NormAssessment


def norm_advice(found: NormAssessment) -> list[Advice]:
    parts = _over(found), _coming(found), _worn(found), _policy(found), _doubt(found)
    return [part for part in parts if part is not None]


def _over(found: NormAssessment) -> Advice | None:
    if (over := found.units[found.units["status"] == "over the norm"]).empty:
        return None
    worst = chance(over[found.annual_column(0)].max())
    return Advice(
        "Design a stronger unit." if found.fit.data is None else f"Strengthen {named(over.index)} now.",
        f"{'Its chance of failure is' if len(over) == 1 else 'Their chances of failure are up to'} {worst} a "
        f"year, and the norm allows {found.stated_norm}.",
        urgent=True,
    )


def _coming(found: NormAssessment) -> Advice | None:
    if (left := found.years_left[found.units["status"] != "over the norm"]).empty:
        return None
    due = left[np.isfinite(left)]
    if due.empty:
        which = "No other unit" if len(left) < len(found.units) else "No unit"
        return Advice(
            f"{which} needs strengthening to meet the norm.", "None crosses it in the foreseeable future."
        )
    first, wait = due.index[0], max(due.iloc[0], 0.0)
    deadline = found.when(wait).replace("in", "within" if found.agreement.date is None else "by", 1)
    reason = (
        f"Its chance of failure, now {chance(found.units.loc[first, found.annual_column(0)])} a year, then "
        f"passes the norm of {found.stated_norm}."
    )
    if later := [f"{name} {found.when(years)}" for name, years in due.iloc[1:].items()]:
        reason += f" After it: {some_of(later)}."
    return Advice(
        f"Strengthen {'a new unit' if found.fit.data is None else f'unit {first}'} {deadline}.", reason
    )


def _worn(found: NormAssessment) -> Advice | None:
    if (worn := found.units.index[found.units["status"] == "renew"]).empty:
        return None
    assert found.renewal_level is not None
    return Advice(
        f"Under the routine below, {named(worn)} would be renewed now.",
        f"{'It meets' if len(worn) == 1 else 'They meet'} the norm today, but "
        f"{'is' if len(worn) == 1 else 'are'} past {found.measures.level(found.renewal_level, 3)}.",
    )


def _policy(found: NormAssessment) -> Advice | None:
    if found.no_policy:
        return Advice("No routine of inspection and renewal meets the norm.", found.no_policy, urgent=True)
    if (plan := found.plan) is None:
        return None
    measures, peak = found.measures, vars(plan)["peak_failure_probability"]
    restored = f"to {measures.level(plan.initial_level, 3)}"
    if np.isinf(plan.interval):
        action = "As a routine, renew a unit only when it fails."
    elif plan.renews_always:
        action = (
            f"As a routine, renew each unit {restored} every {measures.duration(plan.interval, down=True)}."
        )
    else:
        action = (
            f"As a routine, inspect every {measures.duration(plan.interval, down=True)}, and restore a unit "
            f"{restored} when it is found at or past {measures.level(plan.preventive_level, 3)}."
        )
    missed = peak > 1.01 * found.norm
    reason = (
        f"That costs {number(plan.cost_rate)} a year for each unit. The chance of failure peaks at "
        f"{chance(peak)} a year, which {'misses' if missed else 'meets'} the norm."
    )
    if found.policy_loads_in is not None:
        reason += (
            f" This reckons with the loads as they will be {found.when(found.policy_loads_in)}, and must be "
            "revised by then."
            if found.policy_loads_in
            else " This reckons with the loads of today, which are expected to ease."
        )
    return Advice(action, reason, urgent=missed)


def _doubt(found: NormAssessment) -> Advice | None:
    if not found.units["margin_sd"].any():
        return None
    loads = float(found.units["share_loads"].mean())
    return Advice(
        f"To be surer, learn more about the {'loads' if loads >= 0.5 else 'deterioration'}.",
        f"Of the uncertainty about meeting the norm {found.when(max(found.horizons))}, {percent(loads)} "
        f"comes from the loads and {percent(1 - loads)} from the deterioration"
        + ", on average over the units" * (len(found.units) > 1)
        + ".",
    )
