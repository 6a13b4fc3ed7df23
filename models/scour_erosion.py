"""Scour holes deepening in the block mats of the Eastern-Scheldt barrier (van Noortwijk, Kok and Cooke 1997).

In each unit time a hole deepens by an exponential amount with mean `scale`, which is inverted gamma.
`bayesrel.DefectModel` has this model with the holes' ages integrated out.
"""

import numpy as np
import pymc as pm

UNIT_TIME = 0.05  # years
DETECTION_LEVEL = 2.0  # metres


def build_model(years, depths):
    """Holes of these `depths`, each found `years` after an inspection at which it was not yet there."""
    with pm.Model() as model:
        scale = pm.InverseGamma("scale", alpha=28.7, beta=13.3)
        pm.Deterministic("mean_rate", scale / UNIT_TIME)
        age = pm.Uniform("age", lower=0, upper=np.asarray(years, dtype=float))
        pm.Gamma(
            "erosion", alpha=age / UNIT_TIME, beta=1 / scale, observed=np.asarray(depths) - DETECTION_LEVEL
        )
    return model


if __name__ == "__main__":
    # Made-up depths, to show an update.
    idata = pm.sample(
        model=build_model(years=[1, 1, 1], depths=[3.5, 8.0, 13.5]), nuts_sampler="nutpie", random_seed=1
    )
    print(idata.posterior["mean_rate"].quantile([0.05, 0.5, 0.95]).to_pandas())
