"""The report on a fleet under loads."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesrel.report import load_page, load_plots, norm_plots, sections
from bayesrel.report.canvas import LINES
from bayesrel.report.fleet_page import fans, trust_section
from bayesrel.report.page import Block, Picture, Section, Table
from bayesrel.report.wording import count, moment, number, percent

if TYPE_CHECKING:
    from bayesrel.study.norm import NormAssessment

_MOST_ROWS, _MOST_BARS = 60, 15
_MARKS = {"over the norm": "alarm", "renew": "caution"}


def norm_sections(found: NormAssessment) -> list[Section]:
    fit, learned = found.fit, sections.parameters(found.fit, found.fit.conclusions)
    parts = [
        Section("Units against the norm", [_curves(found), norm_table(found, _MOST_ROWS)]),
        Section("The loads against the resistance", [_levels(found), load_page.level_table(found.loads)]),
        Section("Where the uncertainty comes from", _shares(found)),
        None if fit.data is None else Section("Readings and forecasts", [fans(found, max(found.horizons))]),
        None if found.plan is None else Section("Cost of the inspection policy", _costs(found)),
        Section(f"{learned.title} about the deterioration", learned.blocks),
        trust_section(found, "Can the model of the deterioration be trusted?"),
        load_page.record_section(found.loads),
        load_page.storm_section(found.loads),
        load_page.parameter_section(found.loads),
    ]
    return [part for part in parts if part is not None]


def norm_table(found: NormAssessment, most: int, *, brief: bool = False) -> Table:
    shown, date = found.units.head(most), found.agreement.date
    horizons, rows = (0.0, *([max(found.horizons)] if brief else found.horizons)), []
    for name, unit in shown.iterrows():
        left = found.years_left[name]
        crosses = (
            found.when(left).removeprefix("in " * (date is not None)) if np.isfinite(left) else "not in sight"
        )
        rows.append(
            [
                str(name),
                *([] if brief else [moment(unit["last_time"])]),
                number(unit["resistance"], 4),
                *(_chance(unit[found.annual_column(horizon)]) for horizon in horizons),
                "already" if unit["status"] == "over the norm" else crosses,
            ]
        )
    value = found.loads.measures.value
    header = [
        "Unit",
        *([] if brief else ["Last read on" if found.fit.data and found.fit.data.dated else "Age when read"]),
        "Resistance" + f" ({value})" * bool(value),
        *(f"Risk {found.when(horizon) if horizon else 'now'}" for horizon in horizons),
        "Crosses the norm",
    ]
    caption = (
        "Resistance is the load that a unit withstood when last read. Risk is the chance of failure in one "
        f"year, if it stands until then and nothing is done; the norm is {found.stated_norm}. Now is "
        f"{'the last reading' if date is None else moment(date)}."
    )
    if not brief and (shown["status"] == "renew").any():
        caption += " Amber units are past the preventive level."
    if len(shown) < len(found.units):
        caption += f" These are {len(shown)} of {count(len(found.units), 'unit')}; units.csv has them all."
    return Table(header, rows, caption, marks=[_MARKS.get(status, "") for status in shown["status"]])


def _chance(probability: float) -> str:
    if probability < 1e-6:
        return "under 1 in a million"
    return f"1 in {number(1 / probability, 2)}" if probability < 0.5 else percent(probability)


def _which(found: NormAssessment, most: int) -> str:
    return "" if len(found.units) <= most else f" These are the {most} most urgent units."


def _curves(found: NormAssessment) -> Picture:
    shown, agreement, names = found.units.head(len(LINES)), found.agreement, found.lifetime._axes.units
    places = np.zeros(1, int) if names is None else names.get_indexer(shown.index)
    figure = norm_plots.norm_curves(
        found.lifetime,
        found.norm,
        places,
        shown["time_to_norm"].to_numpy(),
        agreement.since_read[places],
        norm_plots.span_of(found.years_left[shown.index].to_numpy(), max(found.horizons)),
        None if agreement.date is None else agreement.year(0.0),
    )
    return Picture(
        figure,
        "The chance of failure in a year if nothing is done, with the uncertainty of the loads and of the "
        f"deterioration counted in. A dot marks where a unit crosses the norm.{_which(found, len(LINES))}",
    )


def _levels(found: NormAssessment) -> Picture:
    loads, resistances = found.loads, found.units["resistance"].head(len(LINES))
    figure = load_plots.return_levels(loads.fit, longest=10 / found.norm, value_unit=loads.measures.value)
    caption = (
        "Where a unit's dashed line meets the predictive curve, read how rare a load it withstands. Left of "
        f"the dotted line is too often.{_which(found, len(LINES))}"
    )
    if not loads.fit.loads._steady:
        when = "as stated" if loads.fit.data is None else "of the end of the record"
        caption += f" The loads are those {when}, before any further trend."
    return Picture(norm_plots.add_resistances(figure, resistances.to_dict(), 1 / found.norm), caption)


def _shares(found: NormAssessment) -> list[Block]:
    shown, value, last = found.units.head(_MOST_BARS), found.loads.measures.value, max(found.horizons)
    if not shown["margin_sd"].any():
        return ["Nothing about the margin between the resistance and the loads is uncertain."]
    rows = [
        [
            str(name),
            number(unit["margin_sd"], 2),
            *(percent(unit[f"share_{source}"]) for source in ("loads", "deterioration")),
            percent(unit["share_loads_at_norm"]) if np.isfinite(unit["time_to_norm"]) else "",
        ]
        for name, unit in shown.iterrows()
    ]
    spread = "Sd of the margin" + f" ({value})" * bool(value)
    return [
        "A unit's margin is its resistance less the load that comes as often as the norm allows. That load "
        "is not known exactly, and nor is how far the unit will have deteriorated. A longer record of loads "
        "narrows the first doubt, and more readings the second.",
        Picture(
            norm_plots.uncertainty_shares(shown),
            f"As it will be {found.when(last)}.{_which(found, _MOST_BARS)}",
        ),
        Table(
            [
                "Unit",
                spread,
                "From the loads",
                "From the deterioration",
                "From the loads, on crossing the norm",
            ],
            rows,
            f"All but the last column are as it will be {found.when(last)}.",
        ),
    ]


def _costs(found: NormAssessment) -> list[Block]:
    return [
        "Only intervals that meet the norm were open to the plan, so a cheaper one may lie to its right.",
        *sections.costs(found.plan, found.measures),
    ]
