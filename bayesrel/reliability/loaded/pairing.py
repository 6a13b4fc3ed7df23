"""Draws of the deterioration and draws of the loads, which come from separate fits, side by side."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrel.deterioration.dynamics import UnitHistory
from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.loads.base import Loads
from bayesrel.numerics.arrays import Axes, Indices
from bayesrel.numerics.interpolation import scattered


def own_draws(available: int, wanted: int) -> Indices:
    """Each in turn, as often as it takes; or an even choice if there are too many."""
    return np.resize(scattered(available, wanted), wanted)


def load_draws(loads: Any, wanted: int, level: float, rng: np.random.Generator) -> Indices:
    """In a random order, so that two fits with the same seed do not move together.

    A few draws of the loads carry most of the risk. So if some must go, the draws are ranked by how often
    they exceed `level`, and each run of that ranking keeps the draw nearest to its mean.
    """
    available = loads._axes.shape[0]
    if available <= wanted or not isinstance(loads, Loads):
        return rng.permutation(own_draws(available, wanted))
    rates = loads._exceedance_rate(level, 0.0, np.arange(available), np.array(0))
    edges = np.rint(np.linspace(0, available, wanted + 1)).astype(int)
    runs = np.split(np.argsort(rates, kind="stable"), edges[1:-1])
    return rng.permutation([run[np.abs(rates[run] - rates[run].mean()).argmin()] for run in runs])


def load_units(loads: Any, axes: Axes) -> tuple[Axes, Indices]:
    """The axes widened to the loads' units, and each unit's place among those."""
    if (units := loads._axes.units) is None:
        return axes, np.zeros(axes.shape[1], dtype=int)
    places = xr.DataArray(np.arange(len(units)), dims="unit")
    if not isinstance(units, pd.RangeIndex):
        places = places.assign_coords(unit=units.values)
    axes = axes.including(loads=places)
    return axes, np.broadcast_to(axes.grid(places)[0], axes.shape[1])


def at_draws(value: Any, draws: Indices) -> Any:
    """A parameter or a process, with these draws in this order."""
    if isinstance(value, GammaProcess | UnitHistory):
        return replace(
            value, **{name: at_draws(getattr(value, name), draws) for name in value.__dataclass_fields__}
        )
    return value.isel(draw=draws) if isinstance(value, xr.DataArray) and "draw" in value.dims else value
