"""Rough figures from the readings, which scale the default priors and start the samplers."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from bayesrel.deterioration.estimators import by_moments
from bayesrel.errors import InputError
from bayesrel.inference.gamma import scatter
from bayesrel.inference.gamma.likelihood import Spans
from bayesrel.inference.gamma.paths import Paths
from bayesrel.inference.gamma.treatment import Treatment

if TYPE_CHECKING:
    from bayesrel.inference.gamma.model import GammaProcessModel


_FARTHEST = 1e7
"""A factor between a given number and the readings that only a mistake explains."""


def require_near(name: str, known: float, rough: float) -> None:
    if not 1 / _FARTHEST < known / rough < _FARTHEST:
        raise InputError(
            f"{name} is given as {known:g}, but the readings point to about {rough:.1g}. Check its units of "
            "measure, or leave it out."
        )


def require_visible(model: GammaProcessModel, paths: Paths) -> None:
    largest = float(np.abs(paths.level).max())
    for name in ("noise", "resolution"):
        if isinstance(size := getattr(model, name), float) and size > _FARTHEST * largest > 0:
            raise InputError(
                f"{name} is {size:g}, and no reading is over {largest:g}. Check its units of measure."
            )


def ages_and_damage(
    model: GammaProcessModel, paths: Paths, treatment: Treatment
) -> tuple[tuple[float, float], float, list[str]]:
    """The mean first and last age of a spell, its mean damage, and a warning if noise hides that."""
    seen = paths.age[paths.closes] > paths.age[paths.opens]
    opens, closes = paths.opens[seen], paths.closes[seen]
    position = scatter.steady(paths) if treatment.outliers else paths.position
    totals = position[closes] - position[opens]
    damage, cautions = float(totals.mean()), []
    if treatment.filtered:
        rough = max(scatter.roughness(paths, robust=True), treatment.resolution / 4)
        error = float(rough * np.sqrt(2 / totals.size) * np.median(paths.gauge.gain(paths.level[closes])))
        spread = totals.std() / np.sqrt(totals.size) if totals.size > 5 else np.inf
        noisy = (
            model.noise or treatment.estimates_noise or treatment.resolution or paths.data._noise is not None
        )
        if noisy and damage < 2 * min(error, spread):
            cautions.append(
                "The readings show no clear trend beside their noise. They are taken as "
                f"{paths.gauge.direction}, and the rate found is little more than an upper bound. Check "
                "direction (--direction), and give mean_rate a prior."
            )
        damage = max(damage, error)
    if not damage > 0:
        if model.mean_rate is None or not treatment.filtered:
            raise InputError(
                "The readings show no change at all. Give mean_rate a prior, and the readings' "
                "resolution or noise, to learn how slow the damage must be."
            )
        damage = 1.0
    return (paths.age[opens].mean(), paths.age[closes].mean()), damage, cautions


def shape_rate(model: GammaProcessModel, paths: Paths, exponent: float) -> float | None:
    """Of exact readings, by the method of moments."""
    steps = paths.steps[paths.durations > 0]
    exposures = Spans.between(paths.age[steps - 1], paths.age[steps]).exposure(exponent)
    with suppress(InputError):
        return by_moments(exposures, paths.increments[paths.durations > 0])[1]
    if steps.size > 4 and model.shape_rate is None:
        raise InputError(
            "The readings lie exactly on a smooth trend, as interpolated or designed values do, so they "
            "cannot show how unevenly damage grows. Use the measured values, or give shape_rate."
        )
    return None
