"""The bundled studies and their data."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

from bayesrel.data.inspections import Inspections
from bayesrel.data.reader import read_inspections
from bayesrel.errors import InputError, require_choice
from bayesrel.files import write_atomically

__all__ = ["copy", "cracks", "settlement"]

_FOLDER = Path(__file__).parent / "data" / "examples"


def cracks() -> Inspections:
    """Fatigue cracks in 21 specimens, in inches, against millions of load cycles. They fail at 1.6.

    Measured by Hudak, Saxena, Bucci and Malcolm (1978), as given by Lu and Meeker (1993).

    >>> len(cracks().units)
    21
    """
    return read_inspections(_FOLDER / "cracks" / "cracks.csv")


def settlement() -> Inspections:
    """Simulated crest levels of 12 dike sections, in metres, with dates. They fail at 4.4."""
    return read_inspections(_FOLDER / "settlement" / "crest_levels.csv")


def copy(name: str, folder: str | PathLike[str]) -> Path:
    """Write a bundled study and its data to a folder, and return the study file's path."""
    require_choice("name", name, sorted(study.parent.name for study in _FOLDER.glob("*/study.toml")))
    folder = Path(folder).expanduser()
    files = {folder / file.name: file.read_bytes() for file in (_FOLDER / name).iterdir()}
    bundled = {file.read_bytes() for file in _FOLDER.glob("*/*")}
    for path in files:
        if path.is_file() and path.read_bytes() not in bundled:
            raise InputError(
                f"{path} is not the bundled file, and would be overwritten. Choose another folder "
                f"(--out), or run what is there: bayesrel assess {folder / 'study.toml'} --out {folder}"
            )
    write_atomically(files)
    return folder / "study.toml"
