"""The sections that every report shares."""

from __future__ import annotations

import platform
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import numpy as np

from bayesrel._version import __version__
from bayesrel.inference.fit import Fit
from bayesrel.maintenance.sensitivity import Sensitivity
from bayesrel.report import plan_plots
from bayesrel.report.page import Block, Bullets, Listing, Picture, Section, Table
from bayesrel.report.posterior_plots import prior_and_posterior
from bayesrel.report.wording import Measures, number, percent

_MEANINGS = {
    "mean_rate": "mean damage by age 1",
    "shape_rate": "how evenly damage grows",
    "exponent": "above 1, damage speeds up",
    "mean_gap": "mean time between defects",
    "arrival_exponent": "above 1, defects come ever faster",
    "mean_gap_after": "mean time between defects after the change",
    "change_time": "age at which the rate changes",
    "rate_cv": "how much units differ",
    "noise": "a reading's error (sd)",
    "outlier_share": "share of wild readings",
    "effect": "change in the log of the rate",
    "spread": "how much the groups differ",
}
_LIMITS = "A limit is changed by this share of its distance from the initial level."
_SPENDING = {"inspection": "Inspections", "preventive": "Preventive work", "failure": "Failures"}


def costs(plan: Any, measures: Measures, of: str = "one unit", **spending: str) -> list[Block]:
    low, high = plan.cost_rate_bounds
    names = _SPENDING | spending
    parts = {names.get(kind, kind.capitalize()): part for kind, part in plan.cost_split.items() if part}
    parts["Total"] = plan.cost_rate
    rows = [[name, number(part), percent(part / (plan.cost_rate or 1))] for name, part in parts.items()]
    caption = f"Given what is still unknown, the total lies from {number(low)} to {number(high)} (90%)."
    if np.isfinite(plan.discounted_cost):
        caption += f" Costs are discounted; all future costs are worth {number(plan.discounted_cost)} today."
    return [
        Picture(
            plan_plots.cost_curve(plan, time_unit=measures.time),
            f"The long-run cost of {of}, by inspection interval.",
        ),
        Table(["Spent on", f"Cost per {measures.one_time}", "Share"], rows, caption),
    ]


def sensitivity(result: Sensitivity, measures: Measures, caption: str = _LIMITS) -> Section:
    table, plan = result.table, result.plan
    figures = [*plan.decisions, "cost_rate"]
    rows = [["As given", *(number(getattr(plan, name)) for name in figures)]]
    for name, own in table.groupby("input", sort=False):
        cells = (
            " / ".join("no plan" if np.isnan(x) else number(x) for x in own[figure]) for figure in figures
        )
        rows.append([str(name), *cells])
    changes = " / ".join(f"{change:+.0%}" for change in table["change"].unique())
    header = [
        f"Input changed by {changes}",
        *(name.replace("_", " ").capitalize() for name in plan.decisions),
        f"Cost per {measures.one_time}",
    ]
    reach = table["cost_change"].abs().groupby(table["input"], sort=False).max().dropna()
    verdict = (
        "Each input was changed in turn, and the plan optimised again. The cost depends most on the "
        f"{reach.idxmax()}, which moves it by up to {percent(reach.max())}."
    )
    notes = [
        f"With the {row.input} at {row.change:+.0%}: {row.note}" for row in table.itertuples() if row.note
    ]
    picture = Picture(
        plan_plots.sensitivity(result), "Long bars mark the inputs that are worth knowing better."
    )
    return Section("What if the inputs are wrong?", [verdict, picture, Table(header, rows, caption), *notes])


def parameters(fit: Fit, conclusions: Sequence[str], **meanings: str) -> Section:
    meanings = _MEANINGS | meanings
    blocks: list[Block] = [Bullets(conclusions)] if conclusions else []
    if not (summary := fit.summary()).empty:
        rows = [
            [
                str(name),
                meanings.get(str(name).partition("[")[0], ""),
                *map(number, row[["mean", "sd", "q05", "q50", "q95"]]),
            ]
            for name, row in summary.iterrows()
        ]
        caption = "What was believed before the data (prior), and after them (posterior)."
        if fit.data is None:
            caption = "With no data, these are the priors."
        blocks.append(Table(["Parameter", "Meaning", "Mean", "Sd", "5%", "50%", "95%"], rows, words=(0, 1)))
        blocks.append(Picture(prior_and_posterior(fit), caption))
    return Section(
        "What is believed" if fit.data is None else "What has been learned",
        blocks or ["Every parameter was given, so none was estimated."],
    )


def diagnostics(fit: Fit) -> Block:
    figures = fit.diagnostics
    sampler = "by NUTS, a Markov chain sampler" if fit.method == "nuts" else "directly, with no Markov chain"
    return Table(
        ["Check of the computation", "Found", "Wanted"],
        [
            ["Agreement of four runs (largest R-hat)", f"{figures['r_hat_max']:.3f}", "1.01 or less"],
            ["Effective number of draws (smallest ESS)", f"{figures['ess_min']:,.0f}", "400 or more"],
            ["Divergent draws", f"{figures['divergences']:,}", "0"],
        ],
        f"{fit._posterior.size:,} draws were made {sampler}.",
    )


def provenance(
    fit: Fit,
    description: str,
    assumptions: Sequence[str],
    sources: Sequence[str],
    study: str,
    more_priors: dict[str, str] | None = None,
) -> list[Section]:
    packages = ", ".join(f"{name} {version(name)}" for name in ("pymc", "numpy", "scipy", "pandas", "xarray"))
    return [
        Section("Data and assumptions", [*filter(None, [description]), Bullets(assumptions)]),
        Section(
            "To repeat this assessment",
            [
                Table(["Parameter", "Prior"], list((fit.priors | (more_priors or {})).items()), words=(0, 1)),
                "Save these settings as study.toml, and run: bayesrel assess study.toml --out results",
                Listing(study),
                Bullets(
                    [*sources, f"bayesrel {__version__}, Python {platform.python_version()}, {packages}"]
                ),
            ],
        ),
    ]
