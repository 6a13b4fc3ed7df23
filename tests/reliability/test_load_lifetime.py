from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import integrate, special, stats

import bayesrel as br

SEA = br.PeaksOverThreshold(threshold=2.19, frequency=0.5, scale=0.3245, tail=-0.05465)
DIKE = br.GammaProcess(mean_rate=0.007, shape_rate=1 / 9)
# Under these loads a resistance of 9 fails at the rate exp((damage − 9) / 0.35).
EXPONENTIAL = br.PeaksOverThreshold(threshold=0, frequency=1, scale=0.35)
UNIT = stats.expon()


def draws(values):
    return xr.DataArray(np.asarray(values, dtype=float), dims="draw")


def sea_rate(level):
    return 0.5 * stats.genpareto.sf(level, -0.05465, 2.19, 0.3245)


def failed(process, time, **options):
    return process.lifetime(**{"resistance": 4.61, "loads": SEA} | options).failure_probability(time).values


def assert_simulated(found, chances):
    assert found == pytest.approx(chances.mean(), abs=4 * stats.sem(chances))


def rare(shape, time, factor=lambda t: 1.0):
    """E exp(X / s) is (1 − scale / s)^−shape, and a tiny probability is the expected number of failures."""
    rate = lambda t: factor(t) * np.exp(-9 / 0.35) * (1 - 0.05 / 0.35) ** -shape(t)  # noqa: E731
    return [integrate.quad(rate, 0, one, epsabs=0)[0] for one in time]


@pytest.mark.parametrize("method", ["increments", "bridge"])
def test_the_papers_path_simulation_agrees(method):
    process, times = replace(DIKE, rate_cv=0.3), np.arange(0, 201, 2)
    rates = sea_rate(4.61 - process.sample(times, 20_000, method=method, seed=1).values)
    assert_simulated(failed(process, 200), -np.expm1(-np.trapezoid(rates, times)))


@pytest.mark.parametrize("resistance", [30, 40])
def test_uniform_loads_follow_the_closed_form(resistance):
    """Manzana's Lemma 5.2. At 40 the rate of failure is proportional to the damage, as in section 5.7."""
    times, theta = np.array([0.01, 1, 10, 25]), 0.1 / 40
    hazard = times * (40 - resistance) / 40 + 2 / theta * (
        (1 + theta * times) * np.log1p(theta * times) - theta * times
    )
    process = br.GammaProcess.from_scale(shape_rate=2, scale=0.1)
    life = process.lifetime(
        resistance=resistance, loads=br.PoissonLoads(frequency=1, magnitude=stats.uniform(0, 40))
    )
    np.testing.assert_allclose(life.failure_probability(times), -np.expm1(-hazard), 1e-4)
    np.testing.assert_allclose(life.hazard(times), (40 - resistance) / 40 + 2 * np.log1p(theta * times), 1e-3)


@pytest.mark.parametrize(
    ("options", "age", "shape"),
    [
        ({"shape_rate": 0.2}, 0, lambda t: 0.2 * t),
        ({"shape_rate": 2, "exponent": 0.5}, 0, lambda t: 2 * t**0.5),
        ({"shape_rate": 0.002, "exponent": 2}, 30, lambda t: 0.002 * ((30 + t) ** 2 - 900)),
        (
            {"shape_rate": 1, "shape_function": lambda t: t / 10 + 5 * np.tanh(t / 20)},
            0,
            lambda t: t / 10 + 5 * np.tanh(t / 20),
        ),
    ],
)
def test_probabilities_of_1e_minus_10_keep_their_digits(options, age, shape):
    process, times = br.GammaProcess.from_scale(scale=0.05, **options), [1, 10, 40, 70]
    found = failed(process, times, resistance=9.5, loads=EXPONENTIAL, age=age, level=0.5)
    assert found[1] < 2e-10
    np.testing.assert_allclose(found, rare(shape, times), 1e-4)


