"""The forward pass over a spell's levels, for several gamma scales side by side.

A wild reading says nothing of the level, so the step before it and the step after it merge into one.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bayesrel.inference.filtering import lattice
from bayesrel.inference.filtering.lattice import COUNT, FIRST, HIGH, LOW, SD, SHAPE, SKIP
from bayesrel.inference.filtering.steps import SCRATCH, gamma_weights
from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.compiling import compiled

MOST_WILD = 2
"""In a row."""


class Room(NamedTuple):
    """Working memory. Point j of a spell uses slot j modulo the number of slots."""

    masses: Floats
    """(slot, scale, node): the joint chance of the level and the readings so far, summing to 1."""
    logs: Floats
    """(slot, scale): the logarithm of what they summed to."""
    seen: Floats
    weights: Floats
    scratch: Floats


@compiled
def make_room(slots: int, scales: int, fineness: float) -> Room:
    nodes = lattice.most_nodes(fineness)
    return Room(
        np.zeros((slots, scales, nodes)),
        np.zeros((slots, scales)),
        np.zeros(nodes),
        np.zeros(2 * nodes),
        np.zeros(SCRATCH),
    )


@compiled
def forward(
    points: Floats, state: Floats, typical: float, scales: Floats, fineness: float, wild: bool, room: Room
) -> float:
    """Fill the room on a lattice that suits the `typical` scale, and return its spacing."""
    spacing, conflict = lattice.lay_out(points, state, typical, fineness, wild)
    masses, logs, seen, weights, scratch = room
    slots = len(masses)
    for j in range(len(points)):
        slot, first, count = j % slots, int(state[j, FIRST]), int(state[j, COUNT])
        if state[j, SD] == 0:
            masses[slot, :, 0], logs[slot] = 1.0, 0.0
            continue
        masses[slot, : scales.size, :count], logs[slot] = 0.0, -np.inf

        shape, skipped = 0.0, 0.0
        for before in range(j - 1, max(j - 2 - MOST_WILD, -2), -1):
            if before < 0:
                # Nothing is assumed of the first level.
                for lane in range(scales.size):
                    factor = _rescale(masses[slot, lane, :count], logs[slot], lane, skipped)
                    for i in range(count):
                        masses[slot, lane, i] += factor * spacing
                break
            shape += state[before + 1, SHAPE]
            log_gamma = math.lgamma(shape) if shape else 0.0
            source, sources = before % slots, int(state[before, COUNT])
            least = first - int(state[before, FIRST]) - sources + 1
            for lane in range(scales.size):
                log_factor, begin, end = gamma_weights(
                    shape, log_gamma, scales[lane] / spacing, least, count + sources - 1, weights, scratch
                )
                if conflict:  # Far out in the tails, a negative weight could outweigh all the others.
                    for i in range(begin, end):
                        weights[i] = max(weights[i], 0.0)
                out = masses[slot, lane, :count]
                factor = _rescale(out, logs[slot], lane, log_factor + logs[source, lane] + skipped)
                if factor:
                    _convolve(masses[source, lane, :sources], weights, begin, end, factor, out)
            skipped += state[before, SKIP]
            if skipped == -np.inf:
                break

        log_seen = lattice.reading_likelihood(
            points[j, LOW], points[j, HIGH], state[j, SD], state[j, FIRST], spacing, seen[:count]
        )
        for lane in range(scales.size):
            logs[slot, lane] += log_seen + _weigh(masses[slot, lane, :count], seen)
    return spacing


@compiled
def log_ending(state: Floats, room: Room, lane: int, wild: int) -> float:
    """The log likelihood of a spell whose last `wild` readings are wild, and the one before is not."""
    last = len(state) - 1
    if wild > last:
        return -np.inf
    result = room.logs[(last - wild) % len(room.logs), lane]
    for j in range(last, last - wild, -1):
        result += state[j, SKIP]
    return result


@compiled
def log_likelihood(state: Floats, room: Room, lane: int) -> float:
    result = log_ending(state, room, lane, 0)
    if state[-1, SKIP] > -np.inf:
        for wild in range(1, MOST_WILD + 1):
            result = np.logaddexp(result, log_ending(state, room, lane, wild))
    return result


@compiled
def _rescale(masses: Floats, logs: Floats, lane: int, log_added: float) -> float:
    """Bring masses to a scale that also suits an addition, and return that addition's factor."""
    if not log_added > max(logs[lane] - 200, -np.inf):
        return 0.0
    if log_added <= logs[lane]:
        return math.exp(log_added - logs[lane])
    if logs[lane] > -np.inf:
        factor = math.exp(max(logs[lane] - log_added, -200))
        for i in range(masses.size):
            masses[i] *= factor
    logs[lane] = log_added
    return 1.0


@compiled
def _convolve(source: Floats, weights: Floats, begin: int, end: int, factor: float, out: Floats) -> None:
    """out[i] += factor · Σ source[k] · weights[i − k + source.size − 1]."""
    for w in range(begin, end):
        weight, shift = factor * weights[w], source.size - 1 - w
        low, high = max(0, -shift), min(out.size, source.size - shift)
        # Unsigned indices need no wrapping, so the loop is vectorised.
        for i in range(np.uint64(low), np.uint64(max(high, low))):
            out[i] += weight * source[i + np.uint64(shift)]


@compiled
def _weigh(masses: Floats, seen: Floats) -> float:
    """Multiply, normalise, and return the logarithm of the sum."""
    total = 0.0
    for i in range(masses.size):
        masses[i] *= seen[i]
        total += masses[i]
    if not total > 1e-200:
        masses[:] = 0.0
        return -np.inf
    for i in range(masses.size):
        share = masses[i] / total
        masses[i] = share if abs(share) > 1e-100 else 0.0
    return math.log(total)
