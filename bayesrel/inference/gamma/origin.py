"""The level at which a new or renewed unit starts."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayesrel.data.inspections import Inspections
from bayesrel.errors import InputError, some_of
from bayesrel.inference.gamma.lives import Lives
from bayesrel.inference.gamma.paths import Paths

if TYPE_CHECKING:
    from bayesrel.inference.gamma.model import GammaProcessModel

_DRAWS = 100


def implied_level(lives: Lives) -> float:
    """The mean over the units of the first true level, less the damage expected by then."""
    paths = lives.paths
    read = np.flatnonzero(~paths.given[paths.opens[paths.lives[:-1]]])
    read, lives = (
        read[:: -(-read.size // 2000)],
        replace(lives, posterior=lives.posterior.central("exponent", _DRAWS)),
    )
    spells = paths.lives[read]
    first, rates = paths.position[paths.opens[spells]], lives.own_rates(read)
    if lives.series is not None:
        first = lives.series.origin[paths.opens[spells]]
    before = np.median(rates * paths.age[paths.opens[spells]] ** lives.values["exponent"], axis=0)
    level = float(paths.gauge.level_at(np.mean(first - before)))
    if not np.isfinite(level) or paths.gauge.outside(level):
        raise InputError("With this transform the readings imply no level for age 0: give initial_level.")
    return level


def note(model: GammaProcessModel, data: Inspections | None, level: float) -> str:
    if model.initial_level is not None:
        return f"A renewed unit starts at the given initial level, {level:g}."
    if data is None:
        source = "as no initial level is given"
    elif data._ages_known:
        source = "the level that the readings imply for age 0"
    else:
        source = "the mean of the first readings, since ages are unknown"
    remedy = "Set initial_level (--initial-level) if that is wrong."
    return f"A renewed unit starts at {level:.4g}, {source}. {remedy}"


def notes(model: GammaProcessModel, paths: Paths, filtered: bool) -> list[str]:
    others = paths.given & (paths.level != model.initial_level) & (paths.reading >= 0)
    if filtered or not others.any():
        return []
    return [
        f"The readings at age 0 of {some_of(paths.data.units[np.unique(paths.unit[others])])} differ from "
        f"initial_level, {model.initial_level:g}, and are used in its place."
    ]


def cautions(paths: Paths, level: float) -> list[str]:
    """Of the units whose present level nobody has read."""
    unread, counts, found = paths.reading[paths.last] < 0, paths.data._counts, []
    for units, which, since in (
        (unread & (counts == 0), "with no reading", "when new"),
        (unread & (counts > 0), "not read since a repair or replacement", "then"),
    ):
        if units.any():
            found.append(
                f"Units {which} ({some_of(paths.data.units[units])}) are taken to have stood at {level:.4g} "
                f"{since}, and their times count from then."
            )
    return found
