"""A study of a load record alone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrel.data.loads.record import LoadRecord, read_loads
from bayesrel.errors import InputError
from bayesrel.inference.loads.base import RecordFit
from bayesrel.inference.loads.tail_fits import PeaksFit, TailFit
from bayesrel.report.load_page import level_table, load_advice, load_sections
from bayesrel.report.page import Advice, Section, Table
from bayesrel.study.assessment import Assessment, Progress, gathering_warnings
from bayesrel.study.load_analysis import LoadAnalysis, analyse_loads
from bayesrel.study.load_settings import LoadModelSettings, LoadStudy, RecordSettings
from bayesrel.study.settings import SamplingSettings
from bayesrel.study.study_file import Overrides, validate

_OF_ONE_FILE = ("file", "sheet", "encoding", "header_row", "decimal", "length", "start", "end")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LoadAssessment(Assessment):
    fit: TailFit
    study: LoadStudy
    analysis: LoadAnalysis

    def _tables(self) -> dict[str, bytes]:
        return {}

    def _own_results(self) -> dict[str, Any]:
        return {"kind": self.study.kind, **self.analysis.results()}

    def _assumptions(self) -> Sequence[str]:
        return load_assumptions(self.fit)

    def _subtitle(self) -> str:
        return (
            "From priors alone, with no record."
            if self.fit.data is None
            else f"{self.fit.data._described()}."
        )

    def _advice(self) -> Sequence[Advice]:
        return load_advice(self.analysis)

    def _sections(self) -> Sequence[Section]:
        return load_sections(self.analysis)

    def _short_table(self) -> Table:
        return level_table(self.analysis)


def load_assumptions(fit: TailFit) -> list[str]:
    model = (
        "Storms pass the threshold as a Poisson process, by an excess that is generalised Pareto."
        if isinstance(fit, PeaksFit)
        else f"The annual maxima are independent, and {'Gumbel' if fit.model.tail == 0 else 'GEV'}."
    )
    steady = ["The loads of the future are like those of the record: no trend is allowed for."]
    return [model, *steady * fit.loads._steady, *fit.notes]


def fit_record(
    data: RecordSettings,
    model: LoadModelSettings,
    sampling: SamplingSettings,
    paths: Sequence[Path],
    earlier: LoadRecord | None = None,
) -> TailFit:
    """Read and fit a record as the settings say. The warnings are in the fit."""
    parts = [*filter(None, [earlier]), *(read_loads(path, **data.reader_options()) for path in paths)]
    record = reduce(LoadRecord.combine, parts) if parts else None
    built, notes = model.build(record)
    with gathering_warnings():
        fit = built.fit(record, **sampling.given())
    return replace(fit, notes=(*fit.notes, *notes))


def load_study(contents: Mapping[str, Any], source: str, overrides: Overrides) -> LoadStudy:
    for (*section, key), (name, _) in overrides.items():
        settings = LoadStudy.model_fields.get(section[0]) if section else None
        if section and key not in getattr(settings and settings.annotation, "model_fields", ()):
            raise InputError(f"{name} does not apply to a study of loads. Leave it out.")
    return validate(LoadStudy, contents, source, overrides)


def run(
    study: LoadStudy,
    paths: Sequence[Path],
    sources: Sequence[str],
    progress: Progress,
    earlier: LoadRecord | None = None,
) -> LoadAssessment:
    progress("Reading, and fitting the model")
    fit = fit_record(study.data, study.model, study.sampling, paths, earlier)
    progress("Working out the return levels")
    with gathering_warnings() as raised:
        analysis = analyse_loads(
            fit, study.assessment.return_periods, study.assessment.levels, study.data.value_unit
        )
    return LoadAssessment(
        fit=fit,
        units=pd.DataFrame(),
        plan=None,
        warnings=tuple(dict.fromkeys([*fit.warnings, *raised])),
        study=study if study.title else study.model_copy(update={"title": "Extreme loads"}),
        analysis=analysis,
        _gaps=analysis.absent,
        _sources=tuple(sources),
    )


def study_to_update(fit: RecordFit, path: Path, overrides: Overrides) -> LoadStudy:
    """The settings that made a fit, with one more file."""
    if not isinstance(fit, TailFit):
        raise InputError("This fit is of the gaps between storms. Update it in Python, with fit.update.")
    if fit.data is not None and fit.data.peaks_alone:
        raise InputError(
            "This fit is of peaks alone, and new ones need a length of their own. Add them to the first "
            "file, and run bayesrel extremes on that."
        )
    settings = fit._study.get("settings", {})
    held = RecordSettings(**settings.get("data", {}))
    data = held.given(*_OF_ONE_FILE) | {"file": [*held.files, path.name]}
    if fit.data is not None and not fit.data.dated and fit.data._in_years:
        data["time_unit"] = fit.data._axis.unit
    model = fit.model._to_dict() | {"family": "peaks" if isinstance(fit, PeaksFit) else "gev"}
    return load_study(
        settings | {"data": data, "model": model, "sampling": vars(fit._sampling)}, "", overrides
    )
