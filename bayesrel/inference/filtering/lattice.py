"""Where a spell's true levels may lie, and how likely each makes its reading.

A spell is a run of readings with no repair between them. All its levels lie on one lattice, each within a
window around its reading. Levels are on the scale of damage, and count from the spell's first point.
"""

from __future__ import annotations

import math

import numpy as np

from bayesrel.inference.filtering.steps import exponentiate
from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.compiling import compiled

# The columns of the table of points, which the data fix.
LOW, HIGH = 0, 1
"""The noisy value lies between these; they are equal for a plain reading."""
NEAR, FAR = 2, 3
"""The true level lies within some standard deviations of this range."""
GAIN, OWN = 4, 5
"""The error's standard deviation is hypot(GAIN × noise, OWN); 0 marks a level that is given."""
LOG_WILD = 6
"""The log density of the reading if it is wild."""
LOG_END, LOG_RATIO = 7, 8
"""The ages since the point before, as in `Spans`."""
TREND = 9
"""A value that is safe from wild readings, for first guesses."""
COLUMNS = 10

# The columns of the table of their state, which the parameters fix.
SHAPE, SD, FIRST, COUNT, SKIP = range(5)
"""Of the step to this point; of its error; its window's nodes; the log weight of its being wild."""

_NODES = 128


@compiled
def most_nodes(fineness: float) -> int:
    return int(_NODES * fineness) + 16


@compiled
def describe(
    points: Floats, state: Floats, shape_rate: float, exponent: float, noise: float, wild: float
) -> None:
    """Fill in the state that does not depend on the lattice."""
    log_share = math.log(wild) - math.log1p(-wild) if wild else -np.inf
    for j in range(len(points)):
        state[j, SHAPE] = -shape_rate * math.exp(exponent * points[j, LOG_END])
        state[j, SHAPE] *= math.expm1(exponent * points[j, LOG_RATIO])
        state[j, SD] = math.sqrt((points[j, GAIN] * noise) ** 2 + points[j, OWN] ** 2)
        state[j, SKIP] = log_share + points[j, LOG_WILD]


@compiled
def lay_out(points: Floats, state: Floats, scale: float, fineness: float, wild: bool) -> tuple[float, bool]:
    """Fill in a spell's windows. Returns the lattice's spacing, and whether readings conflict so sharply
    that it cannot resolve them."""
    size, reach = len(points), 4 + fineness
    given = state[0, SD] == 0
    widest, sharpest, pooled, most_pooled = 0.0, np.inf, 0.0, 0.0
    pull = steepest = 0.0
    for j in range(given, size):
        sd = state[j, SD]
        widest = max(widest, points[j, FAR] - points[j, NEAR] + 2 * reach * sd)
        sharpest = min(sharpest, sd)
        # Readings sharpen each other as far as the steps between them leave the level certain.
        pooled *= (1 + (scale / sd) ** 2) ** (-state[j, SHAPE] / 2)
        pooled += 1 / (sd**2 + (points[j, HIGH] - points[j, LOW]) ** 2 / 12)
        most_pooled = max(most_pooled, pooled)
        if points[j, HIGH] - points[j, LOW] <= 4 * sd:
            pull += (points[j, FAR] - points[j, HIGH]) / sd**2
            steepest = max(steepest, abs(pull))
    finest = widest / (_NODES * fineness)
    spacing = max(
        min(sharpest / 1.4, 0.9 / math.sqrt(max(most_pooled, steepest**2, 1e-300))) / fineness, finest
    )
    if size == given:
        spacing = 1.0

    for j in range(size):
        if state[j, SD]:
            state[j, SD] = max(state[j, SD], finest)
        state[j, FIRST] = np.floor((points[j, NEAR] - reach * state[j, SD]) / spacing)
        state[j, COUNT] = np.ceil((points[j, FAR] + reach * state[j, SD]) / spacing)
    # Levels only rise, though corrected weights reach a little way back.
    floor, ceiling = -np.inf, np.inf
    for j in range(size):
        state[j, FIRST] = max(state[j, FIRST], floor - 3)
        if not wild or state[j, SD] == 0:
            floor = max(floor, state[j, FIRST])
    for j in range(size - 1, -1, -1):
        last = min(state[j, COUNT], ceiling + 3) if state[j, SD] else 0.0
        # It becomes the length of an array, so it must be sound also where the parameters overflow.
        count = last - state[j, FIRST] + 1
        state[j, COUNT] = min(count, most_nodes(fineness)) if count > 1 else 1
        if not wild:
            ceiling = min(ceiling, last)
    return spacing, steepest * spacing > 1.5


@compiled
def reading_likelihood(
    low: float, high: float, sd: float, first: float, spacing: float, out: Floats
) -> float:
    """Fill `out` for the levels from node `first` on, and return the logarithm of a factor left out."""
    if high - low > sd:
        unit = 1 / (sd * math.sqrt(2))
        for i in range(out.size):
            level = (first + i) * spacing
            inside, outside = (level - high) * unit, (level - low) * unit
            if inside + outside < 0:
                inside, outside = -outside, -inside
            out[i] = (2.0 if inside < -5 else math.erfc(inside)) - (
                0.0 if outside > 26 else math.erfc(outside)
            )
        return -math.log(2 * (high - low)) if high - low < np.inf else -math.log(2)
    variance = sd**2 + (high - low) ** 2 / 12
    start = first * spacing - (low + high) / 2
    nearest = max(start, 0.0) + min(start + (out.size - 1) * spacing, 0.0)
    for i in range(out.size):
        out[i] = (nearest**2 - (start + i * spacing) ** 2) / (2 * variance)
    exponentiate(out, -230.0)
    return -(nearest**2) / (2 * variance) - math.log(2 * np.pi * variance) / 2
