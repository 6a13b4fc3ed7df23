"""The distribution from which the direct sampler draws its candidates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from bayesrel.numerics.arrays import Floats

_FREEDOM = 12.0
# A share of the candidates comes from a wide, heavy-tailed copy, which bounds the weights.
_GUARD_SHARE, _GUARD_FREEDOM, _GUARD_WIDTH = 0.06, 3.0, 1.6
_MOST_COMPONENTS = 5
_WIDEST = 3.0


@dataclass(frozen=True)
class Proposal:
    """A mixture of multivariate t distributions. Arrays are by component."""

    shares: Floats
    centres: Floats
    factors: Floats
    """Cholesky factors of the scale matrices."""
    freedom: Floats

    @classmethod
    def guarded(cls, shares: Floats, centres: Floats, covariances: Floats) -> Proposal:
        centre = shares @ centres
        apart = centres - centre
        overall = np.tensordot(shares, covariances, 1) + (shares * apart.T) @ apart
        return cls(
            np.append(shares * (1 - _GUARD_SHARE), _GUARD_SHARE),
            np.vstack([centres, centre]),
            np.linalg.cholesky(np.concatenate([covariances, _GUARD_WIDTH**2 * overall[None]])),
            np.append(np.full(len(shares), _FREEDOM), _GUARD_FREEDOM),
        )

    @classmethod
    def around_modes(
        cls, log_density: Callable[[Floats], Floats], starts: Floats, step: float
    ) -> Proposal | None:
        """Laplace's approximation at each distinct mode that is reached from the starts. Slopes are
        measured over `step`."""
        modes: list[Floats] = []
        covariances: list[Floats] = []
        log_masses = []

        def is_known(point: Floats) -> bool:
            seen = zip(modes, covariances, strict=True)
            return any((point - mode) @ np.linalg.solve(spread, point - mode) < 4 for mode, spread in seen)

        heights = log_density(starts)
        for start in starts[np.argsort(-heights)[: np.isfinite(heights).sum()]]:
            mode, height = _climb(log_density, start, step, is_known)
            if not is_known(mode):
                modes.append(mode)
                covariances.append(_covariance(log_density, mode))
                log_masses.append(height + np.linalg.slogdet(covariances[-1])[1] / 2)
        if not modes:
            return None
        shares = special.softmax(log_masses)
        kept = shares > 1e-6
        shares = np.maximum(shares[kept], 0.1)
        return cls.guarded(shares / shares.sum(), np.array(modes)[kept], np.array(covariances)[kept])

    @classmethod
    def matching(cls, points: Floats, weights: Floats, rng: np.random.Generator) -> Proposal:
        """Fitted to weighted points by expectation-maximisation, with as many components as they support."""
        size, dimensions = 1 / np.sum(weights**2), points.shape[1]
        count = int(np.clip(size / (6 * (dimensions + 1) * (dimensions + 2) / 2), 1, _MOST_COMPONENTS))
        apart = points - weights @ points
        overall = (weights * apart.T) @ apart + 1e-14 * np.eye(dimensions)
        shares, covariances = np.full(count, 1 / count), np.repeat(overall[None], count, axis=0)
        centres = points[rng.choice(len(points), count, replace=False, p=weights)]
        for _ in range(25 if count > 1 else 1):
            mixture = cls(shares, centres, np.linalg.cholesky(covariances), np.full(count, 1e3))
            owned = special.softmax(mixture._by_component(points), axis=0) * weights + 1e-300
            shares = owned.sum(axis=1)
            centres = owned @ points / shares[:, None]
            apart = points - centres[:, None]
            # A few points' worth of the overall spread keeps a component from collapsing.
            scatter = size * (owned[:, :, None] * apart).transpose(0, 2, 1) @ apart + 3 * overall
            covariances = scatter / (size * shares + 3)[:, None, None]
        return cls.guarded(shares / shares.sum(), centres, covariances)

    def draw(self, uniforms: Floats) -> Floats:
        """Points from (point, dimension + 2) uniform numbers."""
        uniforms = np.clip(uniforms, 1e-12, 1 - 1e-12)
        component = np.searchsorted(np.cumsum(self.shares)[:-1], uniforms[:, 0])
        half = self.freedom[component] / 2
        radius = np.sqrt(half / special.gammaincinv(half, uniforms[:, -1]))
        normal = np.einsum("pij,pj->pi", self.factors[component], special.ndtri(uniforms[:, 1:-1]))
        return self.centres[component] + radius[:, None] * normal

    def log_density(self, points: Floats) -> Floats:
        return special.logsumexp(self._by_component(points), axis=0)

    def _by_component(self, points: Floats) -> Floats:
        dimensions, freedom = points.shape[1], self.freedom
        standard = (points - self.centres[:, None]) @ np.linalg.inv(self.factors).transpose(0, 2, 1)
        power = (freedom + dimensions) / 2
        constant = (
            special.gammaln(power) - special.gammaln(freedom / 2) - dimensions / 2 * np.log(freedom * np.pi)
        )
        constant += np.log(self.shares) - np.linalg.slogdet(self.factors)[1]
        return constant[:, None] - power[:, None] * np.log1p(np.sum(standard**2, axis=2) / freedom[:, None])


def _climb(
    log_density: Callable[[Floats], Floats], start: Floats, step: float, is_known: Callable[[Floats], bool]
) -> tuple[Floats, float]:
    trail: list[float] = []

    def stop_early(intermediate_result: optimize.OptimizeResult) -> None:
        trail.append(intermediate_result.fun)
        if is_known(start + intermediate_result.x) or (len(trail) > 4 and trail[-5] - trail[-1] < 10 * step):
            raise StopIteration

    stencil = np.vstack([np.zeros(start.size), step * np.eye(start.size), -step * np.eye(start.size)])

    def descent(offset: Floats) -> tuple[float, Floats]:
        heights = log_density(start + offset + stencil)
        if not np.isfinite(heights).all():
            return 1e12 * (1 + offset @ offset), 2e12 * offset
        ahead, behind = heights[1:].reshape(2, -1)
        return level - heights[0], (behind - ahead) / (2 * step)

    level = log_density(start[None])[0]
    options = {"ftol": 1e-8, "gtol": 0.02, "maxfun": 300, "maxls": 10 if step > 1e-3 else 20}
    result = optimize.minimize(
        descent, np.zeros(start.size), jac=True, method="L-BFGS-B", callback=stop_early, options=options
    )
    return start + result.x, level - result.fun


def _covariance(log_density: Callable[[Floats], Floats], mode: Floats) -> Floats:
    """The inverse curvature, measured a second time over the width that the first finds."""
    size = mode.size
    first, second = np.triu_indices(size)
    axes = 0.02 * np.eye(size)
    for _ in range(2):
        moves = (axes[first] + axes[second]) / 2
        heights = log_density(mode + np.vstack([np.zeros(size), moves, -moves]))
        with np.errstate(invalid="ignore"):
            bend = np.clip(np.nan_to_num(2 * heights[0] - heights[1:].reshape(2, -1).sum(axis=0)), -1e6, 1e6)
        own = bend[first == second]
        curvature = np.empty((size, size))
        curvature[first, second] = curvature[second, first] = 2 * bend - (own[first] + own[second]) / 2
        back = np.linalg.inv(axes)
        precisions, directions = np.linalg.eigh(back @ curvature @ back.T)
        axes = (directions / np.sqrt(np.maximum(np.abs(precisions), _WIDEST**-2))).T
    return axes.T @ axes
