"""The stretches of each unit's life between its repairs and replacements."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Spells:
    """One entry for each spell, by unit and then in order. Every unit has at least one."""

    unit: NDArray[np.intp]
    """The place among the data's units."""
    first: NDArray[np.intp]
    last: NDArray[np.intp]
    """The places of its readings. Only a unit's final spell may have none, and then `last == first - 1`."""
    time: NDArray
    """When it began, of the readings' own kind; NaN or NaT if unknown."""
    age: NDArray[np.float64]
    """The unit's age then or, if that time is unknown, at the spell's first reading."""
    new: NDArray[np.bool_]
    """Whether it is a unit's first spell or follows a replacement."""
