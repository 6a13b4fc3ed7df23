"""Den Helder's failure curve: beside path simulation, and over a posterior."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

import bayesrel as br
from benchmarks.peers.race import Race, timed

TIMES = np.arange(2, 301, 2)
REFERENCE = {10: 0.000431739, 50: 0.00566376, 100: 0.0395164, 200: 0.474452, 300: 0.956041}
DIKE = {"mean_rate": 0.007, "shape_rate": 1 / 9}
SEA = {"frequency": 0.5, "scale": 0.3245, "tail": -0.05465}
ACCURACY, DRAWS = 1e-3, 4000


def solve(dike, sea, by_draw=False):
    life = br.GammaProcess(**dike).lifetime(
        resistance=4.61, loads=br.PeaksOverThreshold(threshold=2.19, **sea)
    )
    return life.failure_probability(TIMES, by_draw=by_draw)


def simulate(batches, paths=500):
    """The paper's paths in steps of two years, with the trapezoid rule, in batches that fit the cache."""
    rng, sums = np.random.default_rng(1), np.zeros((2, TIMES.size))
    shape, scale, power = 2 * DIKE["shape_rate"], DIKE["mean_rate"] / DIKE["shape_rate"], -1 / SEA["tail"]
    sound = SEA["frequency"] * (1 - 2.42 / SEA["scale"] / power) ** power
    for _ in range(batches):
        room = 2.42 - scale * rng.standard_gamma(shape, (paths, TIMES.size)).cumsum(axis=1)
        rates = SEA["frequency"] * (1 - np.maximum(room, 0) / (SEA["scale"] * power)) ** power
        failed = -np.expm1(rates - sound - 2 * rates.cumsum(axis=1))
        sums += failed.sum(axis=0), np.einsum("pt,pt->t", failed, failed)
    mean, square = sums / (batches * paths)
    return mean, np.sqrt((square - mean**2) / (batches * paths))


def posterior():
    """Simulated draws, about as wide as a century of sea levels and a few dozen surveys leave them."""
    scores = [xr.DataArray(z, dims="draw") for z in np.random.default_rng(1).standard_normal((5, DRAWS))]
    dike = {"mean_rate": 0.007 * np.exp(0.15 * scores[0]), "shape_rate": np.exp(0.3 * scores[1]) / 9}
    sea = {
        "frequency": 0.5 * np.exp(0.14 * scores[2]),
        "scale": 0.3245 * np.exp(0.19 * scores[3]),
        "tail": -0.05465 + 0.13 * (0.7 * scores[4] - 0.7 * scores[3]),
    }
    return dike, sea


def races() -> Iterator[Race]:
    single = timed(lambda: solve(DIKE, SEA), 7)
    curve = single.result.values
    batches = int(np.ceil(200 * np.max(simulate(200)[1] / curve / ACCURACY) ** 2))
    paths = timed(lambda: simulate(batches))
    yield Race(
        work="Failure curve under loads",
        peer="Simulation to 0.1%",
        ours=single,
        theirs=paths.best,
        target=100,
        apart=max(abs(float(single.result.sel(time=t)) / value - 1) for t, value in REFERENCE.items()),
        allowed=ACCURACY,
        measure="of the reference",
    )

    dike, sea = posterior()
    curves = timed(lambda: solve(dike, sea, by_draw=True), 3)
    loads = br.PeaksOverThreshold(threshold=2.19, **sea)
    paired = br.GammaProcess(**dike).lifetime(resistance=4.61, loads=loads)._structure.strength.load_draw
    some = range(0, DRAWS, 100)
    alone = [
        solve({k: float(v[i]) for k, v in dike.items()}, {k: float(v[paired[i]]) for k, v in sea.items()})
        for i in some
    ]
    yield Race(
        work="The same over 4,000 draws",
        peer="One curve of its own",
        ours=curves,
        theirs=single.best,
        target=1 / 100,
        apart=np.max(np.abs(curves.result.values[some] - alone).sum(axis=0) / np.sum(alone, axis=0)),
        allowed=ACCURACY,
        measure="relative",
    )
