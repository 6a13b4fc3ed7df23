import numpy as np
import pytest
import xarray as xr
from scipy import integrate, special, stats

import bayesrel as br

GROWING = br.ExtendedGammaProcess(shape_rate=0.5, exponent=0.7, scale=0.2, scale_function=lambda t: t)
STEPPED = br.ExtendedGammaProcess(shape_rate=0.4, scale_function=lambda t: 1.0 if t < 3.3 else 0.25)


@pytest.mark.parametrize("shape_rate", [1e-7, 0.3, 1e4])
def test_a_constant_scale_is_the_gamma_process(shape_rate):
    shared = {
        "shape_rate": shape_rate,
        "scale": 2,
        "exponent": 1.5,
        "initial_level": 9,
        "direction": "falling",
    }
    state = {"limit": 8 - 20 * shape_rate, "age": 2, "level": 8.5}
    exact = br.GammaProcess.from_scale(**shared).lifetime(**state)
    life, times = br.ExtendedGammaProcess(**shared).lifetime(**state), exact.quantile([1e-9, 0.3, 1 - 1e-9])
    for result in ("failure_probability", "survival_probability", "hazard"):
        np.testing.assert_allclose(getattr(life, result)(times), getattr(exact, result)(times), rtol=1e-6)


@pytest.mark.parametrize("limit", [0.05, 2, 30])
def test_a_step_in_the_scale_is_a_convolution(limit):
    def failed(time):
        early, late = stats.gamma(0.4 * 3.3), stats.gamma(0.4 * (time - 3.3), scale=0.25)
        return (
            late.sf(limit)
            + integrate.quad(lambda x: late.pdf(x) * early.sf(limit - x), 0, limit, epsabs=0)[0]
        )

    life = STEPPED.lifetime(limit)
    assert float(life.failure_probability(8)) == pytest.approx(failed(8), rel=1e-6)
    assert float(life.density(8)) == pytest.approx((failed(8.01) - failed(7.99)) / 0.02, rel=1e-4)


def test_moments_are_the_integrals():
    assert float(GROWING.mean(9)) == pytest.approx(0.2 * 0.5 * 0.7 / 1.7 * 9**1.7, rel=1e-6)
    assert float(GROWING.std(9)) ** 2 == pytest.approx(0.04 * 0.5 * 0.7 / 2.7 * 9**2.7, rel=1e-6)
    np.testing.assert_allclose(STEPPED.mean([0, 3, 8]), [0, 1.2, 0.4 * (3.3 + 4.7 / 4)], rtol=1e-6)


@pytest.mark.parametrize("method", ["ferguson_klass", "poisson"])
def test_the_jumps_add_up_to_the_process(method):
    jumps = GROWING.sample_jumps(9, 6000, smallest=1e-5, method=method, seed=1)
    for time in (4, 9):
        sums = np.bincount(jumps["path"], jumps["size"] * (jumps["time"] <= time), 6000)
        assert (
            stats.ks_2samp(sums[sums > 1e-3], (one := GROWING.sample(time, 6000, seed=2))[one > 1e-3]).pvalue
            > 0.01
        )
        assert np.mean(sums > 0.8) == pytest.approx(
            float(GROWING.lifetime(0.8).failure_probability(time)), abs=0.02
        )
    large = np.bincount(jumps["path"], jumps["size"] > 0.5, 6000)
    count = integrate.quad(lambda t: special.exp1(0.5 / (0.2 * t)) * 0.35 * t**-0.3, 0, 9)[0]
    assert float(GROWING.jump_count(0.5, 9)) == pytest.approx(count, rel=1e-6)
    assert (large.mean(), large.var()) == pytest.approx((count, count), rel=0.06)
    assert float(GROWING.largest_jump_exceedance(0.5, 9)) == pytest.approx(np.mean(large > 0), abs=0.02)


def test_a_time_change_gives_the_shape_and_scale_on_the_new_clock():
    changed = GROWING.time_changed(lambda t: t**2, rate=lambda u: 1 + u)
    direct = br.ExtendedGammaProcess(
        shape_rate=0.5, exponent=1.4, scale_function=lambda t: 0.2 * t**2 / (1 + t**2)
    )
    found, expected = (one.lifetime(1).failure_probability([2, 5]) for one in (changed, direct))
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_draws_and_units_broadcast():
    scale, rates = xr.DataArray([0.5, 1.0, 2.0], dims="draw"), {"A": 0.2, "B": 3.0}
    ours = br.ExtendedGammaProcess(shape_rate=rates, scale=scale)
    exact = br.GammaProcess.from_scale(shape_rate=rates, scale=scale)
    for result in (lambda one: one.std([1, 4]), lambda one: one.lifetime(3).failure_probability([1, 4])):
        xr.testing.assert_allclose(result(ours), result(exact), rtol=1e-6)
    np.testing.assert_allclose(ours.sample(4, 20_000, seed=1).mean("path"), exact.mean(4), rtol=0.04)


def test_its_lifetime_serves_a_policy():
    process, costs = br.ExtendedGammaProcess(shape_rate=2, scale=0.5), br.Costs(preventive=1, failure=5)
    exact = br.optimize_replacement_age(br.GammaProcess(mean_rate=1, shape_rate=2).lifetime(10), costs)
    plan = br.optimize_replacement_age(process.lifetime(10), costs)
    assert (plan.age, plan.cost_rate) == pytest.approx((exact.age, exact.cost_rate), rel=1e-4)
    with pytest.raises(br.InputError, match="on its lifetime"):
        br.optimize_inspection(process, limit=10, costs=costs)


def test_damage_that_dies_out_may_never_fail():
    life = br.ExtendedGammaProcess(shape_rate=1, scale_function=lambda t: np.exp(-t)).lifetime(1)
    assert float(life.mean()) == np.inf
    assert float(life.failure_probability(np.inf)) == pytest.approx(
        float(life.failure_probability(50)), rel=1e-6
    )


def test_bad_input_is_named():
    with pytest.raises(br.InputError, match="scale_function must return a number, 0 or more"):
        br.ExtendedGammaProcess(shape_rate=1, scale_function=lambda t: 1 - t).mean(2)
    with pytest.raises(br.InputError, match="both age and level"):
        GROWING.lifetime(1, age=3)
    with pytest.raises(br.InputError, match="over the limit"):
        GROWING.sample_jumps(1e12, 1000, smallest=1)
    with pytest.warns(br.AccuracyWarning, match="too often or too roughly"):
        br.ExtendedGammaProcess(shape_rate=1, scale_function=lambda t: t * 1e4 % 1).mean(97.3)


def test_nothing_fails_before_the_damage_starts():
    life = br.ExtendedGammaProcess(shape_rate=2, scale_function=lambda t: 1.0 * (t > 5)).lifetime(1)
    assert list(life.hazard([0, 4])) == list(life.failure_probability([0, 4])) == [0, 0]
