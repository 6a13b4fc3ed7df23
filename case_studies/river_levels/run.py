"""River levels from tributaries that switch (Chick, Shortle, van Gelder and Mendel 1997), beside the Dutch
working line (Jorissen and Kok 1997)."""

import sys
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import bayesrel as br

sys.path.insert(0, str(Path(__file__).parents[1]))
from closed_forms import constant_discharge, linear_discharge
from presenting import Published, present

PUBLISHED = {
    "linear_exceedance": Published(None, 0.2681831, 1e-5),
    "linear_duration": Published(None, 2.7310314, 1e-5),
    "linear_return_period": Published(None, 10.183457, 1e-5),
    "constant_exceedance": Published(None, 0.4233247, 1e-5),
    "constant_duration": Published(None, 6.6666667, 1e-5),
    "constant_return_period": Published(None, 15.748353, 1e-5),
    "five_state_exceedance": Published(None, 0.06948, 0.006),
    "five_state_duration": Published(None, 3.306, 0.005),
    "five_state_return_period": Published(None, 47.59, 0.004),
}


def stepwise(up, down):
    moves = np.diag(up, 1) + np.diag(down, -1)
    return moves - np.diag(moves.sum(axis=1))


# In days. The tributary gives 10 for two days at a time, and nothing for five.
SWITCHING = {"inflows": [10, 0], "rates": [[-0.5, 0.5], [0.2, -0.2]]}
FIVE = br.River(inflows=range(1, 6), rates=stepwise([0.3] * 4, [0.7] * 4), coefficient=0.5, exponent=1.5)
CASES = {
    "linear": (br.River(**SWITCHING, coefficient=1), 5),
    "constant": (br.River(**SWITCHING, coefficient=5, exponent=0), 5),
    "five_state": (FIVE, 3.5),
}

# A made-up river of the Rhine's size, in m³/s, metres and days. A state is the number of its nine tributaries
# that are in flood, for six days in seventy.
REACH = {"coefficient": 360, "exponent": 1.5, "storage": 2000, "time_unit": "days"}
FLOWS = 1500 + 2000 * np.arange(10)
LARGE = br.River(inflows=FLOWS, rates=stepwise(np.arange(9, 0, -1) / 64, np.arange(1, 10) / 6), **REACH)
YEARS, THRESHOLD, DESIGN_PERIOD = 100, 7000, 1250


def discharge(level):
    return REACH["coefficient"] * level ** REACH["exponent"]


@cache
def century(seed):
    """A simulated daily record."""
    days = LARGE.sample(np.arange(365.25 * YEARS), seed=seed)
    return days.assign(discharge=discharge(days["level"]))


def peaks(seed):
    record = br.LoadRecord.from_frame(century(seed), time="time", value="discharge", time_unit="days")
    return record.peaks(THRESHOLD, "15D")["value"].to_numpy()


def three_lines(peaks, periods):
    """The discharges of these return periods by each family. The working line is their mean."""
    share = YEARS / (len(peaks) * np.asarray(periods))
    return {
        "Gumbel": stats.gumbel_r(*stats.gumbel_r.fit(peaks)).isf(share),
        "Pearson III": stats.gamma(*stats.gamma.fit(peaks, floc=THRESHOLD)).isf(share),
        "lognormal": stats.lognorm(*stats.lognorm.fit(peaks, floc=0)).isf(share),
    }


def working_line(seed, periods):
    return np.mean(list(three_lines(peaks(seed), periods).values()), axis=0)


def river_line(seed, periods):
    record = br.LoadRecord.from_frame(century(seed), time="time", value="inflow", time_unit="days")
    fit = br.RiverModel(inflows=FLOWS, moves="tributaries").fit(record, seed=1)
    return discharge(fit.river(draws=40, **REACH).loads.return_levels(periods))


def compute():
    figures = {}
    for name, (river, level) in CASES.items():
        figures[f"{name}_exceedance"] = river.share_above(level)
        figures[f"{name}_duration"] = river.flood_duration(level)
        figures[f"{name}_return_period"] = river.return_period(level)
    return figures | {
        "linear_return_period_closed_form": linear_discharge(5, 10, 0, 0.5, 0.2, 1)[2],
        "constant_return_period_closed_form": constant_discharge(5, 10, 0, 0.5, 0.2, 5)[2],
        "five_state_return_period_simulated": FIVE.simulate(3.5, duration=2e5, seed=1)[
            "return_period"
        ].item(),
        "design_discharge_true": discharge(LARGE.loads.return_level(DESIGN_PERIOD)),
        "design_discharge_working_line": working_line(1, DESIGN_PERIOD),
    }


def curves():
    figure = Figure(figsize=(11, 6), layout="constrained")
    for column, (name, (river, _)) in zip(figure.subplots(2, 3).T, CASES.items(), strict=True):
        lowest, highest = river.level_range
        levels = np.linspace(lowest, min(highest, 60), 202)[1:-1]
        simulated = river.simulate(levels[10::20], duration=1e6, seed=1)
        for axes, result in zip(column, ("return_period", "flood_duration"), strict=True):
            axes.plot(levels, getattr(river, result)(levels), label="solved")
            axes.errorbar(
                simulated.index,
                simulated[result],
                2 * simulated[f"{result}_standard_error"],
                fmt="k.",
                label="simulated",
            )
            axes.set(xlabel="level", ylabel=f"{result.replace('_', ' ')} (days)")
        column[0].set(yscale="log", title=name.replace("_", " ") + " river")
        column[0].set_yticks([10, 20, 50, 100, 200], labels=[10, 20, 50, 100, 200])
        column[0].minorticks_off()
        column[1].set_ylim(0, min(column[1].get_ylim()[1], 20) * 1.1)
    figure.axes[0].legend(frameon=False)
    return figure


def beside_the_working_line():
    figure, periods = Figure(figsize=(11, 4.6), layout="constrained"), np.geomspace(1, 10_000, 50)
    left, right = figure.subplots(1, 2, sharey=True)
    seen = np.sort(peaks(1))[::-1]
    fitted = river_line(1, periods)
    for (name, line), style in zip(three_lines(seen, periods).items(), (":", "--", "-."), strict=True):
        left.plot(periods, line, style, color="C1", linewidth=1, label=name)
    left.plot(periods, working_line(1, periods), color="C1", label="their mean: the working line")
    right.fill_between(periods, fitted["q05"], fitted["q95"], alpha=0.2, linewidth=0, label="90% interval")
    right.plot(periods, fitted["predictive"], label="predictive")
    for axes, title in ((left, "Fitted to the peaks"), (right, "The river model, fitted to the inflow")):
        axes.plot(periods, discharge(LARGE.loads.return_level(periods)), "k", label="truth")
        axes.plot(YEARS / (np.arange(len(seen)) + 1), seen, "k.", markersize=3, label="simulated century")
        axes.axvline(DESIGN_PERIOD, color="0.6", linewidth=0.8)
        axes.set(xscale="log", xlim=(1, 1e4), xlabel="return period (years)", title=title)
        axes.legend(frameon=False, loc="upper left")
    left.set(ylabel="discharge (m³/s)")
    return figure


def draw():
    return {"curves": curves(), "working_line": beside_the_working_line()}


if __name__ == "__main__":
    present(__file__, PUBLISHED, compute, draw)
