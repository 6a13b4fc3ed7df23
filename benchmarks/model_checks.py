"""How often the checks of a model are right, on simulated fleets.

    python benchmarks/model_checks.py [FLEETS]

Each fleet has 20 units, read 10 times at uneven ages. The tests use `simulate` too.
"""

import sys
import warnings
from collections import Counter

import numpy as np
import pandas as pd
from scipy import stats

import bayesrel as br
from bayesrel.inference.checking.footing import Footing
from bayesrel.inference.checking.rivals import MODELS, Likelihoods
from bayesrel.inference.posterior import Sampling


def simulate(model, seed, *, units=20, readings=10, shape=2.0, noise=0.0, rate_cv=0.25) -> br.Inspections:
    """The mean step is 1. The random-rate model has no scatter but its noise, so it gets some."""
    rng = np.random.default_rng(seed)
    gaps = rng.uniform(0.7, 1.3, (units, readings - 1))
    normal = stats.truncnorm.rvs(-1 / rate_cv, np.inf, 1, rate_cv, (units, 1), random_state=rng)
    if model == "gamma":
        rates = (1 + rate_cv**-2) / rng.gamma(2 + rate_cv**-2, size=(units, 1))
        steps = rng.gamma(shape * gaps, rates / shape)
    elif model == "inverse Gaussian":
        steps = rng.wald(gaps / normal, shape * gaps**2)
    else:
        steps = rng.normal(normal * gaps, np.sqrt(gaps / shape) * (model == "Wiener"))
        noise = noise or 0.3 * (model == "random rate")
    ages, levels = (np.pad(part.cumsum(axis=1), ((0, 0), (1, 0))).ravel() for part in (gaps, steps))
    names = np.repeat([f"U{i}" for i in range(units)], readings)
    frame = pd.DataFrame({"unit": names, "time": ages, "value": rng.normal(levels, noise)})
    return br.Inspections.from_frame(frame)


def filter_error(shape: float, noise: float) -> float:
    """Of the inverse Gaussian's quick filter, in log likelihood for each reading, beside 2,000 particles."""
    data = simulate("inverse Gaussian", 0, shape=shape, noise=noise)
    footing = Footing.of(br.GammaProcessModel(noise=noise, outliers=False), data, Sampling.of("auto", 10, 0))
    likelihoods = Likelihoods(*footing.part(footing.usable))
    values = {"shape_rate": shape, "exponent": 1.0, "rate_cv": 0.25, "noise": noise}
    quick, exact = (likelihoods("inverse Gaussian", values, np.ones((1, 1)), n).sum() for n in (1, 2000))
    return (quick - exact) / len(data)


def choices(fleets: int) -> pd.DataFrame:
    rows = {}
    for truth in MODELS:
        tally = Counter(dict.fromkeys(["alone", "tied", "rejected"], 0))
        for seed in range(fleets):
            best = br.compare_models(br.GammaProcessModel(), simulate(truth, seed), seed=seed).best
            tally["rejected" if truth not in best else "alone" if len(best) == 1 else "tied"] += 1
        rows[truth] = tally
    return pd.DataFrame(rows).T


def false_alarms(fleets: int) -> dict[str, int]:
    tally: Counter[str] = Counter()
    for seed in range(fleets):
        # The prior is right if the truth, 1, is a draw from it.
        median = np.exp(0.1 * np.random.default_rng([seed, 1]).standard_normal())
        prior = br.priors.lognormal(q05=median * np.exp(-0.1645), q95=median * np.exp(0.1645))
        data = simulate("gamma", seed)
        result = br.backtest(br.GammaProcessModel(), data, seed=seed, draws=250)
        tally["backtest failed"] += bool(result.problems)
        tally["backtest in doubt"] += not (result.passed or result.problems)
        fit = br.GammaProcessModel(mean_rate=prior, exponent=1).fit(data, seed=seed)
        tally["prior in conflict"] += bool(fit.prior_sensitivity().problems)
    return dict(tally)


if __name__ == "__main__":
    warnings.simplefilter("ignore", br.BayesrelWarning)
    fleets = int(sys.argv[1]) if sys.argv[1:] else 20
    errors = {
        noise: {shape: filter_error(shape, noise) for shape in (0.05, 0.3, 2, 50)} for noise in (0.1, 0.5, 2)
    }
    print(
        "The filter's error, by shape (rows) and noise (columns)",
        pd.DataFrame(errors).round(4),
        sep="\n",
        flush=True,
    )
    print(
        f"False alarms in {10 * fleets} fleets with the right model and prior:",
        false_alarms(10 * fleets),
        flush=True,
    )
    print("The place of the true model in the comparison", choices(fleets), sep="\n")
