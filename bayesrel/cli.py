"""The `bayesrel` command. The library is imported only once a command runs, so that `--help` is quick."""

import inspect
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from bayesrel._version import __version__
from bayesrel.errors import InputError
from bayesrel.study.flags import DEFECT_FLAGS, FLAGS, NORM_FLAGS, PLAN_FLAGS, Flag
from bayesrel.study.load_flags import LOAD_FLAGS

BAD_INPUT = 2

app = typer.Typer(
    help="From inspection readings to maintenance decisions. Start with: bayesrel demo",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)

Out = Annotated[
    Path, typer.Option(metavar="DIR", help="The folder for report.html, units.csv, results.json and fit.nc.")
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="A Dask scheduler, to share out a large fleet's units."),
]


def _by_name(*flags: Flag) -> dict[str, Flag]:
    return {flag.setting.replace(".", "_"): flag for flag in flags}


_FLAGS = _by_name(*FLAGS, *DEFECT_FLAGS, *NORM_FLAGS)
_LOAD_FLAGS = _by_name(*LOAD_FLAGS)
_PLAN_FLAGS = _by_name(
    *PLAN_FLAGS,
    *(
        flag
        for flag in (*FLAGS, *NORM_FLAGS)
        if flag.name not in ("--interval", "--failure-norm", "--annual-norm")
    ),
)


def _with_flags(command: Callable[..., None], table: dict[str, Flag] = _FLAGS) -> Callable[..., None]:
    """Show Typer the table of flags in place of `**flags`."""
    parameters = list(inspect.signature(command).parameters.values())[:-1]
    for name, flag in table.items():
        option = typer.Option(flag.name, metavar=flag.metavar, help=flag.help, show_default=False)
        annotation: Any = Annotated[flag.kind | None, option]
        parameters.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        )
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def _overrides(
    flags: dict[str, Any], table: dict[str, Flag] = _FLAGS
) -> dict[tuple[str, ...], tuple[str, Any]]:
    given = {table[name]: value for name, value in flags.items() if value is not None}
    return {tuple(flag.setting.split(".")): (flag.name, value) for flag, value in given.items()}


def _show_version(asked: bool) -> None:
    if asked:
        print(f"bayesrel {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
@_with_flags
def demo(
    name: Annotated[
        str,
        typer.Argument(
            help="cracks (measured), settlement (simulated), dike (simulated, with loads) or eastern-scheldt."
        ),
    ] = "cracks",
    out: Out = Path("bayesrel-demo"),
    **flags: Any,
) -> None:
    """Write a bundled study and its data to a folder, and assess it."""
    from bayesrel import examples
    from bayesrel.study import running, terminal

    study = examples.copy(name, out)
    terminal.run_and_show(partial(running.run_file, study, _overrides(flags)), out, [])


@app.command()
@_with_flags
def assess(
    file: Annotated[Path, typer.Argument(help="A table of readings (CSV, TSV, xlsx), or a study.toml.")],
    out: Out,
    scheduler: Scheduler = None,
    **flags: Any,
) -> None:
    """Assess a table of readings or a study. Flags override the study."""
    from bayesrel.study import running, terminal

    terminal.run_and_show(partial(running.run_file, file, _overrides(flags)), out, [file], scheduler)


@app.command()
@_with_flags
def update(
    fit: Annotated[Path, typer.Argument(help="The fit.nc of an earlier run.")],
    new_file: Annotated[Path, typer.Argument(help="A table with the new readings or findings.")],
    out: Out,
    scheduler: Scheduler = None,
    **flags: Any,
) -> None:
    """Add readings or findings to an earlier fit, and assess it again."""
    from bayesrel.study import running, terminal

    with terminal.turn_to_update(fit, out):
        run = partial(running.run_update, fit, new_file, _overrides(flags))
        terminal.run_and_show(run, out, [new_file], scheduler)


@app.command()
@partial(_with_flags, table=_PLAN_FLAGS)
def plan(
    file: Annotated[Path, typer.Argument(help="A table of readings (CSV, TSV, xlsx), or a study.toml.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for plan.xlsx, and the files of assess.")
    ],
    **flags: Any,
) -> None:
    """Plan which units to inspect and renew in which year, within a budget and a norm."""
    from bayesrel.study import running, terminal

    terminal.run_and_show(
        partial(running.run_file, file, _overrides(flags, _PLAN_FLAGS), plan=True), out, [file]
    )


@app.command()
@partial(_with_flags, table=_by_name(*FLAGS))
def backtest(
    file: Annotated[Path, typer.Argument(help="A table of readings (CSV, TSV, xlsx), or a study.toml.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A folder for report.html, forecasts.csv and results.json."),
    ] = None,
    hide: Annotated[
        float, typer.Option(metavar="SHARE", help="Of each unit's readings (a third).", show_default=False)
    ] = 1 / 3,
    leave_out: Annotated[
        str, typer.Option(metavar="later|units", help="What the comparison of models hides.")
    ] = "later",
    **flags: Any,
) -> None:
    """Hide each unit's later readings, forecast them, and compare with other models."""
    from bayesrel.study import running, terminal

    run = partial(running.run_backtest, file, _overrides(flags), out, hide=hide, leave_out=leave_out)
    terminal.backtest_and_show(run, out)


@app.command()
@partial(_with_flags, table=_LOAD_FLAGS)
def extremes(
    file: Annotated[Path, typer.Argument(help="A record of loads (CSV, TSV, xlsx), or a study.toml.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for report.html, results.json and fit.nc.")
    ] = Path("bayesrel-extremes"),
    **flags: Any,
) -> None:
    """Find the return levels of a record of water levels, gusts or other loads."""
    from bayesrel.study import running, terminal

    terminal.run_and_show(partial(running.run_extremes, file, _overrides(flags, _LOAD_FLAGS)), out, [file])


def main() -> None:
    # The matrices are small, and threads that wait for a busy core make them many times slower.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        # A console that lacks a letter of some unit's name must not end the run.
        getattr(stream, "reconfigure", lambda **_: None)(errors="replace")
    try:
        app(prog_name="bayesrel")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
