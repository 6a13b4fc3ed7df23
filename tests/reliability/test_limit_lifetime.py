import mpmath as mp
import numpy as np
import pytest
import xarray as xr
from scipy import integrate, stats

from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.errors import InputError


@pytest.mark.parametrize("exponent", [0.5, 1, 2])
@pytest.mark.parametrize("rate_cv", [0, 0.25])
@pytest.mark.parametrize(("age", "level"), [(0, 0), (3, 4)])
def test_every_function_of_time_matches_mpmath(exponent, rate_cv, age, level):
    process = GammaProcess(mean_rate=1, shape_rate=4, exponent=exponent, rate_cv=rate_cv)
    life = process.lifetime(20, age=age, level=level)

    def failed(time):
        seen = 4 * mp.mpf(age) ** exponent
        shape = 4 * (age + time) ** exponent - seen
        if not rate_cv:
            return mp.gammainc(shape, 4 * (20 - level), regularized=True)
        scale = mp.mpf(17) / 4 + level
        return mp.betainc(18 + seen, shape, 0, scale / (scale + 20 - level), regularized=True)

    for time in (age**exponent + np.array([1e-3, 2, 20, 60])) ** (1 / exponent) - age:
        with mp.workdps(130):
            at, step = mp.mpf(time), mp.mpf(time) * mp.mpf(10) ** -20
            probability, density = failed(at), (failed(at + step) - failed(at)) / step
            exact = {
                life.failure_probability: probability,
                life.survival_probability: 1 - probability,
                life.density: density,
                life.hazard: density / (1 - probability),
                life.reliability_index: mp.sqrt(2) * mp.erfinv(1 - 2 * probability),
            }
        for method, value in exact.items():
            assert float(method(time)) == pytest.approx(float(value), rel=1e-12, abs=0), method.__name__


def test_a_whole_shape_gives_a_poisson_sum():
    life = GammaProcess(mean_rate=2.0, shape_rate=0.2).lifetime(limit=100, age=30, level=70)
    assert float(life.failure_probability(10)) == pytest.approx(4 * np.exp(-3), rel=1e-14)


def test_a_distant_limit_has_the_moments_of_renewal_theory():
    life = GammaProcess.from_scale(shape_rate=2, scale=1).lifetime(400)
    assert float(life.mean()) == pytest.approx(400.5 / 2, rel=1e-10)
    assert float(life.std()) == pytest.approx(np.sqrt(400 - 1 / 12) / 2, rel=1e-10)


def test_the_level_reached_is_evidence_of_the_rate():
    process = GammaProcess(mean_rate=1, shape_rate=1, rate_cv=0.5)

    def weight(scale):
        return stats.invgamma.pdf(scale, 6, scale=5) * stats.gamma.pdf(9, 4, scale=scale)

    joint = integrate.quad(lambda scale: weight(scale) * stats.gamma.sf(6, 2, scale=scale), 0, 200)[0]
    life = process.lifetime(15, age=4, level=9)
    assert float(life.failure_probability(2)) == pytest.approx(joint / integrate.quad(weight, 0, 200)[0])


def test_each_unit_gets_what_it_would_alone_in_any_order():
    rates, ages, levels = {"a": 1, "b": 2, "c": 3}, {"c": 0, "b": 5, "a": 2}, {"b": 3, "c": 1, "a": 8}
    fleet = GammaProcess(mean_rate=rates, shape_rate=1, rate_cv=0.4).lifetime(15, age=ages, level=levels)
    for unit, rate in rates.items():
        alone = GammaProcess(mean_rate=rate, shape_rate=1, rate_cv=0.4).lifetime(
            15, age=ages[unit], level=levels[unit]
        )
        assert float(fleet.failure_probability(3).sel(unit=unit)) == pytest.approx(
            float(alone.failure_probability(3))
        )


def test_a_unit_past_its_limit_has_failed_and_spoils_no_other():
    life = GammaProcess(mean_rate=1, shape_rate=1).lifetime(5, age=2, level=[6, 5, 1])
    assert life.failure_probability([0, np.inf]).values.tolist() == [[1, 1], [1, 1], [0, 1]]
    for figure in (life.quantile(0.5), life.mean(), life.std()):
        assert figure.values[:2].tolist() == [0, 0]
        assert 0 < figure.values[2] < np.inf


