"""A posterior as every sampler sees it: unknowns with priors, and a likelihood written once."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from bayesrel.errors import InputError
from bayesrel.inference.distributions import Prior
from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.mixture import blocks

Values: TypeAlias = Mapping[str, Any]
"""Parameters by name: PyTensor scalars, or NumPy columns with a row for each point."""

_FUNCTIONS = ("concatenate", "cumsum", "exp", "expm1", "log", "log1p", "maximum", "sqrt", "where")
NUMPY = SimpleNamespace(
    **{name: getattr(np, name) for name in _FUNCTIONS},
    gammaln=special.gammaln,
)
"""The `xp` of a likelihood that is evaluated on numbers; `pytensor.tensor` has the same functions."""


@dataclass(frozen=True)
class Unknown:
    """A number that is sampled."""

    name: str
    prior: Prior
    start: float | None = None
    """A rough value from the data."""
    stretch: Callable[[Values, Any], Any] | None = None
    """If given, the prior is of this number divided by a function of earlier unknowns."""
    stands_for: str = ""
    """The reported parameter, if this is a rescaled form of it."""

    @property
    def parameter(self) -> str:
        return self.stands_for or self.name

    def from_line(self, position: Floats, stretch: Floats | float) -> tuple[Floats, Floats]:
        """The value at a position on the whole real line, and the log prior density of that position."""
        law = self.prior.distribution
        low, high = law.support()
        if np.isfinite(high):
            plain = low + (high - low) * special.expit(position)
            return plain * stretch, special.log_expit(position) + special.log_expit(-position)
        if np.isfinite(low):
            plain = np.exp(position) / stretch
            return plain * stretch, law.logpdf(plain) + np.log(plain)
        plain = law.mean() + law.std() * position
        return plain * stretch, law.logpdf(plain)

    def to_line(self, value: float, stretch: float) -> float:
        law = self.prior.distribution
        low, high = law.support()
        if np.isfinite(high):
            return float(special.logit(np.clip((value / stretch - low) / (high - low), 0.02, 0.98)))
        return float(np.log(value) if np.isfinite(low) else (value / stretch - law.mean()) / law.std())


class Target(ABC):
    """Subclasses write their formulas over `xp`, so that PyMC and the direct sampler share them."""

    unknowns: Sequence[Unknown]
    known: Mapping[str, float]
    parameters: Sequence[str]
    """The unknown and derived numbers that are reported, in order."""
    work: int
    """About how many terms the likelihood has; 0 without data."""
    step = 1e-4
    """The shortest step in a position over which the likelihood's own error does not spoil its slope."""
    too_slow_for_nuts = False
    """If so, poor direct draws are kept, and their diagnostics warn of them."""
    effect_count = 0
    """How many normal effects there are besides the unknowns. Their vector is `values["effects"]`."""

    @abstractmethod
    def log_likelihood(self, values: Values, xp: Any) -> Any:
        """Sums run over the last axis."""

    def derive(self, values: Values, xp: Any) -> dict[str, Any]:
        """The parameters that follow from the unknowns."""
        return {}

    def undo(self, values: Values) -> dict[str, Any]:
        """The unknowns that are not reported, from the parameters that are."""
        return {}

    def effect_sds(self, values: Values, xp: Any) -> Any:
        """The effects' prior standard deviations."""
        raise NotImplementedError

    def draw_effects(self, values: Values, rng: np.random.Generator | None) -> tuple[Floats, Floats]:
        """Effects near their posterior given the unknowns, or without `rng` at its mode, and the log of
        their prior density over the density that they were drawn from."""
        raise NotImplementedError

    def settle(self, centre: Floats) -> None:  # noqa: B027
        """Told where the posterior lies, so that `draw_effects` can start from there."""

    def pilot(self) -> tuple[Target, float] | None:
        """If the data are very many: the same unknowns on a sample of them, and that sample's share."""
        return None

    @property
    def depth(self) -> int:
        """About how many numbers the likelihood holds in memory for one point."""
        return 8 * self.work

    def log_density(self, points: Floats) -> Floats:
        """The log posterior, up to a constant, at (point, unknown) positions on the real line."""
        return self.weigh(points, None)[1]

    def weigh(self, points: Floats, rng: np.random.Generator | None) -> tuple[Floats, Floats]:
        """The points with effects appended, and the log posterior with those effects integrated out: an
        unbiased estimate or, without `rng`, Laplace's approximation."""
        effects = np.zeros((len(points), self.effect_count))
        # Far-out trial points overflow; they are impossible, which is what they are given as.
        with np.errstate(all="ignore"):
            values, result = self._at(np.hstack([points, effects]))
            for block in blocks(len(points), self.depth) if self.work else ():
                some = {name: value[block] if np.ndim(value) else value for name, value in values.items()}
                if self.effect_count:
                    effects[block], log_ratio = self.draw_effects(some, rng)
                    some["effects"] = effects[block]
                    result[block] += log_ratio
                result[block] += self.log_likelihood(some, NUMPY)
        return np.hstack([points, effects]), np.where(np.isfinite(result), result, -np.inf)

    def reported(self, points: Floats) -> dict[str, Floats]:
        values, _ = self._at(points)
        return {name: values[name][:, 0] for name in self.parameters}

    def from_prior(self, probabilities: Floats) -> dict[str, Floats]:
        """The reported parameters at quantiles of the priors: (point, unknown and then effect)."""
        values: dict[str, Any] = dict(self.known)
        for unknown, probability in zip(self.unknowns, probabilities.T, strict=False):
            values[unknown.name] = unknown.prior.quantile(probability)[:, None] * _stretch(unknown, values)
        if self.effect_count:
            scores = special.ndtri(probabilities[:, len(self.unknowns) :])
            values["effects"] = scores * self.effect_sds(values, NUMPY)
        values |= self.derive(values, NUMPY)
        return {name: values[name][:, 0] for name in self.parameters}

    def starts(self) -> Floats:
        """Where the data point, and where the priors do: (2, unknown) positions."""
        points = np.empty((2, len(self.unknowns)))
        for row, from_data in enumerate((True, False)):
            values = dict(self.known)
            for column, unknown in enumerate(self.unknowns):
                stretch = _stretch(unknown, values)
                value = unknown.start if from_data else None
                values[unknown.name] = value or float(unknown.prior.quantile(0.5) * stretch)
                points[row, column] = unknown.to_line(values[unknown.name], stretch)
        return points

    def start_values(self) -> list[float]:
        """The unknowns at the likelier of the two starts."""
        starts = self.starts()
        starts, heights = self.weigh(starts, None)
        values, _ = self._at(starts[[heights.argmax()]])
        return [values[unknown.name].item() for unknown in self.unknowns]

    def _at(self, points: Floats) -> tuple[dict[str, Any], Floats]:
        values: dict[str, Any] = dict(self.known)
        if self.effect_count:
            values["effects"] = points[:, len(self.unknowns) :]
        log_prior = np.zeros((len(points), 1))
        for unknown, position in zip(self.unknowns, points.T, strict=False):
            values[unknown.name], log_density = unknown.from_line(
                position[:, None], _stretch(unknown, values)
            )
            log_prior += log_density
        return values | self.derive(values, NUMPY), log_prior[:, 0]


def impossible_data() -> InputError:
    return InputError(
        "The data are all but impossible under this model. Check the parameters that were given, their "
        "priors, and the units of measure."
    )


def _stretch(unknown: Unknown, values: Values) -> Any:
    return 1.0 if unknown.stretch is None else unknown.stretch(values, NUMPY)
