"""Fitted models of how high loads get."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
import pandas as pd

from bayesrel.inference.loads.base import RecordFit, RecordModel
from bayesrel.inference.loads.poisson import PoissonCheck, check_poisson
from bayesrel.loads.maxima import AnnualMaximum
from bayesrel.loads.pareto_loads import ParetoLoads
from bayesrel.loads.peaks import PeaksOverThreshold

if TYPE_CHECKING:
    from bayesrel.inference.loads.tail_models import AnnualMaximumModel, PeaksOverThresholdModel

AnyLoads = TypeVar("AnyLoads", bound=ParetoLoads)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TailFit(RecordFit, Generic[AnyLoads]):
    @cached_property
    def loads(self) -> AnyLoads:
        """The loads with the posterior's draws as parameters. Time 0 is the end of the record."""
        return self._now({name: self._posterior.parameter(name) for name in self.model._names})

    @cached_property
    def maximum_likelihood(self) -> AnyLoads:
        """The likeliest loads. They leave out the priors, and the uncertainty that `loads` keeps."""
        return self._now(self._likeliest)

    @abstractmethod
    def _loads(self, rise: Any, growth: Any, **parameters: Any) -> AnyLoads:
        """From the parameters at the centre, and the change in level and in log frequency since."""

    def _now(self, values: dict[str, Any]) -> AnyLoads:
        since = -self._built.centre
        rise, growth = (values.get(name, 0.0) * since for name in ("level_trend", "frequency_trend"))
        return self._loads(rise, growth, **values, now=0.0 if self.data is None else self.data.end)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PeaksFit(TailFit[PeaksOverThreshold]):
    """What `PeaksOverThresholdModel.fit` returns."""

    _kind = "peaks"

    model: PeaksOverThresholdModel

    @property
    def peaks(self) -> pd.DataFrame:
        """The `time` and `value` of the peaks that were fitted."""
        return self._record("A table of peaks").peaks(self.model.threshold, self.model.separation)

    def check_poisson(self) -> PoissonCheck:
        """Whether the storms came as a steady Poisson process."""
        record = self._record("A check of the storms")
        return check_poisson(record, self._built.storms, self.model.separation, self._sampling.rng(5))

    def _loads(self, rise: Any, growth: Any, **parameters: Any) -> PeaksOverThreshold:
        parameters["frequency"] = parameters["frequency"] * np.exp(growth)
        return PeaksOverThreshold(threshold=self.model.threshold + rise, **parameters)

    @classmethod
    def _model_class(cls) -> type[RecordModel]:
        from bayesrel.inference.loads.tail_models import PeaksOverThresholdModel  # it builds on this module

        return PeaksOverThresholdModel


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MaximaFit(TailFit[AnnualMaximum]):
    """What `AnnualMaximumModel.fit` returns."""

    _kind = "annual maxima"

    model: AnnualMaximumModel

    @property
    def maxima(self) -> pd.DataFrame:
        """The `time` and `value` of the maxima that were fitted, and the share of each year `observed`."""
        return self._record("A table of maxima")._with_times(self._built.maxima).reset_index(drop=True)

    def _loads(self, rise: Any, growth: Any, **parameters: Any) -> AnnualMaximum:
        return AnnualMaximum(**parameters | {"location": parameters["location"] + rise})

    @classmethod
    def _model_class(cls) -> type[RecordModel]:
        from bayesrel.inference.loads.tail_models import AnnualMaximumModel  # it builds on this module

        return AnnualMaximumModel
