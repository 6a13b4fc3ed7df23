"""Readings and loads on one scale and one calendar, or the reason why they cannot be."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.headers import measure_of
from bayesrel.data.tables.measures import TIME_MEASURES
from bayesrel.errors import InputError, some_of, warn
from bayesrel.inference.gamma.fit import GammaProcessFit
from bayesrel.inference.loads.tail_fits import TailFit
from bayesrel.loads.calendar import YEAR
from bayesrel.loads.pareto_loads import ParetoLoads
from bayesrel.numerics.arrays import Floats
from bayesrel.report.wording import Measures, moment, number
from bayesrel.study.norm_settings import NormStudy

_METRES = {"mm": 0.001, "cm": 0.01, "dm": 0.1, "m": 1.0, "in": 0.0254, "ft": 0.3048}
_LENGTH = re.compile(r"(mm|cm|dm|m|in|ft)(?![\w/²])(?:\s|[+,]|above\b|boven\b|t\.?o\.?v\b\.?)*(.*)")
_DATUM = re.compile(r"(?<![a-z])(nap|taw|nhn|msl|odn|ahd|mllw|navd ?88|ngvd ?29)(?![a-z])")
_FAR_ABOVE = 30
"""A resistance this many of the loads' scales above their threshold is out of all proportion."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Agreement:
    slope: float
    intercept: float
    """The resistance is intercept + slope × level, in the loads' units."""
    loads: ParetoLoads
    """For `fit.lifetime`."""
    present_loads: ParetoLoads
    """With the date of the assessment as time 0."""
    date: pd.Timestamp | None
    """Of the assessment: the latest that the readings or the record reach."""
    since_read: Floats
    """The years from each unit's last reading to then."""
    notes: tuple[str, ...]

    def resistance(self, level: Any) -> Any:
        return self.intercept + self.slope * level

    def year(self, years_on: Any) -> Any:
        """The calendar year, with its fraction, so long after the date of the assessment."""
        assert self.date is not None
        return self.date.year + (self.date.day_of_year - 1) / (365 + self.date.is_leap_year) + years_on


def agree(fit: GammaProcessFit, load_fit: TailFit, study: NormStudy) -> Agreement:
    notes: list[str] = []
    _require_years(fit, load_fit, study)
    slope, intercept = _scale(fit, load_fit, study, notes)
    calendar = _calendar(fit, load_fit, study, notes)
    found = Agreement(slope=slope, intercept=intercept, **calendar, notes=tuple(notes))
    _require_proportion(found, fit)
    return found


def unit_and_datum(stated: str | None, label: str) -> tuple[str, str]:
    """From a setting or else a column's header; "" for what they do not say.

    >>> unit_and_datum(None, "crest (m +NAP)"), unit_and_datum("cm", "level_msl"), unit_and_datum("m/s", "")
    (('m', 'NAP'), ('cm', 'MSL'), ('m/s', ''))
    """
    own, given = measure_of(label), measure_of(f"({stated})") if stated else ""
    (own, own_datum), (given, datum) = (
        match.groups() if (match := _LENGTH.fullmatch(one)) else (one, "") for one in (own, given)
    )
    if own in _METRES and given in _METRES and own != given:
        raise InputError(f"value_unit is {stated!r}, but the column {label!r} is in {own}. Correct either.")
    named = _DATUM.search(label.lower())
    return given or own, (datum or own_datum or (named[1] if named else "")).upper().replace(" ", "")


def _require_years(fit: GammaProcessFit, load_fit: TailFit, study: NormStudy) -> None:
    time = Measures.of(fit.data, study.data.time_unit).time
    if TIME_MEASURES.get(time.lower()) != "years":
        raise InputError(
            f"The norm and the loads are per year, but the readings' times are in {time}. Give dates, or "
            "ages in years."
            if time
            else "The norm and the loads are per year. If the units' ages are in years too, say so: "
            'time_unit = "years" under [data] (--time-unit years).'
        )
    if load_fit.data is not None and not load_fit.data._in_years:
        raise InputError(
            "The norm is per year, but the times of the load record are plain numbers. Say what they "
            'count, as in time_unit = "days" under [loads].'
        )


def _scale(
    fit: GammaProcessFit, load_fit: TailFit, study: NormStudy, notes: list[str]
) -> tuple[float, float]:
    given = study.loads
    unit, datum = unit_and_datum(study.data.value_unit, "" if fit.data is None else fit.data.value_label)
    load_unit, load_datum = unit_and_datum(
        given.value_unit, "" if load_fit.data is None else load_fit.data.value_label
    )
    factor, in_loads = _conversion(unit, load_unit, given.conversion, notes), f" {load_unit}".rstrip()
    if given.resistance is not None:
        slope = -fit.process._gauge.sign * factor
        notes.append(
            f"A unit at a level of {fit.initial_level:g} withstands a load of "
            f"{given.resistance:g}{in_loads}, and less by as much as it has deteriorated."
        )
        return slope, given.resistance - slope * fit.initial_level
    if fit.direction == "rising":
        raise InputError(
            "These readings rise, so they cannot be the level that a unit withstands. Give resistance under "
            "[loads]: the load that a unit withstands at the model's initial_level."
        )
    if given.datum_shift is None and datum != load_datum:
        if datum and load_datum:
            raise InputError(
                f"The readings are above {datum}, but the loads above {load_datum}. Give datum_shift under "
                f"[loads]: the height of {datum} above {load_datum}, in the loads' units."
            )
        warn(
            f"The {'readings' if datum else 'loads'} are above {datum or load_datum}, and the "
            f"{'loads' if datum else 'readings'} are taken to be too. Confirm that with datum_shift = 0 "
            "under [loads], or give the height of the readings' datum above the loads'."
        )
    if given.datum_shift:
        notes.append(f"The readings' datum lies {given.datum_shift:g}{in_loads} above that of the loads.")
    else:
        notes.append(f"The readings and the loads are taken to share one datum{f', {datum}' * bool(datum)}.")
    notes.append(
        f"A unit fails when a load comes within {given.freeboard:g}{in_loads} of its level, and in no other "
        "way."
        if given.freeboard
        else "A unit fails only when a load exceeds its level: no freeboard is kept for waves."
    )
    return factor, (given.datum_shift or 0.0) - (given.freeboard or 0.0)


