import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import bayesrel as br

RATES = np.array([1.0, 3.0])
PROCESS = br.GammaProcess(mean_rate=xr.DataArray(RATES, dims="draw"), shape_rate=1)
STATE = {"age": 5, "level": {"A": 4, "B": 6, "C": 7}}


def test_units_fail_together_through_their_shared_parameters():
    standing = stats.gamma.cdf(12 - np.array([4, 6, 7])[:, None], 2, scale=RATES)
    found = br.series_failure_probability(PROCESS, 2, 12, **STATE).iloc[0]
    assert found["failure_probability"] == pytest.approx(1 - standing.prod(axis=0).mean())
    assert found["independent"] == pytest.approx(1 - standing.mean(axis=1).prod())
    assert found["weakest"] == pytest.approx(1 - standing[2].mean())
    two = br.series_failure_probability(PROCESS, 2, 12, **STATE, units=["A", "B"])
    assert two["failure_probability"].item() == pytest.approx(1 - standing[:2].prod(axis=0).mean())


def test_tiny_probabilities_add_up():
    process = br.GammaProcess(mean_rate=1, shape_rate=1)
    found = br.series_failure_probability(process, 1, 50, age=1, level=[0, 0, 0])
    assert found["failure_probability"].item() == pytest.approx(3 * np.exp(-50), rel=1e-9, abs=0)


def test_one_storm_meets_all_units():
    sea = br.PeaksOverThreshold(threshold=10, frequency=2, scale=3, tail=0)
    found = br.series_failure_probability(PROCESS, [1, 4], resistance=35, loads=sea, **STATE, paths=20_000)
    rng, size = np.random.default_rng(1), 300_000
    rate, levels = rng.choice(RATES, size), np.tile([[4.0], [6.0], [7.0]], size)
    time, failed = np.zeros(size), np.full(size, np.inf)
    while (time < 4).any():
        wait = rng.exponential(1 / 2, size)
        time, levels = time + wait, levels + rng.gamma(wait, rate, levels.shape)
        hit = 10 + rng.exponential(3, size) > 35 - levels.max(axis=0)
        failed = np.where(hit, np.minimum(failed, time), failed)
    assert found["failure_probability"].tolist() == pytest.approx(
        [np.mean(failed <= t) for t in (1, 4)], rel=0.05
    )
    assert (found["weakest"] < found["failure_probability"]).all()
    assert (found["failure_probability"] < 0.85 * found["independent"]).all()
    alone = PROCESS.lifetime(resistance=35, loads=sea, **STATE).failure_probability(4).max()
    assert found.loc[4, "weakest"] == pytest.approx(float(alone), rel=0.04)


def test_loads_by_unit_strike_each_on_its_own():
    still = br.GammaProcess(mean_rate=1e-9, shape_rate=1)
    seas = br.PeaksOverThreshold(threshold=10, frequency=[1, 2], scale=3, tail=0)
    found = br.series_failure_probability(still, 5, resistance=25, loads=seas)
    assert found["failure_probability"].item() == pytest.approx(-np.expm1(-15 * np.exp(-5)))


@pytest.mark.parametrize("noise", [0, 0.7])
def test_a_fits_unit_counts_from_one_date(simulate_dated, noise):
    fit = simulate_dated(noise)
    since = (pd.Timestamp("2011-01-01") - fit.data.latest["last_time"]["U2"]).days / 365.25
    found = br.series_failure_probability(fit, 2, 22, units=["U2"], start="2011-01-01")
    expected = fit.lifetime(22).failure_probability(2 + since).sel(unit="U2")
    assert found["failure_probability"].item() == pytest.approx(float(expected), rel=1e-6)


def test_other_loads_and_rough_results_are_told():
    pulses = br.PulseLoads(duration=stats.expon(), magnitude=stats.gamma(5))
    with pytest.raises(br.InputError, match="Poisson"):
        br.series_failure_probability(PROCESS, 1, resistance=35, loads=pulses)
    sea = br.PeaksOverThreshold(threshold=10, frequency=2, scale=0.5, tail=0)
    with pytest.warns(br.AccuracyWarning, match="more paths"):
        br.series_failure_probability(PROCESS, 1, resistance=35, loads=sea, paths=100)
