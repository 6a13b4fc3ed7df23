"""The posterior that another prior would have given."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy import special

from bayesrel.inference.distributions import Prior
from bayesrel.inference.fit import Fit
from bayesrel.inference.posterior import CHAINS, sample
from bayesrel.inference.target import NUMPY

AnyFit = TypeVar("AnyFit", bound=Fit)

_LEAST_EFFICIENCY = 0.6


def with_prior(fit: AnyFit, parameter: str, change: Callable[[Prior], Prior]) -> AnyFit:
    """By reweighting the draws where that loses little: it is quick, and adds hardly any sampling noise."""
    target, posterior = fit._target(), fit._posterior
    old = next(unknown for unknown in target.unknowns if unknown.parameter == parameter)
    new = replace(old, prior=change(old.prior))
    if target.work and old.prior.distribution.support() == new.prior.distribution.support():
        values = {name: posterior[name] for name in [*target.known, *target.parameters]}
        values |= target.undo(values)
        plain = values[old.name] / (old.stretch(values, NUMPY) if old.stretch else 1)
        weights = special.softmax(new.prior.distribution.logpdf(plain) - old.prior.distribution.logpdf(plain))
        if 1 / np.sum(weights**2) >= _LEAST_EFFICIENCY * weights.size:
            return replace(fit, _posterior=posterior.taking(_survivors(weights, plain)))
    target.unknowns = [new if unknown is old else unknown for unknown in target.unknowns]
    return replace(fit, _posterior=sample(target, replace(fit._sampling, draws=posterior.size // CHAINS)))


def with_known(fit: AnyFit, parameter: str, value: float) -> AnyFit:
    target = fit._target()
    target.known = {**target.known, parameter: value}
    return replace(
        fit, _posterior=sample(target, replace(fit._sampling, draws=fit._posterior.size // CHAINS))
    )


def _survivors(weights: np.ndarray, order_by: np.ndarray) -> np.ndarray:
    """Systematic resampling in which a draw that survives keeps its place."""
    order, places = np.argsort(order_by, kind="stable"), np.arange(weights.size)
    chosen = order[np.searchsorted(np.cumsum(weights[order])[:-1], (places + 0.5) / places.size)]
    counts = np.bincount(chosen, minlength=places.size)
    places[counts == 0] = np.arange(places.size).repeat(np.maximum(counts - 1, 0))
    return places
