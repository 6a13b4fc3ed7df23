"""Renewal loads, their sums, and deteriorating strength (Manzana 2018, chapters 2 to 5)."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import bayesrel as br

sys.path.insert(0, str(Path(__file__).parents[1]))
from presenting import Published, present

PUBLISHED = {
    "weibull_4_12_renewals_50y": Published(None, 4.13728, 1e-4),
    "erlang_shock_survival": Published(None, 0.4747171, 1e-5),
    "erlang_poisson_survival": Published(None, 0.4714504, 1e-5),
    "erlang_pulse_survival": Published(None, 0.4271225, 1e-5),
    "alternating_survival": Published(None, 0.599936, 1e-4),
    "darlington_exceeds_240": Published(None, 0.57827, 2e-3),
    "darlington_exceeds_240_poisson": Published(None, 0.428619, 1e-4),
    "darlington_exceeds_240_50y": Published(None, 0.85465, 2e-3),
    "trenton_100_exceeds_150": Published(None, 0.47876, 2e-3),
    "trenton_100_exceeds_180": Published(None, 0.095924, 2e-3),
    "pearson_110_exceeds_125": Published(None, 0.49217, 2e-3),
    "pearson_110_exceeds_125_poisson": Published(None, 0.227426, 1e-4),
    "combination_survival": Published(None, 0.459916, 2e-4),
    "combination_survival_wen": Published(None, 0.369086, 1e-4),
    "linear_decay_survival": Published(None, 0.144262, 1e-4),
    "uniform_loads_survival": Published(None, 0.0640595, 1e-4),
}


def winds(log_mean, log_sd, speed):
    """The thesis fits lognormal gaps in days; times here are in years of 365."""
    return br.ShockLoads(gap=stats.lognorm(log_sd, scale=np.exp(log_mean) / 365), magnitude=speed)


UNIT, STAY = stats.expon(), stats.expon(scale=0.8)
ERLANG = br.ShockLoads(gap=stats.gamma(2), magnitude=UNIT)
DARLINGTON = winds(5.8405, 1.7765, stats.weibull_min(15.0532, scale=231.0686))
TRENTON = winds(4.6302, 1.6594, stats.expon(100, 15.6235))
PEARSON = winds(6.3625, 2.0501, stats.expon(110, 10.0088))
COMBINED = br.CombinedLoads(
    br.PulseLoads(duration=UNIT, magnitude=UNIT), br.PoissonLoads(frequency=1, magnitude=UNIT)
)
WEAR = br.GammaProcess.from_scale(shape_rate=2, scale=0.1)


def two_shocks(dependence, time, resistance=2.0):
    """Equation 5.4: surviving two shocks at random times, with Gumbel's bivariate exponential magnitudes."""
    nodes, weights = np.polynomial.legendre.leggauss(40)
    left = resistance * np.exp(-time * (nodes + 1) / 2)
    one, other = left[:, None], left
    both = 1 - np.exp(-one) - np.exp(-other) + np.exp(-one - other - dependence * one * other)
    return weights @ both @ weights / 4


def two_independent_shocks(time, resistance=2.0):
    """Poisson loads at a rate of 1 / time have the cumulative hazard of one shock at a random moment."""
    loads = br.PoissonLoads(frequency=1 / time, magnitude=UNIT)
    life = br.Lifetime.under_loads(resistance, loads, decay=lambda t: np.exp(-t))
    return (1 + np.log(life.survival_probability(time))) ** 2


