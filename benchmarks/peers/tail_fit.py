"""Effective draws a second of a Bayesian tail fit, beside pyextremes with emcee.

Both fit the same simulated daily record, under flat priors. bayesrel is timed from the record to its checked
fit; pyextremes only for `fit_model`, at its best of several ensembles.
"""

from collections.abc import Iterator

import emcee
import numpy as np
import pandas as pd
from pyextremes import EVA
from scipy import stats

import bayesrel as br
from benchmarks.peers.race import Race, timed

THRESHOLD, SEPARATION = 2.0, "4D"
ENSEMBLES = [(8, 4000), (32, 1500), (100, 500)]
"""Walkers and steps. The last is the default of pyextremes."""


def simulated(tail):
    """Fifty years, with three storms a year."""
    rng = np.random.default_rng(1)
    days = pd.date_range("1970-01-01", "2019-12-31")
    storms = stats.genpareto(tail, THRESHOLD, 0.3).rvs(len(days), random_state=rng)
    return pd.Series(np.where(rng.random(len(days)) < 3 / 365.25, storms, rng.random(len(days))), days)


def theirs(series, walkers, steps):
    """Seconds for an effective draw, and the median tail."""
    analysis = EVA(series)
    analysis.get_extremes("POT", threshold=THRESHOLD, r=SEPARATION)
    options = {"n_walkers": walkers, "n_samples": steps}
    seconds = timed(lambda: analysis.fit_model("Emcee", "genpareto", {"floc": THRESHOLD}, **options)).best
    # In its favour, the steps of burn-in count as draws.
    settled = analysis.model.trace.transpose(1, 0, 2)[100:]
    effective = walkers * steps / emcee.autocorr.integrated_time(settled, tol=0).max()
    return seconds / effective, np.median(settled[..., 0])


def races() -> Iterator[Race]:
    flat = {"tail": br.priors.uniform(lower=-1, upper=1), "scale": br.priors.uniform(lower=0, upper=3)}
    model = br.PeaksOverThresholdModel(threshold=THRESHOLD, separation=SEPARATION, **flat)
    for tail in (-0.2, 0.2):
        record = br.LoadRecord.from_frame(series := simulated(tail))
        ours = timed(lambda record=record: model.fit(record, seed=1), 5)
        found = ours.result.summary().loc["tail"]
        seconds, their_tail = min(theirs(series, *one) for one in ENSEMBLES)
        yield Race(
            work=f"Peaks of 50 years, tail {tail}",
            peer="pyextremes, emcee",
            ours=ours,
            theirs=seconds * found["ess"],
            target=10,
            apart=abs(found["q50"] - their_tail) / found["sd"],
            allowed=0.15,
            measure="sd",
        )
