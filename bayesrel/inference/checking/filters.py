"""The rivals' likelihoods, with each life's rate and true levels integrated out.

Both filters carry a normal belief about the true level and the rate: `(level, rate, the level's variance,
their covariance, the rate's variance)`. The level counts from the latest reading, which keeps its digits.

`points` has the columns below, `lives` holds where each life's points begin, `exposures` is (row, span),
and `parameters` is (row, [shape_rate, rate_cv, noise]). Results are (row, life).
"""

from __future__ import annotations

import math

import numpy as np

from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.compiling import compiled

RISE, SPAN, GAIN, OWN = range(4)
"""From the point before; the place of that step's exposure, or −1 if a spell opens; the damage for each
unit of error; and the variance of the reading's own error."""

Belief = tuple[float, float, float, float, float]

_LOG_TWO_PI = math.log(2 * math.pi)
_REACH = 30.0
"""A rise is left out of the quadrature if its squared distance is this much more than the likeliest's."""
_NODES = 20, 200


@compiled
def wiener(
    points: Floats, lives: Indices, exposures: Floats, parameters: Floats, means: Floats, out: Floats
) -> None:
    """Kalman's filter, which is exact. With an infinite shape_rate it is the random-rate model."""
    for row in range(len(out)):
        shape_rate, rate_cv, noise = parameters[row]
        for life in range(lives.size - 1):
            mean, total = means[row, life], 0.0
            level, rate, p, c, v = 0.0, mean, 0.0, 0.0, (rate_cv * mean) ** 2
            for point in points[lives[life] : lives[life + 1]]:
                error = point[GAIN] ** 2 * (noise**2 + point[OWN])
                if point[SPAN] < 0:
                    level, p, c = 0.0, error, 0.0
                    continue
                w = exposures[row, int(point[SPAN])]
                p += w * (2 * c + w * v + mean**2 / shape_rate)
                height, belief = _observe((level + rate * w - point[RISE], rate, p, c + w * v, v), error)
                level, rate, p, c, v = belief
                total += height
            out[row, life] = total


@compiled
def inverse_gaussian(
    points: Floats,
    lives: Indices,
    exposures: Floats,
    parameters: Floats,
    means: Floats,
    out: Floats,
    particles: int,
    seed: int,
) -> None:
    """The belief is about δ = 1 / rate. A rise d over an exposure w has the density (w / d²)·N(w / d; δ,
    1 / (λ·d)), so given d the update is Kalman's, and exact readings need nothing else.

    With noise, d is integrated by quadrature. One particle matches the moments of the mixture that
    results, which is smooth and quick. More particles each draw a d, which is exact as their number grows.
    """
    np.random.seed(seed)  # noqa: NPY002 (Numba's own stream)
    beliefs, moved, heights = np.empty((particles, 5)), np.empty((particles, 5)), np.empty(particles)
    for row in range(len(out)):
        shape_rate, rate_cv, noise = parameters[row]
        for life in range(lives.size - 1):
            mean, total = means[row, life], 0.0
            beliefs[:, 1], beliefs[:, 4] = 1 / mean, (rate_cv / mean) ** 2
            for point in points[lives[life] : lives[life + 1]]:
                error = point[GAIN] ** 2 * (noise**2 + point[OWN])
                if point[SPAN] < 0:
                    beliefs[:, 0], beliefs[:, 2], beliefs[:, 3] = 0.0, error, 0.0
                    continue
                w = exposures[row, int(point[SPAN])]
                for i in range(particles):
                    one = beliefs[i]
                    before = (one[0] - point[RISE], one[1], one[2], one[3], one[4])
                    heights[i], after = _rise(before, w, shape_rate * mean, error, particles > 1)
                    for j in range(5):
                        moved[i, j] = after[j]
                total += _resample(heights, moved, beliefs)
            # δ's normal prior is cut off at 0.
            positive = 0.0
            for one in beliefs:
                positive += math.erfc(-one[1] / math.sqrt(2 * max(one[4], 0.0))) / particles
            out[row, life] = total + math.log(positive / math.erfc(-1 / (math.sqrt(2) * rate_cv)))


@compiled
def _observe(belief: Belief, error: float) -> tuple[float, Belief]:
    """The log density of reading a level of 0, and the belief after it."""
    level, rate, p, c, v = belief
    s = p + error
    kept = error / s
    after = level * kept, rate - c * level / s, p * kept, c * kept, max(v - c * c / s, 0.0)
    return -(_LOG_TWO_PI + math.log(s) + level**2 / s) / 2, after


