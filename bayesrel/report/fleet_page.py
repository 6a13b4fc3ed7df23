"""The report on a fleet's readings."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrel.report import sections
from bayesrel.report.check_page import prior_blocks
from bayesrel.report.lifetime_plots import MOST_CURVES, failure_probability
from bayesrel.report.page import Block, Picture, Section, Table
from bayesrel.report.reading_plots import MOST_FANS, predictive_check, readings
from bayesrel.report.wording import chance_column, count, moment, number, percent

if TYPE_CHECKING:
    from bayesrel.study.fleet import FleetAssessment

_MOST_ROWS = 60
_MARKS = {"at limit": "alarm", "renew": "caution"}


def fleet_sections(found: FleetAssessment) -> list[Section]:
    fit = found.fit
    parts = [Section("Units by urgency", [ranking(found, _MOST_ROWS)])] if found.lifetime is not None else []
    if fit.data is not None:
        parts.append(Section("Readings and forecasts", [fans(found)]))
    if found.lifetime is not None and len(found.working):
        parts.append(Section("Risk over time", [_risk(found)]))
    if found.plan is not None:
        parts.append(Section("Cost of the inspection policy", sections.costs(found.plan, found.measures)))
    if found.sensitivity is not None:
        parts.append(sections.sensitivity(found.sensitivity, found.measures))
    return [
        *parts,
        sections.parameters(fit, fit.conclusions),
        trust_section(found),
    ]


def trust_section(found: FleetAssessment, title: str = "Can the model be trusted?") -> Section:
    return Section(
        title, [*_check(found), *prior_blocks(found.prior_sensitivity), sections.diagnostics(found.fit)]
    )


def ranking(found: FleetAssessment, most: int, *, brief: bool = False) -> Table:
    """The most urgent units. Those at the limit take at most half of the rows, so that the others are
    seen."""
    units, measures, working = found.units, found.measures, found.working
    failed = units[units["status"] == "at limit"].head(max(most // 2, most - len(working)))
    shown = units.loc[[*failed.index, *working.index[: most - len(failed)]]]
    horizons = found.horizons[-1:] if brief else found.horizons
    dated = "next_inspection_by" in units
    levels, rows = "level_q50" in units and not brief, []
    for name, unit in shown.iterrows():
        if unit["status"] == "at limit":
            chances = [percent(unit[chance_column(horizon)]) for horizon in horizons]
            outlook = ["at the limit", "0", "", *chances]
        else:
            low, middle, high = (number(unit[f"remaining_life_{q}"]) for q in ("q05", "q50", "q95"))
            due = (
                moment(unit["next_inspection_by"]) if dated else number(unit["next_inspection_in"], down=True)
            )
            due = due if unit["next_inspection_in"] > 0 and not pd.isna(unit["last_time"]) else "now"
            chances = [percent(min(unit[chance_column(horizon)], 0.999)) for horizon in horizons]
            outlook = [due, middle, f"{low} to {high}", *chances]
        rows.append(
            [
                str(name),
                *([] if brief else ["unknown" if pd.isna(unit["last_time"]) else moment(unit["last_time"])]),
                "none" if np.isnan(unit["last_value"]) else number(unit["last_value"], 5),
                *([f"{number(unit['level_q05'])} to {number(unit['level_q95'])}"] if levels else []),
                *outlook,
            ]
        )
    header = [
        "Unit",
        *([] if brief else ["Last read on" if dated else "Age when read"]),
        "Last reading",
        *(["True level, 90%"] if levels else []),
        "Inspect by" if dated else "Inspect within",
        "Life left",
        "90% range",
        *(
            f"Risk within {measures.duration(horizon, 6) if len(measures.times) < 8 else number(horizon, 6)}"
            for horizon in horizons
        ),
    ]
    caption = (
        "Times count from each unit's last reading, in "
        f"{measures.time or 'the time unit of the data'}. Risk is the chance of "
        "reaching the limit; inspection is due, at the latest, when that is "
        f"{percent(found.study.assessment.risk)}."
    )
    if not brief and (shown["status"] == "renew").any():
        caption += " Amber units are past the preventive level."
    if len(shown) < len(units):
        caption += f" These are {len(shown)} of {count(len(units), 'unit')}; units.csv has them all."
    return Table(header, rows, caption, marks=[_MARKS.get(status, "") for status in shown["status"]])


def fans(found: FleetAssessment, horizon: float | None = None) -> Picture:
    names = list(found.units.index[:MOST_FANS])
    if found.lifetime is not None and len(found.working):
        urgent = found.working.head(MOST_FANS)
        names = [*urgent.index, *found.units.index.difference(urgent.index, sort=False)][:MOST_FANS]
        followed = float(found.fit.data.ages.max()) if found.fit.data is not None else 0.0
        horizon = (
            horizon
            or float(np.clip(urgent["remaining_life_q95"].median(), followed / 4, 2 * followed))
            or None
        )
    figure = readings(
        found.fit,
        found.study.assessment.limit,
        units=None if found.lifetime is None else names,
        horizon=horizon,
        preventive_level=found.renewal_level,
        time_unit=found.measures.time,
        value_unit=found.measures.value,
    )
    which = "most worn units" if found.lifetime is None else "most urgent units"
    which = "Each unit" if len(names) == len(found.units) else f"The {len(names)} {which}"
    return Picture(
        figure, f"{which}: the readings so far, and where the next are expected if nothing is done."
    )


def _risk(found: FleetAssessment) -> Picture:
    assert found.lifetime is not None
    risk, names = found.study.assessment.risk, list(found.working.index[:MOST_CURVES])
    figure = failure_probability(
        found.lifetime,
        units=None if found.fit.data is None else names,
        risk=risk,
        log=risk < 0.005,
        time_unit=found.measures.time,
    )
    since = (
        "from new"
        if found.fit.data is None
        else "from the last reading, for the most urgent units still under it"
    )
    return Picture(figure, f"The chance of having reached the limit, {since}.")


def _check(found: FleetAssessment) -> list[Block]:
    if found.check is None:
        return ["There are no readings to check it against: the results rest on the priors alone."]
    if found.check.table.empty:
        return [found.check.verdict]
    rows = [
        [str(name).capitalize(), *map(number, row.iloc[:3])] for name, row in found.check.table.iterrows()
    ]
    verdict, units = found.check.verdict, len(found.units)
    if found.check.units < units:
        verdict += f" This check took {found.check.units:,} of the {count(units, 'unit')}."
    return [
        verdict,
        Picture(predictive_check(found.check), "If the model fits, nearly all points lie in the band."),
        Table(["Feature", "Readings", "Simulated, 5%", "Simulated, 95%"], rows),
    ]
