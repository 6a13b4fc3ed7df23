"""The time and memory of `bayesrel assess`, with costs, on large simulated fleets.

    python benchmarks/fleet_scale.py [exact|covariate|noisy ...] [--units 10000 100000]

Each unit has ten readings at uneven ages. Times are those of the whole process, on the clock.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

COSTS = "--limit 30 --inspection-cost 1 --preventive-cost 20 --failure-cost 300"
FLAGS = {"exact": "", "covariate": "--covariate soil", "noisy": ""}


def fleet(units: int, kind: str) -> pd.DataFrame:
    """A mean rate of 2, a shape rate of 3, and rates that spread by 30%."""
    rng = np.random.default_rng(1)
    gaps, soil = rng.uniform(0.5, 1.5, (units, 10)), rng.integers(3, size=units)
    scales = 2 / 3 * 12 / rng.gamma(13, size=units) * (1.2**soil if kind == "covariate" else 1)
    wear = np.cumsum(scales[:, None] * rng.gamma(3 * gaps), axis=1)
    wear += 0.5 * rng.standard_normal(wear.shape) * (kind == "noisy")
    return pd.DataFrame(
        {
            "unit": np.char.add("U", np.arange(units).astype(str)).repeat(10),
            "age": gaps.cumsum(axis=1).ravel().round(4),
            "wear": wear.ravel(),
            "soil": np.array(["clay", "peat", "sand"])[soil].repeat(10),
        }
    )


def assess(units: int, kind: str) -> float:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        fleet(units, kind).to_csv(folder / "fleet.csv", index=False)
        arguments = f"-m bayesrel assess fleet.csv --out . {COSTS} {FLAGS[kind]}".split()
        began = time.perf_counter()
        process = subprocess.Popen([sys.executable, *arguments], cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        assert status == 0
        results = json.loads((folder / "results.json").read_text())
        means = ", ".join(f"{key} {one['mean']:.4g}" for key, one in results["parameters"].items())
        sizes = ", ".join(
            f"{one} {(folder / one).stat().st_size / 1e6:.2g} MB" for one in ("report.html", "fit.nc")
        )
    print(f"{kind}, {units:,} units: {seconds:.0f} s, {usage.ru_maxrss / 1e6:.2f} GB; {sizes}\n  {means}")
    print(*(f"  Warning: {one}\n" for one in results["warnings"]), sep="", end="", flush=True)
    return seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("kinds", nargs="*", default=list(FLAGS))
    parser.add_argument("--units", nargs="+", type=int, default=[10_000, 100_000])
    options = parser.parse_args()
    for kind in options.kinds:
        times = [assess(units, kind) for units in options.units]
        print(f"{kind}: {times[-1] / times[0]:.1f} times as long (target: at most 12, and under 2 GB)\n")
