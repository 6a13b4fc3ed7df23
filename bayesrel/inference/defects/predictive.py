"""Do the findings look like findings that the fitted model would give?"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesrel.deterioration.defect_process import DefectProcess
from bayesrel.deterioration.dynamics import Dynamics
from bayesrel.inference.defects.record import Record
from bayesrel.numerics.arrays import Floats, Indices

_REPLICAS = 1000
_RARE = 0.005
_TOTAL, _BUSIEST = "defects in all", "largest excess at one inspection (sd)"
_MEAN, _DEEPEST = "mean depth", "greatest depth"
_IF_HIGH = {
    _TOTAL: "More defects were found than the model expects, so it understates the risk: widen the prior "
    "of mean_gap.",
    _BUSIEST: "Defects come in bunches, more than the model allows, so it understates the risk at bad times.",
    _MEAN: "The defects found are deeper than the model expects, so it understates the risk: check "
    "mean_rate and the unit of depth.",
    _DEEPEST: "The deepest defect is deeper than the model allows, so it understates the risk: check that "
    "depth, or lower shape_rate.",
}
_IF_LOW = {
    _TOTAL: "Fewer defects were found than the model expects: widen the prior of mean_gap.",
    _MEAN: "The defects found are shallower than the model expects: check mean_rate and the unit of depth.",
}


@dataclass(frozen=True, eq=False, repr=False)
class FindingsCheck:
    """The defects found, beside those that the posterior would lead one to expect."""

    table: pd.DataFrame
    """By feature: `observed`, and the `q05` and `q95` of simulated findings."""
    problems: tuple[str, ...]

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        return " ".join(self.problems) or "The findings look like findings simulated from the model."

    def __repr__(self) -> str:
        return f"{self.table.to_string(float_format=lambda x: f'{x:.4g}')}\n{self.verdict}"


def check_findings(record: Record, process: DefectProcess, rng: np.random.Generator) -> FindingsCheck:
    process = replace(process, age=record.edges[0])
    draw = rng.integers(process._axes.shape[0], size=(_REPLICAS, 1))
    expected = process._count(record.edges - process.age, draw) * np.ones(draw.shape)
    timed = np.bincount(np.searchsorted(record.edges, record.occurrences) - 1, minlength=record.counts.size)
    counts = np.vstack([record.counts + timed, rng.poisson(np.clip(np.diff(expected), 0, 1e15))])
    features = {_TOTAL: counts.sum(axis=1)}
    if record.counts.size > 1 and record.defects:
        usual = np.diff(expected).mean(axis=0)
        # The 1 keeps a single defect in a short period from looking like a bunch.
        features[_BUSIEST] = ((counts - usual) / np.sqrt(usual + 1)).max(axis=1)
    if record.depths:
        found = np.append(record.growths, record.known_growths)
        growths = np.vstack([found, _growths(record, process, expected, draw, rng)])
        depths = process.growth.initial_level + growths
        features |= {_MEAN: depths.mean(axis=1), _DEEPEST: depths.max(axis=1)}
    rows, problems = {}, []
    for name, values in features.items():
        observed, simulated = values[0], values[1:]
        rows[name] = [observed, *np.quantile(simulated, [0.05, 0.95], method="inverted_cdf")]
        if np.mean(simulated >= observed) < _RARE:
            problems.append(_IF_HIGH[name])
        elif np.mean(simulated <= observed) < _RARE and name in _IF_LOW:
            problems.append(_IF_LOW[name])
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["observed", "q05", "q95"])
    return FindingsCheck(table.rename_axis("feature"), tuple(problems))


def _growths(
    record: Record, process: DefectProcess, expected: Floats, draw: Indices, rng: np.random.Generator
) -> Floats:
    """(replica, defect), for as many defects as were measured, at the same inspections."""
    appeared = process._duration(
        rng.uniform(expected[:, record.periods], expected[:, record.periods + 1]), draw
    )
    unknown = np.maximum(record.edges[record.periods + 1] - process.age - appeared, 0)
    ages = np.hstack([unknown, np.tile(record.known_ages, (len(draw), 1))])
    growth = Dynamics(process.growth, process._axes).growth(0.0, ages, draw, np.zeros((), int))
    return rng.gamma(growth.shape, growth.scale)
