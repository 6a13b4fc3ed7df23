"""The steady rate of crossings of a linear system that stands in for the real one."""

from __future__ import annotations

import numpy as np
from scipy import linalg, special
from scipy.stats import qmc

from bayesrel.errors import AccuracyWarning, InputError, warn
from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.quadrature import gauss
from bayesrel.reliability.outcrossing.problem import Problem

_ROUNDS, _SETTLED, _POINTS = 200, 1e-7, 512


def linearised_rate(problem: Problem, method: str) -> float:
    """Rice's formula."""
    if problem.uncertain or not all(one._steady for one in problem.trains):
        raise InputError("A linearised rate needs known properties, and excitation without modulation.")
    covariance = _covariance(problem, _by_energy(problem)) if method == "energy" else _equivalent(problem)
    n, weights = problem.system.masses, problem.weights
    spread, speed = (weights @ covariance[at : at + n, at : at + n] @ weights for at in (0, n))
    return float(
        np.sqrt(speed / spread) / (2 * np.pi) * np.exp(-(problem.median.limits[0] ** 2) / (2 * spread))
    )


def _by_energy(problem: Problem) -> Floats:
    """The spring that stores as much energy at the limit (Vrouwenvelder 1997)."""
    if problem.system.size > 2:
        raise InputError(
            "Energy linearisation is for one mass on a spring that does not yield. Use 'equivalent'."
        )
    limit, matrix = problem.median.limits[0] / problem.weights[0], problem.jacobian(np.zeros(2))[1]
    matrix[1, 0] = sum(
        2 * weight * problem.jacobian(np.array([limit * node, 0]))[0][1] / limit
        for node, weight in zip(*gauss(64), strict=True)
    )
    return matrix


def _equivalent(problem: Problem) -> Floats:
    """The covariance under which the mean Jacobian gives that same covariance (Caughey 1963)."""
    size = problem.system.size
    half = special.ndtri(qmc.Sobol(size, rng=np.random.default_rng(0)).random(_POINTS))
    # With exactly the right second moments, a cubic spring's mean is exact.
    half = half @ np.linalg.inv(np.linalg.cholesky(half.T @ half / _POINTS)).T
    scores, covariance = np.vstack([half, -half]), (problem.reach / 3) ** 2 * np.eye(size)
    for _ in range(_ROUNDS):
        values, vectors = np.linalg.eigh(covariance)
        states = scores @ (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        found = _covariance(problem, np.mean([problem.jacobian(state)[1] for state in states], axis=0))
        if np.abs(found.diagonal() / covariance.diagonal() - 1).max() < _SETTLED:
            return found
        covariance = (found + covariance) / 2
    warn("Equivalent linearisation did not settle, so its rate may be far off.", AccuracyWarning)
    return covariance


def _covariance(problem: Problem, matrix: Floats) -> Floats:
    """Of the steady state, by Lyapunov's equation with two more states for each filter."""
    size, n, settings = problem.system.size, problem.system.masses, problem.median.settings[0]
    if not np.linalg.eigvals(matrix).real.max() < 0:
        raise InputError("The linearised system has no steady state: it needs stiffness and damping.")
    whole = linalg.block_diag(matrix, -np.eye(2 * len(settings)))
    noise = np.zeros((len(whole), len(problem.trains)))
    for term, train in enumerate(problem.shaking(1, 1).trains):
        (intensity, frequency, ratio), loads, at = settings[term, :3], settings[term, 3:], size + 2 * term
        if frequency:
            acceleration = [-(frequency**2), -2 * ratio * frequency]
            whole[at : at + 2, at : at + 2] = [0, 1], acceleration
            whole[n : 2 * n, at : at + 2] = np.outer(loads, acceleration)
            noise[at + 1, train] = np.sqrt(2 * np.pi * intensity)
        else:
            noise[n : 2 * n, train] = np.sqrt(2 * np.pi * intensity) * loads
    return linalg.solve_continuous_lyapunov(whole, -noise @ noise.T)[:size, :size]
