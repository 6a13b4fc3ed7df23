"""A record of loads at one site, and the time that it observed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bayesrel.data.headers import measure_of
from bayesrel.data.loads import coverage, extremes
from bayesrel.data.loads.axis import Duration, TimeAxis, as_dates
from bayesrel.data.loads.extraction import Extent, extract_loads, score_header
from bayesrel.data.settings import Settings
from bayesrel.data.tables.files import read_table
from bayesrel.data.tables.frames import frame_table
from bayesrel.data.tables.values import MissingCodes
from bayesrel.errors import InputError


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LoadRecord:
    """Water levels, gusts or other loads in time: a whole series, or its peaks alone.

    Make one with `read_loads`, `LoadRecord.from_frame` or `LoadRecord.from_peaks`. With dates, durations
    are in years of 365.25 days.
    """

    _table: pd.DataFrame
    """By time: `time` on the axis (NaN if peaks have none), `value`, and `below` if that is only a limit."""
    _spans: NDArray[np.float64]
    _observed: float
    """The spans' length, or less if it is not known where the gaps lie."""
    _axis: TimeAxis
    peaks_alone: bool
    time_label: str
    value_label: str
    notes: tuple[str, ...]
    """What was assumed in reading it."""

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame | pd.Series,
        *,
        time: str | None = None,
        value: str | None = None,
        time_unit: str | None = None,
        calm: bool = False,
        longest_step: Duration | None = None,
        length: Duration | None = None,
        start: Any = None,
        end: Any = None,
        decimal: str | None = None,
        date_order: str | None = None,
        time_kind: str | None = None,
        missing: MissingCodes | None = None,
    ) -> LoadRecord:
        """Take a record from a DataFrame, or a Series by time, with the checks and options of `read_loads`.

        >>> LoadRecord.from_frame(pd.Series([1.2, 2.6, 1.9], pd.date_range("2020-01-01", periods=3)))
        <LoadRecord: 3 values from 2020-01-01 to 2020-01-03, 0.00821 years observed>
        """
        settings = Settings(
            time=time,
            value=value,
            decimal=decimal,
            date_order=date_order,
            time_kind=time_kind,
            missing=missing,
            one_unit=True,
        )
        extent = Extent(
            time_unit=time_unit, calm=calm, longest_step=longest_step, length=length, start=start, end=end
        )
        if isinstance(frame, pd.Series):
            timed = frame.index.name is None and not isinstance(frame.index, pd.RangeIndex)
            frame = frame.to_frame("value" if frame.name is None else frame.name)
            frame = frame.rename_axis("time") if timed and length is None else frame
        return cls(**extract_loads(frame_table(frame), settings, extent, []))

    @classmethod
    def from_peaks(cls, values: ArrayLike, *, length: float) -> LoadRecord:
        """Every peak over some level in a record of `length` years, or each year's maximum, without times.

        >>> LoadRecord.from_peaks([2.3, 2.9, 2.4], length=6)
        <LoadRecord: 3 peaks, 6 years observed>
        """
        if np.ndim(values) != 1:
            raise InputError(f"values must be a flat list of peaks; got {values!r:.80}.")
        return cls.from_frame(pd.DataFrame({"value": np.asarray(values)}), length=length, missing="")

    def __len__(self) -> int:
        return len(self._table)

    def __repr__(self) -> str:
        return f"<LoadRecord: {self._described()}>"

    @property
    def dated(self) -> bool:
        """Whether the times are dates."""
        return self._axis.dated

    @property
    def length(self) -> float:
        """The time observed, without the gaps: in years, unless the times are numbers of unknown unit."""
        return self._observed / self._axis.per_unit

    @property
    def start(self) -> Any:
        """A date, or a number in the unit of `length`."""
        return self._axis.moment(self._spans[0, 0])

    @property
    def end(self) -> Any:
        """Where the last value's step ends. It is time 0 of the loads that a fit gives."""
        return self._axis.moment(self._spans[-1, 1])

    def to_frame(self) -> pd.DataFrame:
        """The rows by time: `time`, `value`, and `below` where the load was only under that value."""
        return self._with_times(self._table)

    def peaks(self, threshold: float, separation: Duration | None = None) -> pd.DataFrame:
        """The `time` and `value` of each storm's highest load above the threshold.

        Exceedances no more than `separation` apart, such as "4D", are one storm. Without it each counts.
        """
        return self._with_times(extremes.storms(self, threshold, separation)[["time", "value"]])

    def annual_maxima(self, first_month: int = 1) -> pd.DataFrame:
        """The `time` and `value` of each year's highest load, and the share of that year `observed`."""
        return self._with_times(extremes.annual_maxima(self, first_month))

    def combine(self, other: LoadRecord) -> LoadRecord:
        """This record and more of it. A value that is already held counts once."""
        if not isinstance(other, LoadRecord):
            raise InputError(
                f"Expected a LoadRecord, and got a {type(other).__name__}. Use read_loads or "
                "LoadRecord.from_frame first."
            )
        self._require_same_kind(other)
        spans = coverage.united(np.vstack([self._spans, other._spans]))
        table = pd.concat([self._table, other._table]).sort_values("time", kind="stable")
        if self.peaks_alone:
            first, second = sorted((self, other), key=lambda one: one._times[0])
            if self._table.equals(other._table) or second._times[0] <= first._times[-1]:
                raise InputError(
                    "The new peaks overlap those held. Give only the peaks and length that are new."
                )
            observed = self._observed + other._observed
            spans = spans if self._timed else np.array([[0, observed]])
        else:
            table, observed = table.drop_duplicates(), float(np.sum(spans[:, 1] - spans[:, 0]))
            if (twice := table["time"].duplicated()).any():
                raise InputError(
                    "The record already holds another value for "
                    f"{self._axis.shown(table['time'][twice].iloc[0])}. Remove the new one, or correct the "
                    "earlier table and fit that again."
                )
        notes = tuple(dict.fromkeys(self.notes + other.notes))
        return replace(
            self, _table=table.reset_index(drop=True), _spans=spans, _observed=observed, notes=notes
        )

    @cached_property
    def _times(self) -> NDArray[np.float64]:
        return self._table["time"].to_numpy()

    @cached_property
    def _values(self) -> NDArray[np.float64]:
        return self._table["value"].to_numpy()

    @property
    def _timed(self) -> bool:
        return not np.isnan(self._times[0])

    @property
    def _in_years(self) -> bool:
        return self._axis.unit is not None

    @property
    def _placed(self) -> bool:
        """Whether it is known when the loads came, and when none did."""
        return self._timed and bool(
            np.isclose(np.sum(self._spans[:, 1] - self._spans[:, 0]), self._observed, rtol=0.01, atol=0)
        )

    @cached_property
    def _yearly(self) -> bool:
        """Whether the values are annual maxima already."""
        if not self._in_years:
            return False
        if self.peaks_alone:
            return not self._timed and len(self) == round(self.length)
        return len(self) > 1 and bool(np.median(np.diff(self._times)) > 0.6 * self._axis.per_unit)

    def _require_placed(self, purpose: str) -> None:
        if not self._placed:
            raise InputError(
                f"{purpose} needs to know when the peaks came, and when the record ran. Give their times, "
                "with the start and end of a record that has no gaps; or give the whole series."
            )

    def _from_now(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """Times on the axis as times from the end of the record, in the unit of `length`."""
        return (times - self._spans[-1, 1]) / self._axis.per_unit

    def _with_times(self, table: pd.DataFrame) -> pd.DataFrame:
        times = table["time"].to_numpy()
        return table.assign(time=as_dates(times) if self.dated else times)

    def _described(self) -> str:
        what = f"{len(self):,} {'peak' if self.peaks_alone else 'value'}{'s' * (len(self) != 1)}"
        if self._timed:
            what += f" from {self._axis.shown(self._times[0])} to {self._axis.shown(self._times[-1])}"
        length = f"{self.length:.3g}" if self.length < 1000 else f"{self.length:,.0f}"
        return f"{what}, {length} {'years' if self._in_years else 'time units'} observed"

    def _require_same_kind(self, other: LoadRecord) -> None:
        def kind(record: LoadRecord) -> str:
            times = "dates" if record.dated else f"times in {record._axis.unit or 'an unnamed unit'}"
            form = "peaks alone" if record.peaks_alone else "a series"
            return f"{form} with {times if record._timed else 'no times'}"

        if kind(self) != kind(other):
            raise InputError(
                f"The record so far is {kind(self)}, but the new one is {kind(other)}. Give the same."
            )
        labels = [(self.value_label, other.value_label)]
        for held, new in labels if self._in_years else [*labels, (self.time_label, other.time_label)]:
            if measure_of(held) and measure_of(new) not in ("", measure_of(held)):
                raise InputError(f"Column {new!r}: the record so far is in {measure_of(held)}. Convert it.")


def read_loads(
    path: str | PathLike[str],
    *,
    time: str | None = None,
    value: str | None = None,
    time_unit: str | None = None,
    calm: bool = False,
    longest_step: Duration | None = None,
    length: Duration | None = None,
    start: Any = None,
    end: Any = None,
    sheet: str | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    time_kind: str | None = None,
    missing: MissingCodes | None = None,
) -> LoadRecord:
    """Read a CSV, TSV or xlsx file with a row for each time, on even or uneven steps.

    An empty cell, or a step much longer than those around it, is a gap: time that was not observed. A
    value such as <31 is observed, and under that limit.

    Args:
        time, value: The headers of these columns, if they are not usual English or Dutch ones.
        time_unit: What numeric times count, such as "days". Results are then in years, as with dates.
        calm: Nothing of note happened in the gaps, so they count as observed.
        longest_step: Values at most this far apart, such as "6h", have no gap between them; all others do.
        length, start, end: The rows are peaks alone, from a record of `length` years, or one that ran from
            `start` to `end`. With a length, the times may be left out.
        sheet, encoding, header_row, decimal, date_order, time_kind, missing: As for `read_inspections`.
    """
    settings = Settings(
        time=time,
        value=value,
        decimal=decimal,
        date_order=date_order,
        time_kind=time_kind,
        missing=missing,
        one_unit=True,
    )
    extent = Extent(
        time_unit=time_unit, calm=calm, longest_step=longest_step, length=length, start=start, end=end
    )
    notes: list[str] = []
    score = partial(score_header, settings=settings)
    table = read_table(path, score, notes, sheet=sheet, encoding=encoding, header_row=header_row)
    return LoadRecord(**extract_loads(table, settings, extent, notes))
