"""Design points of one limit state, or of two in parallel, with guards against a search that goes astray."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.bivariate_normal import both_exceed
from bayesrel.reliability.form.limit_state import LimitState
from bayesrel.reliability.form.search import FAR_SIDE, FOUND, OUT_OF_REACH, Found, nearest_point

_RIVAL = 0.1
"""Another region of failure matters if it is this likely, beside the one found."""


class Solution(NamedTuple):
    """One row for each case."""

    point: Floats
    direction: Floats
    beta: Floats
    status: Indices
    has_rival: Floats


def solve_one(state: LimitState, start: Floats, cases: Indices, tolerance: float) -> Solution:
    def search(start: Floats, rows: Indices) -> Found:
        end = nearest_point(lambda at, which: state.with_gradient(at, cases[rows[which]]), start, tolerance)
        end.status[end.converged & (side[rows, 0] * end.beta < -0.01)] = FAR_SIDE
        return end

    def retry(rows: Indices, starts: Floats) -> Floats:
        """Keep what is nearer. Returns the index of the design point that lost, if there were two."""
        again, before = search(starts, rows), np.abs(found.beta[rows])
        before[found.status[rows] != FOUND] = np.inf
        after = np.where(again.status == FOUND, np.abs(again.beta), np.inf)
        distinct = np.linalg.norm(again.point - found.point[rows], axis=1) > 0.1
        for old, new in zip(found, again, strict=True):
            old[rows[after < before]] = new[after < before]
        return np.where(distinct, np.maximum(before, after), np.inf)

    side = np.sign(state.margin(0 * start[:, None], cases))
    found = search(start, np.arange(cases.size))
    if (rows := np.flatnonzero(found.status == FAR_SIDE)).size:
        ray = np.linspace(0, 1, 201)[:, None] * found.point[rows, None]
        crossed = (side[rows] * state.margin(ray, cases[rows]) <= 0).argmax(axis=1)
        retry(rows, ray[np.arange(rows.size), crossed])
    for radius in (1.0, 2.0, 4.0, 8.0):
        if not (rows := np.flatnonzero(found.status != FOUND)).size:
            break
        probes = np.tile(radius * _compass(start.shape[1]), (rows.size, 1, 1))
        retry(rows, _deepest(state, probes, cases[rows], side[rows])[0])

    # Failure elsewhere, at about the same distance, betrays a saddle or a second design point.
    has_rival = np.zeros(cases.size, bool)
    if (rows := np.flatnonzero((found.status == FOUND) & (np.abs(found.beta) > 0.1))).size:
        starts, fails = _deepest(state, _around(found.point[rows]), cases[rows], side[rows])
        if (rows := rows[fails]).size:
            loser = retry(rows, starts[fails])
            has_rival[rows] = special.ndtr(-loser) > _RIVAL * special.ndtr(-np.abs(found.beta[rows]))
    return Solution(found.point, found.direction, found.beta, found.status, has_rival)


def solve_parallel(states: Sequence[LimitState], start: Floats, cases: Indices, tolerance: float) -> Solution:
    """Each limit state is linearised at its point nearest to the likeliest point where both fail."""
    own = [solve_one(state, start, cases, tolerance) for state in states]
    scales = [
        np.linalg.norm(state.with_gradient(alone.point, cases)[1], axis=1)
        for state, alone in zip(states, own, strict=True)
    ]
    rarer = own[0].beta > own[1].beta
    result = Solution(*(np.where(rarer, a.T, b.T).T for a, b in zip(*own, strict=True)))
    for alone in own:
        lost = ~np.isin(alone.status, (FOUND, OUT_OF_REACH))
        result.status[lost] = alone.status[lost]
    if not (rows := np.flatnonzero((own[0].status == FOUND) & (own[1].status == FOUND))).size:
        return result

    def larger(at: Floats, which: Indices) -> tuple[Floats, Floats]:
        """The larger of the two margins, with its corner rounded."""
        (a, da), (b, db) = (state.with_gradient(at, cases[rows[which]]) for state in states)
        first, second = (scale[rows[which]] for scale in scales)
        gap = np.hypot(a / first - b / second, rounding)
        share = (1 + (a / first - b / second) / gap) / 2
        gradient = (share / first)[:, None] * da + ((1 - share) / second)[:, None] * db
        return (a / first + b / second + gap) / 2, gradient

    corner = result.point[rows]
    for rounding in (0.3, 0.03, 0.003):  # noqa: B007
        joint = nearest_point(larger, corner, max(tolerance, 1e-4))
        corner = joint.point

    def plane(state: LimitState) -> tuple[Floats, Floats, Indices]:
        near = nearest_point(
            lambda at, which: state.with_gradient(corner[which] + at, cases[rows[which]]),
            0 * corner,
            tolerance,
        )
        return near.beta + (near.direction * corner).sum(axis=1), near.direction, near.status

    (a, towards_a, status_a), (b, towards_b, status_b) = map(plane, states)
    correlation = (towards_a * towards_b).sum(axis=1)
    failed = both_exceed(a, b, correlation)
    safe = special.ndtr(a) + special.ndtr(b) - both_exceed(-a, -b, correlation)
    result.point[rows], result.direction[rows] = corner, joint.direction
    result.beta[rows] = np.where(failed < 0.5, -special.ndtri(failed), special.ndtri(safe))
    result.has_rival[rows] = (own[0].has_rival | own[1].has_rival)[rows]
    for status in (status_a, status_b, joint.status):
        result.status[rows[status != FOUND]] = status[status != FOUND]
    return result


def _compass(size: int) -> Floats:
    """Unit vectors: both ways along each axis, and along a few slanting lines."""
    slanting = np.vstack([np.ones(size), np.cos(np.outer([1.0, 2.0, 3.0], 1 + np.arange(size)))])
    lines = np.vstack([np.eye(size), slanting / np.linalg.norm(slanting, axis=1, keepdims=True)])
    return np.vstack([lines, -lines])


def _around(points: Floats) -> Floats:
    """(case, probe, variable): beside each point but a little nearer, and elsewhere a little farther."""
    radius = np.linalg.norm(points, axis=1)[:, None, None]
    own, compass = points[:, None] / radius, _compass(points.shape[1])
    beside = own + 0.3 * compass
    beside *= 0.999 * radius / np.sqrt(np.einsum("cpv,cpv->cp", beside, beside))[..., None]
    farther = np.sqrt(radius**2 - 2 * np.log(_RIVAL))
    # A tangent plane would itself hold the farther probes that lean towards the point.
    away = np.where((own @ compass.T).swapaxes(1, 2) * farther < 0.7 * radius, farther, 0.999 * radius)
    return np.concatenate([beside, away * compass, -farther * own], axis=1)


def _deepest(state: LimitState, probes: Floats, cases: Indices, side: Floats) -> tuple[Floats, Floats]:
    """For each case, the probe that goes farthest towards the other side, and whether it gets there."""
    margins = np.nan_to_num(side * state.margin(probes, cases), nan=np.inf)
    return probes[np.arange(cases.size), margins.argmin(axis=1)], margins.min(axis=1) < 0
