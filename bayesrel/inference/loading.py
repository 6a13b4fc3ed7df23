"""Read a saved fit of any kind."""

from __future__ import annotations

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from bayesrel.errors import InputError
from bayesrel.files import Origin
from bayesrel.inference import storage
from bayesrel.inference.defects.fit import DefectFit
from bayesrel.inference.fit import Fit
from bayesrel.inference.gamma.fit import GammaProcessFit
from bayesrel.inference.loads.gap_model import StormGapFit
from bayesrel.inference.loads.river_model import RiverFit
from bayesrel.inference.loads.tail_fits import MaximaFit, PeaksFit

_KINDS: dict[str, type[Fit]] = {
    kind._kind: kind for kind in (GammaProcessFit, DefectFit, PeaksFit, MaximaFit, StormGapFit, RiverFit)
}


def load(path: str | PathLike[str], *, loads: bool = False) -> Any:
    """The fit that `Fit.save`, or the command line, wrote to this file. Nothing is sampled again.

    A study of readings under loads keeps two fits in its file: `loads=True` gives that of the loads.
    """
    path = Path(path).expanduser()
    contents = storage.read(path)
    fit = replace(_restored(path, contents), _origin=Origin(path, contents))
    if loads and (fit := kept_loads(fit, path)) is None:
        raise InputError(f"{path} is not from a study of readings with [loads]. Leave out loads=True.")
    return fit._announce()


def kept_loads(fit: Fit, path: Path) -> Any:
    """The fit of the loads that came with this one from `path`, if any did."""
    return _restored(path, fit._study["loads"]) if "loads" in fit._study else None


def _restored(path: Path, contents: bytes) -> Any:
    groups, settings = storage.decode(path, contents)
    if settings.get("kind") not in _KINDS:
        raise InputError(f"{path} holds a kind of fit that this bayesrel does not know. Upgrade bayesrel.")
    try:
        return _KINDS[settings["kind"]]._from_stored(groups, settings)
    except (LookupError, TypeError, ValueError) as error:
        raise storage.damaged(path) from error
