"""A standard gamma process as a function of a key and the shape, so that every policy meets the same path.

The shape is cut into blocks with independent gamma totals. Within one, the path is a bridge: each halving
splits the damage by a symmetric beta, drawn by Devroye's formula. Every random number is a hash of the key
and its place, so the path can be read anywhere, in any order.
"""

from __future__ import annotations

import numpy as np

from bayesrel.numerics.compiling import compiled

_HALVINGS = 16
"""Within the last half the path is taken as straight."""


@compiled
def branch(key: np.uint64, number: int) -> np.uint64:
    """Another key: SplitMix64."""
    mixed = key + np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


@compiled
def uniform(key: np.uint64, number: int) -> float:
    return ((branch(key, number) >> np.uint64(12)) + 0.5) / 2.0**52


@compiled
def normal(key: np.uint64) -> float:
    return np.sqrt(-2 * np.log(uniform(key, 0))) * np.cos(2 * np.pi * uniform(key, 1))


@compiled
def damage_at(key: np.uint64, block: float, shape: float) -> float:
    """`block` is a shape of at least 1, the same in every call on one key."""
    whole, damage = int(shape / block), 0.0
    for number in range(whole):
        damage += _total(branch(key, 2 * number), block)
    total, splits = _total(branch(key, 2 * whole), block), branch(key, 2 * whole + 1)
    share, node = shape / block - whole, 1
    for _ in range(_HALVINGS):
        block, share = block / 2, share * 2
        first = total * _split(splits, node, block)
        if share < 1:
            total, node = first, 2 * node
        else:
            damage, total, share, node = damage + first, total - first, share - 1, 2 * node + 1
    return damage + total * share


@compiled
def passage(key: np.uint64, block: float, damage: float) -> float:
    """The shape at which the path reaches this damage, which is above 0."""
    whole, total = 0, _total(branch(key, 0), block)
    while total < damage:
        whole, damage = whole + 1, damage - total
        total = _total(branch(key, 2 * whole), block)
    shape, splits, node = whole * block, branch(key, 2 * whole + 1), 1
    for _ in range(_HALVINGS):
        block /= 2
        first = total * _split(splits, node, block)
        if damage <= first:
            total, node = first, 2 * node
        else:
            shape, damage, total, node = shape + block, damage - first, total - first, 2 * node + 1
    return shape + block * min(damage / total, 1.0)


@compiled
def _total(key: np.uint64, shape: float) -> float:
    """Marsaglia and Tsang's gamma variate."""
    centre, attempt = shape - 1 / 3, 0
    while True:
        own = branch(key, attempt)
        score = normal(own)
        cube = (1 + score / np.sqrt(9 * centre)) ** 3
        if cube > 0 and np.log(uniform(own, 2)) < score**2 / 2 + centre * (1 - cube + np.log(cube)):
            return centre * cube
        attempt += 1


@compiled
def _split(key: np.uint64, node: int, shape: float) -> float:
    exponent, side = -np.log(uniform(key, 2 * node)) / shape, uniform(key, 2 * node + 1)
    if exponent > 100:
        return 1.0 if abs(side - 0.5) > 0.25 else 0.0
    cosine = np.cos(2 * np.pi * side)
    return (1 + cosine / np.sqrt(cosine**2 + 1 / np.expm1(exponent))) / 2
