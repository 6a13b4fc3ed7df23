"""The likelihood of a Markov chain's rates, from its states at the times of a record."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayesrel.data.loads.record import LoadRecord
from bayesrel.errors import InputError, some_of
from bayesrel.inference.distributions import LogNormal, Prior
from bayesrel.inference.loads.base import FEWEST, Guess, RecordTarget
from bayesrel.inference.target import NUMPY, Unknown, Values
from bayesrel.numerics.arrays import Floats, Indices

_MOST_STEPS = 24
_SQUARINGS = 16
_WIDTH, _SKIPPING = 2.0, 0.1
"""Of the default prior: the sd of a rate's logarithm, and its factor for each state that is skipped."""


class RiverTarget(RecordTarget):
    """Each pair of successive values counts exp(M·step)[from, to], so unseen switches between them count."""

    def __init__(self, inflows: Floats, moves: str, prior: Prior | None, record: LoadRecord | None) -> None:
        self.record, self.inflows, self.known, self.work = record, inflows, {}, 0
        patterns = _patterns(inflows.size, moves)
        self.parameters, self.patterns = list(patterns), np.array(list(patterns.values()))
        self.directions = self.patterns - self.patterns.sum(axis=2)[..., None] * np.eye(inflows.size)
        """What each rate adds to the matrix."""
        if record is None and prior is None:
            raise InputError("With no record to learn them from, the rates need a prior: give rate.")
        self.guesses = {} if record is None else self._read(record)
        if record is not None and prior is None:
            self._require_seen()
        self.beliefs = {name: prior or self.guesses[name].prior for name in self.parameters}
        self.unknowns = [
            Unknown(name, belief, self.guesses[name].start if self.guesses else None)
            for name, belief in self.beliefs.items()
        ]

    @property
    def depth(self) -> int:
        return 4 * self.counts.size if self.work else 0

    def record_likelihood(self, values: Values, xp: Any) -> Any:
        rates = xp.concatenate([values[name] * np.ones(1) for name in self.parameters], axis=-1)
        moves = (rates[..., None, None] * self.directions).sum(axis=-3)
        # Over a very short time a series has no cancellation. Squaring it keeps the digits of rare moves.
        brief = moves[..., None, :, :] * (self.steps / 2**_SQUARINGS)[:, None, None]
        times = np.matmul if xp is NUMPY else _times
        chances = np.eye(self.inflows.size) + brief + times(brief, brief) / 2
        for _ in range(_SQUARINGS):
            chances = times(chances, chances)
        terms = self.counts * xp.log(xp.maximum(chances, 1e-300))
        # The series fails for rates of thousands to a step, which a record cannot tell apart anyway.
        fastest = (rates * self.patterns.max(axis=(1, 2))).sum(axis=-1) * self.steps.max() / 2**_SQUARINGS
        return xp.where(fastest < 0.5, terms.sum(axis=(-3, -2, -1)), -np.inf)

    def _read(self, record: LoadRecord) -> dict[str, Guess]:
        if record.peaks_alone:
            raise InputError(
                "The rates need the whole series of discharges, and this record has peaks alone."
            )
        edges = (self.inflows[1:] + self.inflows[:-1]) / 2
        self.states = np.searchsorted(edges, record._values)
        if (unsure := record._table["below"].to_numpy() & (self.states > 0)).any():
            raise InputError(
                f"A discharge is given only as under {record._values[unsure][0]:g}, which does not tell its "
                "state. Leave such cells empty, or raise the lowest inflow."
            )
        joined = np.diff(np.searchsorted(record._spans[:, 0], record._times, side="right")) == 0
        starts, ends = self.states[:-1][joined], self.states[1:][joined]
        if (changes := int(np.sum(starts != ends))) < FEWEST:
            raise InputError(
                f"The record changes state only {changes} times: too few to fit, as that takes at least "
                f"{FEWEST}. Its discharges run from {record._values.min():g} to {record._values.max():g}; "
                "choose inflows that span them."
            )
        gaps = np.diff(record._times)[joined] / record._axis.per_unit
        self.steps, kinds = _few_steps(gaps)
        self.counts = np.zeros((self.steps.size, self.inflows.size, self.inflows.size))
        np.add.at(self.counts, (kinds, starts, ends), 1)
        self.work = self.counts.size
        seen, spent = self.counts.sum(axis=0), np.bincount(starts, gaps, self.inflows.size)
        usual, guesses = changes / gaps.sum(), {}
        for name, pattern in zip(self.parameters, self.patterns, strict=True):
            skipped = np.abs(np.subtract(*pattern.nonzero())).max() - 1
            start = (seen[pattern > 0].sum() + 0.5) / (spent @ pattern.sum(axis=1) + 0.5 / usual)
            guesses[name] = Guess(start, LogNormal(usual * _SKIPPING**skipped, _WIDTH))
        return guesses

    def departures(self) -> Floats:
        """By rate: how often the record leaves the states that it leads from."""
        seen = self.counts.sum(axis=0)
        return self.patterns.any(axis=2) @ (seen.sum(axis=1) - seen.diagonal())

    def _require_seen(self) -> None:
        """A weak prior would let the river stay for ever in a state that was never seen."""
        if (unseen := self.patterns[self.departures() == 0].any(axis=(0, 2))).any():
            raise InputError(
                "The record never shows the inflow of "
                f"{some_of([f'{one:g}' for one in self.inflows[unseen]])} come to an end, so it says nothing "
                "of those rates. Leave such states out, or reach them by a pattern: moves='tributaries' or "
                "'steps'."
            )


def _patterns(states: int, moves: str) -> dict[str, Floats]:
    """For each unknown rate, the moves that it drives, and by what factor."""
    if moves in ("steps", "tributaries"):
        able = np.arange(1.0, states) if moves == "tributaries" else np.ones(states - 1)
        return {"rate_up": np.diag(able[::-1], 1), "rate_down": np.diag(able, -1)}
    each = np.eye(states)
    return {
        f"rate_{start}_{end}": np.outer(each[start], each[end])
        for start, end in np.ndindex(states, states)
        if start != end and (moves == "any" or abs(start - end) == 1)
    }


def _times(first: Any, second: Any) -> Any:
    """A product of small matrices that PyTensor compiles to one loop."""
    return (first[..., None] * second[..., None, :, :]).sum(axis=-2)


def _few_steps(gaps: Floats) -> tuple[Floats, Indices]:
    """Steps within 1% of each other count as their mean, or within more if that leaves too many."""
    width = 0.01
    while (kinds := np.unique(np.rint(np.log(gaps / gaps[0]) / width), return_inverse=True)[1]).max() >= (
        _MOST_STEPS
    ):
        width *= 1.25
    return np.bincount(kinds, gaps) / np.bincount(kinds), kinds
