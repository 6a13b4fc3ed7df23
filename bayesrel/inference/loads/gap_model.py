"""The model of the gaps between storms."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from bayesrel.data.loads.axis import Duration
from bayesrel.data.loads.record import LoadRecord
from bayesrel.errors import InputError, require_choice
from bayesrel.inference.distributions import LogNormal, Prior
from bayesrel.inference.loads import checks
from bayesrel.inference.loads.base import Guess, RecordFit, RecordModel, RecordTarget, few, total
from bayesrel.inference.loads.gap_families import FAMILIES
from bayesrel.inference.loads.paper import on_paper
from bayesrel.inference.loads.poisson import PoissonCheck, check_poisson
from bayesrel.inference.loads.tail_target import storms_of
from bayesrel.inference.posterior import Posterior, Sampling
from bayesrel.inference.target import Values
from bayesrel.numerics.arrays import Parameter, Range

SHAPE_PRIOR = LogNormal(1.0, 1.0)


class GapTarget(RecordTarget):
    """A gap that runs into unobserved time, or past the record's end, is known only to be that long."""

    def __init__(self, model: StormGapModel, record: LoadRecord | None) -> None:
        self._family, guesses, self.work = FAMILIES[model.family], {"shape": Guess(1.0, SHAPE_PRIOR)}, 0
        if record is not None:
            record._require_placed("A model of the gaps")
            self.storms = storms_of(model, record)
            times = self.storms["time"].to_numpy()
            ends = record._spans[np.searchsorted(record._spans[:, 0], times, side="right") - 1, 1]
            following = np.append(times[1:], np.inf)
            gaps = (np.minimum(following, ends) - times) / record._axis.per_unit
            self.whole, self.cut = gaps[following <= ends], gaps[(following > ends) & (gaps > 0)]
            found = f"Only {len(self.whole)} gaps between storms were observed from end to end"
            model._require_enough(
                len(self.whole), found, "Lower the threshold, say that missing time was calm"
            )
            if not self.whole.all():
                raise InputError("Two peaks have the same time. Give separation, to make them one storm.")
            mean, self.work = float(gaps.sum() / max(len(self.whole), 1)), len(gaps)
            guesses["scale"] = Guess(mean, LogNormal(mean or record.length, 2.0))
        super().__init__(model, record, guesses)

    def record_likelihood(self, values: Values, xp: Any) -> Any:
        scale, shape = values["scale"], values.get("shape")
        result = total(self._family.log_density(self.whole / scale, shape, xp) - xp.log(scale))
        return (
            result + total(self._family.log_survival(self.cut / scale, shape, xp))
            if self.cut.size
            else result
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StormGapFit(RecordFit):
    """What `StormGapModel.fit` returns."""

    _kind = "storm gaps"

    model: StormGapModel

    @property
    def family(self) -> Any:
        """The SciPy family, such as `stats.weibull_min`."""
        return FAMILIES[self.model.family].scipy

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The draws under SciPy's names, as `Lifetime.from_scipy(fit.family, **fit.parameters)` takes
        them."""
        return FAMILIES[self.model.family].arguments(
            **{name: self._posterior.parameter(name) for name in self.model._names}
        )

    @property
    def maximum_likelihood(self) -> Any:
        """The likeliest distribution of the gaps, frozen."""
        return self.family(**FAMILIES[self.model.family].arguments(**self._likeliest))

    def check_poisson(self) -> PoissonCheck:
        """Whether a steady Poisson process, whose gaps are exponential, will do."""
        record = self._record("A check of the storms")
        return check_poisson(record, self._built.storms, self.model.separation, self._sampling.rng(5))

    def compare(self) -> pd.DataFrame:
        """A row for each family, the best first.

        By maximum likelihood: `scale`, `shape`, `log_likelihood` and `aic`. On probability paper:
        `paper_scale`, `paper_shape` and `r_squared`. An exponential's shape is given as 1.
        """
        return compare_families(self.model, self._record("A comparison"))

    @classmethod
    def _model_class(cls) -> type[RecordModel]:
        return StormGapModel


@dataclass(frozen=True, kw_only=True, repr=False)
class StormGapModel(RecordModel[StormGapFit]):
    """The times between the peaks of storms, as independent draws from one distribution.

    `scale` and `shape` are SciPy's: the lognormal's are its median and the sd of its logarithm. Each is a
    number (known), a prior, or left out for a weak default.

    >>> years = np.random.default_rng(1).weibull(0.7, 300).cumsum()
    >>> simulated = LoadRecord.from_frame(pd.DataFrame({"years": years, "peak": 3}), start=0, end=years[-1])
    >>> fit = StormGapModel(threshold=2, family="weibull").fit(simulated, seed=1)
    >>> round(float(fit.parameters["c"].mean()), 1), fit.check_poisson().passed
    (0.7, False)
    """

    threshold: float
    separation: Duration | None = None
    """These two make the storms, as in `PeaksOverThresholdModel`."""
    family: Literal["exponential", "weibull", "lognormal", "gamma"] = "weibull"
    scale: float | Prior | None = None
    shape: float | Prior | None = None

    _PARAMETERS: ClassVar[dict[str, tuple[Range, str]]] = {
        "scale": ("positive", "weak, on the scale of the record"),
        "shape": ("positive", str(SHAPE_PRIOR)),
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set_storms(self.threshold, self.separation)
        require_choice("family", self.family, FAMILIES)
        if self.family == "exponential" and self.shape is not None:
            raise InputError("Exponential gaps have no shape. Leave it out, or choose another family.")

    @property
    def _names(self) -> list[str]:
        return ["scale"] if self.family == "exponential" else ["scale", "shape"]

    def _described(self) -> str:
        return f"({self.family}) {checks.describe_storms(self)}"

    def _fit_class(self) -> type[StormGapFit]:
        return StormGapFit

    def _target_for(self, record: LoadRecord | None) -> GapTarget:
        return GapTarget(self, record)

    def _remarks(
        self, target: GapTarget, posterior: Posterior, sampling: Sampling
    ) -> tuple[Iterable[str], Iterable[str]]:
        assert target.record is not None
        note = (
            f"Fitted {len(target.whole):,} whole gaps and {len(target.cut):,} cut short, between peaks "
            f"{checks.describe_storms(self)}."
        )
        cautions = checks.storm_cautions(self, target.record, target.storms)
        return [note], [*few(len(target.whole), "gaps", "Lower the threshold"), *cautions]


def gaps_for_paper(model: StormGapModel, record: LoadRecord) -> GapTarget:
    target = GapTarget(replace(model, scale=None, shape=None), record)
    if np.ptp(target.whole) <= 1e-9 * target.whole.max():
        raise InputError(
            "The gaps between storms are all equal, so no distribution fits. Raise the threshold."
        )
    return target


def compare_families(model: StormGapModel, record: LoadRecord) -> pd.DataFrame:
    rows = {}
    for family in FAMILIES:
        target = gaps_for_paper(replace(model, family=family, shape=None), record)  # type: ignore[arg-type]
        (values, height), paper = target.likeliest(), on_paper(family, target.whole, target.cut)
        rows[family] = {
            "scale": values["scale"],
            "shape": values.get("shape", 1.0),
            "log_likelihood": height,
            "aic": 2 * len(values) - 2 * height,
            "paper_scale": paper.scale,
            "paper_shape": paper.shape or 1.0,
            "r_squared": paper.r_squared,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("family").sort_values("aic")