def test_changing_loads_and_an_uncertain_resistance_are_factors_on_a_tiny_probability():
    process, times = br.GammaProcess.from_scale(shape_rate=0.2, scale=0.05), [10, 50]
    loads = replace(EXPONENTIAL, level_trend=0.004, frequency_factor=lambda t: 1 + t / 50)
    expected = rare(
        lambda t: 0.2 * t, times, lambda t: (1 + t / 50) * np.exp(0.004 * t / 0.35 + 0.08 + 2 / 0.35)
    )
    np.testing.assert_allclose(
        failed(process, times, resistance=stats.norm(7, 0.14), loads=loads), expected, 1e-4
    )


def test_sharp_frequent_loads_come_close_to_a_limit():
    process = br.GammaProcess(mean_rate=0.1, shape_rate=1)
    loads = br.PeaksOverThreshold(threshold=0, frequency=50, scale=0.3, tail=-1)
    life = process.lifetime(resistance=1, loads=loads)
    assert float(process.lifetime(0.7).mean()) < float(life.mean()) < float(process.lifetime(1).mean())
    times = np.linspace(0, 8, 801)
    rates = 50 * np.clip((process.sample(times, 5000, seed=3).values - 0.7) / 0.3, 0, 1)
    assert_simulated(float(life.failure_probability(8)), -np.expm1(-np.trapezoid(rates, times)))


def test_even_damage_is_a_known_decay():
    known = br.Lifetime.under_loads(4.61, SEA, decay=lambda t: 1 - 0.007 * t / 4.61)
    hazard = [
        integrate.quad(lambda t: sea_rate(4.61 - 0.007 * t), 0, end, epsabs=0)[0] for end in (1, 100, 250)
    ]
    np.testing.assert_allclose(known.failure_probability([1, 100, 250]), -np.expm1(-np.array(hazard)), 1e-8)
    np.testing.assert_allclose(
        failed(replace(DIKE, shape_rate=1e4), [1, 100, 250]), -np.expm1(-np.array(hazard)), 1e-4
    )
    constant = br.Lifetime.under_loads(4.0, SEA)
    np.testing.assert_allclose([constant.mean(), constant.std()], 1 / sea_rate(4.0), 1e-5)


def test_the_results_agree_with_each_other():
    life, times = DIKE.lifetime(resistance=4.61, loads=SEA), np.linspace(0, 700, 1401)
    survival = life.survival_probability(times).values
    assert float(life.mean()) == pytest.approx(np.trapezoid(survival, times), rel=1e-5)
    np.testing.assert_allclose(life.density(times[1:600]), -np.gradient(survival, times)[1:600], 1e-3)
    np.testing.assert_allclose(life.failure_probability(life.quantile([1e-6, 0.5])), [1e-6, 0.5], 1e-8)
    np.testing.assert_allclose(
        life.annual_failure_probability([0, 50]), 1 - survival[[2, 102]] / survival[[0, 100]]
    )
    assert float(life.annual_failure_probability(life.time_to_norm(1e-3))) == pytest.approx(1e-3, rel=1e-6)
    assert [float(life.time_to_norm(norm)) for norm in (1e-6, 0.9)] == [0, np.inf]
    assert life.failure_probability([0, np.inf]).values.tolist() == [0, 1]


def test_a_structure_that_may_never_fail_has_an_infinite_mean():
    settling = br.GammaProcess.from_shape_function(lambda t: -3 * np.expm1(-t / 10), scale=0.3)
    life = settling.lifetime(
        resistance=1.5, loads=br.PeaksOverThreshold(threshold=0, frequency=1, scale=0.2, tail=-0.2)
    )
    assert np.isinf(life.mean())
    assert 0.95 < float(life.failure_probability(np.inf)) / stats.gamma.sf(0.5, 3, scale=0.3) < 1.0001
    assert float(br.Lifetime.under_loads(20, SEA).failure_probability(np.inf)) == 0


