"""The time that a record observed, as sorted (start, end) spans that do not touch."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

Floats = NDArray[np.float64]

ROUNDING = 1e-5
"""Steps that differ by less than this share are the same."""
_WINDOW = 101
_EVEN_GAP, _UNEVEN_GAP = 1.5, 20.0


def spans_of_series(times: Floats, read: NDArray[np.bool_], longest_step: float | None) -> Floats:
    """Each value stands for the time up to the next row or, before a gap, for one usual step.

    Args:
        times: Of all the rows, rising; `read` marks those with a value.
        longest_step: If given, values at most this far apart have no gap between them, and all others do.
    """
    usual, longest = _usual_steps(times)
    if longest_step is not None:
        times, usual, read = times[read], np.minimum(usual[read], longest_step), read[read]
        longest = np.full(len(times), longest_step * (1 + ROUNDING))
    following = np.append(times[1:], np.inf)
    unbroken = np.isfinite(following) & (following - times <= longest)
    ends = np.where(unbroken, following, np.minimum(times + usual, following))
    return united(np.column_stack([times, ends])[read])


def united(spans: Floats) -> Floats:
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    ends = np.maximum.accumulate(spans[:, 1])
    apart = spans[1:, 0] - ends[:-1] > 1e-13 * np.abs(spans).max()
    return np.column_stack([spans[np.append(True, apart), 0], ends[np.append(apart, True)]])


def observed_by(spans: Floats, times: Floats) -> Floats:
    """How much time had been observed by each of these times."""
    totals = np.cumsum(np.append(0, spans[:, 1] - spans[:, 0]))
    return np.interp(times, spans.ravel(), totals.repeat(2)[1:-1])


def nodes(spans: Floats, parts: int = 32) -> tuple[Floats, Floats]:
    """Times and positive weights that integrate a smooth function over the observed time.

    Each of `parts` equal stretches gets the two-point rule that matches its observed time's first three
    moments, so it is exact for cubics.
    """
    edges, times, weights = np.linspace(spans[0, 0], spans[-1, 1], parts + 1), [], []
    for low, high in pairwise(edges):
        inside = np.clip(spans, low, high)
        lengths, middles = inside[:, 1] - inside[:, 0], inside.mean(axis=1)
        if (length := lengths.sum()) > 0:
            mean = lengths @ middles / length
            apart = middles - mean
            spread = np.sqrt(lengths @ (apart**2 + lengths**2 / 12) / length)
            skew = lengths @ (apart**3 + apart * lengths**2 / 4) / length / spread**3
            scores = skew / 2 + np.array([-1, 1]) * np.sqrt(1 + skew**2 / 4)
            times.append(mean + spread * scores)
            weights.append(length * np.abs(scores[::-1]) / np.abs(scores).sum())
    return np.concatenate(times), np.concatenate(weights)


def _usual_steps(times: Floats) -> tuple[Floats, Floats]:
    """About each row, the median step, and the longest that is no gap: longer, the less even they are."""
    steps = np.diff(times)
    window = min(_WINDOW, len(steps) - 1 + len(steps) % 2)
    median, short = (ndimage.percentile_filter(steps, share, window, mode="reflect") for share in (50, 25))
    if len(steps) == 2:
        median = short = np.full(2, steps.min())
    longest = median * np.minimum(_EVEN_GAP * (median / short) ** 3, _UNEVEN_GAP)
    return np.append(median, median[-1]), np.append(longest, longest[-1])
