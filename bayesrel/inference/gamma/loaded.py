"""A fitted fleet under loads."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrel.errors import warn
from bayesrel.loads.calendar import YEAR
from bayesrel.loads.combined import as_loads
from bayesrel.numerics.arrays import Seed, as_number
from bayesrel.reliability.lifetime import Lifetime
from bayesrel.reliability.loaded.under_loads import under_loads

if TYPE_CHECKING:
    from bayesrel.inference.gamma.fit import GammaProcessFit


def lifetime_under_loads(
    fit: GammaProcessFit, resistance: Any, loads: Any, survived: float, paths: int, seed: Seed
) -> Lifetime:
    loads = as_loads("loads", loads)
    if (read := fit._paths) is None:
        return fit.process.lifetime(
            resistance=resistance, loads=loads, survived=survived, paths=paths, seed=seed
        )
    began_alike = not read.age[read.first].any() and np.allclose(
        read.level[read.first], fit.initial_level, 1e-9, 0
    )
    if fit.model.initial_level is None and not callable(resistance) and not began_alike:
        warn(
            f"resistance is taken to hold at a level of {fit.initial_level:.4g}, which is only estimated "
            "from the readings. Give the model an initial_level, or give resistance as a function of the "
            "level."
        )
    if read.data.dated and not loads._steady:
        survived = as_number("survived", survived, "non-negative")
        loads = loads._from(read.data.latest["last_time"] + survived * YEAR)
    return under_loads(fit._condition.states, resistance, loads, survived=survived, paths=paths, seed=seed)
