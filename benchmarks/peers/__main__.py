"""Run every race, or those named, and print the ratios. It fails if two answers differ.

    python -m benchmarks.peers [NAME ...]

Each module has a new process with empty caches, so that its first run is that of a new machine.
"""

import multiprocessing
import os
import pkgutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.peers.race import HEADER, run

_HELPERS = ("__main__", "race", "fleets")
NAMES = [one.name for one in pkgutil.iter_modules([str(Path(__file__).parent)]) if one.name not in _HELPERS]


def run_afresh(name: str) -> tuple[bool, list[str]]:
    with tempfile.TemporaryDirectory() as caches:
        os.environ.update(NUMBA_CACHE_DIR=caches, MPLCONFIGDIR=caches, OPENBLAS_NUM_THREADS="1")
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(run, name).result()


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"There is no race {unknown.pop()}. Choose from {', '.join(NAMES)}.")
    print(HEADER, flush=True)
    outcomes = [run_afresh(name) for name in sys.argv[1:] or NAMES]
    print("", *(profile for _, profiles in outcomes for profile in profiles), sep="\n")
    sys.exit(None if all(agreed for agreed, _ in outcomes) else "Some answers differ from the peer's.")
