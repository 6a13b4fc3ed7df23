"""From a fit to findings, to a structure's outlook and its inspection interval."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.headers import measure_of
from bayesrel.data.times import YEAR
from bayesrel.errors import InputError
from bayesrel.inference.defects.fit import DefectFit
from bayesrel.inference.defects.predictive import FindingsCheck
from bayesrel.maintenance.defect_inspection import DefectPlan, optimize_defect_inspection
from bayesrel.maintenance.defect_nearby import nearby_planner
from bayesrel.maintenance.defect_outlook import DefectOutlook
from bayesrel.maintenance.sensitivity import Sensitivity
from bayesrel.report.defect_advice import defect_advice
from bayesrel.report.defect_page import defect_sections, outlook
from bayesrel.report.page import Advice, Section, Table
from bayesrel.report.wording import Measures, chance_column, count, moment, number
from bayesrel.study.assessment import Assessment, Progress, gathering_warnings
from bayesrel.study.defect_settings import DefectStudy
from bayesrel.study.sensitivity import sensitivity

_LIFE_QUANTILES = {"q05": 0.05, "q50": 0.5, "q95": 0.95}
_POLICY_FIGURES = (
    "interval",
    "cost_rate",
    "cost_rate_bounds",
    "cost_split",
    "near_optimal",
    "failure_probability",
    "interval_failure_probability",
    "expected_defects",
    "cheapest_interval",
    "longest_safe_interval",
)
_ARRIVALS = {
    "constant": "at a constant rate",
    "power_law": "at a rate that follows a power of the structure's age",
    "change_point": "at a rate that changes once",
}
_LONGEST_WAIT = 5000
"""Years; a later date cannot be written."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DefectAssessment(Assessment):
    fit: DefectFit
    plan: DefectPlan | None
    study: DefectStudy
    limit: float
    by_horizon: pd.DataFrame
    """`expected_defects` and `failure_probability`, if nothing is done."""
    check: FindingsCheck | None
    sensitivity: Sensitivity | None

    @cached_property
    def measures(self) -> Measures:
        data, time, value = self.fit.data, self.study.data.time_unit, self.study.data.value_unit
        if data is not None:
            time = "years" if data.dated else time or measure_of(data.time_label)
            value = value or measure_of(data.value_label)
        return Measures(time or "", value or "", "depth")

    def date_after(self, wait: float) -> str | None:
        """Counted from the last inspection, if that has a date."""
        return _date_after(self.fit, wait)

    def _results(self) -> dict[str, Any]:
        results = super()._results()
        if self.units["last_value"].isna().any():
            results["warnings"].append("The last inspection gave no depth, so last_value is left empty.")
        return results

    def _own_results(self) -> dict[str, Any]:
        row = self.units.reset_index().to_dict("records")[0]
        structure = {name: value for name, value in row.items() if not name.startswith(("remain", "failure"))}
        structure["remaining_life"] = {q: row[f"remaining_life_{q}"] for q in _LIFE_QUANTILES}
        for name, column in self.by_horizon.items():
            structure[name] = [{"horizon": horizon, "value": value} for horizon, value in column.items()]
        policy = None
        if self.plan is not None:
            policy = {name: getattr(self.plan, name) for name in _POLICY_FIGURES}
            policy["preventive_level"] = self.fit.model.detection_level
        return {
            "kind": self.study.kind,
            "units": [structure],
            "policy": policy,
            "sensitivity": None if self.sensitivity is None else self.sensitivity.table.to_dict("records"),
            "conclusions": self.fit.conclusions,
        }

    def _assumptions(self) -> Sequence[str]:
        model, step = self.fit.model, self.study.policy.time_step
        assumed = [
            f"Defects appear independently of one another, {_ARRIVALS[model.arrivals]}. Each then grows "
            "as a gamma process.",
            f"An inspection finds every defect of {self.measures.level(model.detection_level)} or deeper, "
            "and no other. All that it finds is repaired at once.",
        ]
        if step:
            assumed.append(
                f"Time runs in steps of {self.measures.duration(step, 6)}. A defect grows for the whole of "
                "the step in which it appears, which errs on the safe side."
            )
        return [*assumed, *self.fit.notes, *(self.plan.notes if self.plan else ())]

    def _subtitle(self) -> str:
        basis = "From priors alone, with no findings"
        if (data := self.fit.data) is not None:
            when = "on" if data.dated else "at age"
            basis = (
                f"{count(data.defects, 'defect')} found in {count(len(data), 'inspection')}, the latest "
                f"{when} {moment(data.end)}"
            )
        return f"{basis}. The structure fails when a defect is deeper than {self.measures.level(self.limit)}."

    def _advice(self) -> Sequence[Advice]:
        return defect_advice(self)

    def _sections(self) -> Sequence[Section]:
        return defect_sections(self)

    def _short_table(self) -> Table:
        return outlook(self)


