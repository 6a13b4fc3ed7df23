"""Run a study: from files, from a saved fit and new readings, or from a fit in hand."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from bayesrel.data.inspections import Inspections
from bayesrel.data.reader import read_inspections
from bayesrel.errors import InputError, warn
from bayesrel.inference.fit import Fit
from bayesrel.inference.gamma.fit import GammaProcessFit
from bayesrel.inference.loading import load
from bayesrel.maintenance.costs import Costs, require_costs
from bayesrel.study.assessment import Assessment, gathering_warnings
from bayesrel.study.fleet import Progress, assess_fleet, require_complete
from bayesrel.study.settings import Study
from bayesrel.study.study_file import Overrides, read_toml, validate

STAGES = 5
"""How often `Progress` is called."""

_OF_ONE_FILE = ("sheet", "encoding", "header_row", "layout", "decimal")


def run_study(path: str | PathLike[str]) -> Assessment:
    """Run a study file, as `bayesrel assess` does. `.write(folder)` then gives the report."""
    return _announced(run_file(Path(path).expanduser(), {}, _silent))


def assess(
    fit: Fit,
    limit: float | None = None,
    *,
    horizons: Sequence[float] | None = None,
    risk: float = 0.01,
    costs: Costs | None = None,
    title: str | None = None,
    time_unit: str | None = None,
    value_unit: str | None = None,
    **policy: Any,
) -> Assessment:
    """Each unit's outlook and, with costs, the cheapest policy. `.write(folder)` then gives the report.

    Args:
        horizons: Times after the last inspection, for the failure probabilities.
        risk: The probability of failure that may build up before the next inspection.
        time_unit, value_unit: Words for the report, such as "hours" and "mm".
        policy: `after_renewal`, `preventive_level`, `interval`, `failure_norm` or `time_step`, as for
            `optimize_inspection`.
    """
    if not isinstance(fit, GammaProcessFit):
        raise InputError(f"fit must be what GammaProcessModel.fit returns; got a {type(fit).__name__}.")
    if costs is not None:
        require_costs(costs)
    sections: dict[str, dict[str, Any]] = {
        "assessment": {
            "limit": limit,
            "horizons": None if horizons is None else np.atleast_1d(horizons),
            "risk": risk,
        },
        "data": {"time_unit": time_unit, "value_unit": value_unit},
        "costs": vars(costs) if costs else {},
        "policy": policy,
    }
    arguments: Overrides = {
        (section, name): (name, np.asarray(value).tolist())
        for section, table in sections.items()
        for name, value in table.items()
        if value is not None
    }
    study = validate(Study, _settings_of(fit) | {"title": title}, "", arguments)
    require_complete(study)
    return _announced(assess_fleet(fit, study, fit._study.get("sources", ()), _silent), but=fit.warnings)


def run_file(path: Path, flags: Overrides, progress: Progress) -> Assessment:
    """`path` is a study file, or a table of readings."""
    if path.suffix.lower() == ".toml":
        study = validate(Study, read_toml(path), str(path), flags)
    else:
        study = validate(
            Study, {"title": f"Assessment of {path.name}", "data": {"file": path.name}}, "", flags
        )
    return _run(study, [path.parent / name for name in study.data.files], None, (), progress)


def run_update(saved: Path, path: Path, flags: Overrides, progress: Progress) -> Assessment:
    """The study that made the fit, on its readings and those in `path`."""
    with gathering_warnings():
        fit = load(saved)
    settings = fit._study.get("settings", {}) | _settings_of(fit)
    data = {name: value for name, value in settings.get("data", {}).items() if name not in _OF_ONE_FILE}
    files = [*np.atleast_1d(data.get("file", [])).tolist(), path.name]
    study = validate(Study, settings | {"data": data | {"file": files}}, "", flags)
    return _run(study, [path], fit.data, fit._study.get("sources", ()), progress)


def _run(
    study: Study, paths: Sequence[Path], held: Inspections | None, sources: Sequence[str], progress: Progress
) -> Assessment:
    require_complete(study)
    progress("Reading")
    parts = [
        *([] if held is None else [held]),
        *(read_inspections(path, **study.data.reader_options()) for path in paths),
    ]
    data = reduce(Inspections.combine, parts) if parts else None
    if data is not None and data.dated and study.data.time_unit not in (None, "year", "years"):
        raise InputError(
            f"With dates, all times are in years, but time_unit is {study.data.time_unit!r}. Leave it out."
        )
    progress("Fitting the model")
    with gathering_warnings():
        fit = study.model.build().fit(data, **study.sampling.given())
    return assess_fleet(fit, study, [*sources, *map(_fingerprint, filter(Path.is_file, paths))], progress)


def _settings_of(fit: GammaProcessFit) -> dict[str, Any]:
    return {"model": fit.model._to_dict(), "sampling": vars(fit._sampling)}


def _fingerprint(path: Path) -> str:
    with path.open("rb") as file:
        return f"{path.name}, SHA-256 {hashlib.file_digest(file, 'sha256').hexdigest()}"


def _announced(found: Assessment, but: Sequence[str] = ()) -> Assessment:
    for warning in found.warnings:
        if warning not in but:
            warn(warning)
    return found


def _silent(_: str) -> None:
    pass
