"""The cheapest interval and level over 4,000 draws, beside SciPy's quadrature draw by draw.

The peer's time is that of one pass over all draws, times the passes that the best of three of SciPy's
optimisers needs on a sample of them, from a start near the answer. It integrates no closer than it must.
"""

from collections.abc import Iterator

import numpy as np
from scipy import integrate, optimize, special

import bayesrel as br
from benchmarks.peers.fleets import fleet
from benchmarks.peers.race import Race, timed

LIMIT, SAMPLE, ACCURACY = 30.0, 20, 1e-3
CASES = [
    br.Costs(inspection=1, preventive=10, failure=50),
    br.Costs(inspection=1, preventive=40, failure=300),
]
NODES, WEIGHTS = special.roots_sh_legendre(8)


def cost_rate(costs: br.Costs, interval: float, level: float, shape_rate: float, scale: float) -> float:
    """Pandey and Yuan's equations 20 and 21, with the sum over inspections and the times as arrays."""
    level, margin, step = level / scale, LIMIT / scale, shape_rate * interval
    shapes = step * np.arange(1, (level + 6 * np.sqrt(level) + 5) / step + 1)
    constants, added = special.gammaln(shapes), step * NODES

    def from_every_inspection(figure):
        def integrand(damage):
            return np.exp((shapes - 1) * np.log(damage) - damage - constants).sum() * figure(margin - damage)

        return figure(margin) + integrate.quad(integrand, 0, level, epsabs=0, epsrel=ACCURACY)[0]

    stretches = 1 + special.gammainc(shapes, level).sum()
    inspections = from_every_inspection(lambda room: special.gammainc(step, room))
    length = interval * from_every_inspection(lambda room: WEIGHTS @ special.gammainc(added, room))
    extra = (costs.failure - costs.preventive) * (stretches - inspections)
    return (costs.inspection * inspections + costs.preventive + extra) / length


def mean_cost(costs: br.Costs, policy: np.ndarray, draws: np.ndarray) -> float:
    return np.mean([cost_rate(costs, *policy, *draw) for draw in draws])


def races() -> Iterator[Race]:
    data = br.Inspections.from_frame(fleet(10, varying=False))
    process = br.GammaProcessModel(units="pooled", exponent=1, initial_level=0).fit(data, seed=1).process
    yield from (race(process, costs) for costs in CASES)


def race(process: br.GammaProcess, costs: br.Costs) -> Race:
    ours = timed(lambda: br.optimize_inspection(process, LIMIT, costs), 10)
    plan, draws = ours.result, np.column_stack([process.shape_rate, process.scale])
    found = np.array([plan.interval, plan.preventive_level])

    def search(method: str) -> optimize.OptimizeResult:
        def on_sample(logs):
            return mean_cost(costs, found * np.exp(logs), draws[:SAMPLE])

        bounds = [(-1, 1), (-1, np.log(LIMIT / found[1]))]
        return optimize.minimize(on_sample, [-0.15, -0.15], method=method, bounds=bounds, tol=ACCURACY / 10)

    searches = [search(method) for method in ("L-BFGS-B", "SLSQP", "Nelder-Mead")]
    lowest = min(one.fun for one in searches)
    passes = min(one.nfev for one in searches if one.fun <= lowest * (1 + ACCURACY))
    theirs = timed(lambda: mean_cost(costs, found, draws))
    few = br.GammaProcess(mean_rate=process.mean_rate[:SAMPLE], shape_rate=process.shape_rate[:SAMPLE])
    errors = plan.cost_rate / theirs.result, br.optimize_inspection(few, LIMIT, costs).cost_rate / lowest
    return Race(
        work=f"Interval and level, 4,000 draws, costs 1:{costs.preventive:g}:{costs.failure:g}",
        peer=f"SciPy quadrature, {passes} passes",
        ours=ours,
        theirs=passes * theirs.best,
        target=100,
        apart=np.abs(np.array(errors) - 1).max(),
        allowed=ACCURACY,
        measure="relative",
    )
