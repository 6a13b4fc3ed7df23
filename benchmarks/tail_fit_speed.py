"""Effective draws per CPU second of a Bayesian tail fit, against pyextremes with emcee.

Needs `pip install pyextremes`. Both fit the same simulated daily record. bayesrel is timed from the record
to its checked fit; pyextremes only for `fit_model`, at its best of several ensembles.
"""

import time
import warnings

import emcee
import numpy as np
import pandas as pd
from pyextremes import EVA
from scipy import stats

import bayesrel as br

THRESHOLD, SEPARATION = 2.0, "4D"
ENSEMBLES = [(8, 4000), (32, 1500), (100, 500)]
"""Walkers and steps. The last is the default of pyextremes."""


def simulated(tail):
    """Fifty years, with three storms a year."""
    rng = np.random.default_rng(1)
    days = pd.date_range("1970-01-01", "2019-12-31")
    storms = stats.genpareto(tail, THRESHOLD, 0.3).rvs(len(days), random_state=rng)
    return pd.Series(np.where(rng.random(len(days)) < 3 / 365.25, storms, rng.random(len(days))), days)


def ours(series):
    record, times = br.LoadRecord.from_frame(series), []
    for seed in range(5):
        began = time.process_time()
        fit = br.PeaksOverThresholdModel(threshold=THRESHOLD, separation=SEPARATION).fit(record, seed=seed)
        times.append(time.process_time() - began)
    return fit.diagnostics["ess_min"] / np.median(times), fit.summary().loc["tail", "q50"]


def theirs(series, walkers, steps):
    analysis = EVA(series)
    analysis.get_extremes("POT", threshold=THRESHOLD, r=SEPARATION)
    began = time.process_time()
    analysis.fit_model("Emcee", "genpareto", {"floc": THRESHOLD}, n_walkers=walkers, n_samples=steps)
    seconds = time.process_time() - began
    # In its favour, the steps of burn-in count as draws.
    settled = analysis.model.trace.transpose(1, 0, 2)[100:]
    effective = walkers * steps / emcee.autocorr.integrated_time(settled, tol=0).max()
    return effective / seconds, np.median(settled[..., 0])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for tail in (-0.2, 0.2):
        series = simulated(tail)
        (speed, found), (best, their_tail) = ours(series), max(theirs(series, *one) for one in ENSEMBLES)
        print(
            f"tail {tail:+}: bayesrel {speed:,.0f} a second (fitted {found:.3f}), pyextremes {best:,.0f} "
            f"(fitted {their_tail:.3f}): {speed / best:,.0f} times",
            flush=True,
        )