def _conversion(unit: str, load_unit: str, given: float | None, notes: list[str]) -> float:
    if given is not None:
        change = f"{given:g} {load_unit}".rstrip()
        notes.append(f"A change of 1 {unit or 'unit'} in a reading changes the resistance by {change}.")
        return given
    if not (unit and load_unit):
        which = "loads" if unit else "readings" if load_unit else "readings and the loads"
        warn(
            f"The {which} state no unit of measure, so both are taken to be in the same. Confirm that with "
            "value_unit under [data] and under [loads]."
        )
    elif unit != load_unit:
        if not {unit, load_unit} <= _METRES.keys():
            raise InputError(
                f"The readings are in {unit}, but the loads in {load_unit}. Give conversion under [loads]: "
                f"how many {load_unit} of resistance go with 1 {unit}."
            )
        notes.append(f"The readings are in {unit}, and were converted to the loads' {load_unit}.")
        return _METRES[unit] / _METRES[load_unit]
    return 1.0


def _calendar(fit: GammaProcessFit, load_fit: TailFit, study: NormStudy, notes: list[str]) -> dict[str, Any]:
    given, data, loads = study.loads, fit.data, load_fit.loads
    dated = data is not None and data.dated
    placed = isinstance(loads.now, pd.Timestamp) or 1000 <= loads.now <= 3000
    if given.read_on and dated:
        raise InputError("read_on is for readings by age, and these have dates. Leave it out.")
    if given.now and (placed or loads._steady):
        raise InputError(
            "now sets a trend in loads that have no dates against readings that have, so here it would have "
            "no effect. Leave it out."
        )
    date, since_read = None, np.zeros(1 if data is None else len(data.units))
    if given.read_on:
        date = pd.Timestamp(given.read_on)
    elif data is not None and dated:
        read = data.latest["last_time"]
        if read.isna().any():
            raise InputError(
                f"No year can be given for a unit without a date: {some_of(read.index[read.isna()])}. Add a "
                "reading, or leave it out."
            )
        date = read.max()
    if date is None:
        notes.append("The readings have no dates, so years count from each unit's last reading.")
        if not loads._steady:
            warn(
                "The loads change with time and the readings have no dates, so each unit is taken to have "
                f"been last read {'as the record ended' if load_fit.data else 'when the stated loads hold'}. "
                "Give that date as read_on under [loads]."
            )
        return {"loads": loads, "present_loads": loads, "date": None, "since_read": since_read}

    if not (loads._steady or placed or given.now):
        raise InputError(
            "The loads change with time, so they need a date. Give now under [loads]: the date "
            f"{'on which the record ends' if load_fit.data else 'at which the stated parameters hold'}."
        )
    read_on, end = date, load_fit.loads.now
    loads = replace(loads, now=given.now) if given.now else loads
    date = max(date, end.floor("D")) if isinstance(end, pd.Timestamp) else date
    since_read += (date - (read if dated else read_on)) / YEAR
    notes.append(
        f"The assessment is as of {moment(date)}, the latest date in the data. Each unit deteriorates from "
        "its own last reading, and is taken to have stood since."
    )
    return {
        "loads": loads if dated else loads._from(read_on),
        "present_loads": loads._from(date),
        "date": date,
        "since_read": np.asarray(since_read),
    }


def _require_proportion(found: Agreement, fit: GammaProcessFit) -> None:
    """Units of measure or a datum that differ in silence put the resistance far from the loads."""
    levels = pd.Series({"new": fit.initial_level}) if fit.data is None else fit.levels()["q50"]
    resistance, loads = found.resistance(levels), found.present_loads
    threshold, _, scale, _ = (float(np.median(one)) for one in loads._at(0.0, *loads._places()))
    check = "Check that the readings and the loads have the same units of measure and datum"
    if resistance.max() < threshold:
        raise InputError(
            f"The strongest unit withstands {number(resistance.max(), 4)}, less than the ordinary load of "
            f"{number(threshold, 4)} at which the model of the loads begins. {check}."
        )
    if len(weak := resistance.index[resistance < threshold]):
        warn(
            f"Loads under {number(threshold, 4)} are not modelled, but would fail {some_of(weak)}: the "
            "chance of that is higher than stated."
        )
    if resistance.min() > threshold + _FAR_ABOVE * scale:
        warn(
            f"The weakest unit withstands {number(resistance.min(), 4)}, out of all proportion to loads of "
            f"about {number(threshold + scale, 3)}. {check}."
        )
