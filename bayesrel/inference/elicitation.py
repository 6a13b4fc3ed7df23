"""From what an expert can state to a prior's own parameters."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import optimize, special

from bayesrel.errors import InputError, require_choice
from bayesrel.inference.distributions import Gamma, InverseGamma, LogNormal, Normal, Prior, Uniform
from bayesrel.numerics.arrays import Floats, Range, as_number, require_workable

_EXPONENTS = 0.05, 20

_LOG_SHAPES = (np.log(0.02), np.log(1e14))


def inverse_gamma(**given: float) -> InverseGamma:
    """The inverted gamma, with density ∝ x^−(shape + 1)·exp(−scale / x): the conjugate prior of a rate.

    Give two percentiles (`q05`, `q95`, `q50`, `q975`, ...), `mean` with `sd` or `cv`, or `shape` and `scale`.

    >>> inverse_gamma(q05=7, q95=13)
    inverse_gamma(shape=28.6665, scale=266.028)
    """
    if set(given) == {"shape", "scale"}:
        return InverseGamma(**_numbers(given, "positive"))
    if moments := _moments(given, "positive"):
        mean, sd = moments
        shape = 2 + (mean / sd) ** 2
        return InverseGamma(shape, mean * (shape - 1))
    probability, value = _percentiles("inverse_gamma", given, "shape and scale", "positive")
    shape = _gamma_shape(1 - probability[::-1], value)
    return InverseGamma(shape, float(value[0] * special.gammainccinv(shape, probability[0])))


def gamma(**given: float) -> Gamma:
    """The gamma, from two percentiles, `mean` with `sd` or `cv`, or `shape` and `scale`.

    >>> gamma(mean=2, cv=0.5)
    gamma(shape=4, scale=0.5)
    """
    if set(given) == {"shape", "scale"}:
        return Gamma(**_numbers(given, "positive"))
    if moments := _moments(given, "positive"):
        mean, sd = moments
        return Gamma((mean / sd) ** 2, sd**2 / mean)
    probability, value = _percentiles("gamma", given, "shape and scale", "positive")
    shape = _gamma_shape(probability, value)
    return Gamma(shape, float(value[1] / special.gammaincinv(shape, probability[1])))


def lognormal(**given: float) -> LogNormal:
    """The lognormal, from two percentiles, `mean` with `sd` or `cv`, or `median` and `sigma` (of the log).

    >>> lognormal(q05=0.5, q95=2)
    lognormal(median=1, sigma=0.421404)
    """
    if set(given) == {"median", "sigma"}:
        return LogNormal(**_numbers(given, "positive"))
    if moments := _moments(given, "positive"):
        mean, sd = moments
        variance = np.log1p((sd / mean) ** 2)
        return LogNormal(float(mean * np.exp(-variance / 2)), float(np.sqrt(variance)))
    probability, value = _percentiles("lognormal", given, "median and sigma", "positive")
    location, sigma = _line(special.ndtri(probability), np.log(value))
    return LogNormal(float(np.exp(location)), sigma)


def normal(**given: float) -> Normal:
    """The normal, from two percentiles, or `mean` and `sd`: for a parameter that may be negative.

    >>> normal(mean=0, sd=0.2).quantile(0.975).round(3)
    np.float64(0.392)
    """
    if moments := _moments({"mean" if name == "median" else name: x for name, x in given.items()}, "finite"):
        return Normal(*moments)
    probability, value = _percentiles("normal", given, "", "finite")
    return Normal(*_line(special.ndtri(probability), value))


def uniform(**given: float) -> Uniform:
    """Equal belief from `lower` to `upper`, and none outside.

    >>> uniform(lower=0.5, upper=2).mean()
    1.25
    """
    if set(given) != {"lower", "upper"}:
        raise InputError(f"uniform takes lower and upper; got {', '.join(given) or 'nothing'}.")
    prior = Uniform(**_numbers(given, "finite"))
    if prior.lower >= prior.upper:
        raise InputError(f"lower must be below upper; got {prior.lower:g} and {prior.upper:g}.")
    return prior


def unit_time(*, period: float, share: float, probability: float = 0.9) -> float:
    """The unit time Δ = 1 / `shape_rate`, from a judgement of how evenly damage accrues.

    The judgement: with this `probability`, neither half of a `period` has more than this `share` of its
    damage. A half's share is beta with both parameters period / 2Δ (van Noortwijk, Kok and Cooke 1997,
    equation 2.4).

    >>> round(unit_time(period=100, share=0.68), 1)
    5.0
    """
    period, share = as_number("period", period, "positive"), as_number("share", share, "inner probability")
    tail = (1 - as_number("probability", probability, "inner probability")) / 2
    if share <= 0.5 + 1e-6:
        raise InputError(f"share is that of the larger half, so it must be above 0.5; got {share:g}.")
    log_shape = optimize.brentq(
        lambda x: special.betainc(np.exp(x), np.exp(x), 1 - share) - tail, -50, 35, xtol=1e-13
    )
    return float(period / 2 / np.exp(log_shape))


_FAMILIES: dict[str, Callable[..., Prior]] = {
    family.__name__: family for family in (inverse_gamma, gamma, lognormal, normal, uniform)
}


def from_dict(description: Mapping[str, Any]) -> Prior:
    """A prior as a study file or a saved fit writes it. The family defaults to the inverted gamma."""
    arguments = dict(description)
    family = arguments.pop("family", "inverse_gamma")
    require_choice("family", family, _FAMILIES)
    return _FAMILIES[family](**arguments)


def as_belief(name: str, value: object, allowed: Range = "positive") -> float | Prior | None:
    """A model's argument: a known number, a prior, or `None` for the default."""
    if isinstance(value, Mapping):
        try:
            value = from_dict(value)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if value is None:
        return None
    if isinstance(value, Prior):
        if allowed != "finite" and value.distribution.support()[0] < 0:
            raise InputError(f"{name} cannot be negative, but {value!r} allows that. Choose another prior.")
        with np.errstate(all="ignore"):
            _require_plausible(name, float(value.quantile(0.5)), "'s median")
        return value
    if not isinstance(value, int | float | np.number):
        raise InputError(
            f"{name} must be a number, a prior from bayesrel.priors, or left out; got {value!r}."
        )
    _require_plausible(name, as_number(name, value, allowed))
    return float(value)


