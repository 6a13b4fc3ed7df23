"""Inspection readings of a fleet of units."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.combining import combine
from bayesrel.data.covariates import find_covariate
from bayesrel.data.extraction import extract_readings
from bayesrel.data.long_frame import long_frame
from bayesrel.data.record import Record, locate
from bayesrel.data.settings import ColumnChoice, Settings
from bayesrel.data.spells import Spells, Timeline
from bayesrel.data.tables.frames import frame_table
from bayesrel.data.tables.values import MissingCodes
from bayesrel.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Inspections:
    """Readings of one quantity, on one or more units, over time.

    Make one with `read_inspections` or `Inspections.from_frame`.

    A numeric time is the unit's age. With dates, ages are in years of 365.25 days and count
    from the unit's `installed` date or, without one, from its first reading.

    A repair starts the level afresh, and the unit keeps its age and its rate. A replacement is a new
    unit in the same place, of age 0. The readings are in order of unit, spell between those events, and time.
    """

    _record: Record
    time_label: str = "time"
    value_label: str = "value"
    notes: tuple[str, ...] = ()
    """What was assumed or left out in reading them."""

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        unit: str | None = None,
        time: str | None = None,
        value: str | None = None,
        installed: str | None = None,
        noise: ColumnChoice = None,
        repairs: ColumnChoice = None,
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
            noise=noise,
            repairs=repairs,
            decimal=decimal,
            date_order=date_order,
            time_kind=time_kind,
            layout=layout,
            missing=missing,
            one_unit=one_unit,
        )
        return cls(*extract_readings(frame_table(frame), settings, []))

    def __len__(self) -> int:
        return len(self._record.readings)

    def __repr__(self) -> str:
        units = "1 unit" if len(self.units) == 1 else f"{len(self.units):,} units"
        return f"<Inspections: {len(self):,} readings of {self.value_label!r} on {units}>"

    def to_frame(self) -> pd.DataFrame:
        """A long table that `from_frame` reads back as the same data.

        It has `unit`, `time` and `value`, and where they apply `installed`, `noise`, `bound`, a counter,
        `event` and the covariates. An event, or a unit with no readings, has a row with no value.
        """
        return long_frame(self._record)

    @property
    def units(self) -> pd.Index:
        """The units' names, as text, in natural order (A2 before A10). Some may have no readings."""
        return self._record.units

    @property
    def dated(self) -> bool:
        """Whether the times are dates."""
        return self._record.dated

    @cached_property
    def _ages_known(self) -> bool:
        """False for dates, if a unit has no `installed` one."""
        return bool(self._spells.age_known.all())

    @property
    def _unit_index(self) -> NDArray[np.intp]:
        """For each reading, its unit's place in `units`."""
        return self._column("unit")

    @cached_property
    def _counts(self) -> NDArray[np.intp]:
        """For each unit, the number of its readings."""
        return np.diff(self._record.starts())

    @cached_property
    def _first(self) -> NDArray[np.intp]:
        """For each unit, the place of its first reading.

        For a unit with none, `_first` and `_last` lie beyond the readings: as an index each raises
        IndexError, and `first : last + 1` is empty.
        """
        return np.where(self._counts > 0, np.cumsum(self._counts) - self._counts, len(self) + 1)

    @cached_property
    def _last(self) -> NDArray[np.intp]:
        """For each unit, the place of its last reading. See `_first` for a unit with none."""
        return self._first + self._counts - 1

    @property
    def latest(self) -> pd.DataFrame:
        """By unit, `last_time` and `last_value`.

        If no reading follows a unit's last event or installation, the time is that event's and the value
        is NaN. An unknown date is NaT.
        """
        spells = self._spells
        final = np.searchsorted(spells.unit, np.arange(len(self.units)), side="right") - 1
        read = spells.last[final] >= spells.first[final]
        time, value = spells.time[final], np.full(len(final), np.nan)
        time[read], value[read] = (
            by_reading[spells.last[final[read]]] for by_reading in (self.times, self.values)
        )
        return pd.DataFrame({"last_time": time, "last_value": value}, self.units)

    @property
    def values(self) -> NDArray[np.float64]:
        """The readings or, for those beyond a detection limit, that limit."""
        return self._column("value")

    @property
    def _bounds(self) -> NDArray[np.int8]:
        """For each reading, −1 if it lies below its value (<0.5), +1 if above it, and otherwise 0."""
        return self._column("bound")

    @property
    def _noise(self) -> NDArray[np.float64] | None:
        """For each reading, the standard deviation of its error; None if the table gave none."""
        return self._column("noise") if "noise" in self._record.readings else None

    @property
    def times(self) -> NDArray:
        """The readings' times as given: ages or dates."""
        return self._column("time")

    @cached_property
    def ages(self) -> NDArray[np.float64]:
        """For each reading, the time since the installation or the latest replacement."""
        return self._timeline.age_in(self._spell_index, self.times)

    def _age_at(self, unit_index: NDArray[np.intp], times: NDArray) -> NDArray[np.float64]:
        """The ages of these units at times of the readings' own kind; NaN for a unit with no date at all."""
        return self._timeline.age_in(self._spell_at(unit_index, times), times)

    @property
    def _spells(self) -> Spells:
        """The stretches between each unit's repairs and replacements.

        >>> events = pd.DataFrame({"age": [1, 2, 3], "wear": [4, None, 1], "event": ["", "replaced", ""]})
        >>> data = Inspections.from_frame(events)
        >>> data._spells.time, data._spell_index, data.ages
        (array([0., 2.]), array([0, 1]), array([1., 1.]))
        """
        return self._timeline.spells

    @cached_property
    def _spell_index(self) -> NDArray[np.intp]:
        """For each reading, its place in `_spells`."""
        return np.repeat(np.arange(len(self._spells)), self._spells.last - self._spells.first + 1)

    def _spell_at(self, unit_index: NDArray[np.intp], times: NDArray) -> NDArray[np.intp]:
        """The spells in force at these times. Where a unit's ages start again, its latest count is meant.

        A spell that began at an unknown time is in force from its first reading.
        """
        return self._timeline.spell_at(unit_index, times)

    def _covariate(self, name: str) -> pd.Series:
        """By unit, a column that is constant within each unit: floats, or else text.

        >>> pipes = pd.DataFrame({"unit": ["A", "B"], "age": 5, "wear": [1, 2], "Soil": ["clay", " Clay"]})
        >>> Inspections.from_frame(pipes)._covariate("soil").tolist()
        ['clay', 'clay']
        """
        return find_covariate(self._record, name)

    def _locate(self, reading: int) -> str:
        """Where a reading came from, for a message."""
        return locate(self._record.readings, reading)

    def combine(self, other: Inspections) -> Inspections:
        """These readings and later ones.

        A reading already held counts once. Another value for a unit and time already held is refused,
        unless the held ones come with it, which makes it a repeated measurement.
        """
        if not isinstance(other, Inspections):
            raise InputError(
                f"Expected Inspections, and got a {type(other).__name__}. "
                "Use read_inspections or Inspections.from_frame first."
            )
        return combine(self, other)

    @cached_property
    def _timeline(self) -> Timeline:
        return Timeline.of(self._record)

    def _column(self, name: str) -> NDArray:
        return self._record.readings[name].to_numpy()

    def _select(self, keep: NDArray[np.bool_]) -> Inspections:
        """The same units with only these readings, and without the events after a unit's last one."""
        return replace(self, _record=self._record.select(np.asarray(keep, bool)))

    def _to_parts(self) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
        """Tables of numbers, dates and text, and the rest as strict JSON."""
        tables, settings = self._record.to_parts()
        labels = {"time_label": self.time_label, "value_label": self.value_label}
        return tables, settings | labels | {"notes": list(self.notes)}

    @classmethod
    def _from_parts(cls, tables: dict[str, pd.DataFrame], settings: dict[str, Any]) -> Inspections:
        labels = settings["time_label"], settings["value_label"]
        return cls(Record.from_parts(tables, settings), *labels, tuple(settings["notes"]))
