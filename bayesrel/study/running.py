"""Run a study: from files, from a saved fit and new data, or from a fit in hand."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from bayesrel.errors import InputError, require_choice, warn
from bayesrel.inference.fit import Fit
from bayesrel.inference.loading import kept_loads, load
from bayesrel.inference.loads.base import RecordFit
from bayesrel.maintenance.costs import Costs, require_costs
from bayesrel.numerics.cluster import on_cluster
from bayesrel.study import extremes
from bayesrel.study.assessment import Assessment, Progress, gathering_warnings
from bayesrel.study.backtesting import BacktestReport, require_free
from bayesrel.study.kinds import READINGS, UNDER_LOADS, Kind, kind_of_file, kind_of_fit, wants_plan
from bayesrel.study.norm_settings import NormSettings, described
from bayesrel.study.plan_inputs import plan_inputs
from bayesrel.study.study_file import Overrides, read_toml

STAGES = 5
"""How often `Progress` is called."""

_OF_ONE_FILE = ("sheet", "encoding", "header_row", "layout", "decimal")


def run_study(path: str | PathLike[str], *, scheduler: Any = None) -> Assessment:
    """Run a study file, as `bayesrel assess` does. `.write(folder)` then gives the report.

    `scheduler` is as for `assess`.
    """
    with on_cluster(scheduler):
        return _announced(run_file(Path(path).expanduser(), {}, _silent))


def assess(
    fit: Fit,
    limit: float | None = None,
    *,
    horizons: Sequence[float] | None = None,
    risk: float = 0.01,
    costs: Costs | None = None,
    loads: Any = None,
    load_unit: str | None = None,
    title: str | None = None,
    time_unit: str | None = None,
    value_unit: str | None = None,
    scheduler: Any = None,
    **policy: Any,
) -> Assessment:
    """Each unit's outlook and, with costs, the cheapest policy. `.write(folder)` then gives the report.

    Args:
        horizons: Times after the last inspection, for the failure probabilities.
        risk: The probability of failure that may build up before the next inspection.
        loads: In place of `limit`: a fit of peaks or annual maxima, or such loads with plain numbers as
            parameters. Also give `annual_norm`, and if need be `resistance`, `freeboard`, `datum_shift`,
            `conversion`, `now` or `read_on`, as under [loads] in a study file.
        load_unit: The loads' unit of measure, if their record does not state it.
        time_unit, value_unit: Words for the report, such as "hours" and "mm".
        scheduler: The address of a Dask scheduler, or a client, to share out a large fleet's units.
        policy: `after_renewal`, `preventive_level`, `interval`, `failure_norm` or `time_step`, as for
            `optimize_inspection`. For defects: the last three, and `repair_polynomial` or `repair_table`
            as in a study file.
    """
    if isinstance(fit, RecordFit):
        raise InputError(
            "This is a fit of loads, which has no units to assess. For a report on the record, use bayesrel "
            'extremes, or run_study on a study with kind = "loads".'
        )
    kind, settings, load_fits = kind_of_fit(fit), _settings_of(fit) | {"title": title}, []
    if loads is not None:
        if kind is not READINGS:
            raise InputError(f"loads do not apply to a study of {kind.name}. Leave them out.")
        kind, (load_fit, settings["loads"]) = UNDER_LOADS, described(loads)
        load_fits.append(load_fit)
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
        "loads": {"value_unit": load_unit},
    }
    if "repair_cost" in policy:
        raise InputError(
            "A report must be able to repeat itself, so it takes no function as repair_cost. "
            "Give repair_polynomial or repair_table."
        )
    for name, value in policy.items():
        section = "costs" if name in kind.keys("costs") else "policy"
        sections["loads" if name in NormSettings.model_fields else section][name] = value
    arguments: Overrides = {
        (section, name): (name, np.asarray(value).tolist())
        for section, table in sections.items()
        for name, value in table.items()
        if value is not None
    }
    study = kind.study(settings, "", arguments)
    with on_cluster(scheduler):
        found = kind.assess(fit, study, fit._study.get("sources", ()), _silent, *load_fits)
    return _announced(found, but=[warning for one in (fit, *load_fits) for warning in one.warnings])


def run_file(path: Path, flags: Overrides, progress: Progress, *, plan: bool = False) -> Assessment:
    """`path` is a study file, or a table of readings. `plan` asks for one, as a [plan] section does."""
    source, contents = _contents(path, "Plan for" if plan else "Assessment of")
    if plan:
        if contents.get("kind", "readings") != "readings":
            raise InputError(f"{path} is a study of {contents['kind']}, and a plan needs one of readings.")
        contents.setdefault("plan", {})
    if "plan" in contents:
        # One flag gives the norm, wherever the study keeps it.
        norm = "loads" if "loads" in contents else "plan", "annual_norm"
        flags = {norm if place[-1] == "annual_norm" else place: flag for place, flag in flags.items()}
    if contents.get("kind") == "loads":
        return run_extremes(path, flags, progress)
    kind = kind_of_file(contents, source)
    study = kind.study(contents, source, flags)
    paths = [path.parent / name for name in study.data.files]
    if kind is not UNDER_LOADS:
        return _run(kind, study, paths, None, progress)
    records = [path.parent / name for name in study.loads.files]
    try:
        load_fit = extremes.fit_record(study.loads.record(), study.loads.model(), study.sampling, records)
    except InputError as error:
        raise InputError(f"{source}, [loads]: {_without_flags(str(error))}") from None
    load_fit = replace(
        load_fit,
        notes=tuple(map(_without_flags, load_fit.notes)),
        _cautions=tuple(map(_without_flags, load_fit._cautions)),
    )
    return _run(kind, study, paths, None, progress, load_fit, records=records)


def run_extremes(path: Path, flags: Overrides, progress: Progress) -> Assessment:
    """`path` is a study of loads, or a record of them."""
    source, contents = _contents(path, "Extremes of")
    study = extremes.load_study(contents, source, flags)
    paths = [path.parent / name for name in study.data.files]
    return extremes.run(study, paths, [*map(_fingerprint, filter(Path.is_file, paths))], progress)


def run_backtest(
    path: Path, flags: Overrides, out: Path | None, progress: Progress, *, hide: float, leave_out: str
) -> BacktestReport:
    """`path` is a study of readings, or a table of them. `out` is checked before the work, not written."""
    source, contents = _contents(path, "Backtest of")
    if contents.get("kind") == "loads" or (kind := kind_of_file(contents, source)).fit is not READINGS.fit:
        raise InputError(f"{path} is a study of {contents['kind']}, and a backtest needs one of readings.")
    require_choice("--leave-out", leave_out, ("later", "units"))
    study = kind.study(contents, source, flags)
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
    load_fits = [*filter(None, [kept_loads(fit, saved)])]
    kind = UNDER_LOADS if load_fits else kind
    study = kind.study(settings | {"data": data | {"file": files}}, "", flags)
    return _run(kind, study, [path], fit, progress, *load_fits)


def _contents(path: Path, title: str) -> tuple[str, dict[str, Any]]:
    """The name of a study file and what it says; for a table, the plainest study of it."""
    if path.suffix.lower() == ".toml":
        return str(path), read_toml(path)
    return "", {"title": f"{title} {path.name}", "data": {"file": path.name}}


def _run(
    kind: Kind,
    study: Any,
    paths: Sequence[Path],
    earlier: Fit | None,
    progress: Progress,
    *load_fits: Fit,
    records: Sequence[Path] = (),
) -> Assessment:
    progress("Reading")
    data = _read(kind, study, paths, earlier)
    if wants_plan(study):
        plan_inputs(data, study)  # Its errors should not wait for the fit.
    progress("Fitting the model")
    with gathering_warnings():
        fit = study.model.build().fit(data, **study.sampling.given())
    sources = () if earlier is None else earlier._study.get("sources", ())
    read = map(_fingerprint, filter(Path.is_file, [*paths, *records]))
    return kind.assess(fit, study, [*sources, *read], progress, *load_fits)


def _read(kind: Kind, study: Any, paths: Sequence[Path], earlier: Fit | None) -> Any:
    parts = [] if earlier is None or earlier.data is None else [earlier.data]
    parts += [kind.read(path, **study.data.reader_options()) for path in paths]
    data = reduce(lambda held, new: held.combine(new), parts) if parts else None
    if data is not None and data.dated and study.data.time_unit not in (None, "year", "years"):
        raise InputError(
            f"With dates, all times are in years, but time_unit is {study.data.time_unit!r}. Leave it out."
        )
    return data


def _without_flags(message: str) -> str:
    """The flags that a message about a record names are those of `bayesrel extremes`, not of `assess`."""
    return re.sub(r" \(--(?!draws|seed|method)[^)]*\)", "", message)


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
