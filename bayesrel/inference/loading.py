"""Read a saved fit of any kind."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import Any

from bayesrel.errors import InputError
from bayesrel.inference import storage
from bayesrel.inference.defects.fit import DefectFit
from bayesrel.inference.fit import Fit
from bayesrel.inference.gamma.fit import GammaProcessFit
from bayesrel.inference.loads.gap_model import StormGapFit
from bayesrel.inference.loads.tail_fits import MaximaFit, PeaksFit

_KINDS: dict[str, type[Fit]] = {
    kind._kind: kind for kind in (GammaProcessFit, DefectFit, PeaksFit, MaximaFit, StormGapFit)
}


def load(path: str | PathLike[str]) -> Any:
    """The fit that `Fit.save`, or the command line, wrote to this file. Nothing is sampled again."""
    path = Path(path).expanduser()
    groups, settings = storage.decode(path)
    if settings.get("kind") not in _KINDS:
        raise InputError(f"{path} holds a kind of fit that this bayesrel does not know. Upgrade bayesrel.")
    try:
        fit = _KINDS[settings["kind"]]._from_stored(groups, settings)
    except (LookupError, TypeError, ValueError) as error:
        raise storage.damaged(path) from error
    return fit._announce()
