"""From standard normal pulses to the accelerations that they impose, and back."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.compiling import compiled


class Shaking(NamedTuple):
    """A term is one train through one filter. Its `settings` are the intensity, the filter's frequency (0 for
    none) and damping ratio, and then each mass's acceleration for a unit of it."""

    trains: Indices
    """By term."""
    modulation: Floats
    """By (term, step), at the middle of the step."""
    step: float


@compiled
def excitation(shaking: Shaking, settings: Floats, pulses: Floats) -> Floats:
    """The mean over each step, by (term, step). `pulses` are by (train, step)."""
    terms = np.empty(shaking.modulation.shape)
    for term in range(len(terms)):
        _filter(settings[term], shaking.step, pulses[shaking.trains[term]], terms[term], False)
        for k in range(pulses.shape[1]):
            terms[term, k] *= shaking.modulation[term, k]
    return terms


@compiled
def drive_of(shaking: Shaking, settings: Floats, pulses: Floats) -> Floats:
    """By (step, mass)."""
    terms, drive = excitation(shaking, settings, pulses), np.zeros((pulses.shape[1], settings.shape[1] - 3))
    for term in range(len(terms)):
        for k in range(len(drive)):
            for mass in range(drive.shape[1]):
                drive[k, mass] += terms[term, k] * settings[term, 3 + mass]
    return drive


@compiled
def by_pulses(shaking: Shaking, settings: Floats, by_drive: Floats) -> Floats:
    """A gradient by the drive, as one by the pulses. A filter's transpose is itself, run backwards."""
    steps = len(by_drive)
    gradient, weights, filtered = np.zeros((shaking.trains[-1] + 1, steps)), np.empty(steps), np.empty(steps)
    for term in range(len(settings)):
        for k in range(steps):
            weights[k] = 0.0
            for mass in range(by_drive.shape[1]):
                weights[k] += by_drive[k, mass] * settings[term, 3 + mass] * shaking.modulation[term, k]
        _filter(settings[term], shaking.step, weights, filtered, True)
        for k in range(steps):
            gradient[shaking.trains[term], k] += filtered[k]
    return gradient


@compiled
def _filter(settings: Floats, step: float, pulses: Floats, result: Floats, backwards: bool) -> None:
    """The filter's absolute acceleration, by the trapezoid rule, with each pulse spread over its step."""
    size, stiffness, damping = (
        np.sqrt(2 * np.pi * settings[0] / step),
        settings[1] ** 2,
        2 * settings[1] * settings[2],
    )
    u, v, divisor = 0.0, 0.0, 1 + damping * step / 2 + stiffness * step**2 / 4
    for turn in range(pulses.size):
        k = pulses.size - 1 - turn if backwards else turn
        if stiffness == 0:
            result[k] = size * pulses[k]
            continue
        mean_v = (v + step / 2 * (size * pulses[k] - stiffness * u)) / divisor
        result[k] = -damping * mean_v - stiffness * (u + step / 2 * mean_v)
        u, v = u + step * mean_v, 2 * mean_v - v
