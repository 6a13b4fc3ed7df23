"""The defect model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from bayesrel.data.findings import Findings
from bayesrel.errors import InputError, require_choice
from bayesrel.inference.defects.drawing import draw
from bayesrel.inference.defects.fit import DefectFit
from bayesrel.inference.defects.record import Record
from bayesrel.inference.defects.target import ARRIVAL_EXPONENT_PRIOR, ARRIVALS, GROWTH, DefectTarget
from bayesrel.inference.distributions import Prior
from bayesrel.inference.elicitation import as_belief
from bayesrel.inference.posterior import Method, Sampling
from bayesrel.numerics.arrays import Seed, as_number

_DEFAULTS = {
    "mean_gap": "weak, on the scale of the record",
    "arrival_exponent": str(ARRIVAL_EXPONENT_PRIOR),
    "mean_gap_after": "lognormal about the prior median of mean_gap, 90% within a factor of 12",
    "change_time": "uniform over the record",
}


@dataclass(frozen=True, kw_only=True, repr=False)
class DefectModel:
    """A `DefectProcess` whose parameters are learned from findings.

    Each parameter is a number (known) or a prior from `bayesrel.priors`. Those of the arrivals may be
    left out for a weak default. Those of the growth may not: depths of unknown age say too little.

    >>> import pandas as pd
    >>> from bayesrel import priors
    >>> gap = priors.inverse_gamma(shape=2.46, scale=5.46)
    >>> model = DefectModel(mean_gap=gap, detection_level=2, mean_rate=10, shape_rate=20)
    >>> findings = Findings.from_frame(pd.DataFrame({"age": [12], "count": [12]}))
    >>> round(float(model.fit(findings, seed=1).summary().loc["mean_gap", "mean"]), 2)
    1.3
    """

    detection_level: float
    """Every defect this deep is found, and no other. A defect's age counts from this depth."""
    mean_rate: float | Prior
    """A defect's expected growth per time^exponent."""
    shape_rate: float | Prior
    """The gamma shape of its growth per time^exponent."""
    exponent: float | Prior = 1.0
    mean_gap: float | Prior | None = None
    """The mean time between defects; before the change; or the age by which one is expected."""
    arrivals: Literal["constant", "power_law", "change_point"] = "constant"
    arrival_exponent: float | Prior | None = None
    mean_gap_after: float | Prior | None = None
    change_time: float | Prior | None = None
    """An age. A prior that reaches past the record allows that the change is still to come."""

    def __post_init__(self) -> None:
        require_choice("arrivals", self.arrivals, ARRIVALS)
        level = as_number("detection_level", self.detection_level, "non-negative")
        object.__setattr__(self, "detection_level", level)
        for name in (*_DEFAULTS, *GROWTH):
            belief = as_belief(name, getattr(self, name))
            object.__setattr__(self, name, belief)
            if belief is None and name in GROWTH:
                raise InputError(f"{name} must be given, as a number or a prior.")
            if belief is not None and name not in (*ARRIVALS[self.arrivals], *GROWTH):
                form = next(form for form, names in ARRIVALS.items() if name in names)
                raise InputError(f"{name} belongs to arrivals={form!r}: set that, or leave {name} out.")

    def fit(
        self, data: Findings | None = None, *, seed: Seed = None, method: Method = "auto", draws: int = 1000
    ) -> DefectFit:
        """The posterior, or without data the prior. The arguments are those of `GammaProcessModel.fit`."""
        sampling, record = Sampling.of(method, draws, seed), self._record(data)
        target = DefectTarget(self, record)
        return DefectFit._of(self, data, record, target, draw(target, sampling), sampling)

    def to_pymc(self, data: Findings | None = None) -> Any:
        """The `pm.Model`, with the defects' ages and the change time integrated out."""
        target = DefectTarget(self, self._record(data))

        from bayesrel.inference import backend

        return backend.build_model(target)

    def __repr__(self) -> str:
        lines = [f"DefectModel with {self.arrivals} arrivals"]
        for name in (*ARRIVALS[self.arrivals], "detection_level", *GROWTH[::-1]):
            belief = getattr(self, name)
            known = isinstance(belief, float)
            lines.append(
                f"{name} = {belief:.6g}" if known else f"{name} ~ {belief or f'default: {_DEFAULTS[name]}'}"
            )
        return "\n  ".join(lines)

    def _record(self, data: Findings | None) -> Record | None:
        return None if data is None else Record.of(data, self.detection_level)

    def _to_dict(self) -> dict[str, Any]:
        return {name: one._to_dict() if isinstance(one, Prior) else one for name, one in vars(self).items()}
