"""The likelihood of a life, the spells that share one rate, with that rate integrated out.

The integral is over the cube root of 1 / scale, which is nearly normal, by Gauss-Hermite quadrature. The
nodes start from a Kalman filter's guess, and move if they turn out to be off centre.
"""

from __future__ import annotations

import math

import numpy as np

from bayesrel.inference.filtering import forward, lattice
from bayesrel.inference.filtering.lattice import HIGH, LOW, SD, SHAPE, TREND
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.compiling import compiled

_MOVES = 12


@compiled
def integrate(
    points: Floats,
    spells: Indices,
    lives: Indices,
    parameters: Floats,
    mean_scales: Floats,
    rule: Floats,
    fineness: float,
    out: Floats,
) -> None:
    """Fill `out[row, life]` with the log likelihood, and the mean and variance of 1 / scale.

    Args:
        spells, lives: Where each spell begins among the points, and each life among the spells.
        parameters: (row): shape_rate, exponent, noise, the share of wild readings, and the shape of the
            scale's inverted gamma, which is infinite if the scale is known.
        mean_scales: (row, life).
        rule: Normal scores, and the logarithms of their weights for a plain integral.
    """
    state, nodes = np.empty((len(points), 5)), rule.shape[1]
    room = forward.make_room(forward.MOST_WILD + 2, nodes, fineness)
    scales, logs = np.empty(nodes), np.empty(nodes)
    for row in range(len(parameters)):
        shape_rate, exponent, noise, wild, certainty = parameters[row]
        lattice.describe(points, state, shape_rate, exponent, noise, wild)
        for life in range(lives.size - 1):
            edges, scale, result = (
                spells[lives[life] : lives[life + 1] + 1],
                mean_scales[row, life],
                out[row, life],
            )
            if certainty == np.inf:
                scales[0] = scale
                _likelihoods(points, state, edges, scale, scales[:1], fineness, wild > 0, room, logs)
                result[0], result[1], result[2] = logs[0], 1 / scale, 0.0
            else:
                prior = certainty, scale * (certainty - 1)
                _over_rates(points, state, edges, prior, rule, fineness, wild > 0, room, scales, logs, result)
            if wild:
                for j in range(edges[0], edges[-1]):
                    result[0] += math.log1p(-wild) * (state[j, SD] > 0)


@compiled
def at_scales(
    points: Floats,
    spells: Indices,
    lives: Indices,
    parameters: Floats,
    scales: Floats,
    fineness: float,
    out: Floats,
) -> None:
    """Fill `out[row, life, node]` with the log likelihood, up to a constant, at each of `scales`."""
    state, nodes = np.empty((len(points), 5)), scales.shape[2]
    room = forward.make_room(forward.MOST_WILD + 2, nodes, fineness)
    for row in range(len(parameters)):
        shape_rate, exponent, noise, wild, _ = parameters[row]
        lattice.describe(points, state, shape_rate, exponent, noise, wild)
        for life in range(lives.size - 1):
            edges, own = spells[lives[life] : lives[life + 1] + 1], scales[row, life]
            _likelihoods(points, state, edges, own[nodes // 2], own, fineness, wild > 0, room, out[row, life])


@compiled
def _likelihoods(
    points: Floats,
    state: Floats,
    edges: Indices,
    typical: float,
    scales: Floats,
    fineness: float,
    wild: bool,
    room: forward.Room,
    out: Floats,
) -> None:
    out[:] = 0.0
    for spell in range(edges.size - 1):
        own_points, own_state = (
            points[edges[spell] : edges[spell + 1]],
            state[edges[spell] : edges[spell + 1]],
        )
        if len(own_points) > 1:
            forward.forward(own_points, own_state, typical, scales, fineness, wild, room)
            for lane in range(scales.size):
                out[lane] += forward.log_likelihood(own_state, room, lane)


@compiled
def _over_rates(
    points: Floats,
    state: Floats,
    edges: Indices,
    prior: tuple[float, float],
    rule: Floats,
    fineness: float,
    wild: bool,
    room: forward.Room,
    scales: Floats,
    logs: Floats,
    result: Floats,
) -> None:
    shape, rate = prior
    result[0], result[1], result[2] = 0.0, shape / rate, shape / rate**2
    if edges[-1] - edges[0] == edges.size - 1:
        return
    certainty, damage = _guess(points, state, edges, shape, rate)
    # In units of the prior's mean of 1 / scale.
    centre = (certainty / damage * rate / shape) ** (1 / 3) * (1 - 1 / (9 * certainty))
    width = centre / (3 * math.sqrt(certainty) - 0.35 / math.sqrt(certainty))
    constant = math.log(3) + shape * math.log(shape) - shape - math.lgamma(shape)
    for _ in range(_MOVES):
        width = min(width, 0.95 * centre / rule[0, -1])
        for node in range(scales.size):
            scales[node] = rate / shape / (centre + width * rule[0, node]) ** 3
        _likelihoods(points, state, edges, rate / shape / centre**3, scales, fineness, wild, room, logs)
        for node in range(scales.size):
            root = centre + width * rule[0, node]
            logs[node] += rule[1, node] + (3 * shape - 1) * math.log(root) - shape * (root**3 - 1)
        top = logs.max()
        if not top > -np.inf:
            result[0] = -np.inf
            return
        total = shift = spread = mean = square = 0.0
        for node in range(scales.size):
            weight = math.exp(logs[node] - top)
            total += weight
            shift += weight * rule[0, node]
            spread += weight * rule[0, node] ** 2
            mean += weight / scales[node]
            square += weight / scales[node] ** 2
        shift, mean = shift / total, mean / total
        spread = math.sqrt(max(spread / total - shift**2, 0.0))
        result[0] = top + math.log(total * width) + constant
        result[1], result[2] = mean, max(square / total - mean**2, 1e-14 * mean**2)
        if abs(shift) < 0.5 and 0.8 < spread < 1.15:
            return
        # With all the weight on an outer node, the peak lies beyond it.
        beyond = abs(shift) > 0.8 * rule[0, -1]
        centre = max(centre + width * shift * (1.5 if beyond else 1.0), centre / 3)
        width *= 1.5 if beyond else max(spread, 0.5)


@compiled
def _guess(points: Floats, state: Floats, edges: Indices, shape: float, rate: float) -> tuple[float, float]:
    """The scale's posterior as an inverted gamma, from generalised least squares."""
    certainty, damage = shape, rate
    for _ in range(3):
        scale = damage / certainty
        information = evidence = 0.0
        for spell in range(edges.size - 1):
            # A Kalman filter, on the readings and on the trend that a scale of 1 would give.
            level = lag = variance = 0.0
            for j in range(edges[spell], edges[spell + 1]):
                width = points[j, HIGH] - points[j, LOW]
                error = state[j, SD] ** 2 + (width**2 / 12 if width < np.inf else 1e100)
                if j == edges[spell]:
                    level, variance = points[j, TREND], error
                    continue
                variance, lag = variance + state[j, SHAPE] * scale**2, lag + state[j, SHAPE]
                surprise, gain = points[j, TREND] - level, variance / (variance + error)
                information += lag**2 / (variance + error)
                evidence += lag * surprise / (variance + error)
                level, lag, variance = level + gain * surprise, lag * (1 - gain), error * gain
        certainty = shape + information * scale**2
        damage = max(rate + evidence * scale**2, certainty * scale / 4, rate / 4)
    return certainty, damage
