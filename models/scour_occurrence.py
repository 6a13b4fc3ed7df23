"""Scour holes appearing in the block mats of the Eastern-Scheldt barrier (van Noortwijk, Kok and Cooke 1997).

They arrive as a Poisson process, and the mean time between them is inverted gamma.
"""

import numpy as np
import pymc as pm


def build_model(years, holes):
    """Each inspection came `years` after the one before, and found so many new `holes`."""
    with pm.Model() as model:
        mean_gap = pm.InverseGamma("mean_gap", alpha=2.46, beta=5.46)
        pm.Poisson("holes", mu=np.asarray(years) / mean_gap, observed=holes)
    return model


if __name__ == "__main__":
    # Ten quiet years, then the two bad ones that Shortle's review imagines.
    idata = pm.sample(
        model=build_model(years=[10, 1, 1], holes=[0, 5, 7]), nuts_sampler="nutpie", random_seed=1
    )
    print(idata.posterior["mean_gap"].quantile([0.05, 0.5, 0.95]).to_pandas())
