"""The outcome of a study, and the four files that hold it."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrel.errors import BayesrelWarning
from bayesrel.inference.fit import Fit
from bayesrel.report import sections
from bayesrel.report.page import Advice, Page, Section, Table
from bayesrel.study import outputs
from bayesrel.study.study_file import to_toml

OUTPUTS = ("report.html", "units.csv", "results.json", "fit.nc")
WORKBOOK = "plan.xlsx"

Progress = Callable[[str], None]
"""Told what is about to be done."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Assessment(ABC):
    """What `assess` and `run_study` return."""

    fit: Fit
    units: pd.DataFrame
    """A row for each unit, the most urgent first."""
    plan: Any
    """The cheapest policy, or the fleet's plan if the study asks for one; `None` without costs."""
    warnings: tuple[str, ...]
    study: Any
    _gaps: tuple[str, ...] = ()
    """Why figures are absent."""
    _sources: tuple[str, ...] = ()
    """The files read, with their checksums."""

    def write(self, folder: str | PathLike[str]) -> None:
        """Write `report.html`, `units.csv`, `results.json` and `fit.nc`, and for a plan `plan.xlsx`: all of
        them or, on an error, none."""
        self.fit._write({Path(folder).expanduser() / name: part for name, part in self._files().items()})

    def to_html(self) -> str:
        """The report."""
        description = self.study.description or ""
        tail = sections.provenance(
            self.fit,
            description,
            self._assumptions(),
            self._sources,
            to_toml(self.study),
            self._more_priors(),
        )
        title = self.study.title or "Maintenance assessment"
        return Page(
            title, self._subtitle(), self._advice(), self.warnings, [*self._sections(), *tail]
        ).to_html()

    def __repr__(self) -> str:
        lines = [f"{advice.action} {advice.reason}" for advice in self._advice()]
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])

    def _files(self) -> dict[str, bytes]:
        return {
            "report.html": self.to_html().encode(errors="replace"),
            "results.json": outputs.to_json(self._results()),
            "fit.nc": replace(self.fit, _study=self._kept())._to_bytes(),
        } | self._tables()

    def _tables(self) -> dict[str, bytes]:
        table = self.units.reset_index()
        table.insert(0, "rank", range(1, len(table) + 1))
        return {"units.csv": outputs.to_csv(table)}

    def _kept(self) -> dict[str, Any]:
        """What `bayesrel update` needs besides the fit."""
        settings = {name: value for name, value in self.study.given().items() if value != {}}
        return {"settings": settings, "sources": self._sources}

    def _more_priors(self) -> dict[str, str]:
        return {}

    def _results(self) -> dict[str, Any]:
        return {
            "kind": getattr(self.study, "kind", "readings"),
            **fit_results(self.fit),
            **self._own_results(),
            "assumptions": self._assumptions(),
            "warnings": [*self.warnings, *self._gaps],
        }

    @abstractmethod
    def _own_results(self) -> dict[str, Any]:
        """`units`, `policy`, and whatever else this kind of study finds."""

    @abstractmethod
    def _assumptions(self) -> Sequence[str]: ...

    @abstractmethod
    def _subtitle(self) -> str: ...

    @abstractmethod
    def _advice(self) -> Sequence[Advice]: ...

    @abstractmethod
    def _sections(self) -> Sequence[Section]: ...

    @abstractmethod
    def _short_table(self) -> Table | None:
        """For the terminal."""


def fit_results(fit: Fit) -> dict[str, Any]:
    figures = ["mean", "sd", "q05", "q50", "q95"]
    known = {
        name: dict.fromkeys(figures, value) | {"sd": 0.0} for name, value in fit._posterior.known.items()
    }
    return {
        "parameters": fit.summary()[figures].to_dict("index") | known,
        "diagnostics": fit.diagnostics | {"method": fit.method, "seed": fit.seed},
    }


@contextmanager
def gathering_warnings() -> Iterator[list[str]]:
    """On exit the list holds bayesrel's own warnings, for the report. Others pass on."""
    gathered: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BayesrelWarning)
        yield gathered
    for warning in caught:
        if issubclass(warning.category, BayesrelWarning):
            gathered.append(str(warning.message))
        else:
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
