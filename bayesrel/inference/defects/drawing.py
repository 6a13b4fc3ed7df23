"""Draws from a defect model's posterior, as evenly spread as its form allows."""

from __future__ import annotations

from copy import copy
from dataclasses import replace

import numpy as np
from scipy import integrate

from bayesrel.inference.defects.likelihood import ChangePoint
from bayesrel.inference.defects.target import DefectTarget
from bayesrel.inference.direct import stratified
from bayesrel.inference.distributions import Prior
from bayesrel.inference.posterior import CHAINS, Posterior, Sampling, _agreement, _by_chain, sample
from bayesrel.numerics.arrays import Floats

_NEGLIGIBLE = 25.0
"""A drop in log density beyond which there is no mass to speak of."""


def draw(target: DefectTarget, sampling: Sampling) -> Posterior:
    """An unknown that is independent of the others gets the exact quantiles of its posterior."""
    exact = target.independent() if target.work and sampling.method != "nuts" else []
    sampled = copy(target)
    if len(exact) == len(target.unknowns):
        sampled.work = 0
    posterior = sample(sampled, sampling)
    if exact and posterior.sampler == "direct":
        chances = stratified(posterior.size, len(exact) + 1, sampling.rng(3))
        if others := [name for name in target.parameters if name not in exact]:
            chances = _paired(chances, posterior[others[-1]])
        values = {
            name: _quantiles(target, name, column) for name, column in zip(exact, chances.T, strict=False)
        }
        posterior = _including(posterior, values, posterior.size)
    return with_change_time(target, posterior, sampling)


def with_change_time(target: DefectTarget, posterior: Posterior, sampling: Sampling) -> Posterior:
    """The samplers sum the change time out. Here each of their draws gets one, if it lacks it."""
    if "change_time" in posterior or not isinstance(prior := target.beliefs.get("change_time"), Prior):
        return posterior
    chances = stratified(posterior.size, 1, sampling.rng(4))[:, 0]
    times = before = prior.quantile(chances)
    if isinstance(target.likelihood, ChangePoint):
        draws = {name: posterior[name] for name in target.parameters}
        times = target.likelihood.draw_times(posterior.known | draws, chances)
    posterior = _including(posterior, {"change_time": times}, posterior.diagnostics()["ess_min"])
    return replace(
        posterior, prior=posterior.prior.assign(_by_chain({"change_time": before}, times.size // CHAINS))
    )


def _quantiles(target: DefectTarget, name: str, probabilities: Floats) -> Floats:
    """From the density along this unknown's own axis, closing in on where its mass lies."""
    axis, starts = target.parameters.index(name), target.starts()
    centre = starts[target.log_density(starts).argmax()]
    low, high = starts[:, axis].min() - 60, starts[:, axis].max() + 60
    for size in (257, 129, 129, 2049):
        points = np.tile(centre, (size, 1))
        points[:, axis] = line = np.linspace(low, high, size)
        heights = target.log_density(points)
        held = np.flatnonzero(heights > heights.max() - _NEGLIGIBLE)
        low, high = line[max(held[0] - 1, 0)], line[min(held[-1] + 1, size - 1)]
    below = integrate.cumulative_trapezoid(np.exp(heights - heights.max()), initial=0)
    return target.unknowns[axis].from_line(np.interp(probabilities * below[-1], below, line), 1.0)[0]


def _paired(chances: Floats, draws: Floats) -> Floats:
    """The rows in such an order that their last column ranks as the draws do."""
    return chances[chances[:, -1].argsort()][draws.argsort().argsort()]


def _including(posterior: Posterior, values: dict[str, Floats], effective: float) -> Posterior:
    new = _by_chain(values, posterior.size // CHAINS)
    return replace(
        posterior,
        draws=posterior.draws.assign(new),
        convergence=posterior.convergence | _agreement(new, effective),
    )
