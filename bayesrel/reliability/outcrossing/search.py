"""The likeliest pulses and properties that put the response on its limit at one time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.reliability.form.search import FOUND, OUT_OF_REACH, Found, nearest_point
from bayesrel.reliability.outcrossing.problem import Margin, Problem
from bayesrel.reliability.outcrossing.shaking import Shaking

_FULL, _ROUGH = (1e-3, 400), (0.05, 30)
"""A search's tolerance, and its most steps."""
_STAGES = (0.3, 0.5, 0.7, 0.85, 1.0)
_FAR = 1e4
"""A limit that is this many standard deviations of the linearised response away is out of reach."""
_TURN = 0.2
"""The angle by which the limit state is turned, either way, to find how fast it turns. A smaller one would
follow the kinks of a hysteretic response; this one costs under 1%."""


@dataclass(frozen=True, eq=False)
class Crossing:
    problem: Problem
    shaking: Shaking
    point: Floats
    gradient: Floats
    index: float
    status: int

    @classmethod
    def rough(cls, problem: Problem, time: float, step: float, lift: float = 0.0) -> Crossing:
        """For the limit raised by `lift`. That is approached in stages, since a nonlinear response drifts out
        of phase with a linear guess."""
        shaking = problem.shaking(time, step)
        start = np.zeros(problem.uncertain + len(problem.trains) * shaking.modulation.shape[1])
        rest = problem.margin(shaking, start)
        if abs(gap := rest.value + lift) > _FAR * np.linalg.norm(rest.gradient):
            return cls(problem, shaking, start, rest.gradient, np.inf * gap, OUT_OF_REACH)
        for share in _STAGES:
            stage = _search(problem, shaking, start, _ROUGH, lift - (1 - share) * gap)
            start = stage.point[0]
        return cls._of(problem, shaking, stage, gap)

    def exact(self, step: float | None = None, lift: float = 0.0) -> Crossing:
        """Searched in full from here, perhaps with another step or limit."""
        if np.isinf(self.index):
            return self
        shaking = self.shaking if step is None else self.problem.shaking(self.time, step)
        start = self.carried(self.point, shaking.modulation.shape[1], shaking.step)
        return self._of(self.problem, shaking, _search(self.problem, shaking, start, _FULL, lift), self.index)

    @classmethod
    def _of(cls, problem: Problem, shaking: Shaking, found: Found, side: float) -> Crossing:
        status, index = int(found.status[0]), float(found.beta[0])
        if not found.converged[0]:
            # The tangent plane of an unfinished search can be far askew: the distance gone says more.
            short = index - found.point[0] @ found.direction[0]
            index = float(np.copysign(np.linalg.norm(found.point[0]) + abs(short), side))
        return cls(problem, shaking, found.point[0], found.gradient[0], index, status)

    @property
    def time(self) -> float:
        return self.shaking.step * self.shaking.modulation.shape[1]

    @property
    def probability(self) -> float:
        return float(special.ndtr(-self.index))

    @property
    def steepness(self) -> float:
        """How far the limit must rise for the index to rise by 1."""
        return float(np.linalg.norm(self.gradient))

    @cached_property
    def margin(self) -> Margin:
        return self.problem.margin(self.shaking, self.point)

    @property
    def converged(self) -> bool:
        return self.status in (FOUND, OUT_OF_REACH)

    @cached_property
    def rate(self) -> tuple[float, int]:
        """The rate of crossings, and the status of its searches.

        It is P(safe now, unsafe a moment δ later) / δ as δ → 0, with each of the two linearised at its own
        design point: φ(β)·|α′|·Ψ(β′/|α′|), where α is the unit normal.
        """
        if self.status != FOUND or not (pace := self._motion[1]):
            return self.rough_rate, self.status
        ends = [
            _search(self.problem, self.shaking, self.point, _FULL, ahead=sign * _TURN / pace)
            for sign in (-1, 1)
        ]
        if lost := [int(end.status[0]) for end in ends if not end.converged[0]]:
            return self.rough_rate, lost[0]
        before, after = (end.direction[0] for end in ends)
        return self._rate(
            np.linalg.norm(after - before) / np.linalg.norm(after + before) * pace / _TURN
        ), FOUND

    @property
    def rough_rate(self) -> float:
        """With both limit states linearised at this one point. That can be several times too high."""
        return self._rate(self._motion[1]) if np.isfinite(self.index) and self.steepness else 0.0

    def _rate(self, turning: float) -> float:
        drift = self._motion[0]
        return normal_density(self.index) * (
            turning * normal_loss(drift / turning) if turning else max(-drift, 0)
        )

    @cached_property
    def _motion(self) -> tuple[float, float]:
        """How fast the index grows, and how fast the normal turns at this point."""
        later = self.problem.margin(self.shaking, self.point, self.shaking.step)
        scale, normal = self.shaking.step * self.steepness, self.gradient / self.steepness
        change = (later.gradient - self.gradient) / scale
        aside = change - (change @ normal) * normal
        return (later.value - self.margin.value) / scale, float(np.linalg.norm(aside))

    def carried(self, vector: Floats, steps: int, step: float) -> Floats:
        """A point or a normal on other steps, with the same course in the time before the end."""
        own = self.problem.pulses(vector)
        before = (np.arange(own.shape[1]) + 0.5) * self.shaking.step
        wanted = (np.arange(steps)[::-1] + 0.5) * step
        pulses = [np.interp(wanted, before, one[::-1], right=0.0) for one in own]
        return np.append(
            vector[: self.problem.uncertain], np.sqrt(step / self.shaking.step) * np.array(pulses)
        )


def normal_density(score: float) -> float:
    return float(np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi))


def normal_loss(score: float) -> float:
    """Ψ: the mean excess of a standard normal variable over this score."""
    return max(normal_density(score) - score * float(special.ndtr(-score)), 0.0)


def _search(
    problem: Problem,
    shaking: Shaking,
    start: Floats,
    effort: tuple[float, int],
    lift: float = 0.0,
    ahead: float = 0.0,
) -> Found:
    def surface(points: Floats, which: Indices) -> tuple[Floats, Floats]:
        margin = problem.margin(shaking, points[0], ahead)
        return np.array([margin.value + lift]), margin.gradient[None]

    return nearest_point(surface, start[None], *effort)
