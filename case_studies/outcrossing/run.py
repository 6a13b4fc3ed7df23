"""Mean out-crossing rates by FORM (Li and Der Kiureghian 1997), with the reviews' linearisation and
measures."""

import sys
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import integrate, stats

import bayesrel as br

sys.path.insert(0, str(Path(__file__).parents[1]))
from presenting import Published, present

PUBLISHED = {
    "linear_rate": Published(None, 0.01060831, 0.05),
    "duffing_rate_0.2": Published(0.0158, 0.0163833, 0.2),
    "duffing_rate_0.4": Published(0.00734, 0.00755421, 0.2),
    "duffing_rate_0.6": Published(0.00336, 0.00347275, 0.2),
    "duffing_rate_0.8": Published(0.00154, 0.00159308, 0.2),
    "duffing_linearised_rate_0.8": Published(0.00853, 0.00853118, 1e-4),
    "uncertain_duffing_failure_probability": Published(0.0479, 0.0582, 0.08),
    "hysteretic_failure_probability": Published(0.00511, 0.00494, 0.15),
}
HARDENINGS = (0.2, 0.4, 0.6, 0.8)


def lognormal(mean, cv):
    return stats.lognorm(np.sqrt(np.log1p(cv**2)), scale=mean / np.sqrt(1 + cv**2))


def spread(intensity, frequency, damping_ratio):
    """A linear oscillator's steady standard deviation under white noise."""
    return np.sqrt(np.pi * intensity / (2 * damping_ratio * frequency**3))


def duffing(hardening, frequency=20, damping_ratio=0.1):
    oscillator = br.Oscillator(frequency=frequency, damping_ratio=damping_ratio, hardening=hardening)
    return br.outcrossing(oscillator, br.PulseTrain(intensity=100), limit=3 * spread(100, 20, 0.1))


def exact_duffing_rate(hardening):
    """The steady density is exp(−energy / (σω)²), so the speed is normal and independent of the
    displacement."""
    sd = spread(100, 20, 0.1)

    def height(u):
        return np.exp(-(u**2 / 2 + hardening * u**4 / 4) / sd**2)

    return 20 * sd / np.sqrt(2 * np.pi) * height(3 * sd) / integrate.quad(height, -10 * sd, 10 * sd)[0]


LINEAR = br.outcrossing(
    br.Oscillator(frequency=6, damping_ratio=0.05), br.PulseTrain(intensity=1), limit=3 * spread(1, 6, 0.05)
)
QUAKE = br.PulseTrain(
    intensity=1,
    frequency=5 * np.pi,
    damping_ratio=0.6,
    modulation=lambda t: np.where(t < 5, t**2 / 25, np.exp(-np.maximum(t - 10, 0) / 2)),
)
# The steady standard deviations of the two linear oscillators under the filtered noise.
DUFFING_SD, HYSTERETIC_SD = 0.30347, 0.43096
UNCERTAIN = br.outcrossing(
    br.Oscillator(
        frequency=lognormal(6, 0.05), damping_ratio=lognormal(0.1, 0.2), hardening=0.2 / DUFFING_SD**2
    ),
    QUAKE,
    limit=2.5 * DUFFING_SD,
)


def hysteretic(stiffness_ratio=0.2):
    oscillator = br.Oscillator(
        frequency=6, damping_ratio=0.05, yield_displacement=HYSTERETIC_SD, stiffness_ratio=stiffness_ratio
    )
    return br.outcrossing(oscillator, QUAKE, limit=3 * HYSTERETIC_SD)


def compute():
    figures = {"linear_rate": LINEAR.rate(20)}
    for hardening in HARDENINGS:
        figures[f"duffing_rate_{hardening}"] = duffing(hardening).rate(2.5)
        figures[f"duffing_exact_rate_{hardening}"] = exact_duffing_rate(hardening)
        figures[f"duffing_linearised_rate_{hardening}"] = duffing(hardening).linearised_rate()
    figures["duffing_energy_rate_0.8"] = duffing(0.8).linearised_rate("energy")
    for name, analysis, paths in (
        ("uncertain_duffing", UNCERTAIN, 20_000),
        ("hysteretic", hysteretic(), 50_000),
    ):
        simulated = analysis.simulate(20, paths=paths, seed=1)["value"]
        figures[f"{name}_failure_probability"] = simulated["failure_probability"]
        figures[f"{name}_simulated_crossings"] = simulated["crossings"]
        figures[f"{name}_bound"] = analysis.failure_bound(20)
    return figures


def rates():
    figure = Figure(figsize=(10, 7), layout="constrained")
    linear, known, uncertain, shaken = figure.subplots(2, 2).flat
    times = np.linspace(0, 20, 101)
    linear.plot(times, LINEAR.rate(times))
    for analysis, label in ((UNCERTAIN, "uncertain Duffing"), (hysteretic(), "hysteretic")):
        shaken.plot(times, analysis.rate(times), label=label)
    times = np.linspace(0, 2.5, 51)
    for hardening in HARDENINGS:
        (line,) = known.plot(times, duffing(hardening).rate(times), label=f"γ = {hardening}")
        known.axhline(exact_duffing_rate(hardening), color=line.get_color(), linestyle=":")
        uncertain.plot(times, duffing(hardening, lognormal(20, 0.05), lognormal(0.1, 0.2)).rate(times))
    titles = ("Linear", "Duffing, and its exact steady rate", "Duffing, uncertain", "Under the earthquake")
    for axes, title in zip(figure.axes, titles, strict=True):
        axes.set(title=title, xlabel="seconds", ylabel="crossings per second", ylim=(0, None))
    uncertain.legend(*known.get_legend_handles_labels(), frameon=False)
    shaken.legend(frameon=False)
    return figure


def design_points():
    figure, times = Figure(figsize=(10, 6), layout="constrained"), np.arange(3.5, 12.1, 0.5)
    panels = figure.subplots(2, 2)
    values = np.array([UNCERTAIN.design_point(time).variables["value"] for time in times])
    for axes, column, name in zip(panels[0], values.T, ("frequency", "damping ratio"), strict=True):
        axes.plot(times, column)
        axes.set(xlabel="time of the crossing (s)", ylabel=name, title=f"The likeliest {name}")
    history = UNCERTAIN.design_point(10).history
    for axes, name in zip(panels[1], ("excitation", "response"), strict=True):
        axes.plot(history[name])
        axes.set(xlabel="seconds", title=f"The likeliest {name} to cross at 10 s")
    return figure


def densities():
    figure, levels = Figure(figsize=(10, 4), layout="constrained"), np.linspace(-1.5, 1.5, 61)
    density, paper = figure.subplots(1, 2)
    for ratio in (1, 0.6, 0.2):
        with warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", ".*far from linear"
            )  # These are FORM's curves, as in the chapter.
            table = hysteretic(ratio).response_distribution(levels, time=10)
        density.plot(table["density"], label=f"α = {ratio}")
        paper.plot(levels, stats.norm.isf(table["exceedance_probability"]))
    density.set(xlabel="displacement at 10 s", ylabel="density", title="The hysteretic response")
    paper.set(xlabel="displacement at 10 s", ylabel="normal score", title="On normal paper")
    density.legend(frameon=False)
    return figure


def draw():
    return {"figures_1_2_4_7": rates(), "figures_5_6": design_points(), "figures_8_9": densities()}


if __name__ == "__main__":
    present(__file__, PUBLISHED, compute, draw)
