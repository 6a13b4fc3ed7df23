"""A defect model applied to findings: its unknowns, its default priors, its posterior."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrel.errors import InputError
from bayesrel.inference.defects.likelihood import ChangePoint, ConstantRate, PowerLaw
from bayesrel.inference.defects.record import Record
from bayesrel.inference.distributions import InverseGamma, LogNormal, Prior, Uniform
from bayesrel.inference.target import Target, Unknown, Values

if TYPE_CHECKING:
    from bayesrel.inference.defects.model import DefectModel

ARRIVAL_EXPONENT_PRIOR = LogNormal(1.0, 0.7)
ARRIVALS = {
    "constant": ("mean_gap",),
    "power_law": ("mean_gap", "arrival_exponent"),
    "change_point": ("mean_gap", "mean_gap_after", "change_time"),
}
# The direct sampler is most even along the last unknown, and the risk hangs on mean_rate most of all.
GROWTH = ("exponent", "shape_rate", "mean_rate")


class DefectTarget(Target):
    def __init__(self, model: DefectModel, record: Record | None, refinement: int = 1) -> None:
        self.record = record if record is not None and record.span else None
        self.beliefs = {name: self._belief(model, name) for name in (*ARRIVALS[model.arrivals], *GROWTH)}
        """Each parameter's prior, or its known value."""
        self.known: dict[str, float] = {
            name: one for name, one in self.beliefs.items() if not isinstance(one, Prior)
        }
        starts = self._starts()
        self.unknowns = [
            Unknown(name, one, starts.get(name))
            for name, one in self.beliefs.items()
            if isinstance(one, Prior) and name != "change_time"
        ]
        self.parameters = [unknown.name for unknown in self.unknowns]
        self._arrivals, self._refinement = model.arrivals, refinement

    @cached_property
    def likelihood(self) -> ConstantRate | None:
        if (record := self.record) is None:
            return None
        nodes = self._refinement * self._nodes(record)
        if self._arrivals == "change_point":
            return ChangePoint(record, nodes, (self.beliefs | self.known)["change_time"])
        return (PowerLaw if self._arrivals == "power_law" else ConstantRate)(record, nodes)

    @cached_property
    def work(self) -> int:  # type: ignore[override]
        return 0 if self.likelihood is None else self.likelihood.work

    def log_likelihood(self, values: Values, xp: Any) -> Any:
        return 0.0 if self.likelihood is None else self.likelihood(values, xp)

    def independent(self) -> list[str]:
        """The unknowns on which no other depends, also after the findings."""
        growth = [name for name in self.parameters if name in GROWTH]
        arrivals = [name for name in self.parameters if name not in GROWTH]
        if self.record is None:
            return list(self.parameters)
        # Unless the rate is constant, it bears on the ages of measured defects.
        if self.record.growths.size and type(self.likelihood) is not ConstantRate:
            return list(self.parameters) if len(self.parameters) == 1 else []
        return arrivals * (len(arrivals) == 1) + growth * (len(growth) == 1 or not self.record.depths)

    def _belief(self, model: DefectModel, name: str) -> Any:
        if (given := getattr(model, name)) is not None:
            return given
        if name == "arrival_exponent":
            return ARRIVAL_EXPONENT_PRIOR
        if name == "mean_gap_after":
            before = self._belief(model, "mean_gap")
            # The experts spoke of the structure as it was: only their order of magnitude carries over.
            return LogNormal(float(before.quantile(0.5)) if isinstance(before, Prior) else before, 1.5)
        if self.record is None:
            raise InputError(
                f"With no findings to learn it from, {name} must be given, as a number or a prior. "
                "If there is only one dated inspection, give start (--start)."
            )
        if name == "change_time":
            return Uniform(float(self.record.edges[0]), float(self.record.edges[-1]))
        if model.arrivals == "power_law":
            return LogNormal(float(self.record.edges[-1]), 2.5)
        return InverseGamma(1.0, self.record.span / (self.record.defects + 1))

    def _starts(self) -> dict[str, float]:
        if (record := self.record) is None:
            return {}
        gap = record.span / (record.defects + 0.5)
        starts = {"mean_gap": gap, "mean_gap_after": gap, "arrival_exponent": 1.0}
        if record.depths:
            ages = np.append(np.diff(record.edges)[record.periods] / 2, record.known_ages)
            growth = record.growths.sum() + record.known_growths.sum()
            starts["mean_rate"] = float(growth / np.sum(ages ** self._quantile("exponent", 0.5)))
        return starts

    def _nodes(self, record: Record) -> int:
        """The more evenly defects grow, the more sharply a depth tells an age."""
        longest = np.diff(record.edges)[record.periods].max(initial=0)
        shape = self._quantile("shape_rate", 0.99) * longest ** self._quantile("exponent", 0.5)
        return int(np.clip(24 + 6 * max(self._quantile("exponent", 0.99), 1) * np.sqrt(shape), 32, 512))

    def _quantile(self, name: str, probability: float) -> float:
        belief = self.beliefs[name]
        return float(belief.quantile(probability)) if isinstance(belief, Prior) else belief
