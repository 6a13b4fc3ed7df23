"""Independent draws from a posterior with few parameters, by adaptive importance sampling.

Candidates are scrambled Sobol points, so averages are closer to the truth than their count suggests.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import optimize, special
from scipy.stats import qmc

from bayesrel.inference import emulator
from bayesrel.inference.proposal import Proposal
from bayesrel.inference.surface import surface_of
from bayesrel.inference.target import Target
from bayesrel.numerics.arrays import Floats

_COSTLY_WORK = 20_000
_GOOD_EFFICIENCY = 0.7
_ADAPTATIONS = 8
_ATTEMPTS = 3
_HEAVIEST_WEIGHT = 0.01
_TRIAL = 128

Weigh: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]
"""As `Target.weigh`."""


@dataclass(frozen=True)
class DirectDraws:
    points: Floats
    """(chain, draw, unknown). Each chain is an independent run."""
    effective: float
    """How many independent draws they are worth."""


def sample_directly(target: Target, chains: int, draws: int, rng: np.random.Generator) -> DirectDraws | None:
    """`None` if the weights stay too uneven to be trusted, unless NUTS would take too long to do better."""
    if (prepared := _prepare(target, rng)) is None:
        return None
    proposal, weigh, costly = prepared
    wanted = max(chains * draws * (0.3 if costly else 1.5), 1000)
    for _ in range(_ATTEMPTS):
        points, log_weights = _run(target, weigh, proposal, chains, wanted, 64 if costly else 512, rng)
        weights = special.softmax(log_weights.ravel())
        if _effective(log_weights) >= wanted / 2 and weights.max() <= _HEAVIEST_WEIGHT:
            return _resample(points, log_weights, len(target.unknowns) - 1, draws, rng)
        unknowns = np.concatenate(points)[:, : len(target.unknowns)]
        proposal = Proposal.matching(unknowns, _tempered(log_weights.ravel(), 200), rng)
    return _resample(points, log_weights, 0, draws, rng) if target.too_slow_for_nuts else None


def stratified(size: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """Probabilities that fill the unit cube evenly, and along each axis take the middle of every stratum."""
    sobol = qmc.Sobol(max(dimensions, 1), rng=rng).random_base2(int(np.ceil(np.log2(size))))
    return rng.permutation((sobol[:size, :dimensions].argsort(axis=0).argsort(axis=0) + 0.5) / size)


def _prepare(target: Target, rng: np.random.Generator) -> tuple[Proposal, Weigh, bool] | None:
    """A proposal, the quickest accurate way to weigh its candidates, and whether even that is costly."""
    costly = target.work > _COSTLY_WORK
    if costly and (surface := surface_of(target, rng)) is not None:
        return surface.proposal, lambda candidates: (candidates, surface(candidates)), False
    proposal = Proposal.around_modes(target.log_density, target.starts(), target.step)
    if proposal is None:
        return None
    target.settle(proposal.centres[-1])
    proposal, points, heights = _adapt(target, proposal, 256 if costly else 1024, rng)
    if costly and not target.effect_count and (quick := _emulate(target, proposal, points, heights, rng)):
        return proposal, quick, False
    return proposal, partial(target.weigh, rng=rng), costly


def _candidates(weigh: Weigh, proposal: Proposal, stream: qmc.Sobol, size: int) -> tuple[Floats, Floats]:
    """Points with their effects, and their log weights."""
    points = proposal.draw(stream.random(size))
    whole, heights = weigh(points)
    return whole, heights - proposal.log_density(points)


def _stream(target: Target, rng: np.random.Generator) -> qmc.Sobol:
    return qmc.Sobol(len(target.unknowns) + 2, rng=rng)


def _adapt(
    target: Target, proposal: Proposal, size: int, rng: np.random.Generator
) -> tuple[Proposal, Floats, Floats]:
    """Refit the proposal to all candidates so far, until it is good or stops improving. Also returns those
    candidates, and their log posterior."""
    tried, rounds, efficiencies = [proposal], [], []
    for _ in range(_ADAPTATIONS):
        new = tried[-1].draw(_stream(target, rng).random(size))
        heights = target.log_density(new)
        rounds.append((new, heights))
        efficiencies.append(_effective(heights - tried[-1].log_density(new)) / size)
        stalled = len(rounds) > 2 and 0.35 < efficiencies[-1] < 1.1 * max(efficiencies[:-1])
        points, heights = (np.concatenate(part) for part in zip(*rounds, strict=True))
        if efficiencies[-1] > _GOOD_EFFICIENCY:
            break
        log_weights = heights - special.logsumexp([one.log_density(points) for one in tried], axis=0)
        tried.append(Proposal.matching(points, _tempered(log_weights, size / 8), rng))
        if stalled:
            break
    return tried[-1], points, heights


def _emulate(
    target: Target, proposal: Proposal, points: Floats, heights: Floats, rng: np.random.Generator
) -> Weigh | None:
    """A quick stand-in for the posterior, if one proves accurate at points that it has not seen."""
    for _ in range(_ATTEMPTS):
        try:
            guess = emulator.Emulator(target.log_density, points, heights)
        except (ValueError, np.linalg.LinAlgError):  # Too few of the points are any good.
            return None
        new = proposal.draw(_stream(target, rng).random(_TRIAL))
        found = target.log_density(new)
        error = guess.error(new, found, found - proposal.log_density(new))
        points, heights = np.vstack([points, new]), np.append(heights, found)
        if error <= emulator.TOLERANCE:
            final = emulator.Emulator(target.log_density, points, heights)
            return lambda candidates: (candidates, final(candidates))
        if error > 2 * emulator.TOLERANCE:
            break
    return None


def _run(
    target: Target,
    weigh: Weigh,
    proposal: Proposal,
    chains: int,
    wanted: float,
    batch: int,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """(chain, candidate) points and log weights, until they are worth `wanted` draws or prove poor."""
    streams = [_stream(target, rng) for _ in range(chains)]
    points, log_weights = (
        np.empty((chains, 0, len(target.unknowns) + target.effect_count)),
        np.empty((chains, 0)),
    )
    while log_weights.size < 8 * wanted and (not log_weights.size or _effective(log_weights) < wanted):
        batches = [_candidates(weigh, proposal, stream, batch) for stream in streams]
        points = np.hstack([points, [new for new, _ in batches]])
        log_weights = np.hstack([log_weights, [logs for _, logs in batches]])
    return points, log_weights


def _effective(log_weights: Floats) -> float:
    return float(1 / np.sum(special.softmax(np.maximum(log_weights, -1e300).ravel()) ** 2))


def _tempered(log_weights: Floats, least: float) -> Floats:
    """Weights, flattened if need be until they are worth `least` points."""
    log_weights = np.maximum(log_weights - log_weights.max(), -1e12)

    def surplus(log_power: float) -> float:
        return _effective(np.exp(log_power) * log_weights) - least

    log_power = 0.0 if surplus(0.0) >= 0 else optimize.brentq(surplus, -40, 0, xtol=0.01)
    return special.softmax(np.exp(log_power) * log_weights)


def _resample(
    points: Floats, log_weights: Floats, along: int, draws: int, rng: np.random.Generator
) -> DirectDraws:
    """Systematic resampling along one unknown, which keeps the points evenly spread."""
    chains, squares = [], 0.0
    offsets = (np.arange(len(points)) + rng.random()) / len(points)
    for candidates, logs, offset in zip(points, log_weights, offsets, strict=True):
        order = np.argsort(candidates[:, along])
        cumulative = np.cumsum(special.softmax(logs[order]))
        chosen = np.searchsorted(cumulative, (np.arange(draws) + offset) / draws * cumulative[-1])
        squares += float(np.sum(np.bincount(chosen) ** 2))
        chains.append(candidates[order[rng.permutation(chosen)]])
    return DirectDraws(np.array(chains), (len(points) * draws) ** 2 / squares)
