"""A fleet of gamma processes on a power law, each unit with its own inverted-gamma rate.

`bayesrel.GammaProcessModel` is this model with the units' rates integrated out.
"""

import numpy as np
import pandas as pd
import pymc as pm


def build_model(readings):
    """`readings` has the columns unit, time (age) and value, in order of time, with values that rise."""
    before = readings.groupby("unit")[["time", "value"]].shift()
    steps = readings.assign(start=before["time"], damage=readings["value"] - before["value"]).dropna()
    unit, names = pd.factorize(steps["unit"])
    # An age of exactly 0 has no logarithm, which the exponent's gradient needs.
    start, end = np.maximum(steps["start"].to_numpy(), 1e-30), steps["time"].to_numpy()

    with pm.Model(coords={"unit": list(names)}) as model:
        mean_rate = pm.InverseGamma("mean_rate", alpha=3, beta=4)
        shape_rate = pm.LogNormal("shape_rate", mu=np.log(2), sigma=1)
        exponent = pm.Uniform("exponent", lower=0.5, upper=2)
        rate_cv = pm.LogNormal("rate_cv", mu=np.log(0.3), sigma=0.5)

        unit_rate = pm.InverseGamma("unit_rate", mu=mean_rate, sigma=mean_rate * rate_cv, dims="unit")
        shape = shape_rate * (end**exponent - start**exponent)
        pm.Gamma(
            "damage", alpha=shape, beta=shape_rate / unit_rate[unit], observed=steps["damage"].to_numpy()
        )
    return model


if __name__ == "__main__":
    # Simulated: ten units, read once a year for eight years.
    rng = np.random.default_rng(1)
    rates = 24 / rng.gamma(13, size=(10, 1))
    values = rng.gamma(3, rates / 3, size=(10, 8)).cumsum(axis=1)
    frame = pd.DataFrame(
        {"unit": np.arange(10).repeat(8), "time": np.tile(np.arange(1, 9), 10), "value": values.ravel()}
    )
    idata = pm.sample(model=build_model(frame), nuts_sampler="nutpie", random_seed=1)
    print(pm.stats.summary(idata, var_names=["mean_rate", "shape_rate", "exponent", "rate_cv"]))
