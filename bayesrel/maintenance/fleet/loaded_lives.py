"""What becomes of one life under Poisson loads, on a lattice of damage.

A step is half a kill, one convolution, half a kill. The standing mass is carried forward to each inspection,
and the fate of each node backward to it.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import fft, optimize, special

from bayesrel.maintenance.fleet.lives import Life, passing
from bayesrel.maintenance.fleet.scenarios import negligible
from bayesrel.maintenance.fleet.units import Cases, Site
from bayesrel.numerics.arrays import Floats
from bayesrel.numerics.interpolation import scattered

_NODES, _MOST_STEPS = (96, 384), 12
_GROWTH = 0.35
"""In one step, the logarithm of the hazard grows by about this at most."""


def position_at(site: Site, hazard: float, year: float, scale: float) -> float:
    """Where the mean hazard has grown to this. `scale` is a typical damage; the search ends far beyond it."""
    draws = scattered(site.load_draws.size, 1000)

    def surplus(damage: float) -> float:
        return float(np.mean(site.hazard(site.origin + damage, year, draws))) - hazard

    if surplus(0.0) >= 0:
        return site.origin
    for high in scale * 2.0 ** np.arange(12):
        if surplus(high) > 0:
            return site.origin + optimize.brentq(surplus, 0.0, high, xtol=1e-9 * high)
    return site.origin + high


def under_loads(cases: Cases, triggers: Floats, worn_out: float, births: int) -> Iterator[Life]:
    """The lives that start in each of the first years. `worn_out` is the position whose wear is 1."""
    site, scale, steps = cases.site, cases.damage.scale, _steps(cases)
    shapes = cases.shape(np.arange(site.years * steps + 1) / steps)
    spacing, nodes = _lattice(cases, shapes, triggers, worn_out)
    position = cases.position + scale * spacing * np.arange(nodes)[:, None]
    moments = np.arange(len(shapes))[:, None, None] / steps
    kill = site.hazard(position, moments, cases.load_draw) * np.ones_like(moments) / (2 * steps)
    # From here on the node is the last axis.
    lost, size = -np.expm1(-kill).transpose(0, 2, 1).copy(), fft.next_fast_len(2 * nodes, real=True)
    moves = _moves(np.diff(shapes, axis=0, prepend=0), spacing, nodes)
    start, spectra = moves[0], fft.rfft(moves[1:], size)
    start[:, -1] += np.maximum(1 - start.sum(axis=-1), 0)
    wear = np.minimum((position.T - site.origin) / (worn_out - site.origin), 1)
    # A node stands for its neighbourhood, but for the first, which holds the units that have not moved.
    blur = np.hypot(
        site.blur(triggers)[:, None, None], 0.4 * scale * spacing * (np.arange(nodes) > 0)[:, None]
    )
    found = passing(position, triggers, blur)

    for birth in range(births):
        life, years, own = Life.empty(cases, triggers), site.years - birth, lost[birth * steps :]
        masses = [start]
        for step in range((years - 1) * steps if triggers.size else 0):
            before = masses[-1] * (1 - own[step])
            after = np.maximum(fft.irfft(fft.rfft(before, size) * spectra[step], size)[:, :nodes], 0)
            after[:, -1] += np.maximum(before.sum(axis=-1) - after.sum(axis=-1), 0)
            masses.append(after * (1 - own[step + 1]))
        fates = np.zeros((2, years, *wear.shape))
        fates[1] = wear
        for year in reversed(range(years)):
            later = fates[:, year:]
            for step in reversed(range(year * steps, (year + 1) * steps)):
                _kill(later, own[step + 1])
                top = later[..., -1:].copy()
                later[...] = (
                    top + fft.irfft(fft.rfft(later - top, size) * spectra[step].conj(), size)[..., :nodes]
                )
                _kill(later, own[step])
            if triggers.size:
                life.enter(year, found * masses[year * steps].T, *later.transpose(0, 1, 3, 2))
        life.fails[:, -1, :years], life.wear[:, -1, :years] = np.sum(fates * start, axis=-1)
        np.maximum(life.fails, 0, out=life.fails)
        yield life


def _kill(fates: Floats, lost: Floats) -> None:
    """A failure here is one of the first year, and rules out all that would come later."""
    fates *= 1 - lost
    fates[0, 0] += lost


def _steps(cases: Cases) -> int:
    """In a year."""
    site, years = cases.site, np.arange(cases.site.years + 1.0)
    shapes = cases.shape(years)
    reached = cases.position + cases.damage.scale * (shapes + np.sqrt(shapes * np.minimum(shapes, 1)))
    hazards = np.clip(
        site.hazard(reached, years[:, None], cases.load_draw) @ cases.weight, negligible(site), 3
    )
    return int(np.clip(np.ceil(np.abs(np.diff(np.log(hazards))).max() / _GROWTH), 1, _MOST_STEPS))


def _lattice(cases: Cases, shapes: Floats, triggers: Floats, worn_out: float) -> tuple[Floats, int]:
    """Each case's spacing, in gamma scales, and the number of nodes. The last holds all that is beyond it."""
    site, scale = cases.site, cases.damage.scale
    top = special.gammainccinv(np.maximum(shapes[-1], 0.1), 1e-8)
    # The hazard stops growing where every load fails the unit, or where failure is immediate.
    tried, ends = top * np.geomspace(1e-3, 1, 60)[:, None], np.array([0, site.years])[:, None, None]
    hazards = np.minimum(site.hazard(cases.position + scale * tried, ends, cases.load_draw), 20) + 0 * ends
    level = np.all(hazards >= 0.999 * hazards[:, -1:], axis=0)
    needed = np.minimum(1.05 * cases.room(max([worn_out, *triggers])), top)
    top = np.maximum(np.where(level, tried, top).min(axis=0), needed)
    # Sharing a step between two nodes adds a sixth of the spacing squared to its variance.
    step = (shapes[-1] - shapes[0]) / (len(shapes) - 1)
    wanted = cases.weight @ (top / (0.25 * np.sqrt(np.maximum(step, 0.5))))
    nodes = int(np.clip(wanted, *_NODES))
    return top / (nodes - 1), nodes


def _moves(shapes: Floats, spacing: Floats, nodes: int) -> Floats:
    """(step, case, node): a gamma variable, shared between the nearest nodes so that its mean is kept."""
    kinds, kind = np.unique(shapes.round(12), axis=0, return_inverse=True)
    shape, edges = np.maximum(kinds, 1e-300)[..., None], spacing[:, None] * np.arange(nodes + 1)
    above = special.gammaincc(shape, edges)
    excess = (shape - edges) * above + np.exp(special.xlogy(shape, edges) - edges - special.gammaln(shape))
    reached = -np.diff(excess, axis=-1) / spacing[:, None]
    return np.maximum(-np.diff(reached, axis=-1, prepend=1), 0)[kind.ravel()]
