"""What is asked of a structure under random excitation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayesrel.errors import AccuracyWarning, InputError, require_choice, some_of, warn
from bayesrel.numerics.arrays import Axes, Floats, Seed, as_count, as_number, as_points
from bayesrel.reliability.form.search import FOUND
from bayesrel.reliability.outcrossing import linearisation, simulation
from bayesrel.reliability.outcrossing.measures import Span
from bayesrel.reliability.outcrossing.oscillator import Oscillator
from bayesrel.reliability.outcrossing.problem import Problem
from bayesrel.reliability.outcrossing.pulse_train import PulseTrain
from bayesrel.reliability.outcrossing.search import Crossing, normal_density
from bayesrel.reliability.outcrossing.shaking import excitation as excitation_of
from bayesrel.reliability.outcrossing.timeline import Timeline

_MOST_POINTS = 2000


def outcrossing(
    oscillator: Oscillator,
    excitation: PulseTrain | Sequence[PulseTrain],
    *,
    limit: Any,
    response: ArrayLike | None = None,
    correlation: Any = None,
    time_step: float | None = None,
) -> Outcrossing:
    """How often a structure that starts at rest rises through a limit, by FORM (Li and Der Kiureghian 1997).

    Args:
        excitation: A pulse train, or a list of independent ones.
        limit: On the response, above 0. It may be uncertain, as an `Oscillator`'s properties.
        response: A factor for each mass's displacement, such as [-1, 1] for the drift of a second storey. By
            default, the last mass's displacement. Only upward crossings count: negate it for the others.
        correlation: Between uncertain properties, as for `form`.
        time_step: Of the pulses and the integration. By default it is halved until the rate settles to 2%.

    >>> mast = Oscillator(frequency=6, damping_ratio=0.05)
    >>> round(float(outcrossing(mast, PulseTrain(intensity=1), limit=1.144).rate(20)), 4)
    0.0106
    """
    problem = Problem(oscillator, excitation, limit, response, correlation)
    return Outcrossing(problem, None if time_step is None else as_number("time_step", time_step, "positive"))


class DesignPoint(NamedTuple):
    """The likeliest way to be on the limit at one time."""

    reliability_index: float
    variables: pd.DataFrame
    """The `value` and `importance` of each uncertain property. The rest of the importance is the pulses'."""
    history: pd.DataFrame
    """By time: the `response`, and the mean `excitation` over the step before; with several trains, each
    one's."""