def compute():
    def exceeds(loads, level, years=15):
        return loads.exceedance_probability(level, within=years)

    weibull = br.ShockLoads(gap=stats.weibull_min(4, scale=12), magnitude=UNIT)
    alternating = br.PulseLoads(duration=STAY, pause=STAY, magnitude=stats.expon(scale=2))
    decaying = br.Lifetime.under_loads(
        20, br.PoissonLoads(frequency=2, magnitude=stats.gamma(15)), decay=lambda t: 1 - t / 30
    )
    uniform = WEAR.lifetime(resistance=30, loads=br.PoissonLoads(frequency=1, magnitude=stats.uniform(0, 40)))
    worn = WEAR.lifetime(resistance=7, loads=COMBINED, seed=1)
    return {
        "weibull_4_12_renewals_50y": weibull.renewal_function(50),
        "erlang_shock_survival": 1 - exceeds(ERLANG, 2.3),
        "erlang_poisson_survival": 1 - exceeds(ERLANG.poisson_approximation(), 2.3),
        "erlang_pulse_survival": 1 - exceeds(br.PulseLoads(duration=stats.gamma(2), magnitude=UNIT), 2.3),
        "alternating_survival": 1 - exceeds(alternating, 6),
        "darlington_exceeds_240": exceeds(DARLINGTON, 240),
        "darlington_exceeds_240_poisson": exceeds(DARLINGTON.poisson_approximation(), 240),
        "darlington_exceeds_240_50y": exceeds(DARLINGTON, 240, 50),
        "trenton_100_exceeds_150": exceeds(TRENTON, 150),
        "trenton_100_exceeds_180": exceeds(TRENTON, 180),
        "pearson_110_exceeds_125": exceeds(PEARSON, 125),
        "pearson_110_exceeds_125_poisson": exceeds(PEARSON.poisson_approximation(), 125),
        "combination_survival": 1 - exceeds(COMBINED, 4.61),
        "combination_survival_wen": 1 - COMBINED.wen_approximation(4.61, within=15),
        "linear_decay_survival": decaying.survival_probability(5),
        "uniform_loads_survival": uniform.survival_probability(10),
        "two_shocks_independent": two_independent_shocks(1.0),
        "two_shocks_independent_by_equation_5_4": two_shocks(0.0, 1.0),
        "two_shocks_dependent_by_equation_5_4": two_shocks(1.0, 1.0),
        "worn_combination_survival": worn.survival_probability(15),
        "worn_combination_standard_error": worn.standard_error(15),
    }


def wind_speeds():
    figure = Figure(figsize=(12, 4), layout="constrained")
    sites = {
        "Darlington tornadoes": (DARLINGTON, 180, 280),
        "Trenton gusts": (TRENTON, 100, 220),
        "Pearson gusts": (PEARSON, 110, 180),
    }
    for axes, (title, (loads, low, high)) in zip(
        figure.subplots(1, 3, sharey=True), sites.items(), strict=True
    ):
        speeds = np.linspace(low, high, 40)
        axes.plot(speeds, loads.exceedance_probability(speeds, within=15), label="lognormal gaps")
        axes.plot(
            speeds,
            loads.poisson_approximation().exceedance_probability(speeds, within=15),
            "--",
            label="Poisson",
        )
        axes.set(title=title, xlabel="wind speed (km/h)")
    figure.axes[0].set_ylabel("probability of exceedance in 15 years")
    figure.axes[0].legend(frameon=False)
    return figure


def combination():
    figure, levels, times = (
        Figure(figsize=(10, 4.4), layout="constrained"),
        np.linspace(1, 11, 30),
        np.linspace(0, 30, 61),
    )
    left, right = figure.subplots(1, 2)
    left.plot(levels, COMBINED.exceedance_probability(levels, within=15), label="renewal equation")
    left.plot(levels, COMBINED.wen_approximation(levels, within=15), "--", label="Wen")
    left.set(
        xlabel="level", ylabel="probability of exceedance in 15 years", title="Pulses with Poisson shocks"
    )
    right.plot(times, br.Lifetime.under_loads(7, COMBINED).survival_probability(times), label="constant")
    worn = WEAR.lifetime(resistance=7, loads=COMBINED, seed=1)
    right.plot(times, worn.survival_probability(times), label="losing 0.2 a year, simulated")
    right.set(xlabel="years", ylabel="probability of survival", title="A resistance of 7")
    for axes in (left, right):
        axes.legend(frameon=False)
    return figure


def dependent_shocks():
    figure, times = Figure(layout="constrained"), np.linspace(0.1, 5, 50)
    axes = figure.subplots()
    for dependence in (0, 0.5, 1):
        axes.plot(
            times, [two_shocks(dependence, t) for t in times], label=f"equation 5.4, δ = {dependence:g}"
        )
    axes.plot(
        times[::5], [two_independent_shocks(t) for t in times[::5]], "k.", label="from the Poisson lifetime"
    )
    axes.set(xlabel="years", ylabel="probability of survival", title="Two shocks on a decaying strength")
    axes.legend(frameon=False)
    return figure


def draw():
    return {
        "figures_3_14_17_33": wind_speeds(),
        "figure_4_4": combination(),
        "figure_5_8": dependent_shocks(),
    }


if __name__ == "__main__":
    present(__file__, PUBLISHED, compute, draw)
