"""Run a study in a terminal: a progress bar while it lasts, and the answer at the end."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from bayesrel.errors import InputError
from bayesrel.files import require_writable, turn_at
from bayesrel.numerics.cluster import on_cluster
from bayesrel.report import page
from bayesrel.study import backtesting, running
from bayesrel.study.assessment import OUTPUTS, WORKBOOK, Assessment
from bayesrel.study.backtesting import BacktestReport


def run_and_show(
    run: Callable[[Callable[[str], None]], Assessment],
    out: Path,
    tables: Sequence[Path],
    scheduler: str | None = None,
) -> None:
    require_writable(out)
    for table in tables:
        if table.resolve() in [(out / name).resolve() for name in (*OUTPUTS, WORKBOOK)]:
            raise InputError(f"The results would overwrite {table}. Choose another folder with --out.")
    with on_cluster(scheduler), _progress(running.STAGES + 1) as progress:
        found = run(progress)
        progress("Writing the report")
        found.write(out)
    short = found._short_table()
    _show([short] if short else [], found._advice(), [*found.fit.notes, *found._gaps], found.warnings, out)


def turn_to_update(saved: Path, out: Path) -> AbstractContextManager[None]:
    """Updates of one file in place take turns, so that each builds on the one before."""
    in_place = saved.is_file() and saved.resolve() == (out / "fit.nc").resolve()
    return turn_at(saved) if in_place else nullcontext()


def backtest_and_show(run: Callable[[Callable[[str], None]], BacktestReport], out: Path | None) -> None:
    with _progress(backtesting.STAGES + 1) as progress:
        found = run(progress)
        if out is not None:
            progress("Writing the report")
            found.write(out)
    _show(found.tables(), found.advice(), found.notes, found.cautions, out)


@contextmanager
def _progress(stages: int) -> Iterator[Callable[[str], None]]:
    errors = Console(stderr=True)
    columns = SpinnerColumn(), TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task("Starting", total=stages + 1)
        yield lambda stage: bar.update(task, description=stage, advance=1)


def _show(
    tables: Sequence[page.Table],
    answer: Sequence[page.Advice],
    notes: Sequence[str],
    warnings: Sequence[str],
    out: Path | None,
) -> None:
    console = Console(highlight=False)
    for short in tables:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
        for place, name in enumerate(short.header):
            longest = max(len(word) for word in [*name.split(), *(row[place] for row in short.rows)])
            # Headers wrap only where there are too many to fit.
            longest = max(longest, len(name)) if len(short.header) <= 3 else longest
            table.add_column(
                _text(name),
                justify="left" if place in short.words else "right",
                overflow="fold",
                width=min(longest, 24),
            )
        for row in short.rows:
            table.add_row(*map(_text, row))
        console.print(table, _text(short.caption, "dim"), "", sep="\n")
    for advice in answer:
        console.print(_text(advice.action, "bold red" if advice.urgent else "bold"), _text(advice.reason))
    for label, style, texts in (("Note", "dim", notes), ("Warning", "yellow", warnings)):
        for text in texts:
            console.print(_text(f"{label}: {text}", style))
    if out is not None:
        console.print(_text(f"\nReport: {out / OUTPUTS[0]}"), soft_wrap=True)


def _text(words: str, style: str = "") -> Text:
    """Users' text is neither markup nor a terminal's control codes."""
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", words), style)