class Outcrossing:
    """What `outcrossing` returns. All is by FORM, except `simulate` and `linearised_rate`."""

    def __init__(self, problem: Problem, step: float | None) -> None:
        self._problem, self._step = problem, step

    def __repr__(self) -> str:
        problem = self._problem
        trains = " + ".join(map(repr, problem.trains))
        return f"<Outcrossing of {problem.median.limits[0]:.6g} by {problem.oscillator!r} under {trains}>"

    def rate(self, time: ArrayLike) -> xr.DataArray:
        """The mean number of upward crossings per unit of time. Rates under a thousandth of the highest that
        is asked for are rough."""
        times = _few("time", time, "non-negative")
        timeline = Timeline(self._problem, self._step, times.ravel())
        rates = timeline.rates(times.ravel())
        timeline.warn_lost(times.ravel())
        return Axes().label(rates[None, None], by_draw=False, name="rate", time=times)

    def failure_bound(self, duration: float) -> float:
        """The mean number of crossings, or 1: an upper bound on the chance of any, as far as FORM is
        right."""
        return min(self._span(duration).crossings, 1.0)

    def measures(self, duration: float) -> pd.Series:
        """The mean number of `crossings`; the mean `time_unsafe` and its sd, `time_unsafe_sd`; the mean
        `accumulated_excess` over the limit, in response × time; and the mean `excursion_length`."""
        span = self._span(duration)
        unsafe = span.time_unsafe()
        simulation.check_probability(span.likeliest, None, "the time unsafe and the excess")
        return pd.Series(
            {
                "crossings": span.crossings,
                "time_unsafe": unsafe,
                "time_unsafe_sd": np.sqrt(max(span.time_unsafe_squared() - unsafe**2, 0)),
                "accumulated_excess": span.accumulated_excess(),
                "excursion_length": unsafe / span.crossings if span.crossings else 0.0,
            }
        )

    def design_point(self, time: float) -> DesignPoint:
        """The likeliest way to reach the limit at this time."""
        problem, timeline = self._problem, self._at(time)
        crossing = timeline.at(time).crossing
        if not np.isfinite(crossing.index):
            raise InputError(f"At time {time:g} the limit is out of reach, so there is no design point.")
        timeline.warn_lost(np.array([time]))
        scores, names = crossing.point[None, : problem.uncertain], problem.space.names
        values, normal = problem.values(scores), crossing.gradient[: problem.uncertain] / crossing.steepness
        shares = problem.space.push_forward(normal[None], np.zeros(1, int))[0] ** 2
        variables = pd.DataFrame(
            {
                "value": [values[name][0] for name in names],
                "importance": shares * (normal @ normal) / (shares.sum() or 1),
            },
            pd.Index(names, name="variable"),
        )
        terms = excitation_of(
            crossing.shaking, problem.tables(scores).settings[0], problem.pulses(crossing.point)
        )
        history = {"response": crossing.margin.states[1:, : problem.system.masses] @ problem.weights}
        for train in range(len(problem.trains)):
            name = f"excitation[{train}]" if len(problem.trains) > 1 else "excitation"
            history[name] = terms[crossing.shaking.trains == train].sum(axis=0)
        times = pd.Index(crossing.shaking.step * np.arange(1, terms.shape[1] + 1), name="time")
        return DesignPoint(crossing.index, variables, pd.DataFrame(history, times))

    def response_distribution(self, level: ArrayLike, *, time: float) -> pd.DataFrame:
        """For each level, at one time: the `exceedance_probability` Φ(−β), and the response's `density`,
        which is that probability's sensitivity to the level."""
        levels, problem = _few("level", level, "finite").ravel(), self._problem
        if "limit" in problem.space.names:
            raise InputError("The response's distribution does not involve the limit: give that as a number.")
        step, lifts = self._at(time).step, levels - problem.median.limits[0]
        found = [Crossing.rough(problem, time, 2 * step, lift).exact(step, lift) for lift in lifts]
        if lost := [f"{level:.4g}" for level, one in zip(levels, found, strict=True) if not one.converged]:
            warn(
                f"The search did not converge for level {some_of(lost)}, which may be far off.",
                AccuracyWarning,
            )
        if not all(one.steepness for one in found):
            raise InputError(f"At time {time:g} nothing has shaken the structure yet, so it has no density.")
        far = np.argmax([abs(one.index) * (one.status == FOUND) for one in found])
        simulation.check_probability(found[far], levels[far], "the tails")
        columns = {
            "exceedance_probability": [one.probability for one in found],
            "density": [normal_density(one.index) / one.steepness for one in found],
        }
        return pd.DataFrame(columns, pd.Index(levels, name="level"))

    def linearised_rate(self, method: Literal["equivalent", "energy"] = "equivalent") -> float:
        """The steady rate of a linear stand-in: with the mean tangent stiffness under its own normal
        response, or with the same stored energy at the limit. Either can be several times off."""
        require_choice("method", method, ("equivalent", "energy"))
        return linearisation.linearised_rate(self._problem, method)

    def simulate(self, duration: float, *, paths: int = 10_000, seed: Seed = None) -> pd.DataFrame:
        """The `failure_probability` and the `measures` by plain simulation, each a `value` and
        `standard_error`."""
        step, length = self._step or self._problem.first_step, as_number("duration", duration, "positive")
        return simulation.simulate(
            self._problem, step, length, as_count("paths", paths), np.random.default_rng(seed)
        )

    def _at(self, time: float) -> Timeline:
        return Timeline(self._problem, self._step, np.array([as_number("time", time, "positive")]))

    def _span(self, duration: float) -> Span:
        return Span(self._problem, self._step, as_number("duration", duration, "positive"))


def _few(name: str, value: ArrayLike, allowed: Any) -> Floats:
    if (points := as_points(name, value, allowed)).size > _MOST_POINTS:
        raise InputError(
            f"{name} has {points.size:,} entries, over the limit of {_MOST_POINTS:,}: each is a search."
        )
    return points
