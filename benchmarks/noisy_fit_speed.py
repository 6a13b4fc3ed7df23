"""Effective draws per second with noisy readings, beside the textbook PyMC model under nutpie.

    python benchmarks/noisy_fit_speed.py

Simulated fleets of 200 units × 10 readings. Both sides have the same priors, and neither pays for
compiling. Seconds are CPU time over all cores; the draws are those of the least well sampled parameter.
"""

import runpy
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

import bayesrel as br
from bayesrel.inference import backend

PRIORS = {
    "mean_rate": br.priors.inverse_gamma(shape=3, scale=4),
    "shape_rate": br.priors.lognormal(median=2, sigma=1),
    "rate_cv": br.priors.lognormal(median=0.3, sigma=0.5),
    "noise": br.priors.lognormal(median=1, sigma=1),
}
build_model = runpy.run_path(str(Path(__file__).parents[1] / "models" / "noisy_gamma.py"))["build_model"]


def fleet(units: int, uneven: bool) -> pd.DataFrame:
    """Mean increment 2, shape 3, rates that spread by 30%, and a noise of 1."""
    rng = np.random.default_rng(1)
    gaps = rng.uniform(0.5, 1.5, (units, 10)) if uneven else np.ones((units, 10))
    scales = 2 / 3 * 12 / rng.gamma(13, size=(units, 1))
    values = np.cumsum(scales * rng.gamma(3 * gaps), axis=1) + rng.standard_normal(gaps.shape)
    return pd.DataFrame(
        {"unit": np.arange(units).repeat(10), "time": gaps.cumsum(axis=1).ravel(), "value": values.ravel()}
    )


def ours(frame: pd.DataFrame) -> tuple[float, float, pd.DataFrame]:
    data, began = br.Inspections.from_frame(frame), time.process_time()
    fit = br.GammaProcessModel(exponent=1, **PRIORS).fit(data, seed=1)
    return time.process_time() - began, fit.diagnostics["ess_min"], fit.summary()


def textbook(frame: pd.DataFrame) -> tuple[float, float, pd.Series]:
    compiled, began = backend.nutpie.compile_pymc_model(build_model(frame)), time.process_time()
    trace = backend.nutpie.sample(compiled, chains=4, seed=1, save_warmup=False, progress_bar=False)
    seconds, draws = time.process_time() - began, backend._group(trace, "posterior")[list(PRIORS)]
    return seconds, min(size for _, size in backend.convergence(draws).values()), draws.mean().to_pandas()


if __name__ == "__main__":
    ours(fleet(5, False))
    for uneven in (False, True):
        frame = fleet(200, uneven)
        (seconds, size, summary), (their_seconds, their_size, means) = ours(frame), textbook(frame)
        apart = ((summary["mean"] - means) / summary["sd"]).abs().max()
        print(
            f"{'Uneven' if uneven else 'Even'} intervals: {size:.0f} draws in {seconds:.1f} s against "
            f"{their_size:.0f} in {their_seconds:.1f} s: {size / seconds / their_size * their_seconds:.1f} "
            f"times as fast (target: 10). Means differ by at most {apart:.2f} sd.",
            flush=True,
        )
    for units in (100, 400, 1600):
        frame = fleet(units, True)
        tracemalloc.start()
        seconds = ours(frame)[0]
        print(
            f"{len(frame):,} readings: {seconds:.1f} s, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB",
            flush=True,
        )
        tracemalloc.stop()
