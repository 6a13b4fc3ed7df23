"""The schedules that a unit may be given, and what each leads to."""

from __future__ import annotations

from functools import cache
from itertools import combinations, product
from math import comb

import numpy as np

from bayesrel.numerics.arrays import Floats, Indices
from bayesrel.numerics.compiling import compiled

NOTHING, INSPECT, RENEW = 0, 1, 2
_MOST = 2500
"""Of the schedules that are not regular."""


def free_visits(years: int) -> int:
    """Every schedule with at most so many visits is considered.

    >>> [free_visits(years) for years in (7, 8, 10, 13, 30)]
    [7, 4, 3, 2, 2]
    """
    counts = np.cumsum([comb(years, visits) * 2**visits for visits in range(years + 1)])
    return int(np.searchsorted(counts, _MOST, side="right")) - 1


@cache
def schedules(years: int) -> Indices:
    """(schedule, year): the action. The first is to do nothing."""
    found: list[dict[int, int]] = [
        dict(zip(when, actions, strict=True))
        for visits in range(free_visits(years) + 1)
        for when in combinations(range(years), visits)
        for actions in product((INSPECT, RENEW), repeat=visits)
    ]
    for first, gap in product(range(years), range(1, years)):
        regular = range(first, years, gap)
        found.append(dict.fromkeys(regular, RENEW))
        found += [dict.fromkeys(regular[:count], INSPECT) for count in range(3, len(regular) + 1)]
        found += [dict.fromkeys(regular, INSPECT) | {at: RENEW} for at in {0, first}]
    table = np.zeros((len(found), years), np.int8)
    for row, actions in zip(table, found, strict=True):
        row[list(actions)] = list(actions.values())
    return np.unique(table, axis=0)


@compiled
def play(
    actions: Indices,
    trigger: Indices,
    law: Indices,
    passes: Floats,
    fails: Floats,
    wear: Floats,
    weight: Floats,
) -> Floats:
    """(programme, figure, year): the chances of a planned renewal and of a failure, and in the third row's
    first place the wear at the end.

    The tables are those of `Life`, stacked: the present life first, and at `law[year]` that of a unit which
    is new when the year begins. A failed unit is new when the next year begins.
    """
    (count, years), size = actions.shape, weight.size
    result = np.zeros((count, 3, years))
    # For each life that may be running: the chance that it began, and that it still runs given that it did.
    began, running = np.empty((years + 1, size)), np.empty((years + 1, size))
    born, table, row = (
        np.empty(years + 1, np.int64),
        np.empty(years + 1, np.int64),
        np.empty(years + 1, np.int64),
    )
    renewed, failed = np.empty(size), np.empty(size)
    for p in range(count):
        c, lives = trigger[p], 1
        began[0], running[0], born[0], table[0], row[0] = weight, 1.0, 0, 0, years
        failed[:] = 0.0
        for year in range(years):
            renewed[:] = 0.0
            if actions[p, year] == RENEW:
                lives, result[p, 0, year] = 0, 1.0
                failed[:] = weight
            elif actions[p, year] == INSPECT:
                for life in range(lives):
                    row[life] = year - born[life]
                    passed = passes[table[life], c, row[life]]
                    for s in range(size):
                        renewed[s] += began[life, s] * max(running[life, s] - passed[s], 0.0)
                        running[life, s] = passed[s]
                result[p, 0, year] = min(renewed.sum(), 1.0)
            for s in range(size):
                began[lives, s], running[lives, s], failed[s] = renewed[s] + failed[s], 1.0, 0.0
            if began[lives].sum() > 1e-13:
                born[lives], table[lives], row[lives] = year, law[year], years
                lives += 1
            for life in range(lives):
                failing = fails[table[life], c, row[life], year - born[life]]
                for s in range(size):
                    failed[s] += began[life, s] * failing[s]
                    running[life, s] -= failing[s]
            result[p, 1, year] = min(failed.sum(), 1.0)
        for life in range(lives):
            used = wear[table[life], c, row[life], years - 1 - born[life]]
            for s in range(size):
                result[p, 2, 0] += began[life, s] * used[s]
    return result


@compiled
def unbeaten(visits: Indices, figures: Floats) -> Indices:
    """Of programmes in order of cost, those for which no cheaper one has no other visits (as bits) and no
    higher figure."""
    kept, count = np.empty(visits.size, np.int64), 0
    for p in range(visits.size):
        beaten = False
        for q in kept[:count]:
            if visits[q] & ~visits[p] == 0:
                beaten = True
                for place in range(figures.shape[1]):
                    if figures[q, place] > figures[p, place]:
                        beaten = False
                        break
                if beaten:
                    break
        if not beaten:
            kept[count] = p
            count += 1
    return kept[:count]
