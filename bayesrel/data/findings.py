"""What inspections of one structure found: how many defects, how deep, and when they appeared."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.finding_table import extract_findings, score_header
from bayesrel.data.headers import measure_of
from bayesrel.data.settings import Settings
from bayesrel.data.tables.cells import as_cell, as_text
from bayesrel.data.tables.files import read_table
from bayesrel.data.tables.frames import frame_table
from bayesrel.data.tables.values import MissingCodes
from bayesrel.data.times import YEAR
from bayesrel.errors import InputError

_FOUND = ["time", "count", "depth", "occurred"]


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """The defects that each inspection of one structure found. Finding none is a finding too.

    Make one with `read_findings` or `Findings.from_frame`. Each inspection finds the defects that
    appeared since the one before. With dates, ages are in years of 365.25 days.
    """

    _table: pd.DataFrame
    """By time: `time` and `occurred` (both float, or both datetime64[us]), `count`, `depth`, and where the
    row came from as `source` and `row`. A row with a depth or an occurrence has a count of 1."""
    _start: Any = None
    """When the record begins, if that was stated."""
    _installed: Any = None
    time_label: str = "time"
    value_label: str = "depth"
    notes: tuple[str, ...] = ()
    """What was assumed in reading them."""

    def __post_init__(self) -> None:
        table = self._table.sort_values(_FOUND, kind="stable", ignore_index=True)
        object.__setattr__(self, "_table", table)
        if self._installed is not None and self.start < self._installed:
            raise InputError(
                f"start is {_shown(self.start)}, before the installation on {_shown(self._installed)}. "
                "Correct one of them."
            )
        stated = self._start is not None or self._installed is not None or not self.dated
        early = (table["time"] < self.start) | ((table["occurred"] <= self.start) & stated)
        if early.any():
            raise InputError(
                f"{self._locate(int(early.argmax()))} lies before the record, which begins after "
                f"{_shown(self.start)}. Correct the row, or give an earlier start (--start)."
            )

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        time: str | None = None,
        count: str | None = None,
        depth: str | None = None,
        occurred: str | None = None,
        installed: str | None = None,
        start: float | str | date | None = None,
        decimal: str | None = None,
        date_order: str | None = None,
        time_kind: str | None = None,
        missing: MissingCodes | None = None,
    ) -> Findings:
        """Take findings from a DataFrame, with the checks and the options of `read_findings`.

        >>> Findings.from_frame(pd.DataFrame({"age": [10, 11, 12], "count": [0, 5, 7]}))
        <Findings: 12 defects in 3 inspections, from 0 to 12>
        """
        named = {"time": time, "count": count, "depth": depth, "occurred": occurred, "installed": installed}
        settings = Settings(decimal=decimal, date_order=date_order, time_kind=time_kind, missing=missing)
        return cls(*extract_findings(frame_table(frame), named, start, settings, []))

    def __len__(self) -> int:
        """The number of inspections."""
        return int(self._table["time"].nunique())

    def __repr__(self) -> str:
        defects, inspections = self.defects, len(self)
        return (
            f"<Findings: {defects:,} defect{'s' * (defects != 1)} in {inspections:,} "
            f"inspection{'s' * (inspections != 1)}, from {_shown(self.start)} to {_shown(self.end)}>"
        )

    def to_frame(self) -> pd.DataFrame:
        """The rows by time: `time`, `count`, `depth` and `occurred`."""
        return self._table[_FOUND].copy()

    @property
    def defects(self) -> int:
        """How many were found in all."""
        return int(self._table["count"].sum())

    @property
    def dated(self) -> bool:
        """Whether the times are dates."""
        return bool(self._table["time"].dtype.kind == "M")

    @cached_property
    def start(self) -> Any:
        """When the record begins: as stated, or else at age 0, or else at the first inspection."""
        for stated in (self._start, self._installed):
            if stated is not None:
                return stated
        return self._table["time"].to_numpy()[0] if self.dated else 0.0

    @property
    def end(self) -> Any:
        """The time of the last inspection."""
        return self._table["time"].to_numpy()[-1]

    def _age_at(self, times: Any) -> NDArray[np.float64]:
        """The structure's age at times of the findings' own kind; without `installed`, from `start`."""
        if not self.dated:
            return np.asarray(times, dtype=float)
        return (np.asarray(times) - (self.start if self._installed is None else self._installed)) / YEAR

    def _locate(self, row: int) -> str:
        """Where a row came from, for a message."""
        return f"{self._table['source'].iloc[row]}, row {self._table['row'].iloc[row]}"

    def combine(self, other: Findings) -> Findings:
        """These findings and later ones.

        An inspection already held counts once. Other findings for it are refused.
        """
        if not isinstance(other, Findings):
            raise InputError(
                f"Expected Findings, and got a {type(other).__name__}. "
                "Use read_findings or Findings.from_frame first."
            )
        self._require_same_scales(other)
        held, new = self._table, other._table
        repeated = new["time"].isin(held["time"])
        for time, rows in new[repeated].groupby("time"):
            before = held[held["time"] == time]
            if not _essence(rows).equals(_essence(before)):
                raise InputError(
                    f"{other._locate(rows.index[0])}: the inspection at {_shown(time)} is already held, with "
                    f"other findings ({self._locate(before.index[0])}). Remove it, or correct the earlier "
                    "table and fit that again."
                )
        notes = [*self.notes, *other.notes]
        if again := new["time"][repeated].nunique():
            notes.append(f"{new['source'].iloc[0]}: {again:,} of its inspections were held, and count once.")
        first, second = sorted((self, other), key=lambda one: one._table["time"].iloc[0])
        if second._start is not None and second._start > first.end:
            raise InputError(
                f"One record ends at {_shown(first.end)}, and the other has start {_shown(second._start)}. "
                "Each inspection must cover the time since the one before: leave that start out."
            )
        continues = second._start is not None and second._start >= first._table["time"].iloc[0]
        return Findings(
            pd.concat([held, new[~repeated]]),
            first._start if continues else _agreed("start", self._start, other._start),
            _agreed("installed", self._installed, other._installed),
            self.time_label if measure_of(self.time_label) else other.time_label,
            self.value_label if measure_of(self.value_label) else other.value_label,
            tuple(dict.fromkeys(notes)),
        )

    def _require_same_scales(self, other: Findings) -> None:
        source = other._table["source"].iloc[0]
        if self.dated != other.dated:
            held, new = ("dates", "ages") if self.dated else ("ages", "dates")
            raise InputError(f"{source} has {new}, but the findings so far have {held}. Give {held}.")
        labels = [(self.value_label, other.value_label)]
        for held, new in labels if self.dated else [*labels, (self.time_label, other.time_label)]:
            if measure_of(held) and measure_of(new) not in ("", measure_of(held)):
                raise InputError(
                    f"{source}, column {new!r}: the findings so far are in {measure_of(held)}. Convert it."
                )


def read_findings(
    path: str | PathLike[str],
    *,
    time: str | None = None,
    count: str | None = None,
    depth: str | None = None,
    occurred: str | None = None,
    installed: str | None = None,
    start: float | str | date | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    time_kind: str | None = None,
    missing: MissingCodes | None = None,
) -> Findings:
    """Read a CSV, TSV or xlsx file with a row for each inspection, or for each defect.

    Rows with the same time are one inspection, and add up.

    Args:
        time, count, depth, occurred, installed: The headers of these columns, if they are not usual
            English or Dutch ones: the inspection's age or date, the number of new defects, one defect's
            depth, the time at which it became detectable, and the date of age 0.
        start: The age or date at which the record begins, with no defect present. By default that is
            age 0 or, for dates without `installed`, the first inspection.
        sheet, encoding, header_row, decimal, date_order, time_kind, missing: As for `read_inspections`.
    """
    named = {"time": time, "count": count, "depth": depth, "occurred": occurred, "installed": installed}
    settings = Settings(decimal=decimal, date_order=date_order, time_kind=time_kind, missing=missing)
    notes: list[str] = []
    score = partial(score_header, named=named)
    table = read_table(path, score, notes, sheet=sheet, encoding=encoding, header_row=header_row)
    return Findings(*extract_findings(table, named, start, settings, notes))


def _essence(rows: pd.DataFrame) -> pd.Series:
    """One inspection's findings, however they were split over rows."""
    return rows[rows["count"] > 0].groupby(["depth", "occurred"], dropna=False)["count"].sum()


def _agreed(name: str, held: Any, new: Any) -> Any:
    if held is not None and new is not None and held != new:
        raise InputError(f"{name} is {_shown(new)}, but was {_shown(held)} so far. Correct it, or omit it.")
    return new if held is None else held


def _shown(time: Any) -> str:
    return as_text(as_cell(time))
