"""Run a study: from files, from a saved fit and new data, or from a fit in hand."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from bayesrel.errors import InputError, require_choice, warn
from bayesrel.inference.fit import Fit
from bayesrel.inference.loading import load
from bayesrel.inference.loads.base import RecordFit
from bayesrel.maintenance.costs import Costs, require_costs
from bayesrel.study import extremes
from bayesrel.study.assessment import Assessment, gathering_warnings
from bayesrel.study.backtesting import BacktestReport, require_free
from bayesrel.study.fleet import Progress
from bayesrel.study.kinds import READINGS, Kind, kind_of_file, kind_of_fit
from bayesrel.study.study_file import Overrides, read_toml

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
            `optimize_inspection`. For defects: the last three, and `repair_polynomial` or `repair_table`
            as in a study file.
    """
    if isinstance(fit, RecordFit):
        raise InputError(
            "This is a fit of loads, which has no units to assess. For a report on the record, use bayesrel "
            'extremes, or run_study on a study with kind = "loads".'
        )
    kind = kind_of_fit(fit)
    if costs is not None:
        require_costs(costs)
    sections: dict[str, dict[str, Any]] = {
        "assessment": {
            "limit": limit,
            "horizons": None if horizons is None else np.atleast_1d(horizons),
            "risk": risk,
        },
        "data": {"time_unit": time_unit, "value_unit": value_unit},
        "costs": dict(vars(costs)) if costs else {},
        "policy": {},
    }
    if "repair_cost" in policy:
        raise InputError(
            "A report must be able to repeat itself, so it takes no function as repair_cost. "
            "Give repair_polynomial or repair_table."
        )
    for name, value in policy.items():
        sections["costs" if name in kind.keys("costs") else "policy"][name] = value
    arguments: Overrides = {
        (section, name): (name, np.asarray(value).tolist())
        for section, table in sections.items()
        for name, value in table.items()
        if value is not None
    }
    study = kind.study(_settings_of(fit) | {"title": title}, "", arguments)
    return _announced(kind.assess(fit, study, fit._study.get("sources", ()), _silent), but=fit.warnings)


def run_file(path: Path, flags: Overrides, progress: Progress) -> Assessment:
    """`path` is a study file, or a table of readings."""
    source, contents = "", {"title": f"Assessment of {path.name}", "data": {"file": path.name}}
    if path.suffix.lower() == ".toml":
        source, contents = str(path), read_toml(path)
    if contents.get("kind") == "loads":
        return run_extremes(path, flags, progress)
    kind = kind_of_file(contents, source)
    study = kind.study(contents, source, flags)
    return _run(kind, study, [path.parent / name for name in study.data.files], None, progress)


def run_extremes(path: Path, flags: Overrides, progress: Progress) -> Assessment:
    """`path` is a study of loads, or a record of them."""
    source, contents = "", {"title": f"Extremes of {path.name}", "data": {"file": path.name}}
    if path.suffix.lower() == ".toml":
        source, contents = str(path), read_toml(path)
    study = extremes.load_study(contents, source, flags)
    paths = [path.parent / name for name in study.data.files]
    return extremes.run(study, paths, [*map(_fingerprint, filter(Path.is_file, paths))], progress)


def run_backtest(
    path: Path, flags: Overrides, out: Path | None, progress: Progress, *, hide: float, leave_out: str
) -> BacktestReport:
    """`path` is a study of readings, or a table of them. `out` is checked before the work, not written."""
    source, contents = "", {"title": f"Backtest of {path.name}", "data": {"file": path.name}}
    if path.suffix.lower() == ".toml":
        source, contents = str(path), read_toml(path)
    if contents.get("kind") == "loads" or kind_of_file(contents, source) is not READINGS:
        raise InputError(f"{path} is a study of {contents['kind']}, and a backtest needs one of readings.")
    require_choice("--leave-out", leave_out, ("later", "units"))
    study = READINGS.study(contents, source, flags)
    if not (paths := [path.parent / name for name in study.data.files]):
        raise InputError(f"A backtest needs readings: name their file under [data] in {path}.")
    if out is not None:
        require_free(out, paths)
    progress("Reading")
    data = _read(READINGS, study, paths, None)
    sources = [*map(_fingerprint, filter(Path.is_file, paths))]
    return BacktestReport.of(study, data, sources, progress, hide, leave_out)


def run_update(saved: Path, path: Path, flags: Overrides, progress: Progress) -> Assessment:
    """The study that made the fit, on its data and those in `path`."""
    with gathering_warnings():
        fit = load(saved)
    if isinstance(fit, RecordFit):
        sources = [*fit._study.get("sources", ()), *map(_fingerprint, filter(Path.is_file, [path]))]
        return extremes.run(extremes.study_to_update(fit, path, flags), [path], sources, progress, fit.data)
    kind, settings = kind_of_fit(fit), fit._study.get("settings", {}) | _settings_of(fit)
    data = {name: value for name, value in settings.get("data", {}).items() if name not in _OF_ONE_FILE}
    files = [*np.atleast_1d(data.get("file", [])).tolist(), path.name]
    study = kind.study(settings | {"data": data | {"file": files}}, "", flags)
    return _run(kind, study, [path], fit, progress)


def _run(
    kind: Kind, study: Any, paths: Sequence[Path], earlier: Fit | None, progress: Progress
) -> Assessment:
    progress("Reading")
    data = _read(kind, study, paths, earlier)
    progress("Fitting the model")
    with gathering_warnings():
        fit = study.model.build().fit(data, **study.sampling.given())
    sources = () if earlier is None else earlier._study.get("sources", ())
    return kind.assess(fit, study, [*sources, *map(_fingerprint, filter(Path.is_file, paths))], progress)


def _read(kind: Kind, study: Any, paths: Sequence[Path], earlier: Fit | None) -> Any:
    parts = [] if earlier is None or earlier.data is None else [earlier.data]
    parts += [kind.read(path, **study.data.reader_options()) for path in paths]
    data = reduce(lambda held, new: held.combine(new), parts) if parts else None
    if data is not None and data.dated and study.data.time_unit not in (None, "year", "years"):
        raise InputError(
            f"With dates, all times are in years, but time_unit is {study.data.time_unit!r}. Leave it out."
        )
    return data


def _settings_of(fit: Fit) -> dict[str, Any]:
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
