"""A pooled fit and remaining lives, beside SurPyval. Both sides start from the readings in memory."""

from collections.abc import Iterator

import numpy as np
from surpyval.degradation import GammaProcess

import bayesrel as br
from benchmarks.peers.fleets import fleet
from benchmarks.peers.race import Race, timed

UNITS, SAMPLE, LIMIT = 1000, 10, 50.0


def races() -> Iterator[Race]:
    frame, model = fleet(UNITS, varying=False), br.GammaProcessModel(units="pooled", exponent=1)
    arrays = [frame[name].to_numpy() for name in ("time", "value", "unit")]
    ours = timed(lambda: model.fit(br.Inspections.from_frame(frame), seed=1), 10)
    shape_rate = ours.result.summary().loc["shape_rate"]
    lives = timed(lambda: ours.result.lifetime(LIMIT).quantile([0.05, 0.5, 0.95]).values, 5)
    levels = frame.groupby("unit")["value"].last().to_numpy()[:SAMPLE]

    for method, words in ("auto", "its default grid"), ("laplace", "Laplace's approximation"):
        theirs = timed(lambda method=method: GammaProcess.fit_bayes(*arrays, LIMIT, method=method), 2)
        ends = np.ravel(theirs.result.param_cri("alpha", alpha_ci=0.1))
        yield Race(
            work="Pooled fit, 1,000 units × 10",
            peer=f"SurPyval `fit_bayes`, {words}",
            ours=ours,
            theirs=theirs.best,
            target=100,
            apart=np.abs(shape_rate[["q05", "q95"]] - ends).max() / shape_rate["sd"],
            allowed=0.1,
            measure="sd",
        )
        remaining = timed(lambda fit=theirs.result: [fit.predict_rul(one, alpha_ci=0.1) for one in levels])
        quantiles = [[one.interval[0], one.median, one.interval[1]] for one in remaining.result]
        yield Race(
            work="Remaining life with intervals, 1,000 units",
            peer=f"SurPyval `predict_rul`, {words}",
            ours=lives,
            theirs=remaining.best * UNITS / SAMPLE,
            target=1000,
            apart=np.abs(lives.result[:SAMPLE] / quantiles - 1).max(),
            allowed=1e-3,
            measure="relative",
        )
