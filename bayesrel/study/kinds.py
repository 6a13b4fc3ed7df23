"""The kinds of study. A study file names its own with `kind`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from bayesrel.data.findings import read_findings
from bayesrel.data.reader import read_inspections
from bayesrel.errors import InputError
from bayesrel.inference.defects.fit import DefectFit
from bayesrel.inference.fit import Fit
from bayesrel.inference.gamma.fit import GammaProcessFit
from bayesrel.study import defects, fleet, norm, norm_settings
from bayesrel.study.assessment import Assessment
from bayesrel.study.defect_settings import DefectStudy
from bayesrel.study.settings import Settings, Study
from bayesrel.study.study_file import Overrides, validate

_YEARS = 10


@dataclass(frozen=True)
class Kind:
    name: str
    settings: type[Settings]
    """With the sections `data` (`files`, `reader_options()`), `model` (`build()`) and `sampling`."""
    read: Callable[..., Any]
    """A file's data, which have `dated` and `combine`."""
    fit: type[Fit]
    require_complete: Callable[[Any], None]
    _assess: Callable[..., Assessment]
    """From the fit, the study, the files read and a `Progress`; under loads, also from their fit."""

    def assess(self, fit: Fit, study: Any, *more: Any) -> Assessment:
        if not wants_plan(study):
            return self._assess(fit, study, *more)
        from bayesrel.study.planning import assess_with_plan  # Numba is slow to import.

        return assess_with_plan(self._assess, fit, study, *more)

    def keys(self, section: str) -> set[str]:
        field = self.settings.model_fields.get(section)
        return set(getattr(field and field.annotation, "model_fields", ()))

    def study(self, contents: Mapping[str, Any], source: str, overrides: Overrides) -> Any:
        for place, (name, _) in overrides.items():
            if len(place) > 1 and place[1] not in self.keys(place[0]):
                if place[0] == "loads" and self is READINGS:
                    raise InputError(
                        f"{name} needs loads: a [loads] section in the study, or in Python loads=."
                    )
                raise InputError(f"{name} does not apply to a study of {self.name}. Leave it out.")
        contents = {key: value for key, value in contents.items() if key != "kind"}
        if isinstance(contents.get("plan"), dict):
            contents["plan"] = {"years": _YEARS} | contents["plan"]
        study = validate(self.settings, contents, source, overrides)
        self.require_complete(study)
        return study


READINGS = Kind(
    "readings", Study, read_inspections, GammaProcessFit, fleet.require_complete, fleet.assess_fleet
)
UNDER_LOADS = Kind(
    "readings under loads",
    norm_settings.NormStudy,
    read_inspections,
    GammaProcessFit,
    norm_settings.require_complete,
    norm.assess_norm,
)
"""A study of readings that has a [loads] section."""
KINDS = (
    READINGS,
    Kind("defects", DefectStudy, read_findings, DefectFit, defects.require_complete, defects.assess_defects),
)


def kind_of_file(contents: Mapping[str, Any], source: str) -> Kind:
    readings = UNDER_LOADS if "loads" in contents else READINGS
    if "kind" in contents:
        for kind in KINDS:
            if kind.name == contents["kind"]:
                return readings if kind is READINGS else kind
        names = ", ".join(f'"{kind.name}"' for kind in KINDS) + ' or "loads"'
        raise InputError(f"{source}: kind must be {names}; got {contents['kind']!r:.80}.")
    model = contents.get("model")
    for kind in KINDS if isinstance(model, dict) else ():
        if own := sorted(kind.keys("model").intersection(model or ()) - READINGS.keys("model")):
            raise InputError(
                f"{source}: [model] {own[0]} belongs to a study of {kind.name}. "
                f'Put kind = "{kind.name}" on the first line.'
            )
    return readings


def kind_of_fit(fit: object) -> Kind:
    for kind in KINDS:
        if isinstance(fit, kind.fit):
            return kind
    raise InputError(f"fit must be what a model's fit returns; got a {type(fit).__name__}.")


def wants_plan(study: Any) -> bool:
    return isinstance(study, Study) and study.plan.years is not None
