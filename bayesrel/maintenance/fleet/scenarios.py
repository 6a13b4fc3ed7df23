"""From a unit's whole posterior to a few dozen weighted cases that give the same probabilities.

A pool of cases is spread evenly over the draws, the unit's own rate and the draws of the loads, with the
dangerous ones taken more often. Non-negative least squares then picks a few whose weighted means of many
probabilities are those of the pool (Carathéodory's theorem says that there are such).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import optimize, special
from scipy.stats import qmc

from bayesrel.maintenance.fleet.units import Cases, Site
from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.gamma_mixture import GammaMixture

_POOL, _FEW = 4096, 64
_GOLDEN = (np.sqrt(5) - 1) / 2
_RATE_SHIFT, _RATE_SPREAD = 0.7, 1.5
"""Rates are drawn from a wider normal, to reach those that carry small probabilities."""
_NEGLIGIBLE = 0.03
"""Of the norm, or of 1 in 1,000 if that is less. Smaller probabilities have the error that this one has."""


def negligible(site: Site) -> float:
    return _NEGLIGIBLE * min(site.norm, 1e-3)


def pool(cases: Cases, rng: np.random.Generator) -> Cases:
    """Cases in which everything but the path to come is known."""
    site, load_draws = cases.site, cases.site.load_draws
    if cases.damage.certainty is None and load_draws.size == 1 and cases.weight.size <= 2 * _POOL:
        return cases
    ranks = qmc.Sobol(3, seed=rng).random(_POOL).clip(1e-9, 1 - 1e-9).T
    years = _some(1, site.years, 3)
    load_draw, load_weight, telling = np.zeros(_POOL, int), np.ones(_POOL), 0
    if load_draws.size > 1:
        middle = cases.take(np.array([_median(cases.position, cases.weight)]), np.ones(1))
        reached = middle.position + middle.damage.scale * middle.shape(years)
        rates = site.hazard(reached, years[:, None], load_draws)
        load_draw, load_weight = _sample(rates, np.full(load_draws.size, 1 / load_draws.size), ranks[0], site)
        telling = int(np.argsort(rates[-1])[int(0.95 * load_draws.size)])
    risky = replace(cases.at_rates(2.0), load_draw=cases.load_draw + telling)
    chosen, weight = _sample(
        _danger(risky, risky.position, risky.shape(years), years), cases.weight, ranks[1], site
    )
    even = special.ndtri(ranks[2])
    score = np.clip(_RATE_SHIFT + _RATE_SPREAD * even, -7, 7)
    if cases.damage.certainty is not None:
        weight = weight * np.exp((even**2 - score**2) / 2)
    return replace(cases.take(chosen, weight * load_weight).at_rates(score), load_draw=load_draw)


def reduced(cases: Cases, triggers: Floats, *, renewed: bool) -> Cases:
    """`renewed`: whether the cases must also serve for the lives after a renewal."""
    if cases.weight.size <= _FEW:
        return cases
    lives = [cases, cases.renewed()] if renewed else [cases]
    signs = np.vstack([np.full(cases.weight.size, 3.0), *(_signs(life, triggers) for life in lives)])
    size = np.linalg.norm(signs, axis=0)
    signs, mass = signs / size, cases.weight * size
    power, directions = np.linalg.eigh((signs * mass) @ signs.T)
    main = np.flatnonzero(power > 1e-12 * power[-1])[-_FEW:]
    signs = (directions[:, main] / power[main] ** 0.25).T @ signs
    lengths = np.linalg.norm(signs, axis=0)
    found = optimize.nnls(signs / lengths, signs @ mass, maxiter=100 * _FEW)[0] / lengths / size
    return cases.take(np.flatnonzero(found), found[found > 0])


def reach(cases: Cases, year: float, share: float) -> float:
    """Roughly the position that so large a share of units have not passed by then."""
    shape, steps = np.maximum(cases.shape(year), 1e-12), 4096 // cases.weight.size
    some = np.arange(cases.weight.size).repeat(max(steps, 1))
    ranks = (np.arange(some.size) * _GOLDEN + 0.5) % 1
    reached = cases.position[some] + cases.damage.scale[some] * special.gammaincinv(shape[some], ranks)
    return float(np.quantile(reached, share, weights=cases.weight[some], method="inverted_cdf"))


def _median(values: Floats, weights: Floats) -> int:
    order = np.argsort(values, kind="stable")
    return int(order[np.searchsorted(np.cumsum(weights[order]), 0.5)])


def _some(first: int, last: int, count: int) -> Floats:
    return np.unique(np.geomspace(first, max(first, last), count).round())


def _sample(dangers: Floats, weight: Floats, ranks: Floats, site: Site) -> tuple[Indices, Floats]:
    """Places in order of their (year, place) danger, half of them by that danger; and their weights."""
    danger = np.mean(dangers / np.maximum(dangers @ weight, negligible(site))[:, None], axis=0)
    order = np.argsort(danger, kind="stable")
    edges = np.cumsum((weight * (1 + danger))[order])
    chosen = order[np.searchsorted(edges, ranks * edges[-1])]
    return chosen, 1 / (1 + danger[chosen])


def _danger(cases: Cases, position: Floats | float, shape: Floats, years: Floats) -> Floats:
    """(year, case): the chance of failing from this position while so much shape is added; under loads, a
    rough one of failing in that year."""
    site, scale = cases.site, cases.damage.scale
    if site.strength is None:
        room = site.limit - position + 0 * scale
        return np.where(room > 0, GammaMixture(shape, scale).above(np.maximum(room, 1e-300)), 1.0)
    usual, jump = (
        site.hazard(position + scale * added, years[:, None], cases.load_draw)
        for added in (shape, shape + 2 * np.sqrt(shape) + 2)
    )
    return -np.expm1(-usual - 0.05 * np.minimum(shape, 1) * jump)


def _signs(cases: Cases, triggers: Floats) -> Floats:
    """(sign, case): probabilities like those that a plan depends on, each on the scale of its mean."""
    site = cases.site
    years, gaps = _some(1, site.years, 7), _some(1, max(site.years // 2, 2), 4)
    risks, chances = [_danger(cases, cases.position, cases.shape(years), years)], []
    for place, (trigger, blur) in enumerate(zip(triggers, site.blur(triggers), strict=True)):
        # Each trigger is tried in other years.
        visits = np.unique(((np.arange(3) + place * _GOLDEN % 1) * site.years / 3).astype(int))
        room, shapes = cases.room(trigger), cases.shape(visits)
        if blur:
            spread = np.hypot(np.sqrt(shapes), blur / cases.damage.scale)
            passed = special.ndtr((room - shapes) / spread)
        else:
            passed = GammaMixture(shapes, np.ones(())).below(np.maximum(room, 1e-300)) * (room > 0)
        middle, gap = visits[visits.size // 2], gaps[place % 2 :: 2]
        after = _danger(cases, trigger, cases.shape(middle + gap) - cases.shape(middle), middle + gap)
        risks.append((passed[:, None] * after).reshape(-1, room.size))
        chances.append(passed)
        if blur:
            risks.append(passed[:1] * risks[0][::2])
    if site.strength is None:
        chances.append(
            np.minimum(cases.shape(site.years) * cases.damage.scale / (site.limit - site.origin), 1)
        )
    risk = np.vstack(risks)
    scaled = risk / np.maximum(risk @ cases.weight, negligible(site))[:, None]
    scaled[: years.size] *= 3
    return np.vstack([scaled, *(3 * one for one in chances)])
