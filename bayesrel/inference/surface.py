"""The log posterior of very many data: nearly a parabola, and so known from about a hundred points."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import comb

import numpy as np
from scipy import special
from scipy.stats import qmc

from bayesrel.inference.emulator import TOLERANCE
from bayesrel.inference.proposal import Proposal
from bayesrel.inference.target import Target
from bayesrel.numerics.arrays import Floats

_NEWTON_STEPS = 10
_STENCIL = 1.5
_LEAST_BEND = 0.1
_POINTS_PER_TERM = 3
_WIDTH = 1.3
"""Of the points, beside the posterior's, so that its tails are seen too."""
_REACH = 1.25
"""Beyond the farthest point, as a multiple of its distance."""


@dataclass(frozen=True)
class Surface:
    """A polynomial in scores: a position is `centre` + `factor` @ its scores."""

    centre: Floats
    factor: Floats
    degree: int
    coefficients: Floats
    reach: float

    def __call__(self, points: Floats) -> Floats:
        scores = np.linalg.solve(self.factor, (points - self.centre).T).T
        heights = _terms(scores, self.degree) @ self.coefficients
        return np.where(np.linalg.norm(scores, axis=1) < self.reach, heights, -np.inf)

    @property
    def proposal(self) -> Proposal:
        return Proposal.guarded(np.ones(1), self.centre[None], (self.factor @ self.factor.T)[None])


def surface_of(target: Target, rng: np.random.Generator) -> Surface | None:
    """`None` unless the target has a pilot, and a polynomial foretells its points to `TOLERANCE`."""
    if (found := target.pilot()) is None:
        return None
    pilot, share = found
    rough = Proposal.around_modes(pilot.log_density, pilot.starts(), pilot.step)
    if rough is None or len(rough.centres) > 2:  # One mode, and the guard.
        return None
    peak = _peak(target.log_density, rough.centres[0], rough.factors[0] * np.sqrt(share))
    if peak is None:
        return None
    (centre, factor), size = peak, len(target.unknowns)
    uniforms = qmc.Sobol(size, rng=rng).random_base2(10)
    scores, heights = _WIDTH * special.ndtri(uniforms.clip(1e-6, 1 - 1e-6)), np.empty(0)
    for degree in (2, 3):
        seen = scores[: max(_POINTS_PER_TERM * comb(size + degree, degree), 32)]
        heights = np.append(heights, target.log_density(centre + seen[heights.size :] @ factor.T))
        if not np.isfinite(heights).all():
            return None
        coefficients, misses = _regress(_terms(seen, degree), heights - heights.max())
        weights = special.softmax(heights + np.sum(seen**2, axis=1) / (2 * _WIDTH**2))
        error = np.sqrt(weights @ misses**2)
        # The weights are even only if the points cover the posterior.
        if error <= TOLERANCE and weights @ weights * weights.size < 4:
            reach = max(_REACH * np.linalg.norm(seen, axis=1).max(), np.sqrt(size) + 3.5)
            return Surface(centre, factor, degree, coefficients, reach)
        if error > 10 * TOLERANCE:
            break
    return None


def _peak(
    log_density: Callable[[Floats], Floats], centre: Floats, factor: Floats
) -> tuple[Floats, Floats] | None:
    """Newton's method. Each step measures the curvature over the widths that the last one found."""
    size, axes = centre.size, _STENCIL * np.eye(centre.size)
    first, second = np.triu_indices(size, 1)
    stencil = np.vstack([np.zeros(size), axes, -axes, axes[first] + axes[second]])
    for _ in range(_NEWTON_STEPS):
        heights = log_density(centre + stencil @ factor.T)
        if not np.isfinite(heights).all():
            return None
        ahead, behind, across = np.split(heights[1:] - heights[0], [size, 2 * size])
        curvature = np.diag(-ahead - behind)
        curvature[first, second] = curvature[second, first] = ahead[first] + ahead[second] - across
        bends, directions = np.linalg.eigh(curvature / _STENCIL**2)
        whitening = directions / np.sqrt(np.maximum(np.abs(bends), _LEAST_BEND))
        step, factor = (ahead - behind) / (2 * _STENCIL) @ whitening, factor @ whitening
        centre = centre + factor @ step
        if step @ step < 4 and bends.min() > 2 * _LEAST_BEND:
            return centre, factor
    return None


def _terms(scores: Floats, degree: int) -> Floats:
    padded = np.column_stack([np.ones(len(scores)), scores])
    factors = combinations_with_replacement(range(padded.shape[1]), degree)
    return np.column_stack([padded[:, list(some)].prod(axis=1) for some in factors])


def _regress(terms: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """The coefficients, and how far each height is from the fit to all the others."""
    basis, triangle = np.linalg.qr(terms)
    coefficients = np.linalg.solve(triangle, basis.T @ heights)
    return coefficients, (heights - terms @ coefficients) / (1 - np.sum(basis**2, axis=1))
