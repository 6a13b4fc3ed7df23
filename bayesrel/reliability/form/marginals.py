"""Each variable as a function of its own standard normal score."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import xarray as xr
from scipy import interpolate, special, stats

from bayesrel.errors import InputError
from bayesrel.numerics.arrays import Floats, Parameter, as_parameter

Quantile: TypeAlias = Callable[..., Floats]

LEAST_DRAWS = 100
_DRAWS_IN_A_TAIL = 10
# The quantile at Φ(z), before `loc` and `scale`. These spare SciPy's checks, and hold in the far tails.
_CLOSED_FORMS: dict[type, Quantile] = {
    type(stats.norm): lambda z: z,
    type(stats.lognorm): lambda z, s: np.exp(s * z),
    type(stats.uniform): special.ndtr,
    type(stats.expon): lambda z: -special.log_ndtr(-z),
    type(stats.gumbel_r): lambda z: -np.log(-special.log_ndtr(z)),
    type(stats.weibull_min): lambda z, c: (-special.log_ndtr(-z)) ** (1 / c),
}


class Marginal(NamedTuple):
    """The variable is `loc` + `scale` · `quantile`(score, *shapes)."""

    quantile: Quantile
    parameters: tuple[Parameter, ...] = (0.0, 1.0)
    """The shapes, `loc` and `scale`."""
    family: Any = None


def is_distribution(value: object) -> bool:
    return hasattr(value, "ppf") or hasattr(value, "icdf")


def is_draws(value: object) -> bool:
    return isinstance(value, xr.DataArray) and "draw" in value.dims


def as_uncertain(name: str, value: Any, allowed: Any = "finite") -> Any:
    """A distribution as it is; anything else as a checked number or array."""
    return value if is_distribution(value) else as_parameter(name, value, allowed)


def from_distribution(name: str, distribution: Any) -> Marginal:
    family = getattr(distribution, "dist", None)
    kinds = {kind.__name__ for kind in type(distribution if family is None else family).__mro__}
    if kinds & {"rv_discrete", "DiscreteDistribution"}:
        raise InputError(f"{name} is discrete. FORM needs continuous variables: run it for each value.")
    if isinstance(distribution, stats.rv_histogram):
        return Marginal(_by_tails(distribution.ppf, distribution.isf))
    if callable(distribution):
        raise InputError(f"{name} needs its parameters, as in scipy.stats.norm(10, 2).")
    if not isinstance(family, stats.rv_continuous):
        if not hasattr(distribution, "iccdf") or np.ndim(distribution.median()):
            raise InputError(f"{name} must be one SciPy distribution; to vary by unit, use a frozen one.")
        return Marginal(_by_tails(distribution.icdf, distribution.iccdf))
    keys = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0} | dict(zip(keys, distribution.args, strict=False)) | distribution.kwds
    parameters = tuple(
        float(value)
        if isinstance(value := given[key], float | int)
        else as_parameter(f"{name}'s {key}", value)
        for key in keys
    )
    return Marginal(_CLOSED_FORMS.get(type(family)) or _by_tails(family.ppf, family.isf), parameters, family)


def _by_tails(lower: Quantile, upper: Quantile) -> Quantile:
    def quantile(score: Floats, *shapes: Floats) -> Floats:
        score, *spread = np.broadcast_arrays(score, *shapes)
        result, tail = np.empty(score.shape), special.ndtr(-np.abs(score))
        for function, side in ((lower, score <= 0), (upper, ~(score <= 0))):
            if side.any():
                result[side] = function(tail[side], *(shape[side] for shape in spread))
        return result

    return quantile


def normal_scores(draws: Floats) -> Floats:
    return special.ndtri((stats.rankdata(draws, axis=0) - 0.5) / len(draws))


def covered_score(count: int) -> float:
    """The normal score up to which so many draws say something of their distribution."""
    return float(-special.ndtri(_DRAWS_IN_A_TAIL / count))


def from_draws(name: str, draws: Floats) -> Marginal:
    """A smooth curve through the draws' quantiles, with normal or lognormal tails, whichever fit better."""
    if draws.size < LEAST_DRAWS:
        raise InputError(f"{name} has {draws.size} draws, too few for a distribution: give {LEAST_DRAWS}.")
    scores, edge = normal_scores(draws), covered_score(draws.size)
    logs = draws.min() > 0 and np.corrcoef(scores, np.log(draws))[0, 1] > np.corrcoef(scores, draws)[0, 1]
    knots = np.linspace(-edge, edge, 2 * int(np.ceil(edge / 0.7)) + 1)
    levels = np.quantile(np.log(draws) if logs else draws, special.ndtr(knots))
    if not (np.diff(levels) > 0).all():
        raise InputError(f"{name}'s draws repeat a few values, so they are no continuous variable.")
    slopes = interpolate.PchipInterpolator(knots, levels)(knots, 1)
    slopes[[0, -1]] = (np.diff(levels) / np.diff(knots))[[0, -1]]
    curve = interpolate.CubicHermiteSpline(knots, levels, slopes)

    def quantile(score: Floats) -> Floats:
        inside = np.clip(score, -edge, edge)
        level = curve(inside) + (score - inside) * np.where(score < 0, slopes[0], slopes[-1])
        return np.exp(level) if logs else level

    return Marginal(quantile)
