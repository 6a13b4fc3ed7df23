"""The sections of a report that are about loads. They serve any study that has a load record."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bayesrel.inference.loads.tail_fits import PeaksFit
from bayesrel.report import load_plots, sections
from bayesrel.report.page import Advice, Block, Picture, Section, Table
from bayesrel.report.wording import chance, number, percent

if TYPE_CHECKING:
    from bayesrel.study.load_analysis import LoadAnalysis

_FAR_BEYOND = 10
"""A return period of this many records is mostly extrapolation."""


def load_sections(found: LoadAnalysis) -> list[Section]:
    parts = [level_section(found), record_section(found), storm_section(found), parameter_section(found)]
    return [part for part in parts if part is not None]


def load_advice(found: LoadAnalysis) -> list[Advice]:
    measures, table, record = found.measures, found.return_levels, found.fit.data
    row = table.loc[found.main_period]
    low, high, level = (found.shown(row[name]) for name in ("q05", "q95", "predictive"))
    when = "" if found.fit.loads._steady else ", as of the end of the record"
    advice = [
        Advice(
            f"Reckon with {level} {measures.value}".rstrip()
            + f" once in {measures.duration(found.main_period, 6)}{when}.",
            f"That counts in what is still unknown: the level itself lies from {low} to {high} (90%).",
        )
    ]
    for level, chances in found.exceedance.iterrows():
        advice.append(
            Advice(
                f"The chance of a load above {measures.level(level)} is {chance(chances['mean'])} per "
                f"{measures.one_time}.",
                f"It lies from {chance(chances['q05'])} to {chance(chances['q95'])} (90%).",
            )
        )
    if record is not None and table.index.max() > _FAR_BEYOND * record.length:
        advice.append(
            Advice(
                f"Treat periods beyond {measures.duration(_FAR_BEYOND * record.length, 2)} with care.",
                f"The record observed {measures.duration(record.length)}. Longer periods assume that rarer "
                "storms are of the same kind.",
            )
        )
    return advice


def level_table(found: LoadAnalysis) -> Table:
    rows = [[number(period, 6), *map(found.shown, row)] for period, row in found.return_levels.iterrows()]
    header = [
        f"Return period ({found.measures.times})",
        "5%",
        "Median",
        "95%",
        "Predictive",
        "Maximum likelihood",
    ]
    meaning = (
        "exceeded once in that period on average"
        if isinstance(found.fit, PeaksFit)
        else "that a year's maximum passes with a chance of one in that period"
    )
    unit = f" ({found.measures.value})" if found.measures.value else ""
    return Table(
        header, rows, f"The level{unit} {meaning}. The predictive one counts in the uncertainty of the fit."
    )


def level_section(found: LoadAnalysis) -> Section:
    figure = load_plots.return_levels(
        found.fit, longest=found.return_levels.index.max(), value_unit=found.measures.value
    )
    caption = "Each point is a load of the record. The higher ones may stray from the band by chance alone."
    return Section(
        "How high, how often",
        [Picture(figure, caption if found.fit.data else "From the priors alone."), level_table(found)],
    )


def record_section(found: LoadAnalysis) -> Section | None:
    if (fit := found.fit).data is None:
        return None
    blocks: list[Block] = [
        Picture(
            load_plots.load_record(fit, value_unit=found.measures.value),
            "The record, and the loads that were fitted.",
        )
    ]
    if found.thresholds is not None:
        blocks.append(
            Picture(
                load_plots.threshold_diagnostics(found.thresholds, fit.model.threshold),
                "The fit at other thresholds, with default priors and no trend. Right of a good threshold, "
                "the mean excess is straight and the other three are level, within their 90% bands.",
            )
        )
    return Section("The record" + " and the threshold" * isinstance(fit, PeaksFit), blocks)


def storm_section(found: LoadAnalysis) -> Section | None:
    if (check := found.poisson) is None or not isinstance(found.fit, PeaksFit):
        return None
    tests = {
        "trend": "Mean place of the storms in the record",
        "counts": "Variance over mean of their number in a period",
        "gaps": "Sd over mean of the waits between them",
    }
    rows = [
        [tests[name], number(row["found"]), number(row["poisson"]), percent(row["p_value"])]
        for name, row in check.table.iterrows()
    ]
    blocks: list[Block] = [
        check.verdict,
        Table(["Test", "Found", "Poisson", "Chance of so large a miss"], rows),
    ]
    if not found.fit.loads._steady:
        blocks.insert(0, "These checks are of a steady rate. They leave out the trend that was fitted.")
    if (gaps := found.gaps) is not None:
        rows = [
            [
                str(family).capitalize(),
                number(row["scale"]),
                number(row["shape"]),
                f"{row['aic'] - gaps['aic'].min():.1f}",
            ]
            for family, row in gaps.iterrows()
        ]
        header = [
            "Distribution of the gaps",
            f"Scale ({found.measures.times})",
            "Shape",
            "AIC above the best",
        ]
        caption = (
            "By maximum likelihood. A difference under 4 means little. Seasons, and the least separation of "
            "storms, count against the exponential here even where Poisson will do."
        )
        paper = Picture(
            load_plots.probability_paper(found.fit), "The gaps between storms on probability paper."
        )
        blocks += [paper, Table(header, rows, caption)]
    return Section("Do storms come at random?", blocks)


def parameter_section(found: LoadAnalysis) -> Section:
    fit, one_time = found.fit, found.measures.one_time
    meanings = {
        "frequency": f"storms above the threshold per {one_time}",
        "location": "the level exceeded once a year on average",
        "scale": "the spread of the loads",
        "tail": "below 0, loads have an upper end",
        "level_trend": f"the rise of all loads per {one_time}",
        "frequency_trend": f"the relative growth of the frequency per {one_time}",
    }
    section = sections.parameters(fit, found.conclusions, **meanings)
    blocks = list(section.blocks)
    if found.likeliest and fit._posterior.convergence:
        figures = ", ".join(
            f"{name} {number(found.likeliest[name], 4)}" for name in fit._posterior.convergence
        )
        blocks.append(f"Maximum likelihood gives {figures}.")
    return Section(f"{section.title} about the loads", [*blocks, sections.diagnostics(fit)])
