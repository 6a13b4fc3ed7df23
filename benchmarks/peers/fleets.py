"""Simulated fleets, and the race against a textbook PyMC model."""

import inspect
import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayesrel as br
from benchmarks.peers.race import Race, timed


def fleet(units: int, *, uneven: bool = True, varying: bool = True, noise: float = 0.0) -> pd.DataFrame:
    """Ten readings of each: a mean increment of 2, a shape of 3, and rates that may spread by 30%."""
    rng = np.random.default_rng(1)
    gaps = rng.uniform(0.5, 1.5, (units, 10)) if uneven else np.ones((units, 10))
    scales = 2 / 3 * (12 / rng.gamma(13, size=(units, 1)) if varying else 1)
    values = np.cumsum(scales * rng.gamma(3 * gaps), axis=1) + noise * rng.standard_normal(gaps.shape)
    return pd.DataFrame(
        {"unit": np.arange(units).repeat(10), "time": gaps.cumsum(axis=1).ravel(), "value": values.ravel()}
    )


def against_textbook(
    work: str, model: br.GammaProcessModel, script: str, frame: pd.DataFrame, target: float
) -> Race:
    """For as many effective draws of the least well sampled parameter. The peer does not pay for compiling,
    has one chain for each core, and the better of nutpie's two mass matrices."""
    ours = timed(lambda: model.fit(br.Inspections.from_frame(frame), seed=1), 3)
    summary = ours.result.summary()

    from bayesrel.inference import backend

    build = runpy.run_path(str(Path(__file__).parents[2] / "models" / script))["build_model"]
    compiled = backend.nutpie.compile_pymc_model(build(frame))
    options = {"chains": 2, "draws": 2000, "seed": 1, "save_warmup": False, "progress_bar": False}
    newer = "adaptation" in inspect.signature(backend.nutpie.sample).parameters
    low_rank = {"adaptation": "low_rank"} if newer else {"low_rank_modified_mass_matrix": True}
    runs = []
    for tuning, more in {"diagonal": {}, "low-rank": low_rank}.items():
        run = timed(partial(backend.nutpie.sample, compiled, **options, **more))
        draws = backend._group(run.result, "posterior")[list(summary.index)]
        effective = min(size for _, size in backend.convergence(draws).values())
        runs.append((run.best / effective, tuning, effective, draws))
    seconds, tuning, effective, draws = min(runs)
    return Race(
        work=work,
        peer=f"Textbook PyMC model, {tuning} nutpie",
        ours=ours,
        theirs=seconds * summary["ess"].min(),
        target=target,
        apart=((summary["mean"] - draws.mean().to_pandas()) / summary["sd"]).abs().max(),
        allowed=0.1 + 3 / np.sqrt(effective),
        measure="sd",
    )
