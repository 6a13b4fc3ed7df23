"""FORM for a user's limit state."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import elementwise

from bayesrel.errors import AccuracyWarning, InputError, some_of, warn
from bayesrel.numerics.arrays import Floats, as_number
from bayesrel.reliability.form.dependence import Kind, as_pairs
from bayesrel.reliability.form.design_points import Solution, solve_one, solve_parallel
from bayesrel.reliability.form.limit_state import LimitState, arguments_of
from bayesrel.reliability.form.marginals import is_distribution, is_draws
from bayesrel.reliability.form.result import FormResult
from bayesrel.reliability.form.search import REASONS
from bayesrel.reliability.form.space import Space

_MOST_VARIABLES = 2000
_MOST_SEARCHES = 1_000_000
_LEAST_EFFECTIVE_DRAWS = 25


def form(
    limit_state: Callable[..., Any],
    variables: Mapping[str, Any],
    *,
    correlation: Any = None,
    correlation_kind: Kind = "pearson",
    parallel: Callable[..., Any] | None = None,
    each_draw: bool | None = None,
    start: Mapping[str, float] | None = None,
    tolerance: float = 1e-5,
    difference: float = 1e-4,
) -> FormResult:
    """The probability that `limit_state` is 0 or less, by the first-order reliability method.

    The variables are mapped to independent standard normal ones. The index β is the distance from their
    origin to the nearest failure, the design point, and the probability is Φ(−β).

    Args:
        limit_state: Takes variables by name, and returns the margin. It is faster if it takes arrays.
        variables: By name: a SciPy distribution, a DataArray of posterior draws, or a constant. Constants and
            a distribution's parameters may vary by unit, and the parameters by draw.
        correlation: `{("a", "b"): 0.5}`, a labelled DataFrame, or a matrix over the distributions in order.
        correlation_kind: Pearson's of the variables, Spearman's of their ranks, or that of normal scores.
        parallel: A second limit state. Failure then needs both.
        each_draw: Search once for each draw, and average. That is the default if a distribution's parameters
            are draws. Otherwise draws become smooth random variables, correlated as in the posterior.
        start: Values of some variables from which to search. The others start at their medians.
        tolerance: On the design point, in standard deviations.
        difference: The step of the gradient, in standard deviations. Raise both for a noisy limit state.

    >>> from scipy import stats
    >>> variables = {"resistance": stats.norm(10, 1.5), "load": stats.norm(4, 2)}
    >>> result = form(lambda resistance, load: resistance - load, variables)
    >>> round(result.reliability_index, 4), round(result.failure_probability, 5)
    (2.4, 0.0082)
    >>> result.importance.round(2).to_dict()
    {'resistance': 0.36, 'load': 0.64}
    """
    if not isinstance(variables, Mapping) or not all(isinstance(name, str) for name in variables):
        raise InputError("variables must be a dict by name, such as {'load': scipy.stats.norm(4, 2)}.")
    tolerance = as_number("tolerance", tolerance, "inner probability")
    difference = as_number("difference", difference, "inner probability")
    functions = [limit_state] if parallel is None else [limit_state, parallel]
    used = {name for function in functions for name in arguments_of(function, variables)}
    random = [name for name, value in variables.items() if is_distribution(value)]
    if isinstance(correlation, Mapping):
        random += [name for name, value in variables.items() if isinstance(value, xr.DataArray)]
    pairs = {pair: value for pair, value in as_pairs(correlation, random).items() if used.issuperset(pair)}
    if len(used) > _MOST_VARIABLES:
        raise InputError(f"FORM takes up to {_MOST_VARIABLES:,} variables; got {len(used):,}.")
    space = Space(
        {name: value for name, value in variables.items() if name in used},
        pairs,
        correlation_kind,
        each_draw=each_draw,
    )
    if not space.names:
        raise InputError("The limit state uses no random variable: give one a distribution.")
    if space.cases > _MOST_SEARCHES:
        raise InputError(f"Draws × units is {space.cases:,}, over the limit of {_MOST_SEARCHES:,} searches.")

    states = [LimitState(function, space, difference) for function in functions]
    starts, size = _starts(space, {} if start is None else start), len(space.names)
    parts = []
    for cases in np.array_split(
        np.arange(space.cases), min(space.cases, 1 + space.cases * size**2 // 500_000)
    ):
        if parallel is None:
            parts.append(solve_one(states[0], starts[cases], cases, tolerance))
        else:
            parts.append(solve_parallel(states, starts[cases], cases, tolerance))
    solution = Solution(*map(np.concatenate, zip(*parts, strict=True)))
    idle = [name for name, v in variables.items() if name not in used and (is_distribution(v) or is_draws(v))]
    result = FormResult(states, solution, idle)
    _announce(result, solution, space)
    return result


def _starts(space: Space, start: Mapping[str, float]) -> Floats:
    cases = np.arange(space.cases)
    scores = np.zeros((space.cases, 1, len(space.names)))

    def excess(column: int, value: float, score: Floats, case: Floats) -> Floats:
        spread = score[:, None, None] * np.ones(scores.shape[2])
        return space.values(spread, case.astype(int))[:, 0, column] - value

    for name, given in dict(start).items():
        if name not in space.names:
            raise InputError(f"start names {name!r}, but the random variables are {some_of(space.names)}.")
        column, value = space.names.index(name), as_number(f"start's {name}", given)
        root = elementwise.find_root(partial(excess, column, value), (-20.0, 20.0), args=(cases,))
        if not root.success.all():
            raise InputError(f"start's {name} lies outside its distribution; got {value:g}.")
        scores[:, 0, column] = root.x
    return space.points(scores, cases)[:, 0]


def _announce(result: FormResult, solution: Solution, space: Space) -> None:
    if not result.converged:
        lost = solution.status[~result._converged.ravel()]
        reason = REASONS[int(np.bincount(lost).argmax())]
        where = f" for {lost.size:,} of {space.cases:,} draws and units, which are left out" * (
            space.cases > 1
        )
        warn(
            f"The search for the design point did not converge{where}: {reason}. "
            "Check that the limit state can fail and is smooth, or give start= near a failure.",
            AccuracyWarning,
        )
    if solution.has_rival.any():
        warn(
            "The limit state has more than one design point, and FORM counts only the nearest, so its "
            "probability may be too low. Give each way of failing its own limit state, or simulate.",
            AccuracyWarning,
        )
    space.warn_beyond_draws(result._scores)
    effective = 1 / (result._weights**2).sum(axis=0).max()
    if effective < min(_LEAST_EFFECTIVE_DRAWS, space.axes.shape[0] / 4):
        warn(
            f"About {effective:.0f} of the draws carry the failure probability, so it is rough. Give more.",
            AccuracyWarning,
        )
