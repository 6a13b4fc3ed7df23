"""How a set of readings is taken: as exact or not, rounded or not, and with which unrecorded repairs."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from bayesrel.data.inspections import Inspections
from bayesrel.deterioration.gauge import Direction, Gauge
from bayesrel.errors import InputError, some_of
from bayesrel.inference.gamma import scatter
from bayesrel.inference.gamma.paths import Paths, require_readings
from bayesrel.numerics.arrays import Indices

if TYPE_CHECKING:
    from bayesrel.inference.gamma.model import GammaProcessModel

_FINE = 0.01
"""Beside the mean step, rounding finer than this matters only to steps that are themselves tiny."""


@dataclass(frozen=True)
class Treatment:
    """Decided once, and saved with a fit."""

    direction: Direction = "rising"
    filtered: bool = False
    """Whether the true levels differ from the readings, and are integrated out."""
    estimates_noise: bool = False
    outliers: bool = False
    resolution: float = 0.0
    repaired: list[int] = field(default_factory=list)
    """The readings that are taken to follow a repair that nobody recorded."""
    fineness: float = 1.0
    """Of the lattice of true levels."""

    def paths(self, model: GammaProcessModel, data: Inspections, unread_level: float = np.nan) -> Paths:
        return Paths.of(
            data,
            Gauge(self.direction, model.transform),
            model.initial_level,
            noisy=self.filtered,
            repaired=self.repaired,
            unread_level=unread_level,
        )


def direction_of(data: Inspections, initial_level: float | None, *, robust: bool = False) -> Direction:
    """The way most units go. Units count alike, so that one wrong or repaired unit cannot turn it."""
    paths = Paths.of(data, Gauge(), initial_level)
    level = scatter.steady(paths) if robust else paths.level
    steps = level[paths.steps] - level[paths.steps - 1]
    if np.mean(steps[steps != 0] > 0 if steps.any() else 1) > 0.75:
        return "rising"
    if np.mean(steps[steps != 0] < 0) > 0.75:
        return "falling"
    totals = np.bincount(paths.spell[paths.steps], steps)
    size = np.quantile(np.abs(totals[totals != 0]), 0.75) if totals.any() else 0
    return "falling" if np.clip(totals, -size, size).sum() < 0 else "rising"


def decide(model: GammaProcessModel, data: Inspections) -> tuple[Treatment, list[str], list[str]]:
    """The treatment, with the notes and the warnings that explain it."""
    require_readings(data)
    notes: list[str] = []
    cautions: list[str] = []
    direction = model.direction or direction_of(data, model.initial_level, robust=bool(model.outliers))
    treatment = Treatment(direction, outliers=bool(model.outliers), resolution=model.resolution or 0.0)
    paths = treatment.paths(model, data)
    if model.direction is not None and model.noise != 0:
        _require_direction(paths)
    stated = bool(model.noise) or _has_own_noise(data)
    if model.resolution is None:
        treatment = replace(treatment, resolution=scatter.resolution(data.values[data._bounds == 0]))

    if model.noise == 0 and not (stated or model.outliers or model.resolution or data._bounds.any()):
        paths.require_exact("Leave out noise=0 to allow for measurement error, or record the repair.")
    elif paths.steps.size:
        treatment = _with_drops(model, paths, treatment, cautions)
        paths = treatment.paths(model, data)

    plain = (paths.bounds[paths.steps] == 0) & (paths.bounds[paths.steps - 1] == 0)
    wrong = (paths.increments < 0) & paths.comparable(paths.steps - 1, paths.steps)
    wrong |= (paths.durations == 0) & (paths.increments != 0) & plain
    still = plain & (paths.increments == 0) & (paths.durations > 0)
    sizes = np.abs(paths.level[paths.steps] - paths.level[paths.steps - 1])
    coarse = bool(sizes.size) and treatment.resolution > _FINE * sizes.mean()
    # Damage that comes in rare jumps leaves many steps tiny, and some too tiny to show.
    tiny = np.sum((sizes > 0) & (sizes < _FINE * sizes.sum() / max(sizes.size, 1)))
    unexplained = still.any() and not coarse and tiny < still.sum() / 10

    estimates = model.noise == "estimate"
    if model.noise is None and not stated and (wrong.any() or unexplained or treatment.outliers):
        estimates = True
        if wrong.any() or unexplained:
            cautions.append(_switched_on(paths, wrong, still))
    elif unexplained and not stated:
        paths.refuse(still, "but a gamma process never stands still", "Give resolution or noise.")
    rounded = bool(model.resolution) or (coarse and bool(still.any()))
    filtered = estimates or stated or rounded or treatment.outliers or bool(data._bounds.any())
    if filtered and model.resolution is None:
        treatment = replace(treatment, resolution=treatment.resolution if rounded else 0.0)
        if treatment.resolution:
            notes.append(
                f"The readings are taken as rounded to {treatment.resolution:g}. "
                "Set resolution (--resolution) if that is wrong."
            )
    if filtered and not (estimates or stated or treatment.resolution or data._bounds.any()):
        raise InputError("outliers needs some noise to tell wild readings from: leave out noise=0.")
    return replace(treatment, filtered=filtered, estimates_noise=estimates), notes, cautions


def _has_own_noise(data: Inspections) -> bool:
    return data._noise is not None and bool(data._noise.any())


def _require_direction(paths: Paths) -> None:
    """Noise must not be made to explain a trend that runs against the stated direction."""
    steady = scatter.steady(paths)
    totals = np.bincount(paths.spell[paths.steps], steady[paths.steps] - steady[paths.steps - 1])
    for changes in (paths.increments, totals):
        back, ahead = np.count_nonzero(changes < 0), np.count_nonzero(changes > 0)
        if back - ahead > 3.5 * np.sqrt(back + ahead) or (changes is not totals and back >= 4 and not ahead):
            raise InputError(
                f"direction is {paths.gauge.direction!r}, but the readings go the other way, and damage "
                "cannot go back. Change direction (--direction), or leave it out."
            )


def _with_drops(
    model: GammaProcessModel, paths: Paths, treatment: Treatment, cautions: list[str]
) -> Treatment:
    own = 0.0 if paths.data._noise is None else paths.data._noise[paths.reading]
    if isinstance(model.noise, float) or (model.noise is None and _has_own_noise(paths.data)):
        noise = np.hypot(model.noise or 0.0, own)
    else:
        noise = np.hypot(scatter.roughness(paths, robust=True), own)
    lasting, passing = scatter.drops(paths, np.hypot(noise, treatment.resolution / 4))
    if lasting.size:
        cautions.append(
            "The level goes back far beyond the noise, and stays there, with no repair recorded: "
            f"{_listed(paths, lasting)}. That is taken as a repair. Check it, and record it in a column of "
            "events."
        )
    if passing.size:
        taken = (
            "That is taken as noise, which blurs every result"
            if model.outliers is False
            else "The fit allows for wild readings"
        )
        cautions.append(
            f"The level goes back far beyond the noise with no repair recorded: {_listed(paths, passing)}. "
            f"{taken}. Correct the reading, or record the repair."
        )
    outliers = bool(passing.size) if model.outliers is None else model.outliers
    return replace(treatment, repaired=paths.reading[lasting].tolist(), outliers=outliers)


def _listed(paths: Paths, points: Indices) -> str:
    size = np.abs(paths.level[points] - paths.level[points - 1])
    worst = points[np.argsort(-size, kind="stable")]
    named = [f"{paths.name(at)} ({paths.level[at - 1]:.6g} to {paths.level[at]:.6g})" for at in worst[:10]]
    return some_of([*named, *worst[10:]], 10)


def _switched_on(paths: Paths, wrong: np.ndarray, still: np.ndarray) -> str:
    odd, what = (wrong, "go the wrong way") if wrong.any() else (still, "stand still")
    if np.all(paths.durations[odd] == 0):
        what = "differ at one time"
    return (
        f"Readings {what} in {odd.sum():,} of {odd.size:,} steps (first: "
        f"{paths.name(paths.steps[odd.argmax()])}), so their measurement error is estimated, as noise. If "
        "you know the instrument's standard deviation, give it as noise (--noise)."
    )
