"""Stones displaced from the rock dumping of the Eastern-Scheldt barrier (van Noortwijk, Kok and Cooke 1997).

In each unit time the number displaced is exponential with mean `scale`, which is inverted gamma.
"""

import numpy as np
import pymc as pm

UNIT_TIME = 5.0  # years


def build_model(years, displaced):
    """`displaced` stones were counted after each stretch of `years`."""
    with pm.Model() as model:
        scale = pm.InverseGamma("scale", alpha=12.2, beta=39.2)
        pm.Deterministic("mean_rate", scale / UNIT_TIME)
        pm.Gamma("displaced", alpha=np.asarray(years) / UNIT_TIME, beta=1 / scale, observed=displaced)
    return model


if __name__ == "__main__":
    # Made-up counts, to show an update.
    idata = pm.sample(
        model=build_model(years=[10, 10], displaced=[9, 13]), nuts_sampler="nutpie", random_seed=1
    )
    print(idata.posterior["mean_rate"].quantile([0.05, 0.5, 0.95]).to_pandas())
