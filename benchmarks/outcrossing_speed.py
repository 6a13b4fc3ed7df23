"""The steady out-crossing rate of a Duffing oscillator: FORM, against simulation to a 5% standard error.

The simulation is at its fastest: one long compiled run that counts every crossing, with an explicit
integrator at the longest step that keeps its bias under that 5%. Times are CPU times, without compiling.
"""

import time

import numba
import numpy as np
from scipy import integrate

import bayesrel as br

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
    start = time.process_time()
    oscillator = br.Oscillator(frequency=FREQUENCY, damping_ratio=RATIO, hardening=hardening)
    rate = float(br.outcrossing(oscillator, br.PulseTrain(intensity=INTENSITY), limit=LIMIT).rate(2.5))
    return rate, time.process_time() - start


def by_simulation(hardening):
    """The rate of a much longer run, its step, and the share of its time that gives 5%."""
    for step in (0.02, 0.014, 0.01, 0.007, 0.005):
        start = time.process_time()
        counts = crossings(hardening, step, np.random.default_rng(1))
        seconds, rate = time.process_time() - start, counts.mean() / STRETCH
        if abs(rate / exact(hardening) - 1) <= 0.05:
            break
    return rate, step, seconds * (counts.std() / counts.mean() / 0.05) ** 2 / STRETCHES


def main():
    crossings(0.0, STRETCH, np.random.default_rng(1))
    for hardening in (0.2, 0.4, 0.6, 0.8):
        rate, seconds = np.median([by_form(hardening) for _ in range(9)], axis=0)
        simulated, step, peer = by_simulation(hardening)
        print(
            f"γ = {hardening}: FORM {rate / exact(hardening) - 1:+.1%} in {1e3 * seconds:.1f} ms; simulation "
            f"{simulated / exact(hardening) - 1:+.1%} with steps of {step} in {1e3 * peer:.0f} ms; "
            f"{peer / seconds:.1f} times faster."
        )


if __name__ == "__main__":
    main()
