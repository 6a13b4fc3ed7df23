"""A gamma-process model applied to readings: its form, its default priors, its posterior."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrel.errors import InputError, some_of
from bayesrel.inference import effects
from bayesrel.inference.distributions import Gamma, InverseGamma, LogNormal, Prior
from bayesrel.inference.gamma import first_look, scatter
from bayesrel.inference.gamma.likelihood import ExactLikelihood, Spans, certainty_of
from bayesrel.inference.gamma.paths import Paths
from bayesrel.inference.gamma.treatment import Treatment
from bayesrel.inference.target import NUMPY, Target, Unknown, Values
from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.interpolation import scattered

if TYPE_CHECKING:
    from bayesrel.inference.gamma.model import GammaProcessModel

# Running-in looks like slowing down, and to believe that too soon is the unsafe mistake.
EXPONENT_PRIOR = InverseGamma(14.0, 14.0)
RATE_CV_PRIOR = Gamma(1.0, 0.5)
SHAPE_PRIOR = LogNormal(50.0, 2.5)
DAMAGE_PRIOR = InverseGamma(1.0, 1.0)
NOISE_PRIOR = Gamma(1.0, 1.0)
OUTLIER_PRIOR = Gamma(1.0, 0.03)

# With a free exponent, the two rates are sampled as their totals over the ages read: these hardly depend
# on it.
_TOTALS = {"shape_rate": "total_shape", "mean_rate": "mean_damage"}
_TOTAL_WORDS = {"shape_rate": "gamma shape", "mean_rate": "mean damage"}
_FEW_POINTS = 100
_USUAL_SHAPE = 17.0
_PILOT_UNITS = 500


def design_of(model: GammaProcessModel, paths: Paths | None) -> effects.Design | None:
    if not model.covariates:
        return None
    if paths is None:
        raise InputError("covariates are columns of the readings, so this model needs data.")
    return effects.Design.of({name: paths.data._covariate(name) for name in model.covariates})


class GammaTarget(Target):
    def __init__(self, model: GammaProcessModel, paths: Paths | None, treatment: Treatment) -> None:
        self.notes: list[str] = []
        self.cautions: list[str] = []
        self.priors: dict[str, str] = {}
        self.known: dict[str, float] = {}
        self.unknowns: list[Unknown] = []
        self._derived: list[str] = []
        self._paths = paths if paths is not None and np.any(paths.durations > 0) else None

        self._add("exponent", self._exponent(model, paths), start=1.0)
        if varying := self._rates_vary(model):
            self._add("rate_cv", RATE_CV_PRIOR if model.rate_cv is None else model.rate_cv, start=0.2)
        self._add_errors(model, treatment)
        self.design = design_of(model, paths)
        for spread in self.design.spreads.values() if self.design else ():
            self._add(spread, effects.SPREAD_PRIOR, start=0.3)
        self.likelihood: Any = None
        self._form = treatment, varying
        if self._paths is None:
            self._add_stated_rates(model)
        else:
            self._add_rates(model, self._paths, treatment)
            self.likelihood = self._likelihood_of(self._paths)
        self.work = 0 if self.likelihood is None else self.likelihood.work
        self.too_slow_for_nuts = treatment.filtered and paths is not None and paths.age.size > _FEW_POINTS
        self.step = 1e-2 if treatment.filtered else 1e-4
        first = ("mean_rate", "shape_rate", "exponent", "rate_cv")
        self.priors = {name: self.priors[name] for name in (*first, *self.priors) if name in self.priors}
        self.parameters = [name for name in self.priors if name not in self.known]
        if self.design is not None:
            self.effect_count = len(self.design.names)
            self._usual_effects = np.zeros((1, self.effect_count))
            self.parameters += self.design.names
            self.priors |= self.design.priors()
            self.work += self.design.cells.size * self.effect_count // 4 * bool(self.work)

    @property
    def depth(self) -> int:
        cells = 0 if self.design is None else self.design.cells.size + self.effect_count**2
        return max(self.likelihood.depth, cells)

    def log_likelihood(self, values: Values, xp: Any) -> Any:
        return 0.0 if self.likelihood is None else self.likelihood(values, self.mean_rates(values, xp), xp)

    def pilot(self) -> tuple[Target, float] | None:
        if self._paths is None or self.design is not None:
            return None
        read = np.unique(self._paths.unit[self._paths.steps[self._paths.durations > 0]])
        if read.size < 2 * _PILOT_UNITS:
            return None
        pilot = copy.copy(self)
        pilot._paths = self._paths.part(read[scattered(read.size, _PILOT_UNITS)])[0]
        pilot.likelihood = self._likelihood_of(pilot._paths)
        pilot.work = pilot.likelihood.work
        return pilot, _PILOT_UNITS / read.size

    def mean_rates(self, values: Values, xp: Any) -> Any:
        """By life, or one for all."""
        if self.design is None or self._paths is None:
            return values["mean_rate"]
        by_cell = xp.exp(values["effects"] @ self.design.cells.T)
        return values["mean_rate"] * by_cell[..., self.design.cell[self._paths.life_unit]]

    def derive(self, values: Values, xp: Any) -> dict[str, Any]:
        rates = {name: values[_TOTALS[name]] / self._exposure(values, xp) for name in self._derived}
        return rates | (self.design.reported(values["effects"]) if self.design else {})

    def effect_sds(self, values: Values, xp: Any) -> Any:
        assert self.design is not None
        return self.design.sds(values)

    def draw_effects(self, values: Values, rng: np.random.Generator | None) -> tuple[Floats, Floats]:
        sds = self.effect_sds(values, NUMPY) * np.ones_like(values["effects"])
        return effects.draw_near(*self._effects_mode(values, self._usual_effects), sds, rng)

    def settle(self, centre: Floats) -> None:
        if self.design is not None:
            values, _ = self._at(np.hstack([centre, np.zeros(self.effect_count)])[None])
            for _ in range(3):
                self._usual_effects = self._effects_mode(values, self._usual_effects)[0]

    def _effects_mode(self, values: Values, near: Floats) -> tuple[Floats, Floats]:
        assert self.design is not None and self._paths is not None
        shape, damage = self.likelihood.evidence(values, self.mean_rates({**values, "effects": near}, NUMPY))
        certainty = np.minimum(certainty_of(values, NUMPY), 1e8)
        scale = values["mean_rate"] / values["shape_rate"] * (certainty - 1)
        sds = self.effect_sds(values, NUMPY) * np.ones_like(values["effects"])
        cell = self.design.cell[self._paths.life_unit]
        return effects.laplace(
            self.design, cell, effects.Evidence(shape, damage / scale, certainty), sds, near
        )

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
        if paths is not None and not paths.data._ages_known:
            spells = paths.data._spells
            lack = "no 'installed' column"
            if spells.age_known.any():
                ageless = paths.data.units[np.unique(spells.unit[~spells.age_known])]
                lack = f"no installed date for {some_of(ageless)}"
            if model.exponent not in (None, 1):
                raise InputError(
                    "An exponent other than 1 needs each unit's age, but the readings have dates and "
                    f"{lack}. Add that, or leave the exponent out."
                )
            if model.exponent is None:
                self.cautions.append(
                    f"The readings have dates but {lack}, so ages are unknown and the exponent is taken as "
                    "1: damage is assumed to grow at a steady pace. Add when each unit was installed to "
                    "estimate it."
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
        if self._paths is not None and self._paths.life_unit.size > 1:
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

    def _add_errors(self, model: GammaProcessModel, treatment: Treatment) -> None:
        rough = None if self._paths is None else scatter.roughness(self._paths, robust=treatment.outliers)
        if self._paths is not None:
            first_look.require_visible(model, self._paths)
        if treatment.estimates_noise:
            if not rough:
                raise InputError(
                    "These readings show no scatter to estimate noise from: give a number or a prior."
                )
            self._add("noise", NOISE_PRIOR._times(rough), start=rough / 2)
        elif model.noise and not isinstance(model.noise, str):
            self._add("noise", model.noise, start=rough / 2 if rough else None)
        if treatment.outliers and self._paths is not None:
            self._add("outlier_share", OUTLIER_PRIOR, start=0.02)

    def _likelihood_of(self, paths: Paths) -> Any:
        treatment, varying = self._form
        if treatment.filtered:
            from bayesrel.inference.gamma.filtered import FilteredLikelihood  # Numba is slow to import.

            return FilteredLikelihood(paths, treatment)
        stationary = self.known.get("exponent") == 1
        return ExactLikelihood(paths, varying, stationary, self.design is not None, treatment.resolution)

    def _add_rates(self, model: GammaProcessModel, paths: Paths, treatment: Treatment) -> None:
        ages, damage, cautions = first_look.ages_and_damage(model, paths, treatment)
        self._span = Spans.between(*ages)
        self.cautions += cautions
        exponent = self.known.get("exponent", 1.0)
        exposure = float(self._span.exposure(exponent))
        if not 1e-200 < exposure < 1e200:
            raise InputError(f"exponent {exponent:g} is out of reach at ages of {ages[1]:g}: check it.")
        defaults = {"shape_rate": SHAPE_PRIOR, "mean_rate": DAMAGE_PRIOR._times(damage)}
        shape_rate = None if treatment.filtered else first_look.shape_rate(model, paths, exponent)
        starts = {"shape_rate": shape_rate * exposure if shape_rate else _USUAL_SHAPE, "mean_rate": damage}
        for name, default in defaults.items():
            belief = getattr(model, name)
            if isinstance(belief, float) and "exponent" in self.known:
                first_look.require_near(name, belief, starts[name] / exposure)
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
