"""Work that frees the interpreter's lock, shared out over the cores."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

import numpy as np

from bayesrel.numerics.arrays import Floats

_WORTH_A_THREAD = 2000
_FEWEST_ELEMENTS = 8000


def in_threads(task: Callable[[slice], None], count: int, work: int) -> None:
    """Run `task` on slices of `count` rows, each of so much work, on every core."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if cores == 1 or count == 1 or count * work < _WORTH_A_THREAD:
        return task(slice(0, count))
    # Short slices share the work evenly, and let Ctrl-C through.
    width = max(1, min(-(-count // (2 * cores)), 100_000 // max(work, 1)))
    pool = ThreadPoolExecutor(cores)
    try:
        # The context carries NumPy's error state.
        parts = (slice(start, start + width) for start in range(0, count, width))
        for running in [pool.submit(copy_context().run, task, part) for part in parts]:
            running.result()
    finally:
        pool.shutdown(cancel_futures=True)
    return None


def on_all_cores(function: Callable[..., Floats], *arguments: Floats) -> Floats:
    """One of SciPy's costly special functions, element by element."""
    whole = np.broadcast(*arguments)
    if whole.size < _FEWEST_ELEMENTS:
        return function(*arguments)
    flat, result = [np.broadcast_to(one, whole.shape).ravel() for one in arguments], np.empty(whole.size)

    def task(part: slice) -> None:
        function(*(one[part] for one in flat), out=result[part])

    in_threads(task, whole.size, 1)
    return result.reshape(whole.shape)
