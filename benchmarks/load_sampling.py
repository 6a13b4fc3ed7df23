"""Whether fits of simulated load records are right: the direct sampler against NUTS, and how often the
90% interval of the 100-year level holds the truth. Takes some minutes."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

import bayesrel as br

YEARS, RECORDS = 50, 200
TAILS = (-0.4, -0.2, 0.0, 0.2)


def peaks(tail, rng, rise=0.0):
    """Three storms a year above 2, of which those above 2.3 are recorded."""
    times = np.sort(rng.uniform(0, YEARS, rng.poisson(3 * YEARS)))
    loads = stats.genpareto(tail, 2 + rise * times, 0.5).rvs(random_state=rng)
    frame = pd.DataFrame({"years": times, "value": loads})
    return br.LoadRecord.from_frame(frame[loads > 2.3], start=0, end=YEARS)


def maxima(tail, rng, rise=0.0):
    loads = stats.genextreme(-tail, 3 + rise * np.arange(YEARS), 0.5).rvs(random_state=rng)
    return br.LoadRecord.from_frame(pd.DataFrame({"year": 1970 + np.arange(YEARS), "value": loads}))


def agreement(name, model, record):
    direct, nuts = (model.fit(record, seed=1, method=method) for method in ("direct", "nuts"))
    ours, theirs = direct.summary(), nuts.summary()
    apart = (ours[["q05", "q50", "q95"]] - theirs[["q05", "q50", "q95"]]).abs().div(ours["sd"], axis=0)
    checks = nuts.diagnostics
    print(
        f"{name:28} {direct.method}: percentiles within {apart.max(axis=None):.2f} sd of NUTS, which has "
        f"{checks['divergences']} divergences, R-hat {checks['r_hat_max']:.3f}, ESS {checks['ess_min']:.0f}",
        flush=True,
    )


def coverage(name, model, simulate, truth):
    rng, held, warned = np.random.default_rng(2), 0, 0
    for _ in range(RECORDS):
        fit = model.fit(simulate(rng), seed=1, draws=250)
        low, high = np.quantile(fit.loads.return_level(100, by_draw=True), [0.05, 0.95])
        held, warned = held + (low < truth < high), warned + bool(fit.warnings)
    print(f"{name:28} held {held / RECORDS:.0%}, warned {warned / RECORDS:.0%}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", br.BayesrelWarning)
    over, annual = br.PeaksOverThresholdModel(threshold=2.3), br.AnnualMaximumModel()
    rng = np.random.default_rng(1)
    for tail in TAILS:
        agreement(f"peaks, tail {tail}", over, peaks(tail, rng))
        agreement(f"maxima, tail {tail}", annual, maxima(tail, rng))
    for trend in ("level", "frequency"):
        model = br.PeaksOverThresholdModel(threshold=2.3, trend=trend)
        agreement(f"peaks, {trend} trend", model, peaks(-0.2, rng, 0.005))
    agreement("maxima, level trend", br.AnnualMaximumModel(trend="level"), maxima(-0.2, rng, 0.005))
    for family in ("exponential", "weibull", "lognormal", "gamma"):
        agreement(f"{family} gaps", br.StormGapModel(threshold=2.3, family=family), peaks(0, rng))
    for tail in TAILS:
        level = stats.genpareto(tail, 2, 0.5).isf(1 / 300)
        coverage(f"peaks, tail {tail}", over, lambda rng, tail=tail: peaks(tail, rng), level)
        level = stats.genextreme(-tail, 3, 0.5).isf(1 / 100)
        coverage(f"maxima, tail {tail}", annual, lambda rng, tail=tail: maxima(tail, rng), level)
