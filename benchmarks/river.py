"""Rivers of about 1,000 states: time, peak memory, and the answer beside a simulation.

Each runs in a process of its own, so that the peak is its own.
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import bayesrel as br

REACH = {"coefficient": 0.5, "exponent": 1.5, "time_unit": "days"}
STEPS = np.arange(1, 1000)


def stepwise(up, down):
    moves = np.diag(up, 1) + np.diag(down, -1)
    return br.River(inflows=np.linspace(1, 100, 1000), rates=moves - np.diag(moves.sum(axis=1)), **REACH)


def unlike():
    rates = [[-0.05, 0.05], [0.3, -0.3]]
    return br.River.from_tributaries([([0, 1 + k / 10], rates) for k in range(10)], **REACH)


# The river, a level that simulation reaches, and one with a return period of 10,000 years or more.
RIVERS = {
    "10 unlike tributaries, 1,024 states": (unlike, [6, 8.5]),
    "999 like tributaries": (lambda: stepwise(0.05 * STEPS[::-1], 0.3 * STEPS), [10.5, 12]),
    "1,000 slow steps": (lambda: stepwise(0.3 + 0 * STEPS, 0.7 + 0 * STEPS), [2, 3]),
}


def measure(name):
    make, levels = RIVERS[name]
    start, river = time.perf_counter(), make()
    periods = river.return_period(levels).values
    middle = time.perf_counter()
    design = float(river.loads.return_level(10_000))
    end, peak = time.perf_counter(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    check = river.simulate(levels[0], duration=4e4 if "999" in name else 5e5, seed=1).iloc[0]
    return (
        f"{name}: {periods[0]:.1f} days (simulated {check['return_period']:.1f} ± "
        f"{check['return_period_standard_error']:.1f}) and {periods[1] / 365.25:,.0f} years in "
        f"{middle - start:.1f} s; as loads, 10,000-year level {design:.4f}, in {end - middle:.1f} s; "
        f"{peak:.0f} MB."
    )


if __name__ == "__main__":
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        print(*pool.map(measure, RIVERS), sep="\n")
