"""The report on a fleet's plan."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesrel.maintenance.fleet.plan import FleetPlan
from bayesrel.report.fleet_advice import named
from bayesrel.report.page import Advice, Block, Picture, Section, Table
from bayesrel.report.wording import Measures, chance, count, moment, number, percent
from bayesrel.report.work_plots import MOST_UNITS, fleet_plan, year_names

_MOST_ROWS = 60
_SPENT_ON = {
    "inspection": "Inspections",
    "preventive": "Planned renewals",
    "mobilisation": "Mobilisation",
    "failure": "Failures",
    "wear": "Wear left at the end",
}


def work_advice(plan: FleetPlan, failed: pd.Index, measures: Measures) -> list[Advice]:
    """`failed` are the units that have reached their limit."""
    status, advice = plan.units["status"], []
    if len(failed):
        reason = (
            "The limit is reached already. Unless it renews them at once, the plan counts them as failures."
        )
        advice.append(Advice(f"Repair or replace {named(failed)} now.", reason, urgent=True))
    if len(hopeless := status.index[status == "beyond reach"]):
        reason = "No schedule of yearly inspections and renewals will do, whatever the budget."
        advice.append(
            Advice(f"Find another remedy for {named(hopeless)}, over the norm.", reason, urgent=True)
        )
    if len(short := status.index[status == "short of budget"]):
        assert plan.needed_budget is not None and plan.top_up is not None
        extra = [f"{number(add)} {_in_year(plan, year)}" for year, add in plan.top_up.items() if add]
        reason = f"A budget of {number(plan.needed_budget)} a year would do"
        reason += f"; so would {', '.join(extra)} on top of this one." if 0 < len(extra) <= 4 else "."
        advice.append(Advice(f"The budget leaves {named(short)} over the norm.", reason, urgent=True))
    if plan.schedule.empty:
        advice.append(Advice(f"No work is planned in these {count(len(plan.years), 'year')}."))
    else:
        year = int(plan.schedule["year"].min())
        visits = plan.schedule[plan.schedule["year"] == year]
        tasks = [f"{action} {named(pd.Index(own['unit']))}" for action, own in visits.groupby("action")][::-1]
        starts = (
            f"On {moment(plan.years.loc[year, 'starts'])}"
            if "starts" in plan.years
            else f"As year {year} begins"
        )
        inspected = visits[visits["action"] == "inspect"]
        reason = f"Expect that year's work to cost {number(plan.years.loc[year, 'spending'])}."
        if len(inspected):
            level = measures.level(inspected["preventive_level"].iloc[0])
            own = (
                f"at or past {level}"
                if inspected["preventive_level"].nunique() == 1
                else "at or past its own level"
            )
            reason = f"Renew an inspected unit if it is found {own}. {reason}"
        advice.append(Advice(f"{starts}, {' and '.join(tasks)}.", reason))
    if (over := plan.years["worst_case_spending"] - plan.years["budget"]).max() > 0:
        reason = (
            "The budget holds the expected spending. If every inspection ends in a renewal, spending passes "
            f"it by up to {number(over.max())}, {_in_year(plan, over.idxmax())}. To rule that out, plan with "
            "--budget-basis worst_case."
        )
        advice.append(Advice("Keep a reserve.", reason))
    safe = "Every unit meets the norm in every year. " * bool(
        plan.short.empty and plan.units["annual_norm"].notna().any()
    )
    return [
        *advice,
        Advice(
            f"Over {count(len(plan.years), 'year')} the plan costs {number(plan.expected_cost)}, against "
            f"{number(plan.idle_cost)} for doing nothing.",
            f"{safe}These are expected costs, with failures. {_optimality(plan)}",
        ),
    ]


def work_sections(plan: FleetPlan, series: pd.DataFrame, measures: Measures) -> list[Section]:
    which = "" if len(plan.units) <= MOST_UNITS else f" These are the {MOST_UNITS} most pressing units."
    blocks: list[Block] = [
        Picture(fleet_plan(plan), f"Work is done as a year begins.{which}"),
        years_table(plan),
    ]
    sections = [Section("The plan", blocks)]
    if len(plan.short):
        sections.append(Section("Units over the norm", [_shortfall(plan)]))
    if len(plan.schedule):
        sections.append(Section("The work", [_schedule(plan, measures)]))
    rows = [[_SPENT_ON[kind], number(part)] for kind, part in plan.cost_split.items() if part]
    costs = Table(
        ["Spent on", "Present value"], [*rows, ["Total", number(plan.expected_cost)]], _optimality(plan)
    )
    sections.append(Section("What it costs", [costs]))
    return sections + [Section("If nothing is done: the units in series", [_series(plan, series)])] * (
        len(plan.units) > 1
    )


def years_table(plan: FleetPlan, *, brief: bool = False) -> Table:
    columns = {
        "Inspections": "inspections",
        "Firm renewals": "renewals",
        "Expected renewals": "expected_renewals",
        "Expected spending": "spending",
        "Spending at most": "worst_case_spending",
        "Budget": "budget",
        "Expected failures": "expected_failures",
        "Units over norm": "units_over_norm",
    }
    unwanted = {"expected_renewals", "worst_case_spending"} if brief else set()
    unwanted |= {"units_over_norm"} if plan.short.empty else set()
    unwanted |= set() if np.isfinite(plan.years["budget"]).any() else {"budget"}
    columns = {label: name for label, name in columns.items() if name not in unwanted}
    rows = [
        [year, *(_amount(figures[name], name) for name in columns.values())]
        for year, figures in zip(year_names(plan), plan.years.to_dict("records"), strict=True)
    ]
    caption = (
        "Expected spending counts a renewal that hangs on an inspection by its chance. plan.xlsx has it all."
    )
    return Table(
        ["Year", *columns],
        rows,
        caption,
        marks=["alarm" * bool(one) for one in plan.years["units_over_norm"]],
    )


def _amount(value: float, column: str) -> str:
    if column.startswith("expected"):
        return "<0.001" if 0 < value < 0.001 else number(value, 2)
    return number(value, 4) if np.isfinite(value) else "none"


def _in_year(plan: FleetPlan, year: int) -> str:
    return f"in {'' if 'starts' in plan.years else 'year '}{year_names(plan)[year - 1]}"


def _optimality(plan: FleetPlan) -> str:
    gap = f"No plan of those considered is over {percent(max(plan.gap, 1e-4))} cheaper"
    return gap + (" and as safe." if len(plan.short) else ".")


def _schedule(plan: FleetPlan, measures: Measures) -> Table:
    years = year_names(plan)
    rows = [
        [
            years[visit.year - 1],
            str(visit.unit),
            visit.action,
            "" if visit.action == "renew" else measures.level(visit.preventive_level),
            percent(visit.renewal_probability),
            number(visit.spending),
        ]
        for visit in plan.schedule.head(_MOST_ROWS).itertuples()
    ]
    caption = f"The first {_MOST_ROWS} of {len(plan.schedule):,} visits; plan.xlsx has them all."
    header = ["Year", "Unit", "Work", "Renew if at or past", "Chance of renewal", "Expected spending"]
    return Table(header, rows, caption * (len(plan.schedule) > _MOST_ROWS), words=(0, 1, 2))


def _shortfall(plan: FleetPlan) -> Table:
    short = plan.units.loc[plan.short].sort_values("peak_failure_probability", ascending=False)
    rows = [
        [str(unit.Index), unit.status, year_names(plan)[unit.first_year_over_norm - 1]]
        + [chance(one) for one in (unit.peak_failure_probability, unit.annual_norm)]
        for unit in short.head(_MOST_ROWS).itertuples()
    ]
    caption = "Risk is the chance of failure in one year, under this plan."
    caption += f" These are the worst {_MOST_ROWS} of {len(short):,}." * (len(short) > _MOST_ROWS)
    return Table(["Unit", "Why", "From", "Highest risk", "Norm"], rows, caption, words=(0, 1))


def _series(plan: FleetPlan, series: pd.DataFrame) -> Table:
    rows = [
        [
            count(year, "year"),
            *map(chance, series.loc[year, ["failure_probability", "weakest", "independent"]]),
        ]
        for year in np.unique(np.geomspace(1, len(series), 4).round().astype(int))
    ]
    caption = (
        "If the units form one chain, such as a dike ring or a pipeline, it fails when any of them does. "
        "They share what is unknown of their deterioration, and any loads, so they tend to fail together."
    )
    return Table(["Within", "Any unit fails", "The weakest alone", "If independent"], rows, caption)
