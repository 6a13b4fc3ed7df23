"""What a study of loads may say."""

from __future__ import annotations

from typing import Annotated, ClassVar, Literal

from pydantic import Field, model_validator

from bayesrel.data.loads.record import LoadRecord
from bayesrel.errors import InputError
from bayesrel.inference.loads.tail_models import AnnualMaximumModel, PeaksOverThresholdModel
from bayesrel.inference.loads.thresholds import suggest_threshold
from bayesrel.study.settings import Belief, Moment, Positive, SamplingSettings, Settings, TableSettings

_OF_PEAKS = ("threshold", "separation", "frequency", "frequency_trend")
_OF_MAXIMA = ("location", "first_month")


class RecordSettings(TableSettings):
    value_column: str | None = None
    calm: bool | None = None
    longest_step: float | str | None = None
    length: float | str | None = None
    start: Moment | None = None
    end: Moment | None = None
    _for_report: ClassVar[tuple[str, ...]] = ("value_unit",)

    @model_validator(mode="after")
    def _is_one_extent(self) -> RecordSettings:
        if len(self.files) > 1 and self.given().keys() & {"length", "start", "end"}:
            raise InputError("length, start and end describe one file of peaks. Put all the peaks in one.")
        return self


class LoadModelSettings(Settings):
    family: Literal["peaks", "gev", "gumbel"] | None = None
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
        given = self.given("family")
        yearly = given.keys() & _OF_MAXIMA or (record is not None and record._yearly)
        family = self.family or ("gev" if yearly and not given.keys() & _OF_PEAKS else "peaks")
        foreign = (
            _OF_MAXIMA if family == "peaks" else (*_OF_PEAKS, "tail") if family == "gumbel" else _OF_PEAKS
        )
        if idle := [name for name in foreign if name in given]:
            raise InputError(
                f"{idle[0]} does not apply to the family {family!r}. Leave it out, or choose another "
                "(--family)."
            )
        if family != "peaks":
            given["tail"] = 0.0 if family == "gumbel" else self.tail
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
    return_periods: Annotated[list[Positive], Field(min_length=1, max_length=50)] | None = None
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
