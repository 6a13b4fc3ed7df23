import numpy as np
import pytest
import xarray as xr

from bayesrel.deterioration.dynamics import UnitHistory
from bayesrel.deterioration.gamma_process import GammaProcess


@pytest.fixture(scope="session")
def simulate_policy():
    """Plays out cycles of the policy, one inspection at a time, with none of the library's code."""

    def simulate(shape, scale, margin, level, interval, *, discount_rate=0.0, step=None):
        """Each cycle's discounted (cost at prices 1, 10 and 50, length), and plain (failures, length)."""
        rng = np.random.default_rng(7)
        damage, cost, end, failed = np.zeros((4, scale.size))
        running, age = np.arange(scale.size), 0.0
        while running.size:
            before = damage[running]
            after = before + rng.gamma(shape(age + interval) - shape(age), scale[running])
            broke = after >= margin
            end[running[broke]] = passage(
                shape, age, age + interval, before[broke], after[broke], margin, rng
            )
            failed[running[broke]] = 1
            age += interval
            worn = ~broke & (after >= level)
            cost[running] += (~broke + 10 * worn) * (1 + discount_rate) ** -age
            damage[running], end[running[worn]] = after, age
            running = running[~broke & ~worn]
        if step:
            end = np.ceil(end / step - 1e-9) * step
        factor = (1 + discount_rate) ** -end
        length = end
        if discount_rate:
            annuity = (1 - (1 + discount_rate) ** -step) / step if step else np.log1p(discount_rate)
            length = (1 - factor) / annuity
        return (cost + 50 * failed * factor, length), (failed, end)

    def passage(shape, early, late, low, high, margin, rng):
        """When a path passed the margin, by halving the stretch with beta bridges."""
        early, late = np.full(low.size, early), np.full(low.size, late)
        for _ in range(16):
            middle = (early + late) / 2
            damage = low + (high - low) * rng.beta(shape(middle) - shape(early), shape(late) - shape(middle))
            past = damage >= margin
            early, low = np.where(past, early, middle), np.where(past, low, damage)
            late, high = np.where(past, middle, late), np.where(past, damage, high)
        return (early + late) / 2

    return simulate


@pytest.fixture(scope="session")
def posterior():
    """Builds the process of a fit. A `width` of 1 is the posterior that 20 units give."""

    def build(units, draws, width=1.0):
        rng = np.random.default_rng(1)
        z = xr.DataArray(rng.standard_normal((4, draws)), dims=("which", "draw"))
        age = xr.DataArray(rng.uniform(5, 12, units), dims="unit")
        return GammaProcess(
            mean_rate=0.5 * np.exp(0.05 * width * (z[0] - z[2])),
            shape_rate=2 * np.exp(0.07 * width * (z[1] - z[2])),
            exponent=np.exp(0.03 * width * z[2]),
            rate_cv=0.25 * np.exp(min(0.27 * width, 0.8) * z[3]),
            _history=UnitHistory(0 * age, age, age * rng.gamma(8, 1 / 16, units)),
        )

    return build
