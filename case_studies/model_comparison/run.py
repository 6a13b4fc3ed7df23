"""The random-rate model against the gamma process, both calibrated to one lifetime (Pandey and Yuan)."""

import sys
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import bayesrel as br

sys.path.insert(0, str(Path(__file__).parents[1]))
from presenting import Published, present

PUBLISHED = {
    "gamma_shape_rate": Published(0.2099, 0.209869, 1e-4),
    "gamma_scale": Published(10.01, 10.00656, 1e-4),
    "gamma_scale_cv0.6": Published(64.63, 64.6308, 1e-4),
    "gamma_scale_cv0.9": Published(1453.6, 1446.91, 1e-3),
    "random_rate_shape": Published(13.1111, 13.1111, 1e-4),
    "random_rate_scale": Published(0.1651, 0.165138, 1e-4),
    "gamma_replacement_age": Published(29, 28.608, 2e-3),
    "gamma_replacement_cost_rate": Published(0.45, 0.44943, 1e-4),
    "random_rate_replacement_age": Published(29, 29.0, 2e-3),
    "random_rate_replacement_cost_rate": Published(0.38, 0.383963, 1e-4),
    "gamma_inspection_interval": Published(7, 6.705, 1e-2),
    "gamma_inspection_cost_rate": Published(None, 0.55041, 3e-4),
    "gamma_inspection_cost_rate_cv0.1": Published(0.38, 0.3758, 3e-3),
    "gamma_inspection_cost_rate_cv0.8": Published(0.97, 0.9694, 3e-3),
    "random_rate_inspection_cost_rate_at_10": Published(None, 0.275, 1e-4),
    "joint_interval": Published(None, 12.99, 2e-2),
    "joint_preventive_level": Published(None, 52.65, 2e-2),
    "joint_cost_rate": Published(None, 0.438901, 3e-4),
}

MEAN_LIFE, CV, LIMIT, LEVEL = 50, 0.3, 100, 80
SPREADS = np.arange(10, 91, 5) / 100
INTERVALS = np.geomspace(1.5, 100, 70)
COSTS = br.Costs(inspection=1, preventive=10, failure=50)
GAMMA, RANDOM_RATE = "gamma process", "random rate"
COLOURS = {GAMMA: "C0", RANDOM_RATE: "C1"}
SPREAD_LABEL = "coefficient of variation of the lifetime"


@cache
def process(model, cv=CV):
    kind = br.GammaProcess if model == GAMMA else br.RandomRateProcess
    return kind.from_lifetime(mean=MEAN_LIFE, cv=cv, limit=LIMIT)


@cache
def replacement(model, cv=CV):
    return br.optimize_replacement_age(process(model, cv).lifetime(LIMIT), COSTS)


@cache
def inspection(model, cv=CV, interval=None):
    policy = br.optimize_inspection if model == GAMMA else br.optimize_single_inspection
    return policy(process(model, cv), LIMIT, COSTS, preventive_level=LEVEL, interval=interval)


def compute():
    joint = br.optimize_inspection(process(GAMMA), LIMIT, COSTS)
    return {
        "gamma_shape_rate": process(GAMMA).shape_rate,
        "gamma_scale": process(GAMMA).scale,
        "gamma_scale_cv0.6": process(GAMMA, 0.6).scale,
        "gamma_scale_cv0.9": process(GAMMA, 0.9).scale,
        "random_rate_shape": process(RANDOM_RATE).shape,
        "random_rate_scale": process(RANDOM_RATE).scale,
        "gamma_replacement_age": replacement(GAMMA).age,
        "gamma_replacement_cost_rate": replacement(GAMMA).cost_rate,
        "random_rate_replacement_age": replacement(RANDOM_RATE).age,
        "random_rate_replacement_cost_rate": replacement(RANDOM_RATE).cost_rate,
        "gamma_inspection_interval": inspection(GAMMA).interval,
        "gamma_inspection_cost_rate": inspection(GAMMA).cost_rate,
        "gamma_inspection_cost_rate_cv0.1": inspection(GAMMA, 0.1).cost_rate,
        "gamma_inspection_cost_rate_cv0.8": inspection(GAMMA, 0.8).cost_rate,
        "random_rate_inspection_cost_rate_at_10": inspection(RANDOM_RATE, interval=10).cost_rate,
        "joint_interval": joint.interval,
        "joint_preventive_level": joint.preventive_level,
        "joint_cost_rate": joint.cost_rate,
        "gamma_inspection_interval_cv0.1": inspection(GAMMA, 0.1).interval,
        "gamma_inspection_interval_cv0.8": inspection(GAMMA, 0.8).interval,
    }