def test_loads_that_die_out_leave_a_chance_of_never_failing():
    process = br.GammaProcess.from_scale(shape_rate=0.2, scale=0.05)
    found = failed(process, np.inf, resistance=6, loads=replace(EXPONENTIAL, frequency_trend=-0.2))
    assert found == pytest.approx(np.exp(-6 / 0.35) / (0.2 + 0.2 * np.log1p(-0.05 / 0.35)), rel=1e-4, abs=0)


def test_the_resistance_follows_the_level_on_the_readings_scale():
    expected = failed(DIKE, 100, age=40, level=0.33)
    crest = replace(DIKE, initial_level=12.33, direction="falling")
    assert failed(crest, 100, age=40, level=12.0) == pytest.approx(expected)
    assert failed(crest, 100, age=40, level=12.0, resistance=lambda h: h - 7.72) == pytest.approx(expected)
    logged = replace(DIKE, initial_level=4.61, direction="falling", transform="log", mean_rate=0.002)
    times = np.arange(0, 151, 2)
    rates = sea_rate(logged.sample(times, 10_000, seed=1).values)
    assert_simulated(failed(logged, 150), -np.expm1(-np.trapezoid(rates, times)))


def test_units_of_measure_do_not_matter():
    process = br.GammaProcess(mean_rate=7 / 8766, shape_rate=1 / 9 / 8766)
    loads = br.PeaksOverThreshold(threshold=2190, frequency=0.5 / 8766, scale=324.5, tail=-0.05465)
    np.testing.assert_allclose(
        failed(process, [8766, 876_600], resistance=4610, loads=loads), failed(DIKE, [1, 100]), 1e-5
    )


def test_survival_so_far_is_evidence_on_the_draws_and_the_resistance():
    process = replace(DIKE, mean_rate=draws([0.004, 0.012]))
    options = {"resistance": stats.norm(4.3, 0.1), "loads": SEA}
    new, old = process.lifetime(**options), process.lifetime(**options, survived=80)
    survival = new.survival_probability(80 + np.arange(0, 1200, 0.5)).values
    survival /= survival[0]
    np.testing.assert_allclose(old.survival_probability([10, 100]), survival[[20, 200]], 1e-9)
    assert float(old.mean()) == pytest.approx(np.trapezoid(survival, dx=0.5), rel=1e-4)
    assert float(old.hazard(10)) == pytest.approx(float(new.hazard(90)))
    assert float(old.annual_failure_probability(10)) == pytest.approx(
        float(new.annual_failure_probability(90))
    )
    with pytest.raises(br.InputError, match="survived"):
        failed(DIKE, 1, survived=900)


def test_many_draws_are_paired_at_random_and_keep_their_accuracy():
    """Both sets of draws are in order, so pairing them as they come would overstate the risk."""
    scores = special.ndtri((np.arange(300) + 0.5) / 300)
    process = br.GammaProcess.from_scale(shape_rate=0.2, scale=draws(0.05 * np.exp(0.2 * scores[::2])))
    loads = replace(EXPONENTIAL, frequency=draws(np.exp(0.5 * scores)))
    life = process.lifetime(resistance=7, loads=loads)
    growth = -0.2 * np.log1p(-process.scale.values / 0.35)
    expected = np.exp(-7 / 0.35) * np.expm1(50 * growth) / growth
    error = float(life.standard_error(50))
    assert float(life.failure_probability(50)) == pytest.approx(
        expected.mean() * float(loads.frequency.mean()), abs=error / 2
    )
    frequencies = life.failure_probability(50, by_draw=True).values / np.tile(expected, 2)
    np.testing.assert_allclose(np.sort(frequencies), loads.frequency, 1e-3)


def test_a_probability_that_few_draws_carry_is_flagged():
    loads = replace(SEA, tail=draws([0.3] + [-0.2] * 199))
    with pytest.warns(br.AccuracyWarning, match="under 5 of the draws"):
        br.Lifetime.under_loads(4.61, loads).annual_failure_probability(0)


