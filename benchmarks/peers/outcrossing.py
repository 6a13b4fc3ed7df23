"""The steady out-crossing rate of a Duffing oscillator: FORM, beside simulation to a 5% standard error.

The simulation is at its fastest: one long compiled run that counts every crossing, with an explicit
integrator at the longest step that keeps its bias under that 5%. It does not pay for compiling.
"""

from collections.abc import Iterator
from functools import partial

import numba
import numpy as np
from scipy import integrate

import bayesrel as br
from benchmarks.peers.race import Race, timed

FREQUENCY, RATIO, INTENSITY = 20.0, 0.1, 100.0
SD = np.sqrt(np.pi * INTENSITY / (2 * RATIO * FREQUENCY**3))
LIMIT, STRETCH, STRETCHES = 3 * SD, 4000.0, 1000


@numba.njit(fastmath=True)
def crossings(hardening, step, rng):
    """In each stretch of time, by Leimkuhler and Matthews' BAOAB splitting."""
    kept = np.exp(-2 * RATIO * FREQUENCY * step)
    kick, counts, u, v = SD * FREQUENCY * np.sqrt(1 - kept**2), np.zeros(STRETCHES), 0.0, 0.0
    for stretch in range(STRETCHES):
        for _ in range(round(STRETCH / step)):
            v -= step * FREQUENCY**2 * u * (1 + hardening * u * u)
            later = kept * v + kick * rng.standard_normal()
            moved = u + step / 2 * (v + later)
            counts[stretch] += u <= LIMIT < moved
            u, v = moved, later
    return counts


def exact(hardening):
    def height(u):
        return np.exp(-(u**2 / 2 + hardening * u**4 / 4) / SD**2)

    return FREQUENCY * SD / np.sqrt(2 * np.pi) * height(LIMIT) / integrate.quad(height, -5, 5)[0]


def by_form(hardening):
    oscillator = br.Oscillator(frequency=FREQUENCY, damping_ratio=RATIO, hardening=hardening)
    return float(br.outcrossing(oscillator, br.PulseTrain(intensity=INTENSITY), limit=LIMIT).rate(2.5))


def by_simulation(hardening):
    """The share of a much longer run's time that gives 5%."""
    for step in (0.02, 0.014, 0.01, 0.007, 0.005):
        run = timed(partial(crossings, hardening, step, np.random.default_rng(1)))
        counts, rate = run.result, run.result.mean() / STRETCH
        if abs(rate / exact(hardening) - 1) <= 0.05:
            break
    return run.best * (counts.std() / counts.mean() / 0.05) ** 2 / STRETCHES


def races() -> Iterator[Race]:
    crossings(0.0, STRETCH, np.random.default_rng(1))
    for hardening in (0.2, 0.4, 0.6, 0.8):
        ours, seconds = timed(partial(by_form, hardening), 9), by_simulation(hardening)
        yield Race(
            work=f"Duffing crossing rate, γ = {hardening}",
            peer="Simulation to 5%",
            ours=ours,
            theirs=seconds,
            target=20,
            apart=abs(ours.result / exact(hardening) - 1),
            allowed=0.2,
            measure="of the exact rate",
        )
