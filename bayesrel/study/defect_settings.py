"""What a study of defects may say."""

from __future__ import annotations

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, model_validator

from bayesrel.errors import InputError
from bayesrel.inference.defects.model import DefectModel
from bayesrel.maintenance.costs import KINDS, Costs
from bayesrel.maintenance.defect_rates import RepairCost
from bayesrel.numerics.arrays import Floats
from bayesrel.study.settings import (
    AssessmentSettings,
    Belief,
    Moment,
    NonNegative,
    Positive,
    Probability,
    SamplingSettings,
    Settings,
    TableSettings,
)


class FindingSettings(TableSettings):
    start: Moment | None = None
    count_column: str | None = None
    depth_column: str | None = None
    occurred_column: str | None = None
    installed_column: str | None = None


class DefectModelSettings(Settings):
    arrivals: Literal["constant", "power_law", "change_point"] = "constant"
    mean_gap: Belief = None
    arrival_exponent: Belief = None
    mean_gap_after: Belief = None
    change_time: Belief = None
    detection_level: NonNegative | None = None
    mean_rate: Belief = None
    shape_rate: Belief = None
    exponent: Belief = None

    @model_validator(mode="after")
    def _is_a_model(self) -> DefectModelSettings:
        self.build()
        return self

    def build(self) -> DefectModel:
        needed = ("detection_level", "mean_rate", "shape_rate")
        if lacking := [name for name in needed if getattr(self, name) is None]:
            raise InputError(f"A model of defects needs to know how they grow. Give {', '.join(lacking)}.")
        return DefectModel(**self.given())


class RepairSettings(Settings):
    inspection: NonNegative | None = None
    preventive: NonNegative | None = None
    failure: NonNegative | None = None
    discount_rate: NonNegative | None = None
    repair_polynomial: Annotated[list[float], Field(min_length=1, max_length=8)] | None = None
    """The coefficients of 1, depth, depth², and so on."""
    repair_table: Annotated[list[list[NonNegative]], Field(min_length=2)] | None = None
    """Pairs of depth and cost."""

    @model_validator(mode="after")
    def _is_whole(self) -> RepairSettings:
        if self.given() and self.inspection is None:
            raise InputError("A policy needs the cost of an inspection. Give inspection (--inspection-cost).")
        if self.given() and not self.given("inspection", "failure", "discount_rate"):
            raise InputError(
                "A policy needs the cost of a repair. Give preventive (--preventive-cost), "
                "repair_polynomial or repair_table."
            )
        if self.repair_polynomial and self.repair_table:
            raise InputError("Give repair_polynomial or repair_table, not both.")
        if (table := self.repair_table) and (
            {len(row) for row in table} != {2} or np.any(np.diff(table, axis=0)[:, 0] <= 0)
        ):
            raise InputError(
                "repair_table must be pairs of depth and cost, by rising depth, as in [[2, 40], [5, 250]]."
            )
        return self

    def build(self) -> Costs | None:
        costs: dict[str, Any] = dict.fromkeys(KINDS, 0.0) | self.given("repair_polynomial", "repair_table")
        return Costs(**costs) if self.given() else None

    def repair_cost(self) -> RepairCost | None:
        if self.repair_polynomial:
            return np.polynomial.Polynomial(self.repair_polynomial)
        return self._from_table if self.repair_table else None

    def _from_table(self, depth: Floats) -> Floats:
        """Straight lines between the pairs. A rise goes on beyond the last, or waiting would be free."""
        depths, costs = np.array(self.repair_table).T
        slope = max((costs[-1] - costs[-2]) / (depths[-1] - depths[-2]), 0)
        return np.interp(depth, depths, costs) + slope * np.maximum(depth - depths[-1], 0)


class DefectPolicySettings(Settings):
    interval: Positive | None = None
    failure_norm: Probability | None = None
    time_step: Positive | None = None


class DefectStudy(Settings):
    format_version: Literal[1] = 1
    kind: Literal["defects"] = "defects"
    title: str | None = None
    description: str | None = None
    data: FindingSettings = FindingSettings()
    model: DefectModelSettings
    assessment: AssessmentSettings = AssessmentSettings()
    costs: RepairSettings = RepairSettings()
    policy: DefectPolicySettings = DefectPolicySettings()
    sampling: SamplingSettings = SamplingSettings()