def assess_defects(
    fit: DefectFit, study: DefectStudy, sources: Sequence[str], progress: Progress
) -> DefectAssessment:
    limit, costs = study.assessment.limit, study.costs.build()
    assert limit is not None
    with gathering_warnings() as raised:
        progress("Working out the risk")
        ahead = DefectOutlook(fit.process, limit, study.policy.time_step)
        life = {f"remaining_life_{q}": ahead.quantile(chance) for q, chance in _LIFE_QUANTILES.items()}
        wait = ahead.quantile(study.assessment.risk)
        horizons = list(dict.fromkeys(study.assessment.horizons or _default_horizons(life.values())))
        by_horizon = pd.DataFrame(
            {
                "expected_defects": fit.process.expected_count(horizons).values,
                "failure_probability": [ahead.failure_probability(horizon) for horizon in horizons],
            },
            pd.Index(horizons, name="horizon"),
        )
        progress("Optimising the policy")
        plan = varied = None
        if costs is not None:
            options = {"repair_cost": study.costs.repair_cost(), **study.policy.given()}
            plan = optimize_defect_inspection(fit.process, limit, costs, **options)
            varied = sensitivity(nearby_planner(plan), fit, limit, costs, **options)._around(plan)
        progress("Checking the model")
        check = None if fit._target().record is None else fit.check()
    row = _last_findings(fit, limit) | {"next_inspection_in": wait}
    if fit.data is not None and fit.data.dated:
        row["next_inspection_by"] = _date_after(fit, wait)
    row |= life | {chance_column(h): p for h, p in by_horizon["failure_probability"].items()}
    doubts = [*fit.warnings, *(check.problems if check else ()), *raised, *_cautions(plan, study)]
    return DefectAssessment(
        fit=fit,
        units=pd.DataFrame(row, pd.Index(["structure"], name="unit")),
        plan=plan,
        warnings=tuple(dict.fromkeys(doubts)),
        study=study,
        limit=limit,
        by_horizon=by_horizon,
        check=check,
        sensitivity=varied,
        _gaps=tuple(_gaps(row, plan)),
        _sources=tuple(sources),
    )


def require_complete(study: DefectStudy) -> None:
    if study.assessment.limit is None:
        raise InputError(
            "A study of defects needs the depth at which one is a failure: give limit (--limit)."
        )
    if not study.costs.given() and (idle := study.policy.given("time_step")):
        raise InputError(
            f"{next(iter(idle))} is a setting of the policy, which needs costs: give inspection and "
            "preventive (--inspection-cost, --preventive-cost)."
        )


def _last_findings(fit: DefectFit, limit: float) -> dict[str, Any]:
    if (data := fit.data) is None:
        return {"status": "in service", "last_time": 0.0, "last_count": 0, "last_value": np.nan}
    last = data.to_frame().loc[lambda rows: rows["time"] == data.end]
    found, deepest = int(last["count"].sum()), float(last["depth"].max())
    return {
        "status": "at limit" if deepest >= limit else "repair" if found else "in service",
        "last_time": moment(data.end) if data.dated else float(data.end),
        "last_count": found,
        "last_value": deepest,
    }


def _date_after(fit: DefectFit, wait: float) -> str | None:
    if fit.data is None or not fit.data.dated or not wait < _LONGEST_WAIT:
        return None
    return moment(fit.data.end + np.timedelta64(int(wait * YEAR.astype(float)), "s"))


def _default_horizons(lives: Iterable[float]) -> list[float]:
    """Round numbers about the time by which a failure becomes a real prospect."""
    early = next((life for life in lives if 0 < life < np.inf), 1.0)
    return [float(number(early * factor, 1).replace(",", "")) for factor in (0.4, 0.7, 1.4, 3.5)]


def _cautions(plan: DefectPlan | None, study: DefectStudy) -> Iterator[str]:
    if plan is not None and not (plan.failure_norm or study.costs.failure or study.policy.interval):
        yield (
            "Safety played no part in choosing this interval. Give failure_norm (--failure-norm), or a "
            "cost of failure (--failure-cost)."
        )


def _gaps(row: dict[str, Any], plan: DefectPlan | None) -> Iterator[str]:
    if np.inf in row.values():
        yield "A failure may never come, or only after ages; those times are left empty."
    if plan is None:
        yield "No costs were given (--inspection-cost, --preventive-cost), so there is no policy."
        return
    if np.isinf(plan.longest_safe_interval):
        yield "No failure_norm bounds the interval, so there is no longest safe one."
    if np.isinf(plan.cheapest_interval + plan.near_optimal[1]):
        yield "Cost alone sets no upper end to the interval."
