"""The report on a structure's defects."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bayesrel.report import sections
from bayesrel.report.defect_plots import findings
from bayesrel.report.page import Block, Picture, Section, Table
from bayesrel.report.plan_plots import risk_curve
from bayesrel.report.wording import number, percent

if TYPE_CHECKING:
    from bayesrel.study.defects import DefectAssessment

_INPUTS = (
    "The preventive cost is the fixed part of a repair, and the repair cost the part that depends on depth. "
    "The limit is changed by this share of its distance from the detection level."
)
_MEAN_GAP = {
    "constant": "mean time between defects",
    "power_law": "age by which one defect is expected",
    "change_point": "mean time between defects before the change",
}


def defect_sections(found: DefectAssessment) -> list[Section]:
    fit, plan, measures = found.fit, found.plan, found.measures
    parts = []
    if plan is not None:
        risk = Picture(
            risk_curve(plan, time_unit=measures.time),
            f"The chance that some defect passes {measures.level(found.limit)} before it is found.",
        )
        costs = sections.costs(plan, measures, "the structure", preventive="Repairs")
        parts.append(Section("Safety and cost of the interval", [risk, *costs]))
    parts.append(Section("Defects so far, and to come", [_findings(found), outlook(found)]))
    if found.sensitivity is not None:
        parts.append(sections.sensitivity(found.sensitivity, measures, _INPUTS))
    meanings = {
        "mean_gap": _MEAN_GAP[fit.model.arrivals],
        "mean_rate": f"a defect's mean growth in its first {measures.one_time}",
    }
    return [
        *parts,
        sections.parameters(fit, fit.conclusions, **meanings),
        Section("Can the model be trusted?", [*_check(found), sections.diagnostics(fit)]),
    ]


def outlook(found: DefectAssessment) -> Table:
    rows = [
        [found.measures.duration(horizon, 6), number(defects), percent(min(chance, 0.999))]
        for horizon, defects, chance in found.by_horizon.itertuples()
    ]
    since = "a start with no defects" if found.fit.data is None else "the last inspection"
    caption = f"If nothing is inspected or repaired, counted from {since}."
    return Table(["Within", "New defects expected", "Chance of a failure"], rows, caption)


def _findings(found: DefectAssessment) -> Picture:
    figure = findings(
        found.fit,
        found.limit,
        horizon=found.by_horizon.index.max(),
        time_unit=found.measures.time,
        value_unit=found.measures.value,
    )
    return Picture(
        figure,
        "Left: how many defects have appeared, and are to come. Right: how deep one defect gets if it is "
        "left alone. The bands hold 90%.",
    )


def _check(found: DefectAssessment) -> list[Block]:
    if found.check is None:
        return ["There are no findings to check it against: the results rest on the priors alone."]
    rows = [[str(name).capitalize(), *map(number, row)] for name, row in found.check.table.iterrows()]
    return [found.check.verdict, Table(["Feature", "Found", "Simulated, 5%", "Simulated, 95%"], rows)]
