"""Design points at many times, with a step that is short enough."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayesrel.errors import AccuracyWarning, InputError, some_of, warn
from bayesrel.numerics.arrays import Floats
from bayesrel.reliability.form.search import FOUND, OUT_OF_REACH, REASONS
from bayesrel.reliability.outcrossing.problem import MOST_STEPS, Problem
from bayesrel.reliability.outcrossing.search import Crossing

STEP_ERROR = 0.02
_NEGLIGIBLE = 1e-3
"""A rate under this share of the highest is left rough."""
_HALVINGS = 5


class Moment(NamedTuple):
    crossing: Crossing
    rate: float
    status: int
    """`OUT_OF_REACH` also for one that is negligible."""


class Timeline:
    """The step is settled at the time of the likeliest crossing among the first that are asked for."""

    def __init__(self, problem: Problem, step: float | None, times: Floats) -> None:
        self.problem, first = problem, step or problem.first_step
        problem.shaking(times.max(), first)
        self._rough = {time: self._start(time, 2 * first) for time in times[times > 0]}
        self._moments: dict[float, Moment] = {}
        self.step, self._beyond = first, np.inf
        if self._rough:
            time = min(self._rough, key=lambda time: self._rough[time].index)
            fine = self._settle(self._rough[time].exact(), fixed=step is not None, longest=times.max())
            self._moments[time] = Moment(fine, *fine.rate)
            self._beyond = np.sqrt(fine.index**2 - 2 * np.log(_NEGLIGIBLE))

    def at(self, time: float) -> Moment:
        if time not in self._moments:
            rough = self._rough.pop(time, None) or self._start(time, 2 * self.step)
            if rough.index > self._beyond:
                self._moments[time] = Moment(rough, rough.rough_rate, OUT_OF_REACH)
            else:
                fine = rough.exact(self.step)
                self._moments[time] = Moment(fine, *fine.rate)
        return self._moments[time]

    def rates(self, times: Floats) -> Floats:
        """The structure starts at rest, under its limit."""
        return np.array([self.at(time).rate if time else 0.0 for time in times])

    def lost(self, times: Floats) -> Floats:
        return np.array([time > 0 and self.at(time).status not in (FOUND, OUT_OF_REACH) for time in times])

    def warn_lost(self, times: Floats) -> None:
        if (lost := times[self.lost(times)]).size:
            warn(
                "The search for the design point did not converge at time "
                f"{some_of([f'{t:.4g}' for t in lost])}: {REASONS[self.at(lost[0]).status]}. The result may "
                "be far off: check it with simulate.",
                AccuracyWarning,
            )

    def _start(self, time: float, step: float) -> Crossing:
        rough = Crossing.rough(self.problem, time, step)
        if np.isnan(rough.index):
            raise InputError(
                f"At time {time:g} the response is not a number. Check the force, or give a shorter "
                "time_step."
            )
        if rough.index < 0:
            raise InputError(f"At time {time:g} the response is over the limit without any excitation.")
        return rough

    def _settle(self, coarse: Crossing, fixed: bool, longest: float) -> Crossing:
        """The error falls with the square of the step, so it is a third of the change on halving."""
        for halving in range(_HALVINGS + 1):
            fine = coarse.exact(self.step)
            (before, _), (after, status) = coarse.rate, fine.rate
            if status != FOUND or (error := abs(before - after) / (3 * after + 1e-300)) <= STEP_ERROR:
                break
            if fixed or halving == _HALVINGS or 2 * longest / self.step > MOST_STEPS:
                warn(
                    f"With steps of {self.step:.3g} the rate may be off by {error:.0%}, where the aim is "
                    f"{STEP_ERROR:.0%}. Give a shorter time_step.",
                    AccuracyWarning,
                )
                break
            coarse, self.step = fine, self.step / 2
        return fine
