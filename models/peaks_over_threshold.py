"""Storms that pass a threshold as a Poisson process, by a generalised Pareto excess (Coles 2001, chapter 4).

A negative tail ends at scale / −tail, and the likelihood is zero where that is under the highest excess.
NUTS may diverge at that wall. bayesrel samples the same posterior in coordinates that have none.
"""

import numpy as np
import pymc as pm


def pareto_logp(excess, scale, tail):
    inside = 1 + tail * excess / scale
    return pm.math.switch(inside > 0, -pm.math.log(scale) - (1 + 1 / tail) * pm.math.log(inside), -np.inf)


def build_model(excesses, years):
    """`excesses` are the peaks less the threshold, one for each storm in `years` of observing."""
    with pm.Model() as model:
        frequency = pm.LogNormal("frequency", mu=np.log(len(excesses) / years), sigma=2)
        scale = pm.LogNormal("scale", mu=np.log(np.mean(excesses)), sigma=2)
        tail = pm.Normal("tail", mu=0, sigma=0.3, initval=0.1)
        pm.Poisson("storms", mu=frequency * years, observed=len(excesses))
        pm.CustomDist("excess", scale, tail, logp=pareto_logp, observed=excesses)
        pm.Deterministic("excess_100_years", scale * ((100 * frequency) ** tail - 1) / tail)
    return model


if __name__ == "__main__":
    simulated = np.random.default_rng(1).exponential(0.3, size=150)
    idata = pm.sample(model=build_model(simulated, years=50), nuts_sampler="nutpie", random_seed=1)
    print(idata.posterior["excess_100_years"].quantile([0.05, 0.5, 0.95]).to_pandas())