def _require_plausible(name: str, number: float, what: str = "") -> None:
    require_workable(name + what, number)
    if name.endswith("exponent") and not _EXPONENTS[0] <= number <= _EXPONENTS[1]:
        raise InputError(f"{name}{what} must be from {_EXPONENTS[0]:g} to {_EXPONENTS[1]:g}; got {number:g}.")


def _numbers(given: Mapping[str, float], allowed: Range) -> dict[str, float]:
    return {name: as_number(name, value, allowed) for name, value in given.items()}


def _moments(given: Mapping[str, float], allowed: Range) -> tuple[float, float] | None:
    if set(given) == {"mean", "sd"}:
        return as_number("mean", given["mean"], allowed), as_number("sd", given["sd"], "positive")
    if set(given) == {"mean", "cv"}:
        mean = as_number("mean", given["mean"], "positive")
        return mean, mean * as_number("cv", given["cv"], "positive")
    return None


def _percentiles(family: str, given: Mapping[str, float], own: str, allowed: Range) -> tuple[Floats, Floats]:
    """Two probabilities in rising order, and their values."""
    digits = {name: "50" if name == "median" else name.removeprefix("q") for name in given}
    readable = all(re.fullmatch(r"(?!00$)\d\d(\d*[1-9])?", text) for text in digits.values())
    if len(given) != 2 or len(set(digits.values())) != 2 or not readable:
        raise InputError(
            f"{family} takes two percentiles (such as q05 and q95), or mean with sd or cv"
            f"{f', or {own}' if own else ''}; got {', '.join(given) or 'nothing'}."
        )
    low, high = sorted(given, key=digits.__getitem__)
    values = _numbers(given, allowed)
    if values[low] >= values[high]:
        raise InputError(f"{low} must be below {high}; got {values[low]:g} and {values[high]:g}.")
    return np.array([float("0." + digits[name]) for name in (low, high)]), np.array(
        [values[low], values[high]]
    )


def _gamma_shape(probability: Floats, value: Floats) -> float:
    """The shape whose quantiles at these probabilities stand in the ratio of the values."""

    def excess(log_shape: float) -> float:
        low, high = np.log(np.maximum(special.gammaincinv(np.exp(log_shape), probability), 1e-300))
        return high - low - np.log(value[1] / value[0])

    too_wide, too_narrow = excess(_LOG_SHAPES[0]) < 0, excess(_LOG_SHAPES[1]) > 0
    if too_wide or too_narrow:
        remedy = "too far apart" if too_wide else "too close: give the parameter as a known number"
        raise InputError(f"The percentiles {value[0]:g} and {value[1]:g} are {remedy}.")
    return float(np.exp(optimize.brentq(excess, *_LOG_SHAPES, xtol=1e-13)))


def _line(x: Floats, y: Floats) -> tuple[float, float]:
    slope = (y[1] - y[0]) / (x[1] - x[0])
    return float(y[0] - slope * x[0]), float(slope)
