"""The transport threshold B, updated in PyMC from yearly surveys of lost stones and a record of the waves."""

import numpy as np
from transport import HURRICANE, MEANS, MONSOON, STONES, looseness

COUNTING_ERROR, FORMULA_ERROR = 10.0, 0.2
"""Made up: the sd of a survey's count, in stones, and the formula's own error in a year, as a share."""


def expected_losses(strengths, counts, factor, threshold, density, diameter):
    """By year, from spells by (year, spell). For numbers or for PyMC's variables."""
    excess = looseness(density, diameter) * strengths - threshold
    return factor * (counts * (excess > 0) * excess**2).sum(axis=1)


def scatter(expected):
    return (COUNTING_ERROR**2 + (FORMULA_ERROR * expected) ** 2) ** 0.5


def simulated_surveys(threshold, years, rng):
    """The wave record, and the stones found missing each year."""
    seasons = [one.waves(rng.random((years, one.spells, 2))) for one in (MONSOON, HURRICANE)]
    strengths, counts = np.concatenate(seasons, axis=2)
    expected = expected_losses(strengths, counts, **MEANS | {"threshold": threshold})
    return strengths, counts, rng.normal(expected, scatter(expected))


def build_model(strengths, counts, lost):
    """The other three properties are uncertain too, as they can explain the same losses."""
    import pymc as pm

    with pm.Model() as model:
        stones = {name: one.mean() + one.std() * pm.Normal(f"{name}_score") for name, one in STONES.items()}
        stones["factor"] = pm.math.maximum(stones["factor"], 0)
        expected = expected_losses(
            strengths, counts, **{n: pm.Deterministic(n, one) for n, one in stones.items()}
        )
        pm.Normal("lost", expected, scatter(expected), observed=lost)
    return model


def posterior(strengths, counts, lost):
    import pymc as pm

    model = build_model(strengths, counts, lost)
    idata = pm.sample(
        5000, model=model, nuts_sampler="nutpie", target_accept=0.95, random_seed=1, progressbar=False
    )
    return {name: idata.posterior[name].values.ravel() for name in STONES}