def test_an_abrupt_change_is_flagged(monkeypatch):
    monkeypatch.setattr("bayesrel.reliability.loaded.kac_refinement._MOST_WORK", 1e7)
    with pytest.warns(br.AccuracyWarning, match="abruptly"):
        failed(DIKE, 100, loads=replace(SEA, level_change=lambda t: 1.0 * (t > 50)))


def test_the_split_of_the_margin_adds_up():
    loads = replace(EXPONENTIAL, threshold=draws(np.tile([-0.2, 0.2], 10)))
    life = replace(DIKE, rate_cv=0.3).lifetime(resistance=stats.norm(5, 0.1), loads=loads)
    split = life.uncertainty_split([0, 100], norm=1e-4)
    variances = np.array([[0.04, 0.04], replace(DIKE, rate_cv=0.3).std([0, 100]).values ** 2, [0.01, 0.01]])
    np.testing.assert_allclose(
        split[["loads", "deterioration", "resistance"]].to_dataarray(),
        variances / variances.sum(0),
        0.01,
        1e-9,
    )
    np.testing.assert_allclose(split.margin, 5 + 0.35 * np.log(1e-4) - np.array([0, 0.7]), 1e-3)


@pytest.fixture(scope="module")
def surveys():
    rng = np.random.default_rng(4)
    crest = 12.33 - rng.gamma(5, 0.007, (2, 8)).cumsum(axis=1) * [[1], [1.6]]
    dates = pd.date_range("1985", periods=8, freq="5YS")
    return pd.DataFrame({"unit": np.repeat(["A", "B"], 8), "time": np.tile(dates, 2), "value": crest.ravel()})


@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_fit_agrees_with_its_own_limit_lifetimes(surveys, noise, monkeypatch):
    """While failures are rare, their rate follows from the chance that the crest is under each load."""
    monkeypatch.setattr("bayesrel.inference.gamma.present._CELLS", 200)
    model = br.GammaProcessModel(shape_rate=1, rate_cv=0.3, mean_rate=0.008, exponent=1, noise=noise)
    fit = model.fit(br.Inspections.from_frame(surveys), draws=100, seed=1)
    rising = replace(SEA, level_trend=0.003, now="2000-01-01")
    life = fit.lifetime(resistance=lambda crest: crest - 7.5, loads=rising)
    levels = np.linspace(11.3, 12.1, 81)
    under = np.array([fit.lifetime(level).failure_probability(10).values for level in levels])
    rates = sea_rate(levels - 7.5 - 0.003 * 30)
    expected = rates[-1] - np.trapezoid(
        under * np.gradient(rates, levels, edge_order=2)[:, None], x=levels, axis=0
    )
    assert life.hazard(10).unit.values.tolist() == ["A", "B"]
    np.testing.assert_allclose(life.hazard(10), expected, 0.001)
    with pytest.warns(br.BayesrelWarning, match="only estimated"):
        fit.lifetime(resistance=4.61, loads=SEA)


def test_loads_and_resistances_find_their_units_by_name():
    process = replace(DIKE, mean_rate={"a": 0.007, "b": 0.01})
    found = failed(
        process, 80, resistance={"b": 5, "a": 4.61}, loads=replace(SEA, frequency={"b": 1, "a": 0.5})
    )
    alone = failed(replace(DIKE, mean_rate=0.01), 80, resistance=5, loads=replace(SEA, frequency=1))
    np.testing.assert_allclose(found, [failed(DIKE, 80), alone], 1e-4)


WEAR = br.GammaProcess(mean_rate=0.2, shape_rate=1, rate_cv=0.2)
PULSES = br.PulseLoads(duration=stats.weibull_min(0.8), pause=UNIT, magnitude=UNIT)


