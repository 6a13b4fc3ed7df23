"""A gamma process read with error, the textbook way: every true increment is a variable.

Each unit has its own rate, and nothing is assumed of the level at its first reading.
"""

import numpy as np
import pandas as pd
import pymc as pm


def build_model(readings: pd.DataFrame) -> pm.Model:
    """`readings` has `unit`, `time` and `value`, in that order of rows, and as many for each unit."""
    units = readings["unit"].nunique()
    ages, values = (readings[name].to_numpy().reshape(units, -1) for name in ("time", "value"))
    with pm.Model() as model:
        mean_rate = pm.InverseGamma("mean_rate", alpha=3, beta=4)
        shape_rate = pm.LogNormal("shape_rate", mu=np.log(2), sigma=1)
        rate_cv = pm.LogNormal("rate_cv", mu=np.log(0.3), sigma=0.5)
        noise = pm.LogNormal("noise", mu=0, sigma=1)

        certainty = 2 + rate_cv**-2
        rate = pm.InverseGamma("rate", alpha=certainty, beta=mean_rate * (certainty - 1), shape=(units, 1))
        steps = pm.Gamma("steps", alpha=shape_rate * np.diff(ages), beta=shape_rate / rate)
        first = pm.Flat("first", shape=(units, 1))
        levels = pm.math.concatenate([first, first + steps.cumsum(axis=1)], axis=1)
        pm.Deterministic("last_level", levels[:, -1])
        pm.Normal("reading", mu=levels, sigma=noise, observed=values)
    return model


if __name__ == "__main__":
    import arviz as az

    rng = np.random.default_rng(1)
    wear = rng.gamma(3, 2 / 3, (8, 7)).cumsum(axis=1) + rng.normal(0, 1, (8, 7))
    simulated = pd.DataFrame(
        {"unit": np.arange(8).repeat(7), "time": np.tile(np.arange(1.0, 8), 8), "value": wear.ravel()}
    )
    idata = pm.sample(model=build_model(simulated), random_seed=1, target_accept=0.9)
    print(az.summary(idata, var_names=["mean_rate", "shape_rate", "rate_cv", "noise"]))
