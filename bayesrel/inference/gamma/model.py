"""The gamma-process model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

from bayesrel.data.inspections import Inspections
from bayesrel.deterioration.gauge import Direction, Gauge, Transform
from bayesrel.errors import InputError, require_choice
from bayesrel.inference.distributions import Prior
from bayesrel.inference.effects import SLOPE_PRIOR, SPREAD_PRIOR, as_names
from bayesrel.inference.elicitation import as_belief
from bayesrel.inference.gamma import accuracy
from bayesrel.inference.gamma import target as defaults
from bayesrel.inference.gamma.fit import GammaProcessFit
from bayesrel.inference.gamma.paths import Paths
from bayesrel.inference.gamma.target import GammaTarget
from bayesrel.inference.gamma.treatment import Treatment, decide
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
_DEFAULT_NOISE = (
    f"default: as a multiple of the readings' scatter about their neighbours, {defaults.NOISE_PRIOR}"
)
_DEFAULT_EFFECTS = f"a slope for each sd of a number is {SLOPE_PRIOR}; the spread of groups is {SPREAD_PRIOR}"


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
    noise: float | Prior | Literal["estimate"] | None = None
    """The standard deviation of a reading's error. Left out, it is 0 unless readings go the wrong way."""
    resolution: float | None = None
    """The step to which readings are rounded. Left out, it is found if a reading repeats the one before."""
    outliers: bool | None = None
    """Allow for the occasional wild reading. Left out, only if a level goes back far beyond the noise."""
    covariates: Sequence[str] = ()
    """Columns that bear on a unit's rate: numbers by a slope in its logarithm, text as groups."""
    transform: Transform = None
    """`"log"` or a power: damage is the change in that function of the reading."""

    def __post_init__(self) -> None:
        for name in _DEFAULTS:
            belief = as_belief(name, getattr(self, name), "non-negative" if name == "rate_cv" else "positive")
            object.__setattr__(self, name, belief)
        require_choice("units", self.units, ("varying", "pooled"))
        if self.units == "pooled" and self.rate_cv:
            raise InputError("rate_cv is the spread of varying units: leave it out, or pass units='varying'.")
        gauge = Gauge(self.direction or "rising", self.transform)
        settled: dict[str, Any] = {
            "transform": gauge.transform,
            "covariates": as_names("covariates", self.covariates),
        }
        if self.initial_level is not None:
            settled["initial_level"] = as_number("initial_level", self.initial_level)
            gauge.require_inside("initial_level", self.initial_level)
        if isinstance(self.noise, str):
            if self.noise != "estimate":
                raise InputError(f"noise must be a number, a prior or 'estimate'; got {self.noise!r}.")
        else:
            settled["noise"] = as_belief("noise", self.noise, "non-negative")
        if self.resolution is not None:
            settled["resolution"] = as_number("resolution", self.resolution, "non-negative")
        if not isinstance(self.outliers, bool | None):
            raise InputError(f"outliers must be True or False; got {self.outliers!r}.")
        for name, value in settled.items():
            object.__setattr__(self, name, value)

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
        treatment, notes, cautions = self._decide(data)
        paths = self._paths(data, treatment)
        target = GammaTarget(self, paths, treatment)
        if treatment.filtered:
            accuracy.require_possible(target)
        posterior = sample(target, sampling)
        if treatment.filtered and (missed := accuracy.lattice_error(target, posterior)) > accuracy.TOLERANCE:
            treatment = replace(treatment, fineness=2.0)
            target = GammaTarget(self, paths, treatment)
            posterior = sample(target, sampling)
            missed = accuracy.lattice_error(target, posterior)
            cautions += accuracy.lattice_warning(missed)
        notes, cautions = (
            notes + target.notes,
            cautions + target.cautions + accuracy.confounding(self, posterior),
        )
        return GammaProcessFit._of(
            self, paths, treatment, posterior, sampling, target.priors, notes, cautions
        )

    def to_pymc(self, data: Inspections | None = None) -> Any:
        """The `pm.Model` of the shared parameters, with each unit's own rate and true levels
        integrated out."""
        treatment = self._decide(data)[0]
        target = GammaTarget(self, self._paths(data, treatment), treatment)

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
        if self.noise is None:
            lines.append("noise: estimated if readings go the wrong way, and else 0")
        elif isinstance(self.noise, float):
            lines.append(f"noise = {self.noise:.6g}")
        else:
            lines.append(f"noise ~ {_DEFAULT_NOISE if self.noise == 'estimate' else self.noise}")
        if self.outliers:
            lines.append(f"outlier_share ~ {defaults.OUTLIER_PRIOR}")
        if self.covariates:
            lines.append(f"covariates: {', '.join(self.covariates)}; {_DEFAULT_EFFECTS}")
        lines += [
            f"{name}: {value}" for name in ("resolution", "transform") if (value := getattr(self, name))
        ]
        return "\n  ".join(lines)

    def _decide(self, data: Inspections | None) -> tuple[Treatment, list[str], list[str]]:
        if data is not None:
            return decide(self, data)
        if self.transform is not None and self.initial_level is None:
            raise InputError("With a transform and no readings, give initial_level.")
        return Treatment(self.direction or "rising", estimates_noise=self.noise == "estimate"), [], []

    def _paths(self, data: Inspections | None, treatment: Treatment) -> Paths | None:
        return None if data is None else treatment.paths(self, data)

    def _to_dict(self) -> dict[str, Any]:
        settings = {field.name: getattr(self, field.name) for field in fields(self)}
        settings["covariates"] = list(self.covariates) or None
        return {
            name: value._to_dict() if isinstance(value, Prior) else value for name, value in settings.items()
        }
