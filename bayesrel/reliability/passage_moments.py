"""Mean and variance of a power-law gamma process's lifetime, for many draws and units at once.

The gamma shape that has gathered when the damage passes its margin has a law that depends on two numbers
only: the margin in gamma scales, and the certainty of that scale. Its quantiles are interpolated over
those two. The clock turns them into times, and a Gauss-Hermite rule into moments.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.gamma_mixture import GammaMixture
from bayesrel.numerics.lattice import Lattice, chebyshev_nodes
from bayesrel.numerics.mixture import Mixture

ACCURACY = 1e-4

# Nodes in the margin, the certainty and the normal score.
_RESOLUTIONS = ((12, 6, 8), (18, 10, 12), (28, 16, 16), (44, 26, 20))


def passage_moments(
    margin: Floats, certainty: Floats | None, age: Floats, shape_rate: Floats, exponent: Floats
) -> Floats:
    """(mean or variance, case) for flat arrays of cases; NaN where no two resolutions agree.

    `margin` is in mean gamma scales.
    """
    points = np.log(np.stack([margin] if certainty is None else [margin, certainty], axis=1))
    result = np.full((2, margin.size), np.nan)
    left, coarser = np.arange(margin.size), result.copy()
    for *counts, score_nodes in _RESOLUTIONS:
        lattice = Lattice([chebyshev_nodes(x, n) for x, n in zip(points[left].T, counts, strict=False)])
        scores, weights = special.roots_hermitenorm(score_nodes)
        with np.errstate(all="ignore"):
            shapes = np.exp(lattice.fill(_log_passage_shapes(np.exp(lattice.nodes), scores), points[left]))
            times = _duration(age[left], shapes.T / shape_rate[left], exponent[left])
            mean = weights @ times / weights.sum()
            finer = np.stack([mean, weights @ (times - mean) ** 2 / weights.sum()])
            agree = np.all(np.abs(finer / coarser - 1) < ACCURACY / 10, axis=0)
        result[:, left[agree]] = finer[:, agree]
        left, coarser = left[~agree], finer[:, ~agree]
        if not left.size:
            break
    return result


def _log_passage_shapes(nodes: Floats, scores: Floats) -> Floats:
    """(node, score), for nodes of the margin and perhaps the certainty."""
    margin, *certainty = nodes.repeat(scores.size, axis=0).T

    def damage(shape: Floats, row: Indices) -> GammaMixture:
        if not certainty:
            return GammaMixture(shape, np.ones(()))
        return GammaMixture(shape, certainty[0][row] - 1, certainty[0][row])

    passage = Mixture(
        below=lambda shape, _, row: damage(shape, row).above(margin[row]),
        above=lambda shape, _, row: damage(shape, row).below(margin[row]),
        draws=1,
    )
    shapes = passage.quantile(np.tile(special.ndtr(scores), len(nodes)), np.arange(margin.size), margin + 0.3)
    return np.log(shapes).reshape(len(nodes), -1)


def _duration(age: Floats, advance: Floats, exponent: Floats) -> Floats:
    """How long after `age` the clock has advanced so far, without cancellation when that is short."""
    later = age * np.expm1(np.log1p(advance / age**exponent) / exponent)
    return later if np.all(age > 0) else np.where(age > 0, later, advance ** (1 / exponent))
