import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayesrel as br
from bayesrel.loads.base import Loads

TAILS = [-0.4, -1e-3, -1e-12, 0.0, 1e-9, 5e-4, 0.3]
ONE = np.zeros((), int)


def sea(**changes):
    return br.PeaksOverThreshold(**{"threshold": 2.0, "frequency": 3.0, "scale": 0.3, "tail": -0.1} | changes)


def draws(mean, sd, seed):
    return xr.DataArray(np.random.default_rng(seed).normal(mean, sd, 500), dims="draw")


@pytest.mark.parametrize("tail", TAILS)
def test_rates_and_levels_are_scipys(tail):
    levels, periods = np.array([2, 2.1, 2.7, 5, 100]), np.array([1.5, 100, 1e10])
    peaks = stats.genpareto(tail, 2, 0.3)
    np.testing.assert_allclose(sea(tail=tail).exceedance_rate(levels), 3 * peaks.sf(levels), rtol=1e-11)
    np.testing.assert_allclose(sea(tail=tail).return_level(periods), peaks.isf(1 / (3 * periods)), rtol=1e-11)
    annual, law = br.AnnualMaximum(location=2, scale=0.3, tail=tail), stats.genextreme(-tail, 2, 0.3)
    np.testing.assert_allclose(annual.exceedance_probability(levels), law.sf(levels), rtol=1e-11)
    np.testing.assert_allclose(annual.return_level(periods), law.isf(1 / periods), rtol=1e-11)


@pytest.mark.parametrize("tail", TAILS)
def test_the_two_forms_convert_both_ways(tail):
    peaks = sea(tail=tail, scale=draws(0.3, 0.02, 1), level_trend=0.01)._from(5)
    annual, levels = peaks.annual_maximum(), [2.2, 2.6]
    np.testing.assert_allclose(annual.exceedance_probability(levels), peaks.exceedance_probability(levels))
    back = annual.peaks_over(2)
    np.testing.assert_allclose(back.scale, peaks.scale)
    np.testing.assert_allclose(back.frequency, 3)


def test_the_rate_is_flat_outside_its_kinks():
    loads = sea(level_trend=0.01)
    np.testing.assert_allclose(loads._kinks(np.array([0, 10.0]), ONE, ONE), [[2, 2.1], [5, 5.1]])
    rates = loads._exceedance_rate(np.array([-np.inf, 2.1, 5.1001, np.inf]), 10.0, ONE, ONE)
    np.testing.assert_allclose(rates, [3, 3, 0, 0])
    with pytest.warns(br.BayesrelWarning, match="under the threshold"):
        loads.exceedance_rate(1)


def test_probabilities_are_by_level_and_duration():
    found = sea(tail=0, frequency=draws(3, 0, 1)).exceedance_probability([3, 4], within=[0, 1, 50])
    np.testing.assert_allclose(found, -np.expm1(-3 * np.outer(np.exp([-1 / 0.3, -2 / 0.3]), [0, 1, 50])))


def test_levels_are_found_from_the_rate_alone():
    loads, rates = sea(threshold=-1e-3, scale=3e-4), np.array([5, 1, 1e-9])
    searched = Loads._level_at(loads, rates, 0.0, ONE, ONE)
    np.testing.assert_allclose(searched, loads._level_at(rates, 0.0, ONE, ONE), rtol=1e-9)


def test_sampled_loads_follow_the_tail():
    sampled = sea(level_trend=0.01)._sample_loads(np.full(5000, 20.0), ONE, ONE, np.random.default_rng(1))
    assert stats.kstest(sampled, stats.genpareto(-0.1, 2.2, 0.3).cdf).pvalue > 0.01


def test_trends_and_functions_match_the_closed_form():
    growth = 0.01 / 0.3 + 0.02
    expected = -np.expm1(-3 * np.exp(-10) * np.exp(5 * growth) * np.expm1(50 * growth) / growth)
    trends = sea(tail=0, level_trend=0.01, frequency_trend=0.02, now="2000-01-01")
    functions = sea(
        tail=0, level_change=lambda t: 0.01 * max(t, 0), frequency_factor=lambda t: np.exp(0.02 * t)
    )
    for loads, time in (trends, 5), (functions, 5), (trends, "2004-12-31 06:00"), (functions._from(5), 0):
        assert float(loads.exceedance_probability(5, within=50, time=time)) == pytest.approx(
            expected, rel=1e-8
        )


def test_each_unit_may_count_time_from_its_own_date():
    loads = sea(level_trend=0.01, now=2000)._from({"a": "2010-01-01", "b": 2020})
    rise = loads.return_level(100) - sea().return_level(100)
    np.testing.assert_allclose(rise.sel(unit=["a", "b"]), [0.1, 0.2], rtol=1e-3)
    assert loads.return_levels([10, 100]).shape == (4, 4)
    with pytest.raises(br.InputError, match="cannot be placed"):
        sea(level_trend=0.01)._from("2010-01-01")


def test_the_predictive_level_has_its_period_over_all_draws():
    peaks = sea(scale=draws(0.3, 0.03, 1), tail=draws(0, 0.1, 2))
    table = peaks.return_levels([10, 1000])
    np.testing.assert_allclose(peaks.exceedance_rate(table["predictive"]), [0.1, 0.001], rtol=1e-8)
    np.testing.assert_allclose(table["q50"], peaks.return_level([10, 1000]))
    assert (table["predictive"] > table["q50"]).all()
    annual = peaks.annual_maximum()
    assert float(annual.exceedance_probability(annual.return_level(5, predictive=True))) == pytest.approx(0.2)


def test_a_chance_that_hangs_on_a_few_draws_warns():
    with pytest.warns(br.AccuracyWarning, match="rests on under 5"):
        assert sea(tail=draws(-0.3, 0.03, 1)).exceedance_probability(10) == 0


def test_coordinates_leave_out_what_follows_from_the_others():
    trend = draws(0.01, 0.002, 1)
    loads = sea(threshold=2 + 25 * trend, level_trend=trend, scale=draws(0.3, 0.02, 2))
    assert loads._coordinates().shape == (500, 2)
    assert sea()._coordinates() is None


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sea(scale=0), "scale must be"),
        (lambda: sea(frequency_factor=lambda t: t - 1), "frequency_factor must return"),
        (lambda: sea(level_change=0.1), "function of time"),
        (lambda: sea().return_level(0.1), "lies under it"),
        (lambda: sea().annual_maximum().return_level(1), "above 1 year"),
        (lambda: sea().annual_maximum().peaks_over(6), "outside the range"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(br.InputError, match=message):
        make()
