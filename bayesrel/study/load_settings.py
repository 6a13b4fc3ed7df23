"""What a study of loads may say."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from bayesrel.data.loads.record import LoadRecord
from bayesrel.errors import InputError
from bayesrel.inference.loads.tail_models import AnnualMaximumModel, PeaksOverThresholdModel
from bayesrel.inference.loads.thresholds import suggest_threshold
from bayesrel.study.settings import Belief, Positive, SamplingSettings, Settings

_OF_PEAKS = ("threshold", "separation", "frequency", "frequency_trend")
_OF_MAXIMA = ("location", "first_month")


class RecordSettings(Settings):
    file: str | list[str] | None = None
    value_unit: str | None = None
    time_column: str | None = None
    value_column: str | None = None
    time_unit: str | None = None
    calm: bool | None = None
    longest_step: float | str | None = None
    length: float | str | None = None
    start: float | str | None = None
    end: float | str | None = None
    sheet: str | None = None
    encoding: str | None = None
    header_row: int | None = None
    decimal: str | None = None
    date_order: str | None = None
    time_kind: str | None = None
    missing: str | float | list[str | float] | None = None

    @field_validator("start", "end", mode="before")
    @classmethod
    def _date_as_text(cls, moment: object) -> object:
        return moment.isoformat() if isinstance(moment, date) else moment

    @model_validator(mode="after")
    def _is_one_extent(self) -> RecordSettings:
        if len(self.files) > 1 and self.given().keys() & {"length", "start", "end"}:
            raise InputError("length, start and end describe one file of peaks. Put all the peaks in one.")
        return self

    @property
    def files(self) -> list[str]:
        return [self.file] if isinstance(self.file, str) else self.file or []

    def reader_options(self) -> dict[str, Any]:
        return {
            name.removesuffix("_column"): value for name, value in self.given("file", "value_unit").items()
        }


class LoadModelSettings(Settings):
    form: Literal["peaks", "gev", "gumbel"] | None = None
    threshold: float | None = None
    separation: float | str | None = None
    first_month: int | None = None
    trend: Literal["level", "frequency"] | None = None
    frequency: Belief = None
    location: Belief = None
    scale: Belief = None
    tail: Belief = None
    level_trend: Belief = None
    frequency_trend: Belief = None

    def build(
        self, record: LoadRecord | None
    ) -> tuple[PeaksOverThresholdModel | AnnualMaximumModel, list[str]]:
        """The model, and what was chosen for want of a setting."""
        given = self.given("form")
        yearly = given.keys() & _OF_MAXIMA or (record is not None and record._yearly)
        form = self.form or ("gev" if yearly and not given.keys() & _OF_PEAKS else "peaks")
        foreign = _OF_MAXIMA if form == "peaks" else (*_OF_PEAKS, "tail") if form == "gumbel" else _OF_PEAKS
        if idle := [name for name in foreign if name in given]:
            raise InputError(
                f"{idle[0]} does not apply to the model {form!r}. Leave it out, or choose another (--model)."
            )
        if form != "peaks":
            given["tail"] = 0.0 if form == "gumbel" else self.tail
            return AnnualMaximumModel(**given), []
        notes = []
        if self.threshold is None:
            if record is None:
                raise InputError("With no record, threshold must be given.")
            given["threshold"] = suggest_threshold(record, self.separation)
            notes.append(
                f"No threshold was given, so {given['threshold']:g} was chosen by the number of storms above "
                "it. Check it against the plots of the threshold, and set your own (--threshold)."
            )
        return PeaksOverThresholdModel(**given), notes


class LevelSettings(Settings):
    periods: Annotated[list[Positive], Field(min_length=1, max_length=50)] | None = None
    levels: Annotated[list[float], Field(min_length=1, max_length=50)] | None = None


class LoadStudy(Settings):
    format_version: Literal[1] = 1
    kind: Literal["loads"] = "loads"
    title: str | None = None
    description: str | None = None
    data: RecordSettings = RecordSettings()
    model: LoadModelSettings = LoadModelSettings()
    assessment: LevelSettings = LevelSettings()
    sampling: SamplingSettings = SamplingSettings()
