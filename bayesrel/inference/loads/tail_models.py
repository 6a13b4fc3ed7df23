"""The models of how high loads get."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar, Literal

from bayesrel.data.loads.axis import Duration
from bayesrel.data.loads.record import LoadRecord
from bayesrel.errors import InputError, require_choice
from bayesrel.inference.distributions import Prior
from bayesrel.inference.loads import checks
from bayesrel.inference.loads.base import RecordModel
from bayesrel.inference.loads.tail_fits import MaximaFit, PeaksFit
from bayesrel.inference.loads.tail_target import TAIL_PRIOR, MaximaTarget, PeaksTarget
from bayesrel.inference.posterior import Posterior, Sampling
from bayesrel.numerics.arrays import Range, as_count

_WEAK = "weak, on the scale of the record"


@dataclass(frozen=True, kw_only=True, repr=False)
class PeaksOverThresholdModel(RecordModel[PeaksFit]):
    """`PeaksOverThreshold` loads whose parameters are learned from a record.

    Each parameter is a number (known), a prior from `bayesrel.priors`, or left out for a weak default.
    With a trend, the others are those at the mean time of the peaks.

    >>> import numpy as np
    >>> simulated = LoadRecord.from_peaks(2 + np.random.default_rng(1).exponential(0.3, 200), length=100)
    >>> fit = PeaksOverThresholdModel(threshold=2).fit(simulated, seed=1)
    >>> round(float(fit.loads.exceedance_rate(2)), 1)
    2.0
    """

    threshold: float
    """Loads strictly above it count."""
    separation: Duration | None = None
    """Exceedances no more than this apart, such as "4D", are one storm. Without it, each counts."""
    frequency: float | Prior | None = None
    scale: float | Prior | None = None
    tail: float | Prior | None = None
    """0 gives an exponential tail."""
    trend: Literal["level", "frequency"] | None = None
    """Estimate a steady rise of all loads, or a steady relative growth of their number."""
    level_trend: float | Prior | None = None
    frequency_trend: float | Prior | None = None
    """A number or a prior for either trend also puts that trend in the model."""

    _PARAMETERS: ClassVar[dict[str, tuple[Range, str]]] = {
        "frequency": ("positive", _WEAK),
        "frequency_trend": ("finite", _WEAK),
        "level_trend": ("finite", _WEAK),
        "scale": ("positive", _WEAK),
        "tail": ("finite", str(TAIL_PRIOR)),
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set_storms(self.threshold, self.separation)
        if self.trend is not None:
            require_choice("trend", self.trend, ("level", "frequency"))

    @property
    def _names(self) -> list[str]:
        return _in_use(self)

    def _described(self) -> str:
        return checks.describe_storms(self)

    def _fit_class(self) -> type[PeaksFit]:
        return PeaksFit

    def _target_for(self, record: LoadRecord | None) -> PeaksTarget:
        return PeaksTarget(self, record)

    def _remarks(
        self, target: PeaksTarget, posterior: Posterior, sampling: Sampling
    ) -> tuple[Iterable[str], Iterable[str]]:
        return checks.peak_notes(self, target), checks.peak_cautions(self, target, posterior, sampling)


@dataclass(frozen=True, kw_only=True, repr=False)
class AnnualMaximumModel(RecordModel[MaximaFit]):
    """`AnnualMaximum` loads learned from a series, or from its annual maxima: GEV, or with `tail=0` Gumbel.

    Parameters are given as for `PeaksOverThresholdModel`. A year that is less than 70% observed is left
    out, and the others count for the share that was.

    >>> import numpy as np
    >>> simulated = LoadRecord.from_peaks(np.random.default_rng(1).gumbel(4, 0.2, 100), length=100)
    >>> round(AnnualMaximumModel(tail=0).fit(simulated, seed=1).maximum_likelihood.location, 1)
    4.0
    """

    location: float | Prior | None = None
    scale: float | Prior | None = None
    tail: float | Prior | None = None
    trend: Literal["level"] | None = None
    level_trend: float | Prior | None = None
    first_month: int = 1
    """The month in which a year begins. Choose a quiet one, such as 7, to keep each winter whole."""

    _PARAMETERS: ClassVar[dict[str, tuple[Range, str]]] = {
        "level_trend": ("finite", _WEAK),
        "location": ("finite", _WEAK),
        "scale": ("positive", _WEAK),
        "tail": ("finite", str(TAIL_PRIOR)),
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.trend is not None:
            require_choice("trend", self.trend, ("level",))
        object.__setattr__(self, "first_month", as_count("first_month", self.first_month))
        if self.first_month > 12:
            raise InputError(f"first_month must be from 1 to 12; got {self.first_month}.")

    @property
    def _names(self) -> list[str]:
        return _in_use(self)

    def _described(self) -> str:
        family = "Gumbel" if self.tail == 0 else "GEV"
        return f"({family})" + f" of years that begin in month {self.first_month}" * (self.first_month != 1)

    def _fit_class(self) -> type[MaximaFit]:
        return MaximaFit

    def _target_for(self, record: LoadRecord | None) -> MaximaTarget:
        return MaximaTarget(self, record)

    def _remarks(
        self, target: MaximaTarget, posterior: Posterior, sampling: Sampling
    ) -> tuple[Iterable[str], Iterable[str]]:
        return checks.maxima_notes(target), checks.maxima_cautions(target, posterior)


def _in_use(model: PeaksOverThresholdModel | AnnualMaximumModel) -> list[str]:
    return [
        name
        for name in model._PARAMETERS
        if not name.endswith("_trend") or name == f"{model.trend}_trend" or getattr(model, name) is not None
    ]
