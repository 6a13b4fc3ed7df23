"""Draws of the true levels given the readings: forward filtering, backward sampling."""

from __future__ import annotations

import math

import numpy as np

from bayesrel.inference.filtering import forward, lattice
from bayesrel.inference.filtering.lattice import COUNT, FIRST, SD, SHAPE, SKIP, TREND
from bayesrel.inference.filtering.steps import gamma_weights
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.compiling import compiled

# ruff: noqa: NPY002 - Numba's own generator is kept by thread, and is seeded here for each row.


@compiled
def draw_levels(
    points: Floats,
    spells: Indices,
    parameters: Floats,
    scales: Floats,
    ranks: Floats,
    seeds: Indices,
    fineness: float,
    levels: Floats,
    wild: Floats,
) -> None:
    """Fill `levels[row, point]` and `wild[row, point]` or, if `wild` has no columns, `levels[row, spell]`
    with each spell's last level.

    Args:
        scales, ranks: (row, spell): the gamma scale, and the quantile at which the last level is taken.
    """
    whole, longest = wild.shape[1] > 0, np.max(np.diff(spells))
    state = np.empty((len(points), 5))
    room = forward.make_room(longest if whole else forward.MOST_WILD + 2, 1, fineness)
    path, chances = np.empty(longest), np.empty((forward.MOST_WILD + 1, room.seen.size))
    for row in range(len(parameters)):
        np.random.seed(seeds[row])
        shape_rate, exponent, noise, share, _ = parameters[row]
        lattice.describe(points, state, shape_rate, exponent, noise, share)
        for spell in range(spells.size - 1):
            begin, end, scale = spells[spell], spells[spell + 1], scales[row, spell]
            own_points, own_state, own_path = points[begin:end], state[begin:end], path[: end - begin]
            spacing = forward.forward(
                own_points, own_state, scale, scales[row, spell : spell + 1], fineness, share > 0, room
            )

            own_path[:] = np.nan
            at = _last_sound(own_state, room)
            if at < 0:  # These parameters make the readings impossible, to within the lattice's reach.
                own_path[:] = own_points[:, TREND]
            else:
                masses = room.masses[at % len(room.masses), 0, : int(own_state[at, COUNT])]
                node, place = _quantile(masses, ranks[row, spell])
                own_path[at] = (own_state[at, FIRST] + place) * spacing * (own_state[at, SD] > 0)
                if whole:
                    _walk_back(own_state, spacing, scale, room, chances, at, node, place - node, own_path)
            if whole:
                wild[row, begin:end] = np.isnan(own_path)
                _fill_in(own_state, scale, own_path, 0)
                levels[row, begin:end] = own_path
            else:
                _fill_in(own_state, scale, own_path, max(at, 0))
                levels[row, spell] = own_path[-1]


@compiled
def _last_sound(state: Floats, room: forward.Room) -> int:
    """The last point that is not wild, drawn by its chance."""
    total = forward.log_likelihood(state, room, 0)
    if not total > -np.inf:
        return -1
    left = np.random.random()
    for wild in range(forward.MOST_WILD, 0, -1):
        left -= math.exp(forward.log_ending(state, room, 0, wild) - total)
        if left < 0:
            return len(state) - 1 - wild
    return len(state) - 1


@compiled
def _quantile(masses: Floats, rank: float) -> tuple[int, float]:
    """The node at this rank, and the place in steps if each mass is spread over its cell."""
    total = mean = square = 0.0
    for node in range(masses.size):
        total += max(masses[node], 0.0)
        mean += masses[node] * node
        square += masses[node] * node**2
    left, node = rank * total, 0
    while node < masses.size - 1 and left >= max(masses[node], 0.0):
        left -= max(masses[node], 0.0)
        node += 1
    place = node - 0.5 + (min(left / masses[node], 1.0) if masses[node] > 0 else 0.5)
    # Spreading adds a twelfth to the variance, which is taken off again.
    variance = max(square - mean**2, 0.0)
    return node, mean + (place - mean) * math.sqrt(variance / (variance + 1 / 12))


@compiled
def _walk_back(
    state: Floats,
    spacing: float,
    scale: float,
    room: forward.Room,
    chances: Floats,
    at: int,
    node: int,
    offset: float,
    path: Floats,
) -> None:
    logs = np.empty(len(chances))
    while at > 0:
        chances[:], logs[:] = 0.0, -np.inf
        shape, skipped = 0.0, 0.0
        for option in range(min(len(chances), at + 1)):
            before = at - 1 - option
            if before < 0:
                chances[option, 0], logs[option] = spacing, skipped
                break
            shape += state[before + 1, SHAPE]
            count, log_gamma = int(state[before, COUNT]), math.lgamma(shape) if shape else 0.0
            least = int(state[at, FIRST]) + node - int(state[before, FIRST]) - count + 1
            factor = gamma_weights(
                shape, log_gamma, scale / spacing, least, count, room.weights, room.scratch
            )[0]
            logs[option] = factor + room.logs[before, 0] + skipped
            for i in range(count):
                chances[option, i] = max(room.masses[before, 0, i], 0.0) * max(
                    room.weights[count - 1 - i], 0.0
                )
            skipped += state[before, SKIP]
            if skipped == -np.inf:
                break
        for option in range(len(chances)):
            chances[option] *= math.exp(logs[option] - logs.max())
        total = chances.sum()
        if not total > 0:
            return
        option, node = divmod(_quantile(chances.ravel(), np.random.random())[0], chances.shape[1])
        later, at = path[at], at - 1 - option
        if at >= 0:
            path[at] = min((state[at, FIRST] + node + offset) * spacing, later) if state[at, SD] else 0.0


@compiled
def _fill_in(state: Floats, scale: float, path: Floats, begin: int) -> None:
    """Draw the levels that no reading bears on, from `begin` on."""
    first = begin
    while np.isnan(path[first]):
        first += 1
    for j in range(first - 1, begin - 1, -1):
        path[j] = path[j + 1] - scale * math.exp(_log_gamma_variate(state[j + 1, SHAPE]))
    for j in range(first + 1, path.size):
        if not np.isnan(path[j]):
            continue
        known, rest, step = j + 1, 0.0, _log_gamma_variate(state[j, SHAPE])
        while known < path.size:
            rest += state[known, SHAPE]
            if not np.isnan(path[known]):
                break
            known += 1
        if known == path.size:
            path[j] = path[j - 1] + scale * math.exp(step)
        else:
            share = 1 / (1 + math.exp(min(_log_gamma_variate(rest) - step, 700)))
            path[j] = path[j - 1] + share * (path[known] - path[j - 1])


@compiled
def _log_gamma_variate(shape: float) -> float:
    return math.log(np.random.gamma(shape + 1, 1.0)) + math.log1p(-np.random.random()) / max(shape, 1e-200)
