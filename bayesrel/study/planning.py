"""A study that has a [plan] section: the assessment, and the work to do year by year."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.maintenance.costs import KINDS, Costs
from bayesrel.maintenance.fleet.plan import FleetPlan
from bayesrel.maintenance.fleet.planning import plan_fleet
from bayesrel.reliability.series import series_failure_probability
from bayesrel.report.page import Advice, Section, Table
from bayesrel.report.work_page import work_advice, work_sections, years_table
from bayesrel.study import outputs
from bayesrel.study.assessment import WORKBOOK, Assessment, Progress, gathering_warnings
from bayesrel.study.fleet import FleetAssessment, cautions
from bayesrel.study.norm import NormAssessment
from bayesrel.study.plan_inputs import plan_inputs
from bayesrel.study.settings import CostSettings, PolicySettings


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PlanAssessment(Assessment):
    plan: FleetPlan
    outlook: FleetAssessment
    """If nothing is done."""
    series: pd.DataFrame
    """By year: the chance that any unit has failed by its end, if nothing is done."""
    _notes: tuple[str, ...]

    def _files(self) -> dict[str, bytes]:
        plan = self.plan
        sheets = {
            "Schedule": plan.schedule,
            "Years": plan.years.reset_index(),
            "Units": plan.units.reset_index(),
            "Failure probability": plan.failure_probability.add_prefix("year ").reset_index(),
            "Notes": pd.DataFrame(
                {"note": [*repr(plan).splitlines(), *self.warnings, *self._notes, *plan.notes]}
            ),
        }
        return super()._files() | {WORKBOOK: outputs.to_workbook(sheets)}

    def _kept(self) -> dict[str, Any]:
        return self.outlook._kept() | super()._kept()

    def _more_priors(self) -> dict[str, str]:
        return self.outlook._more_priors()

    def _own_results(self) -> dict[str, Any]:
        plan = self.plan
        units = plan.units.assign(failure_probability=plan.failure_probability.to_numpy().tolist())
        figures = ("expected_cost", "cost_split", "idle_cost", "gap", "risk_gap", "needed_budget")
        return self.outlook._own_results() | {
            "plan": {name: getattr(plan, name) for name in figures}
            | {
                "top_up": None if plan.top_up is None else plan.top_up.tolist(),
                "schedule": outputs.to_records(plan.schedule),
                "years": outputs.to_records(plan.years.reset_index()),
                "units": outputs.to_records(units.reset_index()),
            },
            "series": outputs.to_records(self.series.reset_index()),
        }

    def _assumptions(self) -> Sequence[str]:
        return [*self.outlook._assumptions(), *self._notes, *self.plan.notes]

    def _subtitle(self) -> str:
        return self.outlook._subtitle()

    def _advice(self) -> Sequence[Advice]:
        failed = self.units.index[self.units["status"] == "at limit"]
        return work_advice(self.plan, failed, self.outlook.measures)

    def _sections(self) -> Sequence[Section]:
        first, *others = self.outlook._sections()
        first = replace(first, title=f"If nothing is done: {first.title.lower()}")
        return [*work_sections(self.plan, self.series, self.outlook.measures), first, *others]

    def _short_table(self) -> Table:
        return years_table(self.plan, brief=True)


def assess_with_plan(
    assess: Callable[..., Any],
    fit: Any,
    study: Any,
    sources: Sequence[str],
    progress: Progress,
    *load_fits: Any,
) -> PlanAssessment:
    """`assess` is that of the study's kind."""
    given, notes = plan_inputs(fit.data, study)
    limits = {} if load_fits else {"limits": given["limit"]}
    bare = {"costs": CostSettings(), "policy": PolicySettings()}
    if np.ndim(given.get("limit", 0)):
        bare["assessment"] = study.assessment.model_copy(update={"limit": None})
    outlook = assess(fit, study.model_copy(update=bare), sources, progress, *load_fits, **limits)
    cause = {"limit": given.get("limit"), "start": study.plan.start}
    if isinstance(outlook, NormAssessment):
        agreed = outlook.agreement
        cause = {"resistance": agreed.resistance, "loads": agreed.loads, "start": study.plan.start}
        if fit.data is not None and fit.data.dated:
            cause["start"] = study.plan.start or agreed.date
    progress("Planning the work")
    with gathering_warnings() as raised:
        plan = plan_fleet(
            fit,
            costs=Costs(
                **{kind: given[kind] for kind in KINDS}, discount_rate=study.costs.discount_rate or 0
            ),
            annual_norm=given["annual_norm"],
            after_renewal=study.policy.after_renewal,
            preventive_levels=None if (level := study.policy.preventive_level) is None else [level],
            seed=fit.seed,
            **cause,
            **study.plan.given("annual_norm", "start", *study.plan.columns),
        )
        times = plan.years.index * (study.plan.period or 1.0)
        series = series_failure_probability(fit, times, **cause, seed=fit.seed).set_axis(plan.years.index)
    shared = {field.name: getattr(outlook, field.name) for field in fields(Assessment)}
    shared.update(
        plan=plan,
        study=study,
        warnings=tuple(dict.fromkeys([*raised, *outlook.warnings, *cautions(fit, study)])),
        _gaps=(
            *(gap for gap in outlook._gaps if not gap.startswith("No costs")),
            "The plan takes the place of a periodic policy. Its figures that do not apply are left empty.",
        ),
    )
    return PlanAssessment(**shared, outlook=outlook, series=series, _notes=tuple(notes))
