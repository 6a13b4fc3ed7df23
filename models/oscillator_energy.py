"""Likelihoods from physics (Mendel 1997).

A frictionless oscillator is seen at random moments. Given its energy, a position is as likely as the time
that it spends there: one over its speed, divided by the time of a sweep. Nothing else need be assumed.
"""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

STIFFNESS = 4.0  # of the spring, N/m
WEIGHT_ARM = 9.81  # the pendulum's mass × gravity × length, J


def mean_of_agm(first, second):
    """Gauss's arithmetic-geometric mean, which gives a pendulum's period."""
    for _ in range(8):
        first, second = (first + second) / 2, pm.math.sqrt(first * second)
    return first


def spring_log_density(position, energy):
    return 0.5 * pm.math.log(STIFFNESS / (2 * energy - STIFFNESS * position**2)) - np.log(np.pi)


def pendulum_log_density(angle, energy):
    """Over angles from −π to π. With more energy than the top takes, it swings round."""
    share = pt.as_tensor(energy) / (2 * WEIGHT_ARM)
    swinging = mean_of_agm(1, pm.math.sqrt(abs(1 - share)))
    circling = mean_of_agm(pm.math.sqrt(share), pm.math.sqrt(abs(1 - share)))
    scale = pm.math.switch(share < 1, swinging, circling) / (2 * np.pi)
    return pm.math.log(scale) - 0.5 * pm.math.log(share - np.sin(angle / 2) ** 2)


SYSTEMS = {
    "spring": (lambda position: STIFFNESS * position**2 / 2, spring_log_density),
    "pendulum": (lambda angle: WEIGHT_ARM * (1 - np.cos(angle)), pendulum_log_density),
}


def build_model(positions, system="spring"):
    """The energy is at least the most that was seen stored, and likeliest just above that."""
    stored, log_density = SYSTEMS[system]
    positions = np.asarray(positions, dtype=float)
    with pm.Model() as model:
        energy = pm.HalfFlat("surplus") + stored(positions).max()
        pm.Potential("prior", pm.logp(pm.LogNormal.dist(np.log(5), 2), pm.Deterministic("energy", energy)))
        pm.Potential("positions", log_density(positions, energy).sum())
    return model


if __name__ == "__main__":
    # Simulated: a spring with an energy of 2 J.
    seen = np.sin(np.random.default_rng(1).uniform(0, 2 * np.pi, 12))
    idata = pm.sample(model=build_model(seen), nuts_sampler="nutpie", random_seed=1)
    print(idata.posterior["energy"].quantile([0.05, 0.5, 0.95]).to_pandas())
