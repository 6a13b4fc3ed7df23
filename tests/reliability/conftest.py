import numpy as np
import pytest
import xarray as xr

from bayesrel.deterioration.dynamics import UnitHistory
from bayesrel.deterioration.gamma_process import GammaProcess


@pytest.fixture(scope="session")
def fleet_lifetime():
    """Builds the lifetime of an inspected fleet. A `width` of 1 is the posterior that 20 units give."""

    def build(units, draws, width):
        rng = np.random.default_rng(1)
        z = xr.DataArray(rng.standard_normal((4, draws)), dims=("which", "draw"))
        age = xr.DataArray(rng.uniform(5, 12, units), dims="unit")
        level = age * rng.gamma(8, 1 / 16, units)
        process = GammaProcess(
            mean_rate=0.5 * np.exp(0.05 * width * (z[0] - z[2])),
            shape_rate=2 * np.exp(0.07 * width * (z[1] - z[2])),
            exponent=np.exp(0.03 * width * z[2]),
            rate_cv=0.25 * np.exp(min(0.27 * width, 0.8) * z[3]),
            _history=UnitHistory(0 * age, age, level),
        )
        return process.lifetime(9, age=age, level=level)

    return build
