"""Whether a fitted model could have given the readings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrel.inference.gamma.likelihood import Spans
from bayesrel.inference.gamma.lives import Lives
from bayesrel.inference.gamma.treatment import Treatment
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.interpolation import scattered

_REPLICATES = 1000
_MOST_INCREMENTS = 2000
_FEWEST_INCREMENTS = 8
_POOR = 0.005

# What it means when the readings have less, or more, of each than the simulated fleets.
_MEANINGS = {
    "scatter": (
        "The readings are smoother than the model expects.",
        "The readings scatter more than the model expects.",
    ),
    "largest jump": (
        "The readings lack the sudden jumps that the model expects.",
        "One jump is larger than the model expects: look for a wrong reading or a sudden event.",
    ),
    "persistence": (
        "Large steps tend to follow small ones, as they do when readings have measurement error.",
        "Fast spells persist: a large step tends to follow a large one, so forecasts may be too narrow.",
    ),
    "acceleration": (
        "Damage slows down more than the model allows, so lives may be longer than stated.",
        "Damage speeds up more than the model allows, so lives may be shorter than stated.",
    ),
    "spread of units": (
        "The units are more alike than the model expects.",
        "The units differ more than the model allows, so the fastest are riskier than stated.",
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class PredictiveCheck:
    """The readings beside 1,000 simulated fleets."""

    table: pd.DataFrame
    """By feature: `observed`, the simulated `q05` and `q95`, and the share of fleets `below` the observed."""
    steps: pd.DataFrame
    """The increments' departures from each unit's trend, in order of size: `observed`, `q025`, `q50`,
    `q975`."""
    problems: tuple[str, ...]
    """The features in which the readings lie beyond 99.5% of the fleets, in words."""
    units: int = 0
    """How many were compared. In a large fleet they are a sample."""

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        if self.table.empty:
            return "There are too few readings to check the model against."
        if not self.problems:
            return "The readings look like fleets simulated from the model."
        return " ".join(["The model does not fit the readings well.", *self.problems])

    def __repr__(self) -> str:
        return self.verdict + ("" if self.table.empty else "\n" + self.table.round(3).to_string())


def check(lives: Lives, treatment: Treatment, rng: np.random.Generator) -> PredictiveCheck:
    paths = lives.paths
    points = _points(lives, rng)
    follows = np.flatnonzero((np.diff(paths.spell[points]) == 0) & (np.diff(paths.age[points]) > 0)) + 1
    starts, ends = points[follows - 1], points[follows]
    seen, owner = np.unique(paths.life[ends], return_inverse=True)
    if ends.size - seen.size < _FEWEST_INCREMENTS:
        return PredictiveCheck(pd.DataFrame(), pd.DataFrame(), ())
    spans, draw = (
        Spans.between(paths.age[starts], paths.age[ends]),
        rng.integers(lives.posterior.size, size=_REPLICATES),
    )
    simulated = _growth(lives, draw, spans, seen, owner, rng)
    if treatment.filtered:
        errors = _errors(lives, draw, points, treatment.resolution, rng)
        simulated += errors[:, follows] - errors[:, follows - 1]
    fleets = np.vstack([paths.position[ends] - paths.position[starts], simulated])
    features, departures = _features(fleets, spans.exposure(np.median(lives.values["exponent"])), owner)

    columns = ["observed", "q05", "q95", "below"]
    rows = {
        name: [
            one[0],
            *np.quantile(one[1:], [0.05, 0.95]),
            np.mean(one[1:] < one[0]) + np.mean(one[1:] == one[0]) / 2,
        ]
        for name, one in features.items()
    }
    problems = [
        _MEANINGS[name][int(row[-1] > 0.5)] for name, row in rows.items() if not _POOR < row[-1] < 1 - _POOR
    ]
    departures.sort(axis=1)
    bands = np.vstack([departures[0], np.quantile(departures[1:], [0.025, 0.5, 0.975], axis=0)])
    return PredictiveCheck(
        pd.DataFrame.from_dict(rows, orient="index", columns=columns),
        pd.DataFrame(bands.T, columns=["observed", "q025", "q50", "q975"]),
        tuple(problems),
        np.unique(paths.unit[ends]).size,
    )


def _points(lives: Lives, rng: np.random.Generator) -> Indices:
    """Those of a sample of units, less the readings that are bounds, or probably wild."""
    paths, units = lives.paths, lives.paths.first.size
    sample = scattered(units, -(-units * _MOST_INCREMENTS // max(paths.steps.size, 1)))
    kept = np.isin(paths.unit, sample)
    if "outlier_share" in lives.values:
        kept[np.flatnonzero(kept)] = lives.part(sample).wild_chances(rng) < 0.5
    kept &= (paths.bounds == 0) & (paths.closes > paths.opens)[paths.spell]
    return np.flatnonzero(kept)[: 3 * _MOST_INCREMENTS]


def _growth(
    lives: Lives, draw: Indices, spans: Spans, seen: Indices, owner: Indices, rng: np.random.Generator
) -> Floats:
    """(fleet, increment), every unit with a new rate."""
    shape_rate, mean_rates = lives.values["shape_rate"], lives.mean_rates(seen) * np.ones(seen.size)
    scale = (mean_rates / shape_rate)[draw]
    if lives.vary:
        certainty, scale = (part[draw] for part in lives.prior(mean_rates))
        scale = scale / rng.gamma(certainty, size=scale.shape)
    return scale[:, owner] * rng.gamma(shape_rate[draw] * spans.exposure(lives.values["exponent"][draw]))


def _errors(
    lives: Lives, draw: Indices, points: Indices, resolution: float, rng: np.random.Generator
) -> Floats:
    """(fleet, point), on the scale of damage."""
    paths, size = lives.paths, (draw.size, points.size)
    own = 0.0 if paths.data._noise is None else paths.data._noise[paths.reading[points]]
    noise = np.hypot(lives.values["noise"][draw] if "noise" in lives.values else 0.0, own)
    errors = noise * rng.standard_normal(size) + resolution * rng.uniform(-0.5, 0.5, size)
    return errors * np.where(paths.given[points], 0.0, paths.gauge.gain(paths.level[points]))


def _features(increments: Floats, exposure: Floats, owner: Indices) -> tuple[dict[str, Floats], Floats]:
    """Figures for each fleet, and the standardised departures from each unit's own trend."""
    opens = np.flatnonzero(np.diff(owner, prepend=-1))
    wholes = np.add.reduceat(exposure, opens)
    rates = np.add.reduceat(increments, opens, axis=1) / wholes
    departures = (increments - rates[:, owner] * exposure) / np.sqrt(exposure / exposure.mean())
    scatter = np.sqrt(np.mean(departures**2, axis=1)) + 1e-300
    departures /= scatter[:, None]
    gathered = np.cumsum(exposure) - exposure / 2
    lateness = (gathered - (gathered - exposure / 2)[opens][owner]) / wholes[owner] - 0.5
    follows = np.flatnonzero(np.diff(owner) == 0)
    features = {
        "scatter": scatter,
        "largest jump": departures.max(axis=1),
        "persistence": np.mean(departures[:, follows] * departures[:, follows + 1], axis=1),
        "acceleration": np.mean(departures * lateness, axis=1) / lateness.std(),
    }
    if opens.size > 2:
        features["spread of units"] = rates.std(axis=1) / (np.abs(rates).mean(axis=1) + 1e-300)
    return features, departures
