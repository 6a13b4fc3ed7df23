"""The storms and the annual maxima of a record, with times on its own axis."""

from __future__ import annotations

from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.loads import coverage
from bayesrel.data.loads.axis import Duration, as_dates, as_days
from bayesrel.data.tables.options import ask
from bayesrel.errors import InputError

if TYPE_CHECKING:
    from bayesrel.data.loads.record import LoadRecord


def storms(record: LoadRecord, threshold: float, separation: Duration | None) -> pd.DataFrame:
    """Each storm's peak as `time` and `value`, and its `first` and `last` exceedance."""
    if isinstance(threshold, bool) or not isinstance(threshold, Real) or not np.isfinite(threshold):
        raise InputError(f"threshold must be a finite number; got {threshold!r}.")
    above = record._values > threshold
    if (unknown := above & record._table["below"].to_numpy()).any():
        limit = record._values[unknown].max()
        raise InputError(
            f"Some loads are known only to be under {limit:g}, so they may or may not pass the threshold of "
            f"{threshold:g}. Choose a threshold of {limit:g} or more."
        )
    times, values = record._times[above], record._values[above]
    begins = np.ones(len(times), bool)
    if separation is not None and record._timed:
        begins[1:] = np.diff(times) > record._axis.length("separation", separation) * (1 + coverage.ROUNDING)
    elif separation is not None:
        raise InputError(
            "These peaks have no times, so they cannot be grouped into storms. Leave out separation."
        )
    firsts = np.flatnonzero(begins)
    highest = _highest(values, begins.cumsum())
    lasts = np.append(firsts[1:], len(times))[: len(firsts)] - 1
    return pd.DataFrame(
        {"time": times[highest], "value": values[highest], "first": times[firsts], "last": times[lasts]}
    )


def annual_maxima(record: LoadRecord, first_month: int) -> pd.DataFrame:
    """Each year's highest load as `time` and `value`, and the share of that year `observed`."""
    if isinstance(first_month, bool) or not isinstance(first_month, Integral) or not 1 <= first_month <= 12:
        raise InputError(f"first_month must be a whole number from 1 to 12; got {first_month!r}.")
    if not record._in_years:
        raise InputError(
            "Annual maxima need to know how long a year is, but the record's times are plain numbers. Say "
            f"what they count, as in {ask('time_unit', 'days', 'years')}."
        )
    highest, observed = np.arange(len(record)), np.ones(len(record))
    if not record._yearly:
        if record.peaks_alone:
            raise InputError(
                "Peaks alone do not tell the maximum of a year without one. Fit them with "
                "PeaksOverThresholdModel, or give one value for each year."
            )
        edges = year_edges(record, first_month)
        year = np.searchsorted(edges, record._times + 1e-9 * record._axis.per_unit) - 1
        highest = _highest(record._values, year)
        observed = (np.diff(coverage.observed_by(record._spans, edges)) / np.diff(edges))[year[highest]]
    maxima = record._table.iloc[highest].assign(observed=np.round(observed, 9)).reset_index(drop=True)
    if maxima["below"].any():
        row = maxima[maxima["below"]].iloc[0]
        raise InputError(
            f"The highest load of the year about {record._axis.shown(row['time'])} is known only to be under "
            f"{row['value']:g}. Fit the peaks over a higher threshold instead."
        )
    return maxima.drop(columns="below")


def year_edges(record: LoadRecord, first_month: int) -> NDArray[np.float64]:
    """Where years begin, from before the record to after it. Numbers count years from the first."""
    start, end = record._spans[0, 0], record._spans[-1, 1]
    if record.dated:
        first, last = as_dates(np.array([start, end])).astype("datetime64[Y]").astype(int)
        months = np.arange(first - 1, last + 2) * 12 + first_month - 1
        return as_days(months.astype("datetime64[M]").astype("datetime64[us]"))
    year = record._axis.per_unit
    origin = np.floor(start) if year == 1 else start
    return origin + year * (np.arange(-1, (end - origin) / year + 1) + (first_month - 1) / 12)


def _highest(values: NDArray[np.float64], groups: NDArray[np.intp]) -> NDArray[np.intp]:
    """The place of each group's first highest value."""
    return pd.Series(values).groupby(groups).idxmax().to_numpy(np.intp)
