"""What lifetimes need of loads that come as a Poisson process."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np

from bayesrel.numerics.arrays import Axes, Floats, Indices


class Loads(ABC):
    """Loads that come as a Poisson process in time and level. Time 0 is now.

    The arguments `level`, `time`, `draw` and `unit` of the methods below broadcast against each other.
    """

    @property
    @abstractmethod
    def _axes(self) -> Axes:
        """The draws and units that the parameters span."""

    @property
    @abstractmethod
    def _steady(self) -> bool:
        """Whether nothing depends on time."""

    @abstractmethod
    def _exceedance_rate(
        self, level: Floats | float, time: Floats | float, draw: Indices, unit: Indices
    ) -> Floats:
        """The rate of loads above `level`: the full frequency up to the threshold, 0 beyond a bounded
        tail."""

    @abstractmethod
    def _kinks(self, time: Floats | float, draw: Indices, unit: Indices) -> tuple[Floats, Floats]:
        """The levels between which that rate changes: the threshold, and the upper end or infinity."""

    @abstractmethod
    def _coordinates(self) -> Floats | None:
        """The numbers through which the draws differ, unless they differ unit by unit."""

    @abstractmethod
    def _sample_loads(
        self, time: Floats | float, draw: Indices, unit: Indices, rng: np.random.Generator
    ) -> Floats:
        """The magnitude of one load at each of these times."""

    @abstractmethod
    def _from(self, start: Any) -> Self:
        """The same loads, with time counted from a date or a number on the record's own axis.

        A Series, dict or array gives each unit its own start.
        """
