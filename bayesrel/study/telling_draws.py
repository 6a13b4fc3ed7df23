"""A fleet's lifetime under loads from a tenth of its draws, since each draw and unit takes a solution."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayesrel.errors import AccuracyWarning, warn
from bayesrel.numerics.arrays import Axes, Floats, Indices
from bayesrel.reliability.loaded.load_lifetime import LoadLifetime

ACCURACY = 0.03
_SHARE, _FEWEST, _TRIES = 10, 200, 200
_YEARS = np.array([0.0, 10.0, 30.0, 100.0])[:, None]
_NEGLIGIBLE = 0.01
"""Of the norm. Smaller probabilities have the error that this one has."""


def part_of(life: LoadLifetime, draws: Indices, units: Indices) -> LoadLifetime:
    """Only these draws and units, of a lifetime that has not been solved yet."""
    whole, axes, cases = life._structure, life._axes, life._cases(draws[:, None], units).ravel()
    structure = replace(
        whole,
        damage=whole.damage and whole.damage.take(cases),
        strength=whole.strength.take(cases),
        weights=whole.weights[draws][:, units],
    )
    names = None if axes.units is None else axes.units[units]
    return LoadLifetime(Axes(axes.draws and draws.size, names), structure)


def on_telling_draws(life: LoadLifetime, norm: float, rng: np.random.Generator) -> LoadLifetime:
    """An importance sample: draws that carry much of the risk are kept more often, and weigh less.

    The failure rate along the mean path is known for all draws at no cost. Of many systematic samples, the
    one that gives its mean best is kept, and that error is the one checked against `ACCURACY`.
    """
    draws, units = life._axes.shape
    if draws <= (wanted := max(draws // _SHARE, _FEWEST)):
        return life
    rates = _rough_rates(life)
    rates /= np.maximum(rates.mean(axis=0), _NEGLIGIBLE * norm)
    order = np.argsort(rates.mean(axis=1), kind="stable")
    chances = 1 + rates.mean(axis=1)
    chances /= chances.sum()

    def sample() -> tuple[float, Indices, Floats]:
        ranks = np.searchsorted(np.cumsum(chances[order]), (np.arange(wanted) + rng.random(wanted)) / wanted)
        kept = order[np.minimum(ranks, draws - 1)]
        weights = 1 / chances[kept] / np.mean(1 / chances[kept])
        return float(np.abs(weights @ rates[kept] / wanted - rates.mean(axis=0)).max()), kept, weights

    error, kept, weights = min((sample() for _ in range(_TRIES)), key=lambda tried: tried[0])
    if error > ACCURACY:
        warn(
            f"The failure probabilities rest on {wanted} draws, and may be {error:.0%} out. Raise draws "
            "(--draws).",
            AccuracyWarning,
        )
    part = part_of(life, kept, np.arange(units))
    part._evidence = weights[:, None].repeat(units, axis=1)
    return part


def _rough_rates(life: LoadLifetime) -> Floats:
    """(draw, time and unit)."""
    structure = life._structure
    assert structure.damage is not None
    rates = structure.strength.failure_rate(structure.damage.at_score(_YEARS, 0.0), _YEARS)
    return np.hstack(np.sum(rates.reshape(-1, *structure.weights.shape) * structure.weights, axis=-1))
