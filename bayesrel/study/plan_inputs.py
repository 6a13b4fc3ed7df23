"""A plan's limit, costs and norm: each one number, or a column of the readings."""

from __future__ import annotations

from typing import Any

import pandas as pd

from bayesrel.data.inspections import Inspections
from bayesrel.data.tables.measures import TIME_MEASURES
from bayesrel.data.tables.table import is_called
from bayesrel.errors import InputError
from bayesrel.maintenance.costs import KINDS
from bayesrel.maintenance.fleet.plan import require_few
from bayesrel.report.wording import Measures


def plan_inputs(data: Inspections | None, study: Any) -> tuple[dict[str, Any], list[str]]:
    """By the argument's name, and notes on the columns that were used or passed over."""
    loads = getattr(study, "loads", None)
    if data is not None:
        require_few(len(data.units))
    times = Measures.of(data, study.data.time_unit).time
    if study.plan.period is None and TIME_MEASURES.get(times.lower(), "years") != "years":
        raise InputError(
            f"A plan goes by years, but times are in {times}. Give how many make one: period (--period)."
        )
    settings = {kind: (f"{kind}_cost", getattr(study.costs, kind)) for kind in KINDS}
    settings["annual_norm"] = "annual_norm", study.plan.annual_norm or (loads and loads.annual_norm)
    if loads is None:
        settings["limit"] = "limit", study.assessment.limit
    elif study.plan.limit_column:
        raise InputError("limit_column does not apply under loads. Leave it out.")

    found, notes = {}, []
    for argument, (name, number) in settings.items():
        named, flag = getattr(study.plan, f"{name}_column"), "--" + name.replace("_", "-")
        usual = _usual_column(data, name)
        if named or (usual and number is None):
            found[argument] = column = _numbers(data, named or usual, name)
            instead = "" if number is None else f", in place of {number:g}"
            notes.append(f"Each unit's {name.replace('_', ' ')} is from the column {column.name!r}{instead}.")
            continue
        if number is None and argument != "annual_norm":
            raise InputError(
                f"A plan needs the {name.replace('_', ' ')}: give {flag}, or a column ({flag}-column)."
            )
        found[argument] = number
        if usual:
            notes.append(
                f"The column {usual!r} is not used, as {number:g} was given. Use it with {flag}-column."
            )
    return found, notes


def _usual_column(data: Inspections | None, name: str) -> str:
    headers = [] if data is None else [*data._record.covariates, *data._record.unusable]
    return next((one for one in headers if is_called(one.replace("_", " "), name.replace("_", " "))), "")


def _numbers(data: Inspections | None, header: str, name: str) -> pd.Series:
    if data is None:
        raise InputError(f"{name}_column names a column of the readings, and this study has none.")
    try:
        column = data._covariate(header)
    except InputError as error:
        problem = str(error).replace("a covariate", f"the {name}").replace("A covariate", f"The {name}")
        raise InputError(problem) from None
    if column.dtype.kind != "f":
        words = column[pd.to_numeric(column, errors="coerce").isna()]
        example = f", as {words.iloc[0][:40]!r} for unit {words.index[0]}" if len(words) else ""
        raise InputError(f"The column {column.name!r} must hold plain numbers, but has text{example}.")
    return column
