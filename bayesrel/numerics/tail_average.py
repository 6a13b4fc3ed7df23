"""Probabilities averaged over many draws, from their values at a few."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import special

from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.averaging import ByDraw, average, blocks, for_each_draw
from bayesrel.numerics.interpolation import Interpolant, Ladder, interpolants, scattered

ACCURACY = 1e-4
"""Relative to the probability, or to its complement if that is smaller and above a millionth."""

# The highest terms overstate the error of a mean, in which most of them cancel.
_HIGHEST_TERMS = 2.5 * ACCURACY
_PILOT_ROWS = 16
_LARGEST_MATRIX = 20_000_000
_FARTHEST_SCORE = 40.0


def normal_score(probability: Floats) -> Floats:
    return np.clip(special.ndtri(np.clip(probability, 0, 1)), -_FARTHEST_SCORE, _FARTHEST_SCORE)


class TailAverage:
    """The mean of `tail` over the draws, for many rows.

    Each row climbs a ladder of ever finer polynomials in the draws' coordinates, until the highest terms
    of its own polynomial are negligible. Past the last rung every draw is computed.
    """

    def __init__(self, tail: ByDraw, complement: ByDraw, rungs: Ladder[Rung], draws: int) -> None:
        self._tail, self._complement, self._rungs, self._draws = tail, complement, rungs, np.arange(draws)

    def first_rungs(self, x: Floats, rows: Indices) -> Indices:
        """Where each row starts: where a sample of them ends, if that sample agrees with every draw."""
        pilot = scattered(rows.size, _PILOT_ROWS)
        reached = np.zeros(pilot.size, dtype=int)
        rough = self(x[pilot], rows[pilot], reached)
        exact = average(self._tail, x[pilot], rows[pilot], self._draws)
        if np.all(np.abs(rough - exact) <= ACCURACY * _size(exact)):
            return np.full(rows.size, int(np.median(reached)))
        return np.full(rows.size, len(list(self._rungs)))

    def __call__(self, x: Floats, rows: Indices, rung: Indices) -> Floats:
        """`rung` is where each row starts, and is raised in place to where it ends."""
        result = np.empty(x.size)
        height = 0
        for this in self._rungs:
            here = np.flatnonzero(rung == height)
            for block in blocks(here.size, this.nodes.size):
                at = here[block]
                result[at], good = self._on_rung(this, x[at], rows[at])
                rung[at[~good]] += 1
            height += 1
            if np.all(rung < height):
                return result
        left = rung >= height
        result[left] = average(self._tail, x[left], rows[left], self._draws)
        return result

    def rough(self, x: Floats, rows: Indices) -> Floats:
        """An unchecked estimate, which takes the draws' normal scores to be normal."""
        rung, result = next(iter(self._rungs)), np.empty(x.size)
        for block in blocks(x.size, rung.nodes.size):
            scores = self._scores(rung, x[block], rows[block], self._at_nodes(rung, x[block], rows[block]))
            variance = np.sum((rung.spread @ scores) ** 2, axis=0)
            result[block] = special.ndtr(rung.weights @ scores / np.sqrt(1 + variance))
        return result

    def _at_nodes(self, rung: Rung, x: Floats, rows: Indices) -> Floats:
        return for_each_draw(self._tail, x, rows, rung.nodes)

    def _scores(self, rung: Rung, x: Floats, rows: Indices, values: Floats) -> Floats:
        scores = normal_score(values)
        node, column = np.nonzero(values > 1 - 1e-7)
        if node.size:
            scores[node, column] = -normal_score(self._complement(x[column], rung.nodes[node], rows[column]))
        return scores

    def _on_rung(self, rung: Rung, x: Floats, rows: Indices) -> tuple[Floats, Floats]:
        """The means, and which of them are good."""
        values = self._at_nodes(rung, x, rows)
        mean = values[0] + rung.weights @ (values - values[0])
        # Scaled first: the squares of tiny probabilities would underflow, and pass.
        top = np.maximum(values.max(axis=0), 1e-300)
        highest = top * np.linalg.norm(rung.highest_norm @ (values / top), axis=0)
        good = (mean >= 0) & (mean <= 1) & (highest <= _HIGHEST_TERMS * _size(mean))

        # Over a wide posterior the probability is step-like, but its normal score stays smooth.
        left = np.flatnonzero(~good)
        for block in blocks(left.size, 8 * self._draws.size):
            at = left[block]
            at_nodes = self._scores(rung, x[at], rows[at], values[:, at]).T
            scores = at_nodes @ rung.matrix.T
            mean[at] = special.ndtr(scores).mean(axis=1)
            highest = _mean_change(scores, at_nodes, rung.highest)
            # Far in a tail one draw may carry the mean, and the highest terms may happen to vanish there.
            outermost = np.where(mean[at] < 0.5, scores.argmax(axis=1), scores.argmin(axis=1))
            guess = special.ndtr(scores[np.arange(at.size), outermost])
            miss = np.abs(self._tail(x[at], outermost, rows[at]) - guess) / self._draws.size
            good[at] = highest + 10 * miss <= _HIGHEST_TERMS * _size(mean[at])
        return mean, good


class Rung:
    """An interpolant, as matrices that act on values at its nodes."""

    def __init__(self, rule: Interpolant, draws: int) -> None:
        self.nodes = rule.nodes
        self.matrix = rule.matrix(np.arange(draws))
        self.weights = self.matrix.mean(axis=0)
        highest = rule.highest_terms(self.matrix)
        self.highest, self.highest_norm = highest.astype(np.float32), _root_mean_square(highest)

    @cached_property
    def spread(self) -> Floats:
        return _root_mean_square(self.matrix - self.weights)


def rungs(coordinates: Floats) -> Ladder[Rung]:
    draws = len(coordinates)
    return Ladder(Rung(rule, draws) for rule in interpolants(coordinates, _LARGEST_MATRIX // draws))


def _mean_change(scores: Floats, at_nodes: Floats, highest: Floats) -> Floats:
    """A bound on the mean change in probability that the highest terms make. Single precision is enough."""
    change = np.abs((at_nodes - at_nodes[:, :1]).astype(np.float32) @ highest.T)
    exponent = np.maximum(np.abs(scores, dtype=np.float32) - change, 0) ** 2 / 2
    least = exponent.min(axis=1, keepdims=True)
    change *= np.exp(np.maximum(least - exponent, -50))
    return change.mean(axis=1) * np.exp(-least[:, 0].astype(float)) / np.sqrt(2 * np.pi)


def _root_mean_square(matrix: Floats) -> Floats:
    """A square R for which |R v| is the root mean square of `matrix` @ v."""
    return np.linalg.qr(matrix, mode="r") / np.sqrt(len(matrix))


def _size(probability: Floats) -> Floats:
    return np.minimum(probability, np.maximum(1 - probability, 1e-6))
