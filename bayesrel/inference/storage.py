"""The netCDF file of a fit: ArviZ's groups, the data as tables, and the rest as JSON. Never a pickle."""

from __future__ import annotations

import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrel._version import __version__
from bayesrel.errors import InputError

FORMAT_VERSION = 1

_ATTACHED = "attached"
"""The group for other fits that a study keeps, each as the bytes of its own file."""


def encode(groups: Mapping[str, xr.Dataset], settings: Mapping[str, Any]) -> bytes:
    """Made in memory, because HDF5 does not survive a full disk."""
    study = settings.get("study", {})
    if files := {name: one for name, one in study.items() if isinstance(one, bytes)}:
        arrays = {name: (f"{name}_byte", np.frombuffer(one, np.uint8)) for name, one in files.items()}
        groups = {**groups, _ATTACHED: xr.Dataset(arrays)}
        settings = {**settings, "study": {name: one for name, one in study.items() if name not in files}}
    tree = xr.DataTree.from_dict(dict(groups))
    tree.attrs = {
        "format_version": FORMAT_VERSION,
        "bayesrel_version": __version__,
        "bayesrel_settings": json.dumps(settings, allow_nan=False),
    }
    # With checksums, a damaged file is refused instead of giving wrong numbers.
    encoding = {
        f"/{group}": {
            name: {"fletcher32": True, "zlib": True, "complevel": 1}
            for name, variable in dataset.items()
            if variable.dtype.kind in "biuf" and variable.ndim and variable.size
        }
        for group, dataset in groups.items()
    }
    buffer = io.BytesIO()
    tree.to_netcdf(buffer, engine="h5netcdf", encoding=encoding)
    return buffer.getvalue()


def read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give the path of a saved fit.") from None


def decode(path: Path, contents: bytes) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
    """The contents of the file, or of one that was attached to it."""
    try:
        with xr.open_datatree(
            io.BytesIO(contents), engine="h5netcdf", decode_times=False, decode_timedelta=False
        ) as tree:
            _require_readable(path, tree.attrs)
            groups = {name: node.to_dataset().load().drop_encoding() for name, node in tree.children.items()}
            settings = json.loads(tree.attrs["bayesrel_settings"])
            for name, array in groups.pop(_ATTACHED, xr.Dataset()).items():
                settings["study"][name] = array.values.tobytes()
            return groups, settings
    except InputError:
        raise
    except Exception as error:  # HDF5 reports damage under many names.
        raise damaged(path) from error


def damaged(path: Path) -> InputError:
    return InputError(
        f"{path} is not a saved fit, or is damaged or cut short. Restore a copy, or fit the data again."
    )


def _require_readable(path: Path, attributes: Mapping[Any, Any]) -> None:
    if int(attributes["format_version"]) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {attributes['format_version']}, and is from a newer bayesrel "
            f"than this one ({__version__}), which reads up to version {FORMAT_VERSION}. Upgrade bayesrel."
        )


def table_to_dataset(table: pd.DataFrame) -> xr.Dataset:
    """Exactly: dates as whole microseconds, and text as codes into a list."""
    variables: dict[str, Any] = {}
    for name, column in table.items():
        if column.dtype.kind == "M":
            microseconds = column.to_numpy("datetime64[us]").astype(np.int64)
            variables[str(name)] = ("record", microseconds, {"units": "microseconds since 1970-01-01"})
        elif column.dtype.kind in "biuf":
            variables[str(name)] = ("record", column.to_numpy())
        else:
            codes, labels = pd.factorize(column)
            variables[str(name)] = ("record", codes, {"labels": json.dumps(list(labels))})
    return xr.Dataset(variables)


def dataset_to_table(dataset: xr.Dataset) -> pd.DataFrame:
    columns = {}
    for name, variable in dataset.items():
        values = variable.values
        if "labels" in variable.attrs:
            # Code −1, an empty cell, takes the last label.
            values = np.array([*json.loads(variable.attrs["labels"]), None], dtype=object)[values]
        elif "units" in variable.attrs:
            values = values.astype("datetime64[us]")
        columns[name] = pd.Series(values, dtype=values.dtype)
    return pd.DataFrame(columns)
