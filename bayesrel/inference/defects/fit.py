"""A fitted defect model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayesrel.data.findings import Findings
from bayesrel.deterioration.defect_process import DefectProcess
from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.errors import InputError
from bayesrel.inference import storage
from bayesrel.inference.defects import checks
from bayesrel.inference.defects.drawing import with_change_time
from bayesrel.inference.defects.predictive import FindingsCheck, check_findings
from bayesrel.inference.defects.record import Record
from bayesrel.inference.defects.target import ARRIVALS, GROWTH, DefectTarget
from bayesrel.inference.distributions import Prior
from bayesrel.inference.fit import Fit
from bayesrel.inference.posterior import Posterior, Sampling

if TYPE_CHECKING:
    from bayesrel.inference.defects.model import DefectModel


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DefectFit(Fit):
    """What `DefectModel.fit` returns."""

    _kind = "defects"

    model: DefectModel
    data: Findings | None

    @cached_property
    def process(self) -> DefectProcess:
        """The process with the posterior's draws as parameters, from the last inspection on."""
        posterior = with_change_time(self._target(), self._posterior, self._sampling)
        arrivals: dict[str, Any] = {name: posterior.parameter(name) for name in ARRIVALS[self.model.arrivals]}
        growth: dict[str, Any] = {name: posterior.parameter(name) for name in GROWTH}
        return DefectProcess(
            **arrivals,
            growth=GammaProcess(**growth, initial_level=self.model.detection_level),
            age=0.0 if self.data is None else float(self.data._age_at(self.data.end)),
        )

    @property
    def conclusions(self) -> tuple[str, ...]:
        """In words: whether, and when, the rate of arrivals changes."""
        return () if self.data is None else checks.conclusions(self.model, self._posterior)

    def check(self) -> FindingsCheck:
        """Compare the findings with findings simulated from the fit."""
        if (record := self._target().record) is None:
            raise InputError("There are no findings to check the model against.")
        return check_findings(record, self.process, self._sampling.rng(5))

    @classmethod
    def _of(
        cls,
        model: DefectModel,
        data: Findings | None,
        record: Record | None,
        target: DefectTarget,
        posterior: Posterior,
        sampling: Sampling,
    ) -> DefectFit:
        notes = [*data.notes, *record.notes] if data is not None and record is not None else []
        if data is not None and data.dated and data._installed is None and model.arrivals != "constant":
            notes.append(f"With no 'installed' column, ages count from {data.start.astype('M8[D]')}.")
        return cls(
            model=model,
            data=data,
            priors={
                name: str(belief) if isinstance(belief, Prior) else f"{belief:.6g} (known)"
                for name, belief in target.beliefs.items()
            },
            notes=tuple(notes),
            _cautions=(*(record.cautions if record else ()), *checks.cautions(model, target, posterior)),
            _posterior=posterior,
            _sampling=sampling,
        )._announce()

    def _target(self) -> DefectTarget:
        return DefectTarget(self.model, self.model._record(self.data))

    def _own_parts(self) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
        settings = {"model": self.model._to_dict()}
        if (data := self.data) is None:
            return {}, settings
        described = {
            "origins": [
                str(one) if isinstance(one, np.datetime64) else one for one in (data._start, data._installed)
            ],
            "labels": [data.time_label, data.value_label],
            "notes": data.notes,
        }
        return {"findings": storage.table_to_dataset(data._table)}, settings | {"findings": described}

    @classmethod
    def _from_own_parts(cls, groups: dict[str, xr.Dataset], settings: dict[str, Any]) -> dict[str, Any]:
        from bayesrel.inference.defects.model import DefectModel  # which builds on this module

        data = None
        if described := settings.get("findings"):
            start, installed = (
                np.datetime64(one) if isinstance(one, str) else one for one in described["origins"]
            )
            time_label, value_label = described["labels"]
            table = storage.dataset_to_table(groups["findings"])
            data = Findings(table, start, installed, time_label, value_label, tuple(described["notes"]))
        return {"model": DefectModel(**settings["model"]), "data": data}
