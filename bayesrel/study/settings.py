"""What a study file may say. Each key is also a flag or an argument of the same name."""

from __future__ import annotations

from contextlib import suppress
from datetime import date
from typing import Annotated, Any, ClassVar, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from bayesrel.errors import InputError
from bayesrel.inference.gamma.model import GammaProcessModel
from bayesrel.loads.calendar import as_moment
from bayesrel.maintenance.costs import Costs
from bayesrel.maintenance.fleet.plan import MOST_YEARS
from bayesrel.numerics.arrays import require_workable

FORMAT_VERSION = 1

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Probability = Annotated[float, Field(gt=0, lt=1)]
Belief = Any
"""A number, or a table that describes a prior; the model checks it."""


def _one_in(norm: object) -> object:
    """Norms are written as "1/300"."""
    if isinstance(norm, str) and norm.startswith("1/") and norm[2:].isdecimal() and int(norm[2:]):
        return 1 / int(norm[2:])
    return norm


def _as_date(moment: object, field: ValidationInfo) -> str:
    if not isinstance(moment, str | date):
        raise InputError(f"{field.field_name} must be a date such as 2026-01-01; got {moment!r:.80}.")
    return f"{as_moment(str(field.field_name), moment):%Y-%m-%d}"


def _as_text(moment: object) -> object:
    return moment.isoformat() if isinstance(moment, date) else moment


Moment = Annotated[float | str, BeforeValidator(_as_text)]
"""An age or a date."""
Norm = Annotated[Probability, BeforeValidator(_one_in)]
Date = Annotated[str, BeforeValidator(_as_date)]


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @field_validator("*")
    @classmethod
    def _is_workable(cls, value: Any, field: ValidationInfo) -> Any:
        for number in value if isinstance(value, list) else [value]:
            if isinstance(number, float) and field.field_name != "missing":
                require_workable(str(field.field_name), number)
        return value

    def given(self, *but: str) -> dict[str, Any]:
        return self.model_dump(exclude_none=True, exclude=set(but))


class TableSettings(Settings):
    """What is said of any table of data."""

    file: str | list[str] | None = None
    time_unit: str | None = None
    value_unit: str | None = None
    time_column: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    header_row: int | None = None
    decimal: str | None = None
    date_order: str | None = None
    time_kind: str | None = None
    missing: str | float | list[str | float] | None = None
    _for_report: ClassVar[tuple[str, ...]] = ("time_unit", "value_unit")

    @property
    def files(self) -> list[str]:
        return [self.file] if isinstance(self.file, str) else self.file or []

    def reader_options(self) -> dict[str, Any]:
        given = self.given("file", *self._for_report)
        return {name.removesuffix("_column"): value for name, value in given.items()}


class DataSettings(TableSettings):
    unit_column: str | None = None
    value_column: str | None = None
    installed_column: str | None = None
    noise_column: str | None = None
    repairs_column: str | None = None
    layout: str | None = None
    one_unit: bool | None = None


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

    def build(self) -> Costs | None:
        return Costs(**self.given()) if self.given() else None


class PolicySettings(Settings):
    after_renewal: Literal["same_rate", "new_rate"] = "same_rate"
    preventive_level: float | None = None
    interval: Positive | None = None
    failure_norm: Probability | None = None
    time_step: Positive | None = None


class PlanSettings(Settings):
    years: Annotated[int, Field(ge=1, le=MOST_YEARS)] | None = None
    """Set if, and only if, a plan is wanted."""
    budget: NonNegative | list[NonNegative] | None = None
    budget_basis: Literal["expected", "worst_case"] | None = None
    annual_norm: Norm | None = None
    mobilisation: NonNegative | None = None
    start: Date | None = None
    period: Positive | None = None
    time_limit: Positive | None = None
    limit_column: str | None = None
    inspection_cost_column: str | None = None
    preventive_cost_column: str | None = None
    failure_cost_column: str | None = None
    annual_norm_column: str | None = None

    @field_validator("budget", mode="before")
    @classmethod
    def _one_for_all(cls, budget: Any) -> Any:
        """A repeatable flag gives a list."""
        return budget[0] if isinstance(budget, list) and len(budget) == 1 else budget

    @property
    def columns(self) -> list[str]:
        return [name for name in type(self).model_fields if name.endswith("_column")]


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
    plan: PlanSettings = PlanSettings()
    sampling: SamplingSettings = SamplingSettings()
