"""Random excitation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.errors import InputError
from bayesrel.numerics.arrays import Floats, as_points
from bayesrel.numerics.user_functions import read
from bayesrel.reliability.outcrossing.properties import Properties, Ranges

_RANGES: Ranges = {"intensity": "positive", "frequency": "positive", "damping_ratio": "positive"}


class PulseTrain:
    """White noise as a normal pulse in each step, of variance 2π · `intensity` · step; filtered, and
    modulated.

    `intensity` is the two-sided spectral density, per radian. A filter with a `frequency` and a
    `damping_ratio` gives its absolute acceleration (Kanai and Tajimi's spectrum). These may be uncertain, as
    an `Oscillator`'s properties. `modulation` is a function of time that multiplies the result. Lists of
    those three sum several filters of the same pulses.

    The result accelerates every mass, as ground motion does. With `load`, a factor for each mass, it is a
    force.

    >>> PulseTrain(intensity=1, frequency=15.7, damping_ratio=0.6)
    PulseTrain(intensity=1, frequency=15.7, damping_ratio=0.6)
    """

    def __init__(
        self,
        *,
        intensity: Any,
        frequency: Any = None,
        damping_ratio: Any = None,
        modulation: Any = None,
        load: ArrayLike | None = None,
    ) -> None:
        if (frequency is None) != (damping_ratio is None):
            raise InputError("A filter needs both frequency and damping_ratio. For white noise give neither.")
        filters = {} if frequency is None else {"frequency": frequency, "damping_ratio": damping_ratio}
        self._properties = Properties({"intensity": intensity} | filters, _RANGES, single=["intensity"])
        count = self._properties.count
        self._modulations = list(modulation) if isinstance(modulation, list | tuple) else [modulation] * count
        if len(self._modulations) != count or not all(q is None or callable(q) for q in self._modulations):
            raise InputError(
                f"modulation must be a function of time, or a list with one for each of the {count} filters."
            )
        self._load = None if load is None else as_points("load", load, "finite").reshape(-1)

    def __repr__(self) -> str:
        load = "" if self._load is None else f", load={self._load.tolist()}"
        return f"PulseTrain({self._properties}{', modulation=<function>' * (not self._steady)}{load})"

    @property
    def _steady(self) -> bool:
        return all(one is None for one in self._modulations)

    def _modulation(self, times: Floats) -> list[Floats]:
        return [np.ones(times.size) if q is None else read("modulation", q, times) for q in self._modulations]

    def _table(self, values: Mapping[str, Floats], masses: Floats) -> Floats:
        """The `settings` of `Shaking`, by (point, term, setting)."""
        table = np.zeros((*values["intensity"].shape, 3 + masses.shape[1]))
        for place, name in enumerate(_RANGES):
            table[..., place] = values.get(name, 0.0)
        table[..., 3:] = 1.0 if self._load is None else (self._load / masses)[:, None]
        return table
