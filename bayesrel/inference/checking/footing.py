"""Readings and settings that all four models can take in the same way."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bayesrel.data.inspections import Inspections
from bayesrel.data.record import count_of
from bayesrel.inference.checking.holdout import Mask
from bayesrel.inference.gamma.model import GammaProcessModel
from bayesrel.inference.gamma.paths import Paths, require_readings
from bayesrel.inference.gamma.treatment import Treatment, decide
from bayesrel.inference.posterior import Sampling

_MOST_READINGS = 5000
_UNSEEN_STEP = 1e-6
"""Beside the mean step: the rounding of readings that stand still, if they show none."""


@dataclass(frozen=True, eq=False)
class Footing:
    model: GammaProcessModel
    data: Inspections
    treatment: Treatment
    usable: Mask
    noisy: bool
    """Whether every reading has an error besides its rounding."""
    notes: list[str]

    @classmethod
    def of(cls, model: GammaProcessModel, data: Inspections, sampling: Sampling) -> Footing:
        require_readings(data)
        notes = []
        if len(data) > _MOST_READINGS and len(some := _some_units(data, sampling.rng(0))) < len(data.units):
            notes.append(f"The models are compared on {len(some):,} of the units, taken at random.")
            frame = data.to_frame()
            data = Inspections.from_frame(frame[frame["unit"].isin(some)])
        if model.units == "pooled" or model.rate_cv == 0:
            model = replace(model, units="varying", rate_cv=None)
            notes.append("Every model gives each unit its own rate here, the gamma process too.")
        treatment, usable = decide(model, data)[0], data._bounds == 0
        paths = treatment.paths(model, data)
        if not usable.all():
            notes.append(
                f"Left out for all: {count_of(np.sum(~usable), 'reading')} beyond a detection limit."
            )
        if treatment.outliers and (wild := _wild(model, paths, sampling)).size:
            usable[wild] = False
            notes.append(
                f"Left out for all: {count_of(wild.size, 'reading')} that the gamma model finds wild."
            )

        noisy = (
            treatment.estimates_noise or bool(model.noise) or (data._noise is not None and data._noise.all())
        )
        erring = noisy or (data._noise is not None and data._noise.any())
        step, kept = treatment.resolution, np.flatnonzero(usable)
        still = (np.diff(data.values[kept]) == 0) & (np.diff(data._spell_index[kept]) == 0)
        if not erring:
            usable[kept[1:][still & (np.diff(data.ages[kept]) == 0)]] = False  # A copy says nothing.
        if not (erring or (treatment.filtered and step)):
            step = _unseen_step(paths, step)
        if step:
            own = np.hypot(0.0 if data._noise is None else data._noise, step / np.sqrt(12))
            readings = data._record.readings.assign(noise=own)
            data = replace(data, _record=replace(data._record, readings=readings))
            notes.append(f"Rounding to {step:.3g} is taken as a normal error of the same variance.")
        treatment = replace(treatment, filtered=bool(erring or step), outliers=False, resolution=0.0)
        return cls(model, data, treatment, usable, bool(noisy), notes)

    def part(self, keep: Mask) -> tuple[Paths, Treatment]:
        """Of the usable ones among these readings. Every unit keeps its place."""
        kept, spell = np.flatnonzero(keep & self.usable), self.data._spell_index
        after = np.searchsorted(kept, repaired := np.array(self.treatment.repaired, int))
        after = after[np.append(spell[kept], -1)[after] == spell[repaired]]
        treatment = replace(self.treatment, repaired=after.tolist())
        paths = treatment.paths(self.model, self.data._select(keep & self.usable))
        if not treatment.filtered:
            paths.require_exact("Allow for measurement error, with noise='estimate' (--noise estimate).")
        return paths, treatment


def _unseen_step(paths: Paths, resolution: float) -> float:
    """Exact readings that stand still have no density, so they are taken as finely rounded."""
    plain = (paths.bounds[paths.steps] == 0) & (paths.bounds[paths.steps - 1] == 0) & (paths.durations > 0)
    sizes = np.abs(np.diff(paths.level))[paths.steps[plain] - 1]
    return 0.0 if sizes.all() else max(resolution, _UNSEEN_STEP * sizes.mean())


def _some_units(data: Inspections, rng: np.random.Generator) -> np.ndarray:
    order = rng.permutation(len(data.units))
    enough = max(np.searchsorted(np.cumsum(data._counts[order]), _MOST_READINGS), 30)
    return data.units[order[:enough]].to_numpy()


def _wild(model: GammaProcessModel, paths: Paths, sampling: Sampling) -> np.ndarray:
    lives = model.fit(paths.data, seed=sampling.seed, draws=sampling.draws)._lives
    return lives.paths.reading[(lives.wild_chances(sampling.rng(1)) > 0.5) & (lives.paths.reading >= 0)]
