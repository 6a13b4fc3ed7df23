"""FORM on 100 variables, beside OpenTURNS with its Abdo-Rackwitz solver.

Each side is timed from its marginals to its index. OpenTURNS is given the limit state as a formula, which it
differentiates and evaluates in C++, and as a Python function of arrays; the faster counts.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import openturns as ot
from scipy import stats

import bayesrel as br
from benchmarks.peers.race import Race, timed

SIZE = 100
NAMES = [f"x{i}" for i in range(SIZE)]
SCIPY = [stats.lognorm(0.2), stats.norm(1, 0.2), stats.gumbel_r(0.9, 0.15), stats.weibull_min(5, scale=1.1)]
PEER = [ot.LogNormal(0, 0.2), ot.Normal(1, 0.2), ot.Gumbel(0.15, 0.9), ot.WeibullMin(1.1, 5)]
WEIGHTS = np.linspace(0.5, 1.5, SIZE)
SUM = " + ".join(f"{weight} * {name}" for weight, name in zip(WEIGHTS, NAMES, strict=True))
SQUARES = " + ".join(f"{name}^2" for name in NAMES)
# The families in use, and the limit state over arrays and as a formula.
PROBLEMS = {
    "normal, linear": ([1], lambda x: 107 - WEIGHTS @ x, f"107 - ({SUM})"),
    "lognormal, linear": ([0], lambda x: 107 - WEIGHTS @ x, f"107 - ({SUM})"),
    "four families, quadratic": (
        [0, 1, 2, 3],
        lambda x: 117 - WEIGHTS @ x - 0.1 * (x**2).sum(axis=0),
        f"117 - ({SUM}) - 0.1 * ({SQUARES})",
    ),
}


def ours(families, margin):
    variables = {name: SCIPY[families[i % len(families)]] for i, name in enumerate(NAMES)}
    return br.form(lambda **x: margin(np.array(list(x.values()))), variables).reliability_index


def theirs(families, function):
    joint = ot.JointDistribution([PEER[families[i % len(families)]] for i in range(SIZE)])
    event = ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(joint)), ot.Less(), 0.0)
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(joint.getMean())
    analysis = ot.FORM(solver, event)
    analysis.run()
    return analysis.getResult().getHasoferReliabilityIndex()


def races() -> Iterator[Race]:
    for name, (families, margin, formula) in PROBLEMS.items():
        by_arrays = ot.PythonFunction(SIZE, 1, func_sample=lambda x, g=margin: g(np.asarray(x).T)[:, None])
        own = timed(partial(ours, families, margin), 30)
        functions = ot.SymbolicFunction(NAMES, [formula]), by_arrays
        peers = [timed(partial(theirs, families, function), 30) for function in functions]
        yield Race(
            work=f"FORM, 100 variables: {name}",
            peer="OpenTURNS",
            ours=own,
            theirs=min(peer.best for peer in peers),
            target=1,
            apart=max(abs(peer.result - own.result) for peer in peers),
            allowed=1e-5,
            measure="in the index",
        )
