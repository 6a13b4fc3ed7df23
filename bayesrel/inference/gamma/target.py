"""A gamma-process model applied to readings: its form, its default priors, its posterior."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

from bayesrel.deterioration.estimators import by_moments
from bayesrel.errors import InputError
from bayesrel.inference.distributions import Gamma, InverseGamma, LogNormal, Prior
from bayesrel.inference.gamma.likelihood import ExactLikelihood, Spans
from bayesrel.inference.gamma.paths import Paths
from bayesrel.inference.target import NUMPY, Target, Unknown, Values

if TYPE_CHECKING:
    from bayesrel.inference.gamma.model import GammaProcessModel

EXPONENT_PRIOR = LogNormal(1.0, 0.5)
RATE_CV_PRIOR = Gamma(1.0, 0.5)
SHAPE_PRIOR = LogNormal(50.0, 2.5)
DAMAGE_PRIOR = InverseGamma(1.0, 1.0)

# With a free exponent, the two rates are sampled as their totals over the ages read: these hardly depend
# on it.
_TOTALS = {"shape_rate": "total_shape", "mean_rate": "mean_damage"}
_TOTAL_WORDS = {"shape_rate": "gamma shape", "mean_rate": "mean damage"}


class GammaTarget(Target):
    def __init__(self, model: GammaProcessModel, paths: Paths | None) -> None:
        self.notes: list[str] = []
        self.cautions: list[str] = []
        self.priors: dict[str, str] = {}
        self.known: dict[str, float] = {}
        self.unknowns: list[Unknown] = []
        self._derived: list[str] = []
        self._paths = paths if paths is not None and paths.steps.size else None

        self._add("exponent", self._exponent(model, paths), start=1.0)
        if varying := self._rates_vary(model):
            self._add("rate_cv", RATE_CV_PRIOR if model.rate_cv is None else model.rate_cv, start=0.2)
        self._likelihood = None
        if self._paths is None:
            self._add_stated_rates(model)
        else:
            self._paths.require_exact()
            self._add_rates(model, self._paths)
            self._likelihood = ExactLikelihood(self._paths, varying, self.known.get("exponent") == 1)
        self.work = 0 if self._likelihood is None else self._likelihood.work
        order = ("mean_rate", "shape_rate", "exponent", "rate_cv")
        self.priors = {name: self.priors[name] for name in order if name in self.priors}
        self.parameters = [name for name in self.priors if name not in self.known]

    def log_likelihood(self, values: Values, xp: Any) -> Any:
        return 0.0 if self._likelihood is None else self._likelihood(values, xp)

    def derive(self, values: Values, xp: Any) -> dict[str, Any]:
        return {name: values[_TOTALS[name]] / self._exposure(values, xp) for name in self._derived}

    def undo(self, values: Values) -> dict[str, Any]:
        return {_TOTALS[name]: values[name] * self._exposure(values, NUMPY) for name in self._derived}

    def _exposure(self, values: Values, xp: Any) -> Any:
        return self._span.exposure(values["exponent"], xp)

    def _add(self, name: str, belief: float | Prior, start: float | None = None) -> None:
        if isinstance(belief, Prior):
            self.unknowns.append(Unknown(name, belief, start))
            self.priors[name] = str(belief)
        else:
            self.known[name] = belief
            self.priors[name] = f"{belief:.6g} (known)"

    def _exponent(self, model: GammaProcessModel, paths: Paths | None) -> float | Prior:
        if paths is not None and not paths.data.ages_known:
            if model.exponent not in (None, 1):
                raise InputError(
                    "An exponent other than 1 needs each unit's age, but the readings have dates and no "
                    "'installed' column. Add that column, or leave the exponent out."
                )
            if model.exponent is None:
                self.cautions.append(
                    "The readings have dates but no 'installed' column, so ages are unknown and the "
                    "exponent is taken as 1: damage is assumed to grow at a steady pace. Add the "
                    "column to estimate it."
                )
            return 1.0
        if model.exponent is not None:
            return model.exponent
        if self._paths is None:
            self.notes.append("With no increments to learn it from, the exponent is taken as 1.")
            return 1.0
        return EXPONENT_PRIOR

    def _rates_vary(self, model: GammaProcessModel) -> bool:
        if model.units == "pooled" or model.rate_cv is not None:
            return model.units == "varying" and model.rate_cv != 0
        if self._paths is not None and len(self._paths.data.units) > 1:
            return True
        self.notes.append(
            "With fewer than two units read, their spread cannot be learned: mean_rate is taken as the "
            "unit's own rate. State rate_cv to give each unit its own."
        )
        return False

    def _add_stated_rates(self, model: GammaProcessModel) -> None:
        if missing := [name for name in _TOTALS if getattr(model, name) is None]:
            raise InputError(
                f"No unit has two readings to learn from, so {' and '.join(missing)} must be given, as "
                "a number or a prior. If the level at age 0 is known, initial_level (--initial-level) makes "
                "one reading do."
            )
        for name in _TOTALS:
            self._add(name, getattr(model, name))

    def _add_rates(self, model: GammaProcessModel, paths: Paths) -> None:
        seen = paths.last > paths.first
        ages = paths.age[paths.first[seen]].mean(), paths.age[paths.last[seen]].mean()
        self._span, damage = Spans.between(*ages), float(paths.totals[seen].mean())
        exponent = self.known.get("exponent", 1.0)
        exposure = float(self._span.exposure(exponent))
        if not 1e-200 < exposure < 1e200:
            raise InputError(f"exponent {exponent:g} is out of reach at ages of {ages[1]:g}: check it.")
        defaults = {"shape_rate": SHAPE_PRIOR, "mean_rate": DAMAGE_PRIOR._times(damage)}
        starts = {"shape_rate": self._rough_shape(model, paths, exponent, exposure), "mean_rate": damage}
        for name, default in defaults.items():
            belief = getattr(model, name)
            if "exponent" in self.known or isinstance(belief, float):
                self._add(
                    name, default._times(1 / exposure) if belief is None else belief, starts[name] / exposure
                )
                continue
            self._derived.append(name)
            stretch = None if belief is None else self._exposure
            self.unknowns.append(Unknown(_TOTALS[name], belief or default, starts[name], stretch, name))
            self.priors[name] = str(
                belief or f"the {_TOTAL_WORDS[name]} from age {ages[0]:.4g} to {ages[1]:.4g} is {default}"
            )

    @staticmethod
    def _rough_shape(model: GammaProcessModel, paths: Paths, exponent: float, exposure: float) -> float:
        exposures = Spans.between(paths.age[paths.steps - 1], paths.age[paths.steps]).exposure(exponent)
        with suppress(InputError):
            return by_moments(exposures, paths.increments)[1] * exposure
        if paths.steps.size > 4 and model.shape_rate is None:
            raise InputError(
                "The readings lie exactly on a smooth trend, as interpolated or designed values do, so they "
                "cannot show how unevenly damage grows. Use the measured values, or give shape_rate."
            )
        return SHAPE_PRIOR.median
