"""The gamma-process model."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, Literal

from bayesrel.data.inspections import Inspections
from bayesrel.deterioration.gauge import Direction, Gauge
from bayesrel.errors import InputError, require_choice
from bayesrel.inference.distributions import Prior
from bayesrel.inference.elicitation import as_belief
from bayesrel.inference.gamma import target as defaults
from bayesrel.inference.gamma.fit import GammaProcessFit
from bayesrel.inference.gamma.paths import Paths
from bayesrel.inference.gamma.target import GammaTarget
from bayesrel.inference.posterior import Method, Sampling, sample
from bayesrel.numerics.arrays import Seed, as_number

_DEFAULTS = {
    "mean_rate": (
        f"the mean damage over the ages read, as a multiple of that observed, is {defaults.DAMAGE_PRIOR}"
    ),
    "shape_rate": f"the gamma shape over the ages read is {defaults.SHAPE_PRIOR}",
    "exponent": str(defaults.EXPONENT_PRIOR),
    "rate_cv": str(defaults.RATE_CV_PRIOR),
}


@dataclass(frozen=True, kw_only=True, repr=False)
class GammaProcessModel:
    """A `GammaProcess` whose parameters are learned from readings.

    Each parameter is a number (known), a prior from `bayesrel.priors`, or left out for a weak default
    that follows the data's units. Printing the model shows them all.

    >>> from bayesrel import priors
    >>> model = GammaProcessModel(mean_rate=priors.inverse_gamma(q05=7, q95=13), shape_rate=20)
    >>> model.fit(seed=1).summary().loc["mean_rate", ["q05", "q95"]].round(1).tolist()
    [7.0, 13.0]
    """

    mean_rate: float | Prior | None = None
    """Expected damage per time^exponent; with varying units, the mean over the fleet."""
    shape_rate: float | Prior | None = None
    exponent: float | Prior | None = None
    units: Literal["varying", "pooled"] = "varying"
    """Each unit has its own inverted-gamma rate, or all share one."""
    rate_cv: float | Prior | None = None
    """The coefficient of variation of varying units' rates."""
    initial_level: float | None = None
    """Every unit's level at age 0, if that is known."""
    direction: Direction | None = None
    """Left out, it is found from the readings."""

    def __post_init__(self) -> None:
        for name in _DEFAULTS:
            belief = as_belief(name, getattr(self, name), "non-negative" if name == "rate_cv" else "positive")
            object.__setattr__(self, name, belief)
        require_choice("units", self.units, ("varying", "pooled"))
        if self.units == "pooled" and self.rate_cv:
            raise InputError("rate_cv is the spread of varying units: leave it out, or pass units='varying'.")
        if self.initial_level is not None:
            object.__setattr__(self, "initial_level", as_number("initial_level", self.initial_level))
        if self.direction is not None:
            Gauge(self.direction)

    def fit(
        self,
        data: Inspections | None = None,
        *,
        seed: Seed = None,
        method: Method = "auto",
        draws: int = 1000,
    ) -> GammaProcessFit:
        """The posterior, or without data the prior.

        Args:
            method: `"nuts"` samples the PyMC model. `"direct"` and `"auto"` draw from the same posterior
                with no Markov chain and no compilation, and fall back on NUTS if their check fails.
            draws: For each of four chains.
        """
        sampling = Sampling.of(method, draws, seed)
        paths = self._paths(data)
        target = GammaTarget(self, paths)
        return GammaProcessFit._of(self, paths, target, sample(target, sampling), sampling)

    def to_pymc(self, data: Inspections | None = None) -> Any:
        """The `pm.Model` of the shared parameters, with each unit's own rate integrated out."""
        target = GammaTarget(self, self._paths(data))

        from bayesrel.inference import backend

        return backend.build_model(target)

    def __repr__(self) -> str:
        lines = [f"GammaProcessModel with {self.units} units"]
        for name, default in _DEFAULTS.items():
            belief = getattr(self, name)
            if isinstance(belief, float):
                lines.append(f"{name} = {belief:.6g}")
            elif name != "rate_cv" or self.units == "varying":
                lines.append(f"{name} ~ {belief or f'default: {default}'}")
        lines.append(
            f"initial_level: {'not assumed' if self.initial_level is None else f'{self.initial_level:g}'}"
        )
        lines.append(f"direction: {self.direction or 'found from the readings'}")
        return "\n  ".join(lines)

    def _paths(self, data: Inspections | None) -> Paths | None:
        return None if data is None else Paths.of(data, self.direction, self.initial_level)

    def _to_dict(self) -> dict[str, Any]:
        settings = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            name: value._to_dict() if isinstance(value, Prior) else value for name, value in settings.items()
        }
