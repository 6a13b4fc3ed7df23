"""The gamma process beside three other kinds of deterioration, on readings that none of them has seen."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from scipy import stats

from bayesrel.data.inspections import Inspections
from bayesrel.errors import AccuracyWarning, ConvergenceWarning, InputError, require_choice, warn
from bayesrel.inference.checking import scoring
from bayesrel.inference.checking.footing import Footing
from bayesrel.inference.checking.holdout import Holdout, Mask, require_model
from bayesrel.inference.checking.rivals import GAMMA, INVERSE_GAUSSIAN, RANDOM_RATE, WIENER
from bayesrel.inference.gamma.model import GammaProcessModel
from bayesrel.inference.posterior import Sampling
from bayesrel.numerics.arrays import Seed, as_count

_DRAWS = 250
_FEWEST_UNITS = 3
_CHANCE = 0.01
_LEAST_GAP = 3.0
"""Readings that are less than e³ = 20 times likelier under one model decide nothing."""
_ROUT = 30.0
_FILTER_TOLERANCE = 0.05
"""In the log score of one reading."""

_MEANINGS = {
    RANDOM_RATE: (
        "Each unit seems to follow a smooth curve of its own, and the scatter about it to be measurement "
        "error. The gamma process then errs towards too wide a range."
    ),
    INVERSE_GAUSSIAN: (
        "The steps have a longer tail than the gamma process gives them, so it may understate the chance of "
        "a sudden large jump. A trend that bends too little has the same effect: see the backtest."
    ),
    WIENER: (
        "The steps are less skewed than the gamma process makes them, or the level truly goes back, or a "
        "fast unit is no more erratic than a slow one. Look for seasons and unrecorded repairs."
    ),
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ModelComparison:
    """What `compare_models` returns."""

    by_unit: pd.DataFrame
    """The log score of each unit's hidden readings, with a column for each model."""
    leave_out: str
    readings: int
    """How many were scored."""
    notes: tuple[str, ...]
    _noisy: bool

    @cached_property
    def table(self) -> pd.DataFrame:
        """By model, the best first: `log_score`, how far that is `behind` the best, the `standard_error` of
        that difference, and whether it is `tied` with the best."""
        totals = self.by_unit.sum().sort_values(ascending=False, kind="stable")
        rows = {name: [total, *self._gap(totals.index[0], name)] for name, total in totals.items()}
        columns = ["log_score", "behind", "standard_error", "tied"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("model")

    @property
    def best(self) -> tuple[str, ...]:
        """The model with the highest score, and those that chance could have put behind it."""
        return tuple(self.table.index[self.table["tied"]])

    @property
    def problems(self) -> tuple[str, ...]:
        """If the gamma process is clearly behind: by how much, and what that means."""
        if GAMMA in self.best:
            return ()
        winner, (behind, error) = self.best[0], self.table.loc[GAMMA, ["behind", "standard_error"]]
        remedy = (
            "" if self._noisy or winner == INVERSE_GAUSSIAN else " Try noise='estimate' (--noise estimate)."
        )
        return (
            f"The {winner} model forecasts these readings better than the gamma process, by {behind:.1f} in "
            f"log score (standard error {error:.1f}). {_MEANINGS[winner]}{remedy}",
        )

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        if self.problems:
            return self.problems[0]
        tied = [name for name in self.best if name != GAMMA]
        if not tied:
            return "The gamma process forecasts these readings clearly better than the other models."
        worse = [name for name in self.table.index if name not in self.best]
        return (
            f"No model is clearly better than the gamma process: these readings cannot tell it from "
            f"{_listed(tied)}." + (f" They speak against {_listed(worse)}." if worse else "")
        )

    def __repr__(self) -> str:
        table = self.table.to_string(float_format=lambda x: f"{x:.1f}")
        return "\n".join([self.verdict, table, *(f"Note: {note}" for note in self.notes)])

    def _gap(self, best: str, other: str) -> tuple[float, float, bool]:
        gaps = self.by_unit[best] - self.by_unit[other]
        behind, error = float(gaps.sum()), float(gaps.std() * np.sqrt(gaps.size))
        chance = stats.t.sf(behind / (error or 1.0), gaps.size - 1)
        # A rout swells its own standard error, since a few units make most of it.
        rout = behind > max(_ROUT, gaps.size) and chance < 10 * _CHANCE
        return behind, error, not (rout or (behind >= _LEAST_GAP and chance < _CHANCE))


def compare_models(
    model: GammaProcessModel,
    data: Inspections,
    leave_out: Literal["later", "units"] = "later",
    *,
    hide: float = 1 / 3,
    folds: int = 5,
    seed: Seed = None,
) -> ModelComparison:
    """Score the gamma process, and the random-rate, inverse-Gaussian and Wiener models, on hidden readings.

    All four take the model's priors, exponent, transform, covariates and measurement error. A unit's score
    is log p(its hidden readings | all readings seen), averaged over the posterior. Differences between
    models do not depend on the units of measure.

    Args:
        leave_out: `"later"` hides the share `hide` of each unit's readings, as `backtest` does. `"units"`
            hides whole units, in `folds` turns.

    >>> from bayesrel import examples
    >>> compare_models(GammaProcessModel(initial_level=5), examples.settlement(), "units", seed=1).best
    ('gamma', ...)
    """
    require_model(model)
    require_choice("leave_out", leave_out, ("later", "units"))
    folds, sampling = as_count("folds", folds, 2), Sampling.of("direct", _DRAWS, seed)
    footing = Footing.of(model, data, sampling)
    data, notes = footing.data, footing.notes
    if leave_out == "later":
        holdout = Holdout.later(data, hide, footing.treatment.repaired)
        turns, notes = [(holdout.seen, holdout.ahead)], notes + holdout.unscored(data)
    else:
        turns = list(_by_units(data, folds, sampling.rng(2)))
    trials = [scoring.Trial(footing, seen, hidden) for seen, hidden in turns]
    counts = np.sum([trial.counts for trial in trials], axis=0)
    if np.count_nonzero(counts) < _FEWEST_UNITS:
        raise InputError(
            f"To compare models, at least {_FEWEST_UNITS} units need readings that can be hidden and "
            f"forecast; these data have {np.count_nonzero(counts)}."
        )

    found = [trial.scores(sampling.rng(3, turn)) for turn, trial in enumerate(trials) if trial.counts.any()]
    scores = {}
    for name in found[0]:
        own = [score for turn in found if (score := turn[name]) is not None]
        if len(own) == len(found) and np.isfinite(total := sum(one.by_unit for one in own)).all():
            scores[name] = np.asarray(total)[counts > 0]
            notes += _accuracy(name, own, counts.sum())
            continue
        why = "could not be fitted" if len(own) < len(found) else "finds some hidden readings impossible"
        if name == GAMMA:
            raise InputError(
                f"The gamma process {why}. Allow for errors: noise='estimate', or outliers=True."
            )
        notes.append(f"The {name} model {why}, and is left out of the comparison.")
        warn(notes[-1], ConvergenceWarning)
    return ModelComparison(
        by_unit=pd.DataFrame(scores, data.units[counts > 0]),
        leave_out=leave_out,
        readings=int(counts.sum()),
        notes=tuple(notes),
        _noisy=footing.noisy,
    )


def _accuracy(name: str, scores: list[scoring.Score], readings: float) -> list[str]:
    """Notes on a model's approximations, with warnings where they may decide the outcome."""
    if (error := abs(sum(one.correction for one in scores)) / readings) > _FILTER_TOLERANCE:
        warn(
            f"The {name} model's filter is off by {error:.2f} in log score for each reading. Its score is "
            "corrected for that, but its fit is not, so it may deserve a higher one.",
            AccuracyWarning,
        )
    if not (divergence := max(one.divergence for one in scores)):
        return []
    note = (
        f"The {name} model's covariate effects are taken as normal, which may cost it about "
        f"{divergence:.1f} in log score."
    )
    if divergence > _LEAST_GAP:
        warn(f"{note} Merge small groups.", AccuracyWarning)
    return [note]


def _by_units(data: Inspections, folds: int, rng: np.random.Generator) -> Iterator[tuple[Mask, Mask]]:
    """The readings seen, and those hidden. Units are dealt out by length, so that the turns are alike."""
    fold = np.empty(len(data.units), int)
    fold[np.lexsort([rng.random(fold.size), -data._counts])] = np.arange(fold.size) % folds
    for turn in np.unique(fold[data._unit_index]):
        yield fold[data._unit_index] != turn, fold[data._unit_index] == turn


def _listed(names: list[str]) -> str:
    if len(names) == 1:
        return f"the {names[0]} model"
    return f"the {', '.join(names[:-1])} and {names[-1]} models"