@compiled
def _rise(belief: Belief, w: float, evenness: float, error: float, draw: bool) -> tuple[float, Belief]:
    """The same, after an inverse-Gaussian rise. `evenness` is λ."""
    level, delta, p, _, v = belief
    if w == 0:
        return _observe(belief, error)
    if p + error == 0:
        if level >= 0:
            return -np.inf, belief
        d = -level
        s = v - 1 / (evenness * level)
        height = math.log(w / d**2) - (_LOG_TWO_PI + math.log(s) + (w / d - delta) ** 2 / s) / 2
        return height, (0.0, delta + v * (w / d - delta) / s, 0.0, 0.0, v / (evenness * d * s))

    low, high, least = _range(belief, w, evenness, error)
    if not 0 < low < high < np.inf:
        return -np.inf, belief
    width = math.log(high / low)
    nodes = int(min(max(width * high / math.sqrt(p + error) / 1.3, _NODES[0]), _NODES[1]))
    ratio, d = math.exp(width / nodes), low * math.exp(width / nodes / 2)
    total = m0 = m1 = m2 = m3 = m4 = 0.0
    drawn = belief
    for _ in range(nodes):
        distance, determinant, after = _given(belief, d, w, evenness, error)
        weight = math.exp(min(least - distance, 1000.0) / 2) / (d * math.sqrt(determinant))
        total += weight
        if draw and np.random.random() * total < weight:  # noqa: NPY002
            drawn = after
        x, moved = after[0], after[1] - delta
        m0, m1 = m0 + weight * x, m1 + weight * moved
        m2 += weight * (after[2] + x * x)
        m3 += weight * (after[3] + x * moved)
        m4 += weight * (after[4] + moved * moved)
        d *= ratio
    if not total > 0:
        return -np.inf, belief
    m0, m1 = m0 / total, m1 / total
    matched = m0, delta + m1, m2 / total - m0 * m0, m3 / total - m0 * m1, m4 / total - m1 * m1
    return math.log(total * w * width / nodes) - least / 2 - _LOG_TWO_PI, drawn if draw else matched


@compiled
def _given(belief: Belief, d: float, w: float, evenness: float, error: float) -> tuple[float, float, Belief]:
    """For a rise of d: the squared distance of the two observations, the determinant of their covariance,
    and the belief after them."""
    level, delta, p, c, v = belief
    blur = 1 / (evenness * d)
    s, t = p + error, v + blur
    determinant = s * t - c * c
    off, late = -level - d, w / d - delta
    first, second = (t * off - c * late) / determinant, (s * late - c * off) / determinant
    after = (
        -error * first,
        w / d - blur * second,
        error * (p * t - c * c) / determinant,
        error * blur * c / determinant,
        blur * (s * v - c * c) / determinant,
    )
    return off * first + late * second, determinant, after


@compiled
def _range(belief: Belief, w: float, evenness: float, error: float) -> tuple[float, float, float]:
    """The rises that both the process and the reading allow, and about the least squared distance."""
    level, delta, p, _, v = belief
    s, usual = p + error, w / max(delta, math.sqrt(v))
    spread = usual**2 * (v + 1 / (evenness * usual)) * (usual / w) ** 2
    least = np.inf
    # What the process expects, what was read, their blend, and the best for a reading that goes back.
    for d in (
        usual,
        -level,
        (usual * s - level * spread) / (s + spread),
        w * math.sqrt(evenness * s / (2 * abs(level) + math.sqrt(s))),
    ):
        if d > 0:
            least = min(least, _given(belief, d, w, evenness, error)[0])
    reach = least + _REACH
    # The roots of (w − δ·d)² = reach·(d / λ + v·d²).
    a, b = delta**2 - reach * v, w * delta + reach / (2 * evenness)
    root = b + math.sqrt(max(b * b - a * w * w, 0.0))
    far = math.sqrt(reach * s)
    return max(w * w / root, -level - far), min(root / a if a > 0 else np.inf, -level + far), least


@compiled
def _resample(heights: Floats, moved: Floats, beliefs: Floats) -> float:
    """Systematically, into `beliefs`. Gives the log of the mean weight."""
    if heights.size == 1:
        for j in range(5):
            beliefs[0, j] = moved[0, j]
        return heights[0]
    top, total = heights.max(), 0.0
    for i in range(heights.size):
        total += math.exp(heights[i] - top)
        heights[i] = total
    offset, source = np.random.random(), 0  # noqa: NPY002
    for i in range(heights.size):
        while source < heights.size - 1 and heights[source] < (i + offset) / heights.size * total:
            source += 1
        for j in range(5):
            beliefs[i, j] = moved[source, j]
    return top + math.log(total / heights.size)
