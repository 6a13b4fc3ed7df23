"""What a posterior says in words, and whether its model could have given the readings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrel.deterioration.dynamics import fleet_certainty
from bayesrel.inference.gamma.likelihood import Spans
from bayesrel.inference.gamma.paths import Paths
from bayesrel.inference.posterior import Posterior
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.interpolation import scattered

_NOTABLE_RATE_CV = 0.1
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


def findings(posterior: Posterior) -> tuple[str, ...]:
    found = []
    if "rate_cv" in posterior.draws:
        low, middle, high = np.quantile(posterior["rate_cv"], [0.05, 0.5, 0.95])
        verdict = "The units differ" if low > _NOTABLE_RATE_CV else "The units do not clearly differ"
        found.append(
            f"{verdict}: their rates spread by {middle:.0%} about the mean (90%: {low:.0%} to {high:.0%})."
        )
    if "exponent" in posterior.draws:
        low, middle, high = np.quantile(posterior["exponent"], [0.05, 0.5, 0.95])
        verdict = "accelerates" if low > 1 else "slows down" if high < 1 else "shows no clear change of pace"
        found.append(
            f"Deterioration {verdict} with age: the exponent is {middle:.2f} (90%: {low:.2f} to {high:.2f})."
        )
    return tuple(found)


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

    @property
    def verdict(self) -> str:
        if self.table.empty:
            return "There are too few readings to check the model against."
        if not self.problems:
            return "The readings look like fleets simulated from the model."
        return " ".join(["The model does not fit the readings well.", *self.problems])

    def __repr__(self) -> str:
        return self.verdict + ("" if self.table.empty else "\n" + self.table.round(3).to_string())


def check(posterior: Posterior, paths: Paths, rng: np.random.Generator) -> PredictiveCheck:
    units = paths.first.size
    kept = np.isin(
        paths.unit[paths.steps], scattered(units, -(-units * _MOST_INCREMENTS // max(paths.steps.size, 1)))
    )
    steps = paths.steps[kept][: 2 * _MOST_INCREMENTS]
    owner = np.unique(paths.unit[steps], return_inverse=True)[1]
    if steps.size - np.unique(owner).size < _FEWEST_INCREMENTS:
        return PredictiveCheck(pd.DataFrame(), pd.DataFrame(), ())
    spans = Spans.between(paths.age[steps - 1], paths.age[steps])
    fleets = np.vstack([paths.increments[kept][: steps.size], _simulate(posterior, spans, owner, rng)])
    features, departures = _features(fleets, spans.exposure(np.median(posterior["exponent"])), owner)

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
    )


def _simulate(posterior: Posterior, spans: Spans, owner: Indices, rng: np.random.Generator) -> Floats:
    """(fleet, increment), every unit with a new rate."""
    draw = rng.integers(posterior.size, size=(_REPLICATES, 1))
    shape_rate = posterior["shape_rate"][draw]
    scale = posterior["mean_rate"][draw] / shape_rate
    if "rate_cv" in posterior:
        certainty = fleet_certainty(posterior["rate_cv"][draw])
        scale = (scale * (certainty - 1) / rng.gamma(certainty, size=(_REPLICATES, owner.max() + 1)))[
            :, owner
        ]
    return scale * rng.gamma(shape_rate * spans.exposure(posterior["exponent"][draw]))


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
