"""Numba, as the hot loops use it."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba

_WORTH_A_THREAD = 2000
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp", "nsz"}}


def compiled(function: Callable[..., Any]) -> Any:
    """Cached on disk, and free of the interpreter's lock. Sums may be reordered; infinities are kept."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither the package nor the home folder can be written to.
        return numba.njit(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """For a part of a hot loop that makes no arrays, where a call would cost more than its work."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function)


def in_threads(task: Callable[[slice], None], count: int, work: int) -> None:
    """Run `task` on slices of `count` rows, each of so much work, on every core."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if cores == 1 or count == 1 or count * work < _WORTH_A_THREAD:
        return task(slice(0, count))
    # Short slices share the work evenly, and let Ctrl-C through.
    width = max(1, min(-(-count // (2 * cores)), 100_000 // max(work, 1)))
    pool = ThreadPoolExecutor(cores)
    try:
        list(pool.map(task, [slice(start, start + width) for start in range(0, count, width)]))
    finally:
        pool.shutdown(cancel_futures=True)
    return None
