"""Effective draws a second, beside the textbook models of models/ with the same priors."""

from collections.abc import Iterator

import bayesrel as br
from benchmarks.peers.fleets import against_textbook, fleet
from benchmarks.peers.race import Race

PRIORS = {
    "mean_rate": br.priors.inverse_gamma(shape=3, scale=4),
    "shape_rate": br.priors.lognormal(median=2, sigma=1),
    "rate_cv": br.priors.lognormal(median=0.3, sigma=0.5),
}


def races() -> Iterator[Race]:
    exact = br.GammaProcessModel(exponent=br.priors.uniform(lower=0.5, upper=2), **PRIORS)
    noisy = br.GammaProcessModel(exponent=1, noise=br.priors.lognormal(median=1, sigma=1), **PRIORS)
    yield against_textbook("Varying rates, 1,000 units × 10", exact, "hierarchical_gamma.py", fleet(1000), 50)
    for ages, uneven in ("even", False), ("uneven", True):
        frame = fleet(200, uneven=uneven, noise=1)
        yield against_textbook(f"Noise, 200 units × 10, {ages} ages", noisy, "noisy_gamma.py", frame, 10)
