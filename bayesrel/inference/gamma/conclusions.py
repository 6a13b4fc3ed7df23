"""What a posterior says, in words."""

from __future__ import annotations

import numpy as np

from bayesrel.errors import some_of
from bayesrel.inference.effects import Design
from bayesrel.inference.gamma.lives import Lives
from bayesrel.inference.posterior import Posterior

_NOTABLE_RATE_CV = 0.1
_RANGE = [0.05, 0.5, 0.95]


def conclusions(posterior: Posterior, design: Design | None) -> tuple[str, ...]:
    found = []
    if "rate_cv" in posterior.draws:
        low, middle, high = np.quantile(posterior["rate_cv"], _RANGE)
        verdict = "The units differ" if low > _NOTABLE_RATE_CV else "The units do not clearly differ"
        found.append(
            f"{verdict}: their rates spread by {middle:.0%} about the mean (90%: {low:.0%} to {high:.0%})."
        )
    if "exponent" in posterior.draws:
        low, middle, high = np.quantile(posterior["exponent"], _RANGE)
        verdict = "accelerates" if low > 1 else "slows down" if high < 1 else "shows no clear change of pace"
        found.append(
            f"Deterioration {verdict} with age: the exponent is {middle:.2f} (90%: {low:.2f} to {high:.2f})."
        )
    if "noise" in posterior.draws:
        low, middle, high = np.quantile(posterior["noise"], _RANGE)
        found.append(
            f"A reading's error has a standard deviation of {middle:.3g} (90%: {low:.3g} to {high:.3g})."
        )
    if design is not None:
        found += [_of_covariate(posterior, design, name) for name in design.columns]
    return tuple(found)


def wild_readings(lives: Lives, rng: np.random.Generator) -> list[str]:
    """A warning that names the readings that are probably wild, if there are such."""
    paths = lives.paths
    if not (wild := np.flatnonzero(lives.wild_chances(rng) > 0.5)).size:
        return []
    named = [f"{paths.name(point)} ({paths.level[point]:.6g})" for point in wild[:10]]
    warning = f"Taken as wild, and so of no weight: {some_of([*named, *wild[10:]], 10)}."
    if (latest := np.intersect1d(wild, paths.last)).size:
        warning += (
            f" For {some_of(paths.data.units[paths.unit[latest]])} that is the latest reading, which may "
            "instead be the first sign of a sudden change: read it again."
        )
    return [warning]


def _of_covariate(posterior: Posterior, design: Design, name: str) -> str:
    column, own = design.columns[name], design.names_of(name)
    if name not in design.spreads:
        span = column.max() - column.min()
        low, middle, high = np.exp(span * np.quantile(posterior[own[0]], _RANGE))
        verdict = "rises with" if low > 1 else "falls with" if high < 1 else "shows no clear link with"
        return (
            f"The rate {verdict} {name}: from {column.min():.4g} to {column.max():.4g} it is multiplied by "
            f"{middle:.3g} (90%: {low:.3g} to {high:.3g})."
        )
    groups, means = np.sort(column.unique()), [posterior[effect].mean() for effect in own]
    slow, fast = np.argmin(means), np.argmax(means)
    low, middle, high = np.exp(np.quantile(posterior[own[fast]] - posterior[own[slow]], _RANGE))
    return (
        f"The rate {'differs' if low > 1 else 'does not clearly differ'} by {name}: in {groups[fast]} it is "
        f"{middle:.3g} times that in {groups[slow]} (90%: {low:.3g} to {high:.3g})."
    )
