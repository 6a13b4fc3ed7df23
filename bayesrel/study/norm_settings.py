"""What the [loads] section of a study of readings may say."""

from __future__ import annotations

from typing import Any

from pydantic import model_validator

from bayesrel.errors import InputError
from bayesrel.inference.loads.tail_fits import PeaksFit, TailFit
from bayesrel.loads.maxima import AnnualMaximum
from bayesrel.loads.peaks import PeaksOverThreshold
from bayesrel.study.fleet import require_costed
from bayesrel.study.load_settings import LoadModelSettings, RecordSettings
from bayesrel.study.settings import Date, NonNegative, Norm, Positive, Settings, Study


class NormSettings(Settings):
    """The norm, and how the readings are set against the loads."""

    annual_norm: Norm | None = None
    resistance: float | None = None
    freeboard: NonNegative | None = None
    datum_shift: float | None = None
    conversion: Positive | None = None
    now: Date | None = None
    read_on: Date | None = None


class LoadsSettings(NormSettings, LoadModelSettings, RecordSettings):
    @model_validator(mode="after")
    def _has_no_idle_setting(self) -> LoadsSettings:
        if not self.files and (idle := self.record().given("file", "value_unit")):
            raise InputError(f"{next(iter(idle))} describes a record. Name its file, or leave that out.")
        if self.resistance is not None and (self.freeboard, self.datum_shift) != (None, None):
            raise InputError(
                "resistance is on the loads' own scale, so freeboard and datum_shift do not apply. Leave "
                "them out."
            )
        return self

    def record(self) -> RecordSettings:
        return RecordSettings(**self.model_dump(include=set(RecordSettings.model_fields)))

    def model(self) -> LoadModelSettings:
        return LoadModelSettings(**self.model_dump(include=set(LoadModelSettings.model_fields)))


class NormStudy(Study):
    loads: LoadsSettings = LoadsSettings()


def require_complete(study: NormStudy) -> None:
    if study.loads.annual_norm is None:
        raise InputError(
            "A study under loads needs annual_norm (--annual-norm): the highest chance of failure in a "
            "year, such as 0.001."
        )
    if study.assessment.limit is not None:
        raise InputError(
            "limit (--limit) does not apply under loads: a unit fails when a load exceeds its resistance. "
            "Leave it out."
        )
    if study.policy.time_step is not None:
        raise InputError("time_step does not apply under loads, which come at any moment. Leave it out.")
    if study.loads.resistance is not None and study.model.initial_level is None:
        raise InputError(
            "resistance is that of a unit at the model's initial_level. Give that too (--initial-level)."
        )
    require_costed(study)


def described(loads: object) -> tuple[TailFit, dict[str, Any]]:
    """Loads in hand as a fit, and as the settings that would give it."""
    settings = {}
    if isinstance(loads, PeaksOverThreshold | AnnualMaximum):
        given = {
            name: one for name, one in loads._parameters.items() if name in loads._RANGES or _is_set(one)
        }
        if all(isinstance(one, float) for one in given.values()) and not (
            loads.level_change or loads.frequency_factor or "_elapsed" in given
        ):
            settings = {} if isinstance(loads.now, float) or loads._steady else {"now": loads.now}
            family = "peaks" if isinstance(loads, PeaksOverThreshold) else "gev"
            loads = LoadModelSettings.model_validate({"family": family, **given}).build(None)[0].fit(seed=1)
    if not isinstance(loads, TailFit):
        raise InputError(
            "A report must be able to repeat itself, so loads must be a fit of peaks or annual maxima (not "
            "its .loads), or a PeaksOverThreshold or AnnualMaximum of plain numbers. For other loads, use "
            "fit.lifetime(resistance=, loads=)."
        )
    model = {name: one for name, one in loads.model._to_dict().items() if one is not None}
    return loads, settings | model | {"family": "peaks" if isinstance(loads, PeaksFit) else "gev"}


def _is_set(parameter: object) -> bool:
    return not isinstance(parameter, float) or parameter != 0
