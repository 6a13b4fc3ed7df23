"""Moments given as dates or as numbers, and the time between them."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from bayesrel.errors import InputError
from bayesrel.numerics.arrays import Parameter, as_number

Moment: TypeAlias = float | pd.Timestamp
YEAR = pd.Timedelta(days=365.25)
_CALENDAR_YEARS = (1000, 3000)
_LATEST_YEAR = 9000


def as_moment(name: str, value: object) -> Moment:
    """A number, or a date without its time zone."""
    if not isinstance(value, str | dt.date | np.datetime64):
        return as_number(name, value)
    try:
        date = pd.Timestamp(value)
    except ValueError:
        date = pd.NaT
    if pd.isna(date):
        raise InputError(f"{name} must be a number, or a date such as '2030-01-01'; got {value!r}.")
    return date.tz_convert(None) if date.tz else date


def time_since(now: Moment, start: Any) -> Parameter:
    """From `now` to `start`, which is one moment or one for each unit. Between dates it is in years."""
    if isinstance(start, xr.DataArray):
        start = start.to_series() if start.ndim else start.values[()]
    if isinstance(start, Mapping | pd.Series):
        return pd.Series(start).map(lambda each: time_since(now, each))
    if np.ndim(start):
        return [time_since(now, each) for each in start]
    start = as_moment("start", start[()] if isinstance(start, np.ndarray) else start)
    if isinstance(now, float) and isinstance(start, float):
        return start - now
    if isinstance(now, pd.Timestamp) and isinstance(start, pd.Timestamp):
        return (_days(start) - _days(now)) / 365.25
    return _calendar_year(start, now) - _calendar_year(now, start)


def _days(date: pd.Timestamp) -> float:
    # A Timedelta spans only 292 years.
    return float(date.to_datetime64().astype("datetime64[ms]").astype(float)) / 86_400_000


def _calendar_year(moment: Moment, other: Moment) -> float:
    if isinstance(moment, pd.Timestamp):
        return 1970 + _days(moment) / 365.2425
    if not _CALENDAR_YEARS[0] <= moment <= _CALENDAR_YEARS[1]:
        raise InputError(
            f"These loads change with time, and the time {moment:g} cannot be placed against the date "
            f"{other:%Y-%m-%d}. Give both as dates or calendar years; for loads of your own, set now=."
        )
    return moment


def dates_after(dates: pd.Series, years: Any) -> pd.Series:
    """No date if that is never. Whole days, rounded down, unless some wait is under a week."""
    years = np.asarray(years, float)
    seconds = np.floor(np.where(years < _LATEST_YEAR - dates.dt.year, years, np.nan) * YEAR.total_seconds())
    due = dates + seconds.astype("m8[s]")
    return due.dt.floor("D") if (years[years > 0] > 0.02).all() else due