def test_the_posterior_is_a_mixture_of_its_draws():
    rates, times = [0.5, 1.0, 3.0], [2, 9]
    life = GammaProcess(mean_rate=xr.DataArray(rates, dims="draw"), shape_rate=2).lifetime(10)
    alone = [GammaProcess(mean_rate=rate, shape_rate=2).lifetime(10) for rate in rates]
    failed = np.array([one.failure_probability(times) for one in alone])
    density = np.mean([one.density(times) for one in alone], axis=0)
    np.testing.assert_allclose(life.failure_probability(times, by_draw=True), failed)
    np.testing.assert_allclose(life.failure_probability(times), failed.mean(axis=0))
    np.testing.assert_allclose(life.hazard(times), density / (1 - failed.mean(axis=0)))
    np.testing.assert_allclose(life.quantile(0.1, by_draw=True), [one.quantile(0.1) for one in alone])
    grid = np.linspace(0, 80, 401)
    survival = life.survival_probability(grid).values
    mean, square = integrate.simpson([survival, 2 * grid * survival], x=grid)
    assert (float(life.mean()), float(life.std())) == pytest.approx(
        (mean, np.sqrt(square - mean**2)), rel=1e-5
    )


def test_a_shape_function_matches_the_same_power_law():
    power = GammaProcess.from_scale(shape_rate=0.5, scale=2, exponent=1.5).lifetime(20, age=2, level=3)
    custom = GammaProcess.from_shape_function(lambda t: 0.5 * t**1.5, scale=2).lifetime(20, age=2, level=3)
    for method, at in [
        ("failure_probability", [[1, 5]]),
        ("density", [[1, 5]]),
        ("quantile", [0.1]),
        ("mean", []),
    ]:
        np.testing.assert_allclose(getattr(custom, method)(*at), getattr(power, method)(*at), rtol=1e-8)


def test_damage_that_levels_off_may_never_fail():
    life = GammaProcess.from_shape_function(lambda t: -np.expm1(-t), scale=1).lifetime(1)
    assert float(life.failure_probability(np.inf)) == pytest.approx(np.exp(-1))
    assert np.isfinite(life.quantile([0.3, 0.4])).values.tolist() == [True, False]
    assert float(life.mean()) == np.inf


@pytest.mark.parametrize("seed", range(25))
def test_properties_hold_for_any_parameters(seed):
    rng = np.random.default_rng(seed)
    mean_rate, shape_rate, limit = 10 ** rng.uniform(-1.5, 2, 3)
    exponent, rate_cv, age = rng.uniform(0.3, 3), rng.choice([0, 0.01, 0.3, 2]), rng.choice([0, 0.1, 10])

    def lifetime(per_time, per_length, sign):
        exposure = per_time**exponent
        process = GammaProcess(
            mean_rate=mean_rate * per_length / exposure,
            shape_rate=shape_rate / exposure,
            exponent=exponent,
            rate_cv=rate_cv,
            direction="rising" if sign > 0 else "falling",
        )
        end = sign * limit * per_length
        return process.lifetime(end, age=age * per_time, level=0.4 * end * (age > 0))

    life, probabilities = lifetime(1, 1, 1), np.array([1e-12, 0.05, 0.5, 0.999])
    times = life.quantile(probabilities).values
    np.testing.assert_allclose(life.failure_probability(times), probabilities, rtol=1e-8)
    curve = life.failure_probability([0, *np.geomspace(1e-12, 1e15, 80), np.inf]).values
    assert (curve[0], curve[-1]) == (0, 1)
    assert np.all(np.diff(curve) >= 0)
    assert np.all(life.density(times) > 0)
    other = lifetime(8766, 1e-3, -1)
    np.testing.assert_allclose(other.quantile(probabilities), 8766 * times, rtol=1e-8)
    assert float(other.mean()) == pytest.approx(8766 * float(life.mean()), rel=1e-8)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("limit", lambda process: process.lifetime(-1)),
        ("limit", lambda process: process.lifetime(np.nan)),
        ("level", lambda process: process.lifetime(5, age=1)),
        ("level", lambda process: process.lifetime(5, age=1, level=-1)),
        ("age", lambda process: process.lifetime(5, age=-1, level=1)),
        ("time", lambda process: process.lifetime(5).failure_probability(-1)),
        ("time", lambda process: process.lifetime(5).hazard([[1]])),
        ("probability", lambda process: process.lifetime(5).quantile(1)),
    ],
)
def test_bad_arguments_are_named(name, call):
    with pytest.raises(InputError, match=name):
        call(GammaProcess(mean_rate=1, shape_rate=1, rate_cv=0.2))
