"""A record as a long DataFrame that reads back as the same record."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesrel.data.covariates import PREFIX
from bayesrel.data.event_words import means_replacement, names_events
from bayesrel.data.headers import OWN_NAME, ROLES, names_noise, names_signs, rank
from bayesrel.data.record import Record


def long_frame(record: Record) -> pd.DataFrame:
    readings = record.readings
    frame = readings[[name for name in ("unit", "time", "value", "installed", "noise") if name in readings]]
    if readings["bound"].any():
        frame = frame.assign(bound=np.array(["", ">", "<"], object)[readings["bound"]])
    if "label" in readings:
        counted = "replacement" if means_replacement(record.counter) else "repair"
        frame = frame.assign(**{f"{counted}_count": readings["label"]})
    if len(extra := _rows_without_readings(record)):
        frame = pd.concat([frame.assign(place=frame.index), extra], ignore_index=True)
        frame = frame.sort_values(["unit", "place"], kind="stable", ignore_index=True).drop(columns="place")
    unit = frame["unit"].to_numpy()
    by_unit = {"unit": record.units.to_numpy(object)}
    by_unit |= {_header(name): values for name, values in record.covariates.items()}
    return frame.assign(
        **{name: pd.Series(cells[unit], dtype=cells.dtype) for name, cells in by_unit.items()}
    )


def _rows_without_readings(record: Record) -> pd.DataFrame:
    """For events, installed dates that no reading gives, and units with neither those nor readings."""
    events = record.events.assign(place=record.event_places() - 0.5)
    done, installs = (events[events["basis"] == basis] for basis in ("column", "installed"))
    parts = [done[["unit", "time", "place"]].assign(event=np.where(done["new"], "replacement", "repair"))]
    if len(installs):
        given = pd.MultiIndex.from_frame(record.readings[["unit", "installed"]].drop_duplicates())
        installs = installs[~pd.MultiIndex.from_frame(installs[["unit", "time"]]).isin(given)]
        parts.append(installs[["unit", "place"]].assign(installed=installs["time"]))
    unread = np.setdiff1d(np.flatnonzero(np.diff(record.starts()) == 0), events["unit"])
    parts.append(pd.DataFrame({"unit": unread, "place": 0.0}))
    return pd.concat([part for part in parts if len(part)] or parts)


def _header(name: str) -> str:
    taken = any(rank(name, role) == OWN_NAME for role in ROLES) or rank(name, "installed")
    return PREFIX + name if taken or names_events(name) or names_noise(name) or names_signs(name) else name
