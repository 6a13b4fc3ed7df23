"""The date from which each unit's age counts."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.layout import Layout
from bayesrel.data.settings import Settings
from bayesrel.data.tables.cells import is_figure
from bayesrel.data.tables.column import Column, Mask
from bayesrel.data.tables.date_spellings import is_date
from bayesrel.data.tables.options import ask
from bayesrel.data.times import may_be_dates, read_installed
from bayesrel.data.units import UNNAMED


def installed_dates(
    layout: Layout, kept: Mask, times: NDArray, settings: Settings, notes: list[str]
) -> NDArray[np.datetime64] | None:
    """Each kept reading's installed date, which any row of its unit may give."""
    column = layout.installed
    if column is None:
        return None
    if settings.installed is None and (reason := _why_unused(column, times)):
        notes.append(f"{column.source}: ignored column {column.name!r}, since {reason}.")
        return None
    if times.dtype.kind != "M":
        column.fail(
            0,
            f"goes with dated readings, but {layout.time_label!r} holds numbers, which are ages. "
            f"Remove this column or, if those are dates, pass {ask('time_kind', 'date')}.",
        )
    names = layout.unit.texts() if layout.unit else np.full(len(column), UNNAMED, object)
    if column.missing.all():
        column.fail(0, "gives no date, nor does any other in the column. Enter each unit's date.")
    given = read_installed(column, settings, notes, beside=[layout.time])
    dates = pd.Series(given).groupby(pd.factorize(names)[0]).transform("first").to_numpy("datetime64[us]")
    early = np.zeros_like(kept)
    early[kept] = times < dates[kept]
    for bad, problem in [
        (kept & np.isnat(dates), "leaves unit {!r} without an installed date. Enter it."),
        (
            ~np.isnat(given) & (given != dates),
            "is a second installed date for unit {!r}. Give each unit one.",
        ),
        (early, "makes unit {!r} installed after this reading. Correct one of the two dates."),
    ]:
        if bad.any():
            column.fail(int(bad.argmax()), problem.format(names[bad.argmax()]))
    return dates[kept]


def _why_unused(column: Column, times: NDArray) -> str | None:
    if not any(is_figure(cell) or is_date(cell) for cell in column.distinct):
        return "it holds no dates"
    if times.dtype.kind != "M" and not may_be_dates(times):
        return "the times are ages already"
    return None
