"""Read inspection readings from a file, and times and units to go with them from a DataFrame."""

from __future__ import annotations

from functools import partial
from os import PathLike

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.extraction import extract_readings
from bayesrel.data.headers import measure_of, score_header
from bayesrel.data.inspections import Inspections
from bayesrel.data.settings import ColumnChoice, Settings
from bayesrel.data.tables.date_spellings import is_date
from bayesrel.data.tables.dates import parse_dates
from bayesrel.data.tables.files import read_table
from bayesrel.data.tables.frames import series_column
from bayesrel.data.tables.numbers import is_number
from bayesrel.data.tables.values import MissingCodes
from bayesrel.data.times import holds_durations, read_ages, require_times
from bayesrel.data.units import read_units
from bayesrel.errors import InputError


def read_inspections(
    path: str | PathLike[str],
    *,
    unit: str | None = None,
    time: str | None = None,
    value: str | None = None,
    installed: str | None = None,
    noise: ColumnChoice = None,
    repairs: ColumnChoice = None,
    sheet: str | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    time_kind: str | None = None,
    layout: str | None = None,
    missing: MissingCodes | None = None,
    one_unit: bool = False,
) -> Inspections:
    """Read a CSV, TSV or xlsx file with a row per reading, or a column per unit, date or age.

    Most files need no options. What was assumed or left out is in the result's `notes`. What cannot be
    read for certain raises `InputError`, which names the cell and the option that settles it.

    Args:
        unit, time, value, installed: The headers of these columns, if they are not usual English or
            Dutch ones.
        noise: The header of a column with each reading's standard deviation, or False for none.
        repairs: The header of a column of repairs and replacements, or of a counter of them, or False
            for none.
        sheet: The name of a workbook's sheet.
        encoding: A text file's encoding, such as `"cp1250"`.
        header_row: The header's row number, counted from 1.
        decimal: The decimal mark, `"."` or `","`.
        date_order: `"day-first"`, `"month-first"` or `"year-first"`, for dates such as 03/04/20.
        time_kind: `"age"` or `"date"`: what numbers in the time column are.
        layout: `"long"` or `"wide"`.
        missing: One or more codes for a missing value, besides the usual ones. With `""` among them,
            numbers such as -999 are readings like any other.
        one_unit: All the readings are of one unit, whatever the other columns say.
    """
    settings = Settings(
        unit=unit,
        time=time,
        value=value,
        installed=installed,
        noise=noise,
        repairs=repairs,
        decimal=decimal,
        date_order=date_order,
        time_kind=time_kind,
        layout=layout,
        missing=missing,
        one_unit=one_unit,
    )
    notes: list[str] = []
    score = partial(score_header, named=settings.named)
    table = read_table(path, score, notes, sheet=sheet, encoding=encoding, header_row=header_row)
    return Inspections(*extract_readings(table, settings, notes))


def parse_times(values: pd.Series, like: Inspections) -> NDArray:
    """A column of a user's frame as times of the readings' own kind: float, or datetime64[us]."""
    column = series_column(values, "time")
    require_times(column)
    if like.dated:
        column.refuse(
            column.where(is_number), "is a number, but the readings have dates. Give dates, like 2030-01-31."
        )
        try:
            return parse_dates(column, [])
        except InputError as error:
            # There is no option to pass here.
            problem, asks, _ = str(error).partition(" Pass date_order=")
            raise InputError(problem + (" Write it like 2030-01-31." if asks else "")) from None
    column.refuse(column.where(is_date), "is a date, but the readings have ages. Give ages, as numbers.")
    if holds_durations(column) and measure_of(like.time_label) != "years":
        column.fail(0, f"is a duration. Give ages as numbers, on the scale of {like.time_label!r}.")
    return read_ages(column, [])


def unit_names(values: pd.Series) -> NDArray[np.object_]:
    """A column of a user's frame as the names that `Inspections.from_frame` would give."""
    return read_units(series_column(values, "unit"), [])
