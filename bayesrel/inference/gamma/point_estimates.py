"""The classical estimates of a gamma process (van Noortwijk and Pandey 2004, section 4)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from bayesrel.data.inspections import Inspections
from bayesrel.deterioration import estimators
from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.deterioration.gauge import Direction, Gauge
from bayesrel.errors import InputError
from bayesrel.inference.gamma.likelihood import Spans
from bayesrel.inference.gamma.paths import Paths, require_readings
from bayesrel.inference.gamma.treatment import direction_of
from bayesrel.numerics.arrays import Floats, as_number


def fit_maximum_likelihood(
    data: Inspections,
    *,
    exponent: float = 1.0,
    initial_level: float | None = None,
    direction: Direction | None = None,
    by_unit: bool = False,
) -> GammaProcess:
    """The likeliest process with this exponent: one for all units or, with `by_unit`, one for each.

    It leaves out the uncertainty of its parameters, which `GammaProcessModel.fit` keeps.

    >>> data = Inspections.from_frame(pd.DataFrame({"age": [0, 1, 2, 4], "wear": [0, 0.3, 0.4, 1.0]}))
    >>> round(fit_maximum_likelihood(data).mean_rate, 6)
    0.25
    """
    return _estimate(estimators.by_maximum_likelihood, data, exponent, initial_level, direction, by_unit)


def fit_moments(
    data: Inspections,
    *,
    exponent: float = 1.0,
    initial_level: float | None = None,
    direction: Direction | None = None,
    by_unit: bool = False,
) -> GammaProcess:
    """Like `fit_maximum_likelihood`, but matching the increments' mean and variance."""
    return _estimate(estimators.by_moments, data, exponent, initial_level, direction, by_unit)


def _estimate(
    estimator: Callable[[Floats, Floats], tuple[float, float]],
    data: Inspections,
    exponent: float,
    initial_level: float | None,
    direction: Direction | None,
    by_unit: bool,
) -> GammaProcess:
    exponent = as_number("exponent", exponent, "positive")
    initial_level = None if initial_level is None else as_number("initial_level", initial_level)
    paths = _exact_paths(data, direction, initial_level)
    if exponent != 1 and not data._ages_known:
        raise InputError(
            "An exponent other than 1 needs ages, but the dates come with no 'installed' column."
        )
    exposure = Spans.between(paths.age[paths.steps - 1], paths.age[paths.steps]).exposure(exponent)
    if by_unit:
        edges = np.searchsorted(paths.unit[paths.steps], np.arange(1, len(data.units)))
        estimates = []
        for name, *own in zip(
            data.units, np.split(exposure, edges), np.split(paths.increments, edges), strict=True
        ):
            try:
                estimates.append(estimator(*own))
            except InputError as error:
                raise InputError(f"Unit {name!r}: {error}") from None
        mean_rate, shape_rate = np.transpose(estimates)
    else:
        mean_rate, shape_rate = estimator(exposure, paths.increments)
    first = paths.first if by_unit else paths.first[data._counts > 0]
    implied = paths.gauge.level(paths.level[first], -mean_rate * paths.age[first] ** exponent)
    figures = {
        "mean_rate": mean_rate,
        "shape_rate": shape_rate,
        "initial_level": implied if by_unit else implied.mean(),
    }
    if by_unit:
        figures = {name: pd.Series(value, data.units) for name, value in figures.items()}
    if initial_level is not None:
        figures["initial_level"] = initial_level
    return GammaProcess(**figures, exponent=exponent, direction=paths.gauge.direction)


def _exact_paths(data: Inspections, direction: Direction | None, initial_level: float | None) -> Paths:
    require_readings(data)
    paths = Paths.of(data, Gauge(direction or direction_of(data, initial_level)), initial_level)
    remedy = "A point estimate needs exact readings; GammaProcessModel takes these."
    if data._bounds.any():
        raise InputError(
            f"{data._locate(int(np.abs(data._bounds).argmax()))}: the reading is a bound. {remedy}"
        )
    paths.require_exact(remedy)
    paths.refuse(paths.increments == 0, "but a gamma process never stands still", remedy)
    return paths
