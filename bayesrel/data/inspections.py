"""Inspection readings of a fleet of units."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.combining import combine
from bayesrel.data.extraction import extract_readings
from bayesrel.data.settings import Settings
from bayesrel.data.spells import Spells
from bayesrel.data.tables.frames import frame_table
from bayesrel.data.tables.values import MissingCodes
from bayesrel.data.times import YEAR
from bayesrel.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Inspections:
    """Readings of one quantity, on one or more units, over time.

    Make one with `read_inspections` or `Inspections.from_frame`.

    A numeric time is the unit's age. With dates, ages are in years of 365.25 days and count
    from the unit's `installed` date or, without one, from its first reading.
    """

    _table: pd.DataFrame
    """A row per reading, in any order: `unit` (text), `time` (float or datetime64[us]), `value` (float),
    where it came from as `source` (text), `row` (int) and perhaps `column` (text), and with dates perhaps
    `installed`."""
    time_label: str = "time"
    value_label: str = "value"
    notes: tuple[str, ...] = ()
    """What was assumed or left out in reading them."""

    def __post_init__(self) -> None:
        table = self._table
        names = sorted(pd.unique(table["unit"]), key=_natural_order)
        table = table.assign(unit=pd.Categorical(table["unit"], categories=pd.Index(names, dtype=object)))
        table = table.sort_values(["unit", "time"], kind="stable", ignore_index=True)
        object.__setattr__(self, "_table", table)

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        unit: str | None = None,
        time: str | None = None,
        value: str | None = None,
        installed: str | None = None,
        decimal: str | None = None,
        date_order: str | None = None,
        time_kind: str | None = None,
        layout: str | None = None,
        missing: MissingCodes | None = None,
        one_unit: bool = False,
    ) -> Inspections:
        """Take readings from a DataFrame, with the checks and the options of `read_inspections`.

        Timedeltas are ages in years. Messages count rows by position, from 0.

        >>> Inspections.from_frame(pd.DataFrame({"unit": [7, 7], "age": [1, 2], "wear": [0.1, 0.3]}))
        <Inspections: 2 readings of 'wear' on 1 unit>
        """
        settings = Settings(
            unit=unit,
            time=time,
            value=value,
            installed=installed,
            decimal=decimal,
            date_order=date_order,
            time_kind=time_kind,
            layout=layout,
            missing=missing,
            one_unit=one_unit,
        )
        return cls(*extract_readings(frame_table(frame), settings, []))

    def __len__(self) -> int:
        return len(self._table)

    def __repr__(self) -> str:
        units = "1 unit" if len(self.units) == 1 else f"{len(self.units):,} units"
        return f"<Inspections: {len(self):,} readings of {self.value_label!r} on {units}>"

    def to_frame(self) -> pd.DataFrame:
        """The readings by unit and time: `unit`, `time`, `value`, and `installed` if known."""
        return self._table.drop(columns=["source", "row", "column"], errors="ignore").astype({"unit": object})

    @property
    def units(self) -> pd.Index:
        """The units' names, as text, in natural order (A2 before A10)."""
        return self._table["unit"].cat.categories.rename("unit")

    @property
    def dated(self) -> bool:
        return bool(self._table["time"].dtype.kind == "M")

    @property
    def ages_known(self) -> bool:
        """False for dates with no `installed` column."""
        return not self.dated or "installed" in self._table

    @cached_property
    def unit_index(self) -> NDArray[np.intp]:
        """For each reading, its unit's place in `units`."""
        return self._table["unit"].cat.codes.to_numpy().astype(np.intp)

    @cached_property
    def first(self) -> NDArray[np.intp]:
        """For each unit, the place of its first reading."""
        return np.searchsorted(self.unit_index, np.arange(len(self.units)))

    @cached_property
    def last(self) -> NDArray[np.intp]:
        """For each unit, the place of its last reading."""
        return np.searchsorted(self.unit_index, np.arange(len(self.units)), side="right") - 1

    @property
    def values(self) -> NDArray[np.float64]:
        return self._table["value"].to_numpy(float)

    @property
    def times(self) -> NDArray:
        """The readings' times as given: ages or dates."""
        return self._table["time"].to_numpy()

    @cached_property
    def ages(self) -> NDArray[np.float64]:
        return self.age_at(self.unit_index, self.times)

    def age_at(self, unit_index: NDArray[np.intp], times: NDArray) -> NDArray[np.float64]:
        """The ages of these units at times of the readings' own kind."""
        if not self.dated:
            return np.asarray(times, dtype=float)
        origin = self._table["installed" if self.ages_known else "time"].to_numpy()[self.first]
        return (times - origin[unit_index]) / YEAR

    @property
    def noise(self) -> NDArray[np.float64] | None:
        return self._table["noise"].to_numpy(float) if "noise" in self._table else None

    @property
    def bounds(self) -> NDArray[np.int8]:
        return np.zeros(len(self), np.int8)

    @property
    def counts(self) -> NDArray[np.intp]:
        return self.last - self.first + 1

    @cached_property
    def spells(self) -> Spells:
        count = len(self.units)
        time = np.full(count, np.datetime64("NaT", "us")) if self.dated else np.zeros(count)
        if "installed" in self._table:
            time = self._table["installed"].to_numpy()[self.first]
        return Spells(np.arange(count), self.first, self.last, time, np.zeros(count), np.ones(count, bool))

    @property
    def spell_index(self) -> NDArray[np.intp]:
        return self.unit_index

    def spell_at(self, unit_index: NDArray[np.intp], times: NDArray) -> NDArray[np.intp]:
        return np.broadcast_arrays(unit_index, times)[0]

    @property
    def latest(self) -> pd.DataFrame:
        last = {"last_time": self.times[self.last], "last_value": self.values[self.last]}
        return pd.DataFrame(last, self.units)

    def covariate(self, name: str) -> pd.Series:
        raise InputError(f"There is no column {name!r}.")

    def _select(self, keep: NDArray[np.bool_]) -> Inspections:
        return replace(self, _table=self._table[keep])

    def _to_parts(self) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
        settings = {"time_label": self.time_label, "value_label": self.value_label, "notes": list(self.notes)}
        return {"readings": self._table}, settings

    @classmethod
    def _from_parts(cls, tables: dict[str, pd.DataFrame], settings: dict[str, Any]) -> Inspections:
        labels = settings["time_label"], settings["value_label"]
        return cls(tables["readings"], *labels, tuple(settings["notes"]))

    def locate(self, reading: int) -> str:
        """Where a reading came from, for a message."""
        origin = self._table.iloc[reading]
        return (
            f"{origin['source']}, row {origin['row']}, column {str(origin.get('column', self.value_label))!r}"
        )

    def combine(self, other: Inspections) -> Inspections:
        """These readings and later ones.

        A reading already held counts once. Another value for a unit and time already held is refused.
        """
        if not isinstance(other, Inspections):
            raise InputError(
                f"Expected Inspections, and got a {type(other).__name__}. "
                "Use read_inspections or Inspections.from_frame first."
            )
        return combine(self, other)


def _natural_order(name: str) -> tuple[str, str]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name
