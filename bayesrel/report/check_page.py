"""The checks of a model, as parts of a report."""

from __future__ import annotations

from bayesrel.inference.checking.backtesting import Backtest
from bayesrel.inference.checking.comparison import ModelComparison
from bayesrel.inference.prior_sensitivity import PriorSensitivity
from bayesrel.report.page import Block, Table
from bayesrel.report.wording import Measures, count, number, percent


def score_table(result: Backtest, measures: Measures) -> Table:
    rows = [
        [
            _capital(str(name)),
            number(row["loss"]).replace("never", "infinite"),
            *(f"{row[side]:.0%}" for side in ("coverage", "above", "below")),
        ]
        for name, row in result.scores.rename({"model": "this model"}).iterrows()
    ]
    caption = (
        "The loss is the pinball loss at 5, 50 and 95%: lower is better. A right model has about 90% in "
        "range, and 5% on either side."
    )
    loss = f"Loss ({measures.value})" if measures.value else "Loss"
    return Table(["Forecast by", loss, "In 90% range", "Above", "Below"], rows, caption)


def comparison_table(result: ModelComparison) -> Table:
    rows = [
        [
            _capital(str(name)),
            f"{row['behind']:,.1f}",
            f"{row['standard_error']:,.1f}",
            "tied" if row["tied"] else "worse",
        ]
        for name, row in result.table.iterrows()
    ]
    rows[0][1:] = "", "", "best"
    hidden = "later readings" if result.leave_out == "later" else "whole units, in turns"
    caption = (
        f"By the log score of {count(result.readings, 'reading')}, hiding {hidden}. To be 3 behind is to "
        "make them 20 times less likely."
    )
    return Table(
        ["Kind of model", "Behind the best", "Standard error", "Verdict"], rows, caption, words=(0, 3)
    )


def prior_blocks(result: PriorSensitivity | None) -> list[Block]:
    if result is None or result.priors.empty:
        return []
    rows = [
        [
            str(name),
            "stated" if row["stated"] else "default",
            row["moves"],
            f"{row['shift']:.2f}",
            percent(max(row["agreement"], 1e-9)),
        ]
        for name, row in result.priors.iterrows()
    ]
    caption = (
        "Each prior was made half and twice as strong. A shift is in standard deviations of the posterior. "
        "Agreement is the chance, if the prior is right, of data that point as far from its middle; under 2% "
        "is a conflict."
    )
    header = ["Prior of", "Source", "Moves most", "Shift", "Agreement with the data"]
    return [result.verdict, Table(header, rows, caption, words=(0, 1, 2)), *result.notes]


def _capital(words: str) -> str:
    return words[0].upper() + words[1:]
