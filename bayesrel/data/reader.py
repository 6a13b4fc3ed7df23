"""Read inspection readings from a file."""

from __future__ import annotations

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.inspections import Inspections


def read_inspections(
    path: str | PathLike[str],
    *,
    unit: str | None = None,
    time: str | None = None,
    value: str | None = None,
    installed: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Inspections:
    """Read a plain CSV file of readings."""
    frame = pd.read_csv(path, dtype={unit or "unit": str}, encoding=encoding, decimal=decimal or ".")
    for name in (time or "time", installed or "installed"):
        if name in frame and frame[name].dtype.kind not in "if":
            frame[name] = pd.to_datetime(frame[name], format="ISO8601").astype("datetime64[us]")
        elif name in frame:
            frame[name] = frame[name].astype(float)
    data = Inspections.from_frame(frame, unit=unit, time=time, value=value, installed=installed)
    return replace(data, _table=data._table.assign(source=Path(path).name, row=data._table["row"] + 2))


def parse_times(values: pd.Series, like: Inspections) -> NDArray:
    """A column of a user's frame as times of the readings' own kind."""
    return pd.to_datetime(values).to_numpy("datetime64[us]") if like.dated else values.to_numpy(float)


def unit_names(values: pd.Series) -> NDArray:
    """A column of a user's frame as unit names."""
    return values.astype(str).to_numpy(object)