def new_figure(title, panels=1):
    figure = Figure(figsize=(1.4 + 4.6 * panels, 4.2), layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(1, panels)


def compare(axes, x, curve, **settings):
    """Draw `curve(model)` for both models."""
    for model, colour in COLOURS.items():
        axes.plot(x, curve(model), color=colour, label=model)
    axes.set(**{"ylim": (0, None)} | settings)
    axes.legend(frameon=False)


def sweep(axes, figure_of, **settings):
    """Draw `figure_of(model, cv)` over the lifetime's spread."""
    compare(
        axes, SPREADS, lambda model: [figure_of(model, cv) for cv in SPREADS], xlabel=SPREAD_LABEL, **settings
    )


def mean_rates():
    figure, axes = new_figure("Mean rate of deterioration, for a mean life of 50")
    sweep(axes, lambda model, cv: process(model, cv).mean_rate, ylabel="mean rate")
    return figure


def damage_spreads():
    figure, panels = new_figure("Spread of the deterioration", 3)
    ages = np.linspace(2, 100, 99)
    for axes, cv in zip(panels, (0.1, 0.3, 0.6), strict=True):
        compare(
            axes,
            ages,
            lambda model, cv=cv: process(model, cv).std(ages) / process(model, cv).mean(ages),
            xlabel="age",
            ylabel="coefficient of variation",
            title=f"lifetime's coefficient of variation {cv}",
        )
    return figure


def damage_densities():
    figure, panels = new_figure("Distribution of the deterioration", 3)
    damage = np.linspace(0, 200, 401)
    for axes, age in zip(panels, (10, 30, 50), strict=True):

        def density(model, age=age):
            # The damage is gamma in both models, so two moments fix it.
            mean, variance = float(process(model).mean(age)), float(process(model).std(age)) ** 2
            return stats.gamma.pdf(damage, mean**2 / variance, scale=variance / mean)

        compare(axes, damage, density, xlabel="deterioration", ylabel="density", title=f"at age {age}")
    return figure


def lifetimes():
    figure, (left, right) = new_figure("Lifetimes with the same mean and spread", 2)
    ages, lives = np.linspace(0, 130, 261), {model: process(model).lifetime(LIMIT) for model in COLOURS}
    compare(left, ages, lambda model: lives[model].density(ages), xlabel="age", ylabel="density")
    survival = {"xlabel": "age", "ylabel": "survival probability", "yscale": "log", "ylim": (1e-4, 1.5)}
    compare(right, ages, lambda model: lives[model].survival_probability(ages), **survival)
    return figure


def replacement_costs():
    figure, axes = new_figure("Age replacement")
    ages = np.linspace(8, 100, 185)

    def cost_rate(model):
        return br.replacement_cost_rate(process(model).lifetime(LIMIT), COSTS, age=ages)

    compare(axes, ages, cost_rate, xlabel="replacement age", ylabel="cost rate")
    for model, colour in COLOURS.items():
        axes.plot(replacement(model).age, replacement(model).cost_rate, "o", color=colour)
    return figure


def optima(title, plan, decision, label):
    figure, (left, right) = new_figure(title, 2)
    sweep(left, lambda model, cv: getattr(plan(model, cv), decision), ylabel=label)
    sweep(right, lambda model, cv: plan(model, cv).cost_rate, ylabel="lowest cost rate")
    return figure


def inspection_optima():
    figure = optima("The best inspection policy", inspection, "interval", "best inspection interval")
    axes = figure.axes[0]
    for model, colour in COLOURS.items():
        band = np.minimum([inspection(model, cv).near_optimal for cv in SPREADS], 1e3)
        axes.fill_between(SPREADS, *band.T, color=colour, alpha=0.15, linewidth=0)
    axes.set(ylim=(0, 70), title="shaded: within 5% of the lowest cost")
    return figure


def cycles():
    figure, (left, right) = new_figure("One cycle under inspection", 2)

    def length(model):
        # Every cycle ends in one renewal, so they come at one over its mean length.
        splits = [inspection(model, interval=one).cost_split for one in INTERVALS]
        return 1 / np.array(
            [s["preventive"] / COSTS.preventive + s["failure"] / COSTS.failure for s in splits]
        )

    def cost(model):
        return length(model) * [inspection(model, interval=one).cost_rate for one in INTERVALS]

    compare(left, INTERVALS, cost, xlabel="inspection interval", ylabel="mean cost")
    compare(right, INTERVALS, length, xlabel="inspection interval", ylabel="mean length", ylim=(35, 55))
    return figure


def inspection_costs():
    figure, panels = new_figure("Cost rate under inspection", 2)
    for axes, model in zip(panels, (RANDOM_RATE, GAMMA), strict=True):
        plans = [inspection(model, interval=one) for one in INTERVALS]
        axes.plot(INTERVALS, [plan.cost_rate for plan in plans], "k", label="total")
        for kind, colour in zip(plans[0].cost_split, ("C2", "C4", "C3"), strict=True):
            axes.plot(INTERVALS, [plan.cost_split[kind] for plan in plans], colour, linewidth=1, label=kind)
        axes.plot(inspection(model).interval, inspection(model).cost_rate, "ko")
        axes.set(title=model, xlabel="inspection interval", ylabel="cost rate", ylim=(0, 1.05))
        axes.legend(frameon=False, loc="center right")
    return figure


def draw():
    return {
        "figure_1": mean_rates(),
        "figure_2": damage_spreads(),
        "figure_3": damage_densities(),
        "figure_4": lifetimes(),
        "figure_5": replacement_costs(),
        "figure_6": optima("The best age replacement", replacement, "age", "best replacement age"),
        "figure_9": cycles(),
        "figure_10": inspection_costs(),
        "figure_11": inspection_optima(),
    }


if __name__ == "__main__":
    present(__file__, PUBLISHED, compute, draw)
