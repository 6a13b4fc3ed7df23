"""Backtest a study's model, compare it with others, and write the three files that hold the outcome."""

from __future__ import annotations

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayesrel._version import __version__
from bayesrel.data.inspections import Inspections
from bayesrel.errors import InputError
from bayesrel.files import require_writable, write_atomically
from bayesrel.inference.checking.backtesting import Backtest, backtest
from bayesrel.inference.checking.comparison import ModelComparison, compare_models
from bayesrel.report import check_page, check_plots, sections
from bayesrel.report.page import Advice, Block, Bullets, Listing, Page, Picture, Section, Table
from bayesrel.report.wording import Measures, count
from bayesrel.study import outputs
from bayesrel.study.assessment import Progress, gathering_warnings
from bayesrel.study.settings import Study
from bayesrel.study.study_file import to_toml

OUTPUTS = ("report.html", "forecasts.csv", "results.json")
STAGES = 3
"""How often `Progress` is called, with the reading."""

_UNTRUSTED = (
    "This model forecast the hidden readings poorly. Do not rely on its remaining lives, risks or inspection "
    "dates until it passes."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class BacktestReport:
    study: Study
    data: Inspections
    backtest: Backtest
    comparison: ModelComparison | None
    cautions: tuple[str, ...]
    """Those of the fits."""
    notes: tuple[str, ...]
    sources: Sequence[str]
    options: str
    """The flags that are no part of a study."""

    @classmethod
    def of(
        cls,
        study: Study,
        data: Inspections,
        sources: Sequence[str],
        progress: Progress,
        hide: float,
        leave_out: Any,
    ) -> BacktestReport:
        model, comparison = study.model.build(), None
        with gathering_warnings() as raised:
            progress("Forecasting the hidden readings")
            result = backtest(model, data, hide=hide, **study.sampling.given())
            progress("Comparing models")
            try:
                comparison = compare_models(model, data, leave_out, hide=hide, seed=study.sampling.seed)
                notes = [
                    f"In the comparison of models: {note}"
                    for note in comparison.notes
                    if note not in result.notes
                ]
            except InputError as error:
                notes = [f"The models were not compared. {error}"]
        return cls(
            study=study,
            data=data,
            backtest=result,
            comparison=comparison,
            cautions=tuple(dict.fromkeys(raised)),
            notes=(*result.notes, *notes, *result.fit.notes),
            sources=sources,
            options=f"--hide {hide:.12g} " * (hide != 1 / 3)
            + f"--leave-out {leave_out} " * (leave_out != "later"),
        )

    @property
    def measures(self) -> Measures:
        return Measures.of(self.data, self.study.data.time_unit, self.study.data.value_unit)

    @property
    def warnings(self) -> list[str]:
        poor = [] if self.backtest.passed else [self.backtest.verdict]
        return [*poor, *(self.comparison.problems if self.comparison else ()), *self.cautions]

    def advice(self) -> list[Advice]:
        first, *rest = self.backtest._judgement
        found = [Advice(first, " ".join(rest), urgent=not self.backtest.passed)]
        if self.comparison is not None:
            beaten = bool(self.comparison.problems)
            action = "Another kind of model does better." if beaten else "Keep the gamma process."
            if not (beaten or self.backtest.passed):
                action = "Another kind of model would not mend that."
            found.append(Advice(action, self.comparison.verdict))
        return found

    def tables(self) -> list[Table]:
        scores = check_page.score_table(self.backtest, self.measures)
        return [scores] if self.comparison is None else [scores, check_page.comparison_table(self.comparison)]

    def write(self, folder: Path) -> None:
        contents = (
            self._page().to_html().encode(errors="replace"),
            outputs.to_csv(self.backtest.table),
            outputs.to_json(self._results()),
        )
        write_atomically({folder / name: part for name, part in zip(OUTPUTS, contents, strict=True)})

    def _page(self) -> Page:
        result, measures, (scores, *compared) = self.backtest, self.measures, self.tables()
        units = result.table["unit"].nunique()
        which = "Each unit" if units <= check_plots.MOST_PANELS else f"Some of the {units:,} units"
        picture = Picture(
            check_plots.backtest(result, time_unit=measures.time, value_unit=measures.value),
            f"{which}, from the worst forecast to the best. {OUTPUTS[1]} has every reading that was scored.",
        )
        parts = [Section("Forecasts of the hidden readings", [scores, picture])]
        parts += [Section("Other kinds of model", [table]) for table in compared]
        about: list[Block] = [
            *filter(None, [self.study.description]),
            *([Bullets(self.notes)] if self.notes else []),
        ]
        if about:
            parts.append(Section("Data and assumptions", about))
        repeat: list[Block] = [
            f"Save these settings as study.toml, and run: bayesrel backtest study.toml {self.options}--out "
            "backtest",
            Listing(to_toml(self.study)),
            Bullets([*self.sources, f"bayesrel {__version__}"]),
        ]
        parts.append(Section("To repeat this backtest", [sections.diagnostics(result.fit), *repeat]))
        subtitle = (
            f"A backtest on {count(len(self.data), 'reading')} of {count(len(self.data.units), 'unit')}: "
            "each unit's later readings were hidden, and forecast from the earlier ones."
        )
        # The verdicts stand just above the warnings.
        poor = [] if result.passed else [_UNTRUSTED]
        return Page(self.study.title or "Backtest", subtitle, self.advice(), [*poor, *self.cautions], parts)

    def _results(self) -> dict[str, Any]:
        result, compared = self.backtest, self.comparison
        return {
            "kind": "backtest",
            "passed": result.passed,
            "verdict": result.verdict,
            "readings": len(result.table),
            **result.scores.loc["model"].to_dict(),
            "rivals": result.scores.drop("model").to_dict("index"),
            "comparison": compared
            and {
                "leave_out": compared.leave_out,
                "verdict": compared.verdict,
                "models": compared.table.to_dict("index"),
            },
            "diagnostics": result.fit.diagnostics | {"method": result.fit.method, "seed": result.fit.seed},
            "assumptions": self.notes,
            "warnings": self.warnings,
        }


def require_free(folder: Path, inputs: Sequence[Path]) -> None:
    """Only an earlier backtest's files are replaced."""
    require_writable(folder)
    taken = [folder / name for name in OUTPUTS if (folder / name).exists()]
    with suppress(OSError, ValueError, TypeError, KeyError):
        if json.loads((folder / "results.json").read_bytes())["kind"] == "backtest":
            taken = [path for path in taken if path.resolve() in [one.resolve() for one in inputs]]
    if taken:
        raise InputError(
            f"The backtest would overwrite {taken[0]}. Choose another folder, such as --out "
            f"{folder / 'backtest'}"
        )