def test_simulated_exponential_gaps_are_poisson_loads():
    shocks = br.ShockLoads(gap=UNIT, magnitude=UNIT)
    growing = br.PoissonLoads(frequency=lambda t: t / 5, magnitude=stats.gamma(2))
    simulated = WEAR.lifetime(resistance=6, loads=br.CombinedLoads(shocks, growing), paths=5000)
    solved = WEAR.lifetime(resistance=6, loads=br.CombinedLoads(shocks.poisson_approximation(), growing))
    error = simulated.standard_error([2, 10]).values
    assert np.all(error < 0.05 * solved.failure_probability([2, 10]))
    assert np.all(
        np.abs(simulated.failure_probability([2, 10]) - solved.failure_probability([2, 10])) < 4 * error
    )
    assert float(solved.standard_error(10)) == 0


@pytest.mark.parametrize("others", [[], [br.PoissonLoads(frequency=1, magnitude=UNIT)]])
def test_simulated_pulses_agree_with_the_renewal_equation(others):
    loads = br.CombinedLoads(PULSES, *others)
    simulated = br.Lifetime.under_loads(4, loads, decay=np.ones_like, paths=10_000)
    solved = br.Lifetime.under_loads(4, loads).failure_probability([0, 1, 8])
    np.testing.assert_allclose(solved, loads.exceedance_probability(4, within=[0, 1, 8]))
    assert np.all(
        np.abs(simulated.failure_probability([0, 1, 8]) - solved)
        < 4 * simulated.standard_error([0, 1, 8]) + 1e-12
    )


def test_two_pulse_loads_on_a_wearing_structure_agree_with_plain_simulation():
    rng, paths, times = np.random.default_rng(5), 4000, np.linspace(0, 6, 601)
    total = WEAR.sample(times, paths, seed=rng).values
    for rate in (0.3, 1.0):
        pulse = np.cumsum(rng.random(total.shape) < -np.expm1(-rate * times[1]), axis=1)
        total += np.take_along_axis(rng.standard_exponential((paths, 50)), pulse, axis=1)
    loads = br.CombinedLoads(
        *(br.PulseLoads(duration=stats.expon(scale=1 / rate), magnitude=UNIT) for rate in (0.3, 1))
    )
    assert_simulated(failed(WEAR, 6, resistance=5, loads=loads, paths=10_000), total.max(axis=1) > 5)


def test_two_shocks_meet_the_same_path():
    """Manzana's section 5.2.3: the damage makes even independent shocks dependent."""
    process, share = br.GammaProcess(mean_rate=0.8, shape_rate=0.5), (np.arange(400) + 0.5) / 400
    step = stats.gamma.ppf(share, 0.5, scale=1.6)
    survival = np.mean(UNIT.cdf(3 - step[:, None]) * UNIT.cdf(3 - step[:, None] - step))
    life = process.lifetime(
        resistance=3, loads=br.ShockLoads(gap=stats.uniform(0.9999, 0.0002), magnitude=UNIT)
    )
    assert float(life.survival_probability(2.5)) == pytest.approx(
        survival, abs=4 * float(life.standard_error(2.5))
    )


def test_a_simulation_does_not_depend_on_the_order_of_the_questions():
    one, other = (WEAR.lifetime(resistance=4, loads=PULSES, paths=500, seed=7) for _ in range(2))
    other.failure_probability(9)
    assert one.failure_probability(2) == other.failure_probability(2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either limit"),
        ({"limit": 1, "resistance": 4, "loads": SEA}, "either limit"),
        ({"loads": SEA}, "either limit"),
        ({"limit": 1, "survived": 2}, "survived goes with"),
        ({"resistance": 4, "loads": UNIT}, "loads must be loads"),
        ({"resistance": np.nan, "loads": SEA}, "resistance must be"),
        ({"resistance": stats.poisson(3), "loads": SEA}, "continuous"),
        ({"resistance": lambda level: 4 + level, "loads": SEA}, "must not grow"),
        ({"resistance": lambda level: np.nan, "loads": SEA}, "must return a number"),
        ({"resistance": 4, "loads": SEA, "age": 3}, "both age and level"),
        (
            {"resistance": np.full(3000, 4.0), "loads": replace(SEA, scale=draws(np.ones(500)))},
            "over the limit",
        ),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(br.InputError, match=message):
        DIKE.lifetime(**options)
