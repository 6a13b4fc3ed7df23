"""What a study file may say. Each key is also a flag or an argument of the same name."""

from __future__ import annotations

from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from bayesrel.errors import InputError
from bayesrel.inference.gamma.model import GammaProcessModel
from bayesrel.maintenance.costs import KINDS, Costs

FORMAT_VERSION = 1

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Probability = Annotated[float, Field(gt=0, lt=1)]
Belief = Any
"""A number, or a table that describes a prior; the model checks it."""


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    def given(self, *but: str) -> dict[str, Any]:
        return self.model_dump(exclude_none=True, exclude=set(but))


class DataSettings(Settings):
    file: str | list[str] | None = None
    time_unit: str | None = None
    value_unit: str | None = None
    unit_column: str | None = None
    time_column: str | None = None
    value_column: str | None = None
    installed_column: str | None = None
    noise_column: str | None = None
    repairs_column: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    header_row: int | None = None
    decimal: str | None = None
    date_order: str | None = None
    time_kind: str | None = None
    layout: str | None = None
    missing: str | float | list[str | float] | None = None
    one_unit: bool | None = None

    @property
    def files(self) -> list[str]:
        return [self.file] if isinstance(self.file, str) else self.file or []

    def reader_options(self) -> dict[str, Any]:
        given = self.given("file", "time_unit", "value_unit")
        return {name.removesuffix("_column"): value for name, value in given.items()}


class ModelSettings(Settings):
    mean_rate: Belief = None
    shape_rate: Belief = None
    exponent: Belief = None
    units: Literal["varying", "pooled"] = "varying"
    rate_cv: Belief = None
    initial_level: float | None = None
    direction: Literal["rising", "falling"] | None = None
    noise: Belief = None
    resolution: NonNegative | None = None
    outliers: bool | None = None
    covariates: list[str] | None = None
    transform: str | float | None = None

    @field_validator("noise", "transform", mode="before")
    @classmethod
    def _number_or_word(cls, value: Any) -> Any:
        """A flag that takes either gives text."""
        with suppress(ValueError):
            return float(value) if isinstance(value, str) else value
        return value

    @model_validator(mode="after")
    def _is_a_model(self) -> ModelSettings:
        self.build()
        return self

    def build(self) -> GammaProcessModel:
        return GammaProcessModel(**self.given())


class AssessmentSettings(Settings):
    limit: float | None = None
    horizons: Annotated[list[Positive], Field(min_length=1, max_length=50)] | None = None
    risk: Probability = 0.01


class CostSettings(Settings):
    inspection: NonNegative | None = None
    preventive: NonNegative | None = None
    failure: NonNegative | None = None
    discount_rate: NonNegative | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> CostSettings:
        if self.given() and (lacking := [kind for kind in KINDS if getattr(self, kind) is None]):
            flags = ", ".join(f"{kind} (--{kind}-cost)" for kind in lacking)
            raise InputError(f"A policy needs all three costs. Also give {flags}.")
        return self

    def build(self) -> Costs | None:
        return Costs(**self.given()) if self.given() else None


class PolicySettings(Settings):
    after_renewal: Literal["same_rate", "new_rate"] = "same_rate"
    preventive_level: float | None = None
    interval: Positive | None = None
    failure_norm: Probability | None = None
    time_step: Positive | None = None


class SamplingSettings(Settings):
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    method: Literal["auto", "direct", "nuts"] = "auto"
    draws: Annotated[int, Field(ge=10)] = 1000


class Study(Settings):
    format_version: Literal[1] = 1
    title: str | None = None
    description: str | None = None
    data: DataSettings = DataSettings()
    model: ModelSettings = ModelSettings()
    assessment: AssessmentSettings = AssessmentSettings()
    costs: CostSettings = CostSettings()
    policy: PolicySettings = PolicySettings()
    sampling: SamplingSettings = SamplingSettings()
