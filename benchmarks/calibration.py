"""How often 90% intervals hold the truth, in simulated fleets.

    python benchmarks/calibration.py [CASE ...] [--fleets 200]

Each fleet has 8 units with 6 readings at uneven ages. Its truths are drawn from priors around a shape per
interval from 0.05 to 50, with a mean increment near 1.

stated      Those priors are fitted, and the noise, from none to 2, is declared.
default     The default priors are fitted, and the noise is declared.
undeclared  Those priors are fitted, but a noise of 0.02 to 0.1 is not declared.
"""

import argparse
import itertools
import warnings

import numpy as np
import pandas as pd
from scipy import special

import bayesrel as br

SHAPES = (0.05, 0.3, 1.5, 8, 50)
NOISES = {"stated": (0, 0.1, 0.5, 2), "default": (0, 0.1, 0.5, 2), "undeclared": (0.02, 0.1)}
UNITS, READINGS = 8, 6


def one_fleet(case: str, shape: float, noise: float, seed: int) -> dict[str, float]:
    """1 or 0 for each parameter, and for the remaining life the chance that its intervals hold."""
    rng = np.random.default_rng(seed)
    priors = {
        "mean_rate": br.priors.inverse_gamma(mean=1, cv=0.3),
        "shape_rate": br.priors.lognormal(median=shape, sigma=0.4),
        "exponent": br.priors.lognormal(median=1, sigma=0.15),
        "rate_cv": br.priors.lognormal(median=0.3, sigma=0.4),
    }
    truth = {name: prior.sample(1, seed=rng).item() for name, prior in priors.items()}
    ages = rng.uniform(0.5, 1.5, (UNITS, READINGS)).cumsum(axis=1)
    certainty = 2 + truth["rate_cv"] ** -2
    scales = (
        truth["mean_rate"] / truth["shape_rate"] * (certainty - 1) / rng.gamma(certainty, size=(UNITS, 1))
    )
    shapes = truth["shape_rate"] * np.diff(ages ** truth["exponent"], prepend=0)
    levels = rng.normal(10, 2, (UNITS, 1)) + np.cumsum(scales * rng.gamma(shapes), axis=1)
    read = levels + noise * rng.standard_normal(levels.shape)
    frame = pd.DataFrame(
        {"unit": np.arange(UNITS).repeat(READINGS), "time": ages.ravel(), "value": read.ravel()}
    )

    model = br.GammaProcessModel(
        **({} if case == "default" else priors),
        noise=None if case == "undeclared" else noise,
        direction="rising",
    )
    fit = model.fit(br.Inspections.from_frame(frame), seed=seed, draws=250)
    summary = fit.summary()
    held = {
        name: float(summary["q05"][name] <= value <= summary["q95"][name]) for name, value in truth.items()
    }

    limits = read[:, -1] + 3 + 4 * noise
    times = fit.lifetime(limits).quantile([0.05, 0.95]).values
    coming = truth["shape_rate"] * (
        (ages[:, -1:] + times) ** truth["exponent"] - ages[:, -1:] ** truth["exponent"]
    )
    failed = special.gammaincc(coming, np.maximum(limits[:, None] - levels[:, -1:], 1e-300) / scales)
    return held | {"remaining life": float(np.mean(failed[:, 1] - failed[:, 0]))}


def coverage(case: str, fleets: int) -> pd.DataFrame:
    """A row for each fleet."""
    regimes = itertools.cycle(itertools.product(SHAPES, NOISES[case]))
    with warnings.catch_warnings(action="ignore", category=br.BayesrelWarning):
        rows = [
            {"shape": shape, "noise": noise} | one_fleet(case, shape, noise, seed)
            for seed, (shape, noise) in zip(range(fleets), regimes, strict=False)
        ]
    table = pd.DataFrame(rows).set_index(["shape", "noise"])
    return table.assign(parameters=table.drop(columns="remaining life").mean(axis=1))


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("cases", nargs="*", default=list(NOISES))
    parser.add_argument("--fleets", type=int, default=200)
    options = parser.parse_args()
    for case in options.cases:
        table = coverage(case, options.fleets)
        parts = {name: table.groupby(name).mean() for name in ("shape", "noise")}
        parts["all"] = table.mean().to_frame("").T
        print(
            f"{case}: {len(table)} fleets\n{pd.concat(parts).to_string(float_format='{:.1%}'.format)}\n",
            flush=True,
        )
