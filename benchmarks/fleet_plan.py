"""The CPU time and the optimality gap of plans for simulated fleets, with budgets from ample to short.

python benchmarks/fleet_plan.py [UNITS ...]
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd

import bayesrel as br


def simulated_fit(units):
    """Wear of about 1 a year, at a rate that differs by unit, read four times in up to 22 years."""
    rng = np.random.default_rng(1)
    ages = rng.uniform(4, 22, (units, 1)) * np.arange(1, 5) / 4
    rates = 17 / rng.gamma(18, size=(units, 1))
    wear = rng.gamma(1.5 * np.diff(ages, prepend=0), rates / 1.5).cumsum(axis=1)
    frame = pd.DataFrame({"unit": np.arange(units).repeat(4), "age": ages.ravel(), "wear": wear.ravel()})
    return br.GammaProcessModel(exponent=1, initial_level=0).fit(br.Inspections.from_frame(frame), seed=1)


def main(sizes):
    warnings.simplefilter("ignore", br.BayesrelWarning)
    print("units  budget  CPU s     gap  risk gap  over the norm  needed budget")
    for units in sizes:
        fit, rng = simulated_fit(units), np.random.default_rng(2)
        costs = br.Costs(
            inspection=3, preventive=rng.uniform(60, 140, units), failure=2000, discount_rate=0.03
        )
        for by_unit in (np.inf, 12, 4):
            began = time.process_time()
            plan = br.plan_fleet(fit, 35, costs, budget=by_unit * units, annual_norm=1e-3, mobilisation=units)
            print(
                f"{units:5} {by_unit * units:7g} {time.process_time() - began:6.0f} {plan.gap:7.2%} "
                f"{plan.risk_gap:9.2%} {len(plan.short):14} {plan.needed_budget or '':>14}",
                flush=True,
            )


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [20, 100, 500])
