"""What can be seen of the readings' errors before any model is fitted."""

from __future__ import annotations

import numpy as np

from bayesrel.inference.gamma.paths import Paths
from bayesrel.numerics.arrays import Floats, Indices

_FAR = 5 * np.sqrt(2)
"""A step that goes back by this many standard deviations of one reading is not noise."""
_SD_PER_MEDIAN = 1.4826


def steady(paths: Paths) -> Floats:
    """The positions with lone wild readings taken out, by running medians of three (Tukey 1977)."""
    position, inner = paths.position.copy(), _inner(paths)
    position[inner] = np.median([position[inner - 1], position[inner], position[inner + 1]], axis=0)
    long = paths.closes - paths.opens > 2
    for ends, way in ((paths.opens[long], 1), (paths.closes[long], -1)):
        near, far = position[ends + way], position[ends + 2 * way]
        position[ends] = np.median([position[ends], near, 3 * near - 2 * far], axis=0)
    return np.where(paths.given, paths.position, position)


def roughness(paths: Paths, *, robust: bool) -> float:
    """An upper estimate of the noise, from how far each reading is off the line through its neighbours."""
    inner = _inner(paths)
    level, age = paths.level, paths.age
    if inner.size > 2:
        whole = age[inner + 1] - age[inner - 1]
        share = np.divide(age[inner] - age[inner - 1], whole, out=np.full(inner.size, 0.5), where=whole > 0)
        off = level[inner] - (1 - share) * level[inner - 1] - share * level[inner + 1]
        off /= np.sqrt(1 + share**2 + (1 - share) ** 2)
    else:
        off = (level[paths.steps] - level[paths.steps - 1]) / np.sqrt(2)
    if not np.any(off):
        return 0.0
    return float(_SD_PER_MEDIAN * np.median(np.abs(off[off != 0])) if robust else np.sqrt(np.mean(off**2)))


def drops(paths: Paths, noise: Floats | float) -> tuple[Indices, Indices]:
    """The points that lie far back from the one before: those where the drop lasts, and the others.

    It lasts if both of the two readings after it lie that far back from both of the two before it.
    """
    sign, level = paths.gauge.sign, paths.level
    far = _FAR * np.broadcast_to(noise, level.shape)

    def far_back(before: Indices, after: Indices) -> Floats:
        clear = paths.comparable(before, after)
        return clear & (sign * (level[before] - level[after]) > np.maximum(far[before], far[after]))

    found = paths.steps[far_back(paths.steps - 1, paths.steps)]
    spell = paths.spell[found]
    lasts = (found - 2 >= paths.opens[spell]) & (found + 1 <= paths.closes[spell])
    amid = found[lasts]
    lasts[lasts] = far_back(amid - 2, amid) & far_back(amid - 1, amid + 1)
    return found[lasts], found[~lasts]


def resolution(values: Floats) -> float:
    """The step to which values are rounded, in any unit of measure; 0 if they show none."""
    distinct = np.unique(values)
    if distinct.size < 2:
        return 0.0
    gaps, slack = np.sort(np.diff(distinct)), 8 * np.spacing(np.abs(distinct).max())
    gaps = gaps[gaps > slack][:1000]
    for step in gaps[:1] / np.arange(1, 51):
        if step > 1e4 * slack and np.all(
            np.abs(gaps / step - np.rint(gaps / step)) < 1e-4 + gaps / step**2 * slack
        ):
            return float(f"{step:.9g}") if gaps.size > 2 or step == gaps[0] else 0.0
    return 0.0


def _inner(paths: Paths) -> Indices:
    """The points with a neighbour on either side."""
    return paths.steps[:-1][np.diff(paths.steps) == 1]
