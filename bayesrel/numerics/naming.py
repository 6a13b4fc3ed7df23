"""Units by name."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesrel.errors import InputError, some_of
from bayesrel.numerics.arrays import Indices


def places_of(wanted: object, units: pd.Index) -> Indices:
    """Where these units are among all. Names are compared as text, so 7 finds "7"."""
    names = pd.Index(np.atleast_1d(np.array(wanted, dtype=object))).astype(str)
    if names.empty:
        raise InputError("units is empty.")
    places = units.astype(str).get_indexer(names)
    if (places < 0).any():
        raise InputError(f"There is no unit {some_of(names[places < 0])}; the units are {some_of(units)}.")
    return places
