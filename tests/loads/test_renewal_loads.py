import numpy as np
import pytest
import xarray as xr
from scipy import integrate, optimize, special, stats

import bayesrel as br

UNIT = stats.expon()
ERLANG = br.ShockLoads(gap=stats.gamma(2), magnitude=UNIT)


def gamma_counts(shape, time):
    """P(N(t) ≥ n) for n from 1, if the gaps are gamma."""
    return special.gammainc(shape * np.arange(1, 4000)[:, None], time)


def test_erlang_gaps_follow_their_closed_form():
    levels, times = np.array([0.1, 2.3, 8.0])[:, None], np.array([0, 0.01, 1, 15, 200])
    root = np.sqrt(UNIT.cdf(levels))
    survival = np.exp((root - 1) * times) * (1 + 1 / root + (1 - 1 / root) * np.exp(-2 * root * times)) / 2
    np.testing.assert_allclose(
        ERLANG.exceedance_probability(levels[:, 0], within=times), 1 - survival, 1e-6, 1e-15
    )
    pulses = br.PulseLoads(duration=stats.gamma(2), magnitude=UNIT)
    alternating = br.PulseLoads(duration=UNIT, pause=UNIT, magnitude=UNIT)
    for loads in (pulses, alternating):
        np.testing.assert_allclose(
            loads.exceedance_probability(levels[:, 0], within=times), 1 - root**2 * survival, 1e-6
        )
    for loads in (ERLANG, alternating):
        np.testing.assert_allclose(loads.renewal_function(times), times / 2 + np.expm1(-2 * times) / 4, 1e-6)
        np.testing.assert_allclose(loads.renewal_density(times), -np.expm1(-2 * times) / 2, 1e-4, 1e-8)


@pytest.mark.parametrize("shape", [0.4, 40])
def test_infinite_and_narrow_densities_keep_the_tolerance_also_for_rare_loads(shape):
    times = shape * np.array([0.7, 3, 40])
    loads, reached = br.ShockLoads(gap=stats.gamma(shape), magnitude=UNIT), gamma_counts(shape, times)
    np.testing.assert_allclose(loads.renewal_function(times), reached.sum(axis=0), 1e-5)
    for level in (2.0, 25.0):
        expected = UNIT.sf(level) * UNIT.cdf(level) ** np.arange(len(reached)) @ reached
        np.testing.assert_allclose(loads.exceedance_probability(level, within=times), expected, 1e-5)


@pytest.mark.parametrize("gap", [stats.lognorm(2.05, scale=1.6), stats.weibull_min(0.5), stats.uniform(1, 2)])
def test_the_largest_shock_agrees_with_simulation(gap):
    counts = np.sum(gap.rvs((20_000, 80), random_state=1).cumsum(axis=1) <= 15, axis=1)
    chances = 1 - UNIT.cdf(1.5) ** counts
    found = br.ShockLoads(gap=gap, magnitude=UNIT).exceedance_probability(1.5, within=15)
    assert float(found) == pytest.approx(chances.mean(), abs=4 * stats.sem(chances))


def test_the_tilted_equation_gives_the_long_run():
    gap, under, time = stats.weibull_min(1.5), UNIT.cdf(2.0), 20
    tilt = optimize.brentq(lambda g: under * gap.expect(lambda t: np.exp(g * t), ub=40) - 1, 0, 1)
    # The key renewal theorem, for the proper equation of exp(tilt·t)·z(t).
    limit = (1 / under - 1) / tilt / (under * gap.expect(lambda t: t * np.exp(tilt * t), ub=40))
    survival = 1 - br.ShockLoads(gap=gap, magnitude=UNIT).exceedance_probability(2.0, within=time)
    assert float(survival) == pytest.approx(limit * np.exp(-tilt * time), rel=1e-5)


def test_exponential_gaps_are_their_poisson_approximation_in_any_unit_of_time():
    for unit in (1e-6, 1e6):
        shocks = br.ShockLoads(gap=stats.expon(scale=2 * unit), magnitude=UNIT)
        for loads in (shocks, shocks.poisson_approximation()):
            found = loads.exceedance_probability(12, within=3e4 * unit)
            assert float(found) == pytest.approx(-np.expm1(-1.5e4 * np.exp(-12)), rel=1e-6)
    pulses = br.PulseLoads(duration=stats.gamma(3), pause=UNIT, magnitude=UNIT).poisson_approximation()
    assert float(pulses.exceedance_probability(2, within=8)) == pytest.approx(
        1 - UNIT.cdf(2) * np.exp(-2 * UNIT.sf(2))
    )


def test_parameters_may_be_draws_and_by_unit():
    shapes = xr.DataArray([1.0, 2.0], dims="draw")
    loads = br.ShockLoads(gap=stats.gamma(shapes), magnitude=stats.expon(scale=[1, 2, 3]))
    found = loads.exceedance_probability(2.3, within=15, by_draw=True)
    assert found.sizes == {"draw": 2, "unit": 3}
    assert float(found[1, 0]) == pytest.approx(float(ERLANG.exceedance_probability(2.3, within=15)))
    np.testing.assert_allclose(
        loads.poisson_approximation().exceedance_probability(2.3, within=15, by_draw=True)[0], found[0], 1e-6
    )


@pytest.mark.parametrize("pause", [None, stats.gamma(2, scale=0.5)])
def test_pulses_with_shocks_agree_with_simulation(pause):
    rng, size, time, level = np.random.default_rng(2), (20_000, 40), 6.0, 5.0
    duration, magnitude = stats.weibull_min(0.8), stats.lognorm(0.6)
    shocks = br.PeaksOverThreshold(threshold=0.5, frequency=2, scale=0.8, tail=-0.1)
    lengths = np.stack(
        [
            duration.rvs(size, random_state=rng),
            np.zeros(size) if pause is None else pause.rvs(size, random_state=rng),
        ],
        -1,
    )
    lengths = np.diff(np.minimum(lengths.reshape(size[0], -1).cumsum(axis=1), time), prepend=0)
    held = np.stack([magnitude.rvs(size, random_state=rng), np.zeros(size)], -1).reshape(size[0], -1) * (
        lengths > 0
    )
    rates = 2 * stats.genpareto.sf(level - held, -0.1, 0.5, 0.8)
    chances = 1 - np.all(held <= level, axis=1) * np.exp(-np.sum(rates * lengths, axis=1))
    loads = br.CombinedLoads(br.PulseLoads(duration=duration, pause=pause, magnitude=magnitude), shocks)
    assert float(loads.exceedance_probability(level, within=time)) == pytest.approx(
        chances.mean(), abs=4 * stats.sem(chances)
    )


def test_a_rare_sum_is_what_wen_counts():
    """Far out, one pulse that lasts is exceeded at the rate of the sum of two exponentials."""
    loads = br.CombinedLoads(
        br.PulseLoads(duration=UNIT, magnitude=UNIT), br.PoissonLoads(frequency=1e-4, magnitude=UNIT)
    )
    expected = 11 * UNIT.sf(28) + 1e-3 * 28 * UNIT.sf(28)
    assert float(loads.exceedance_probability(28, within=10)) == pytest.approx(expected, rel=1e-5)
    assert float(loads.wen_approximation(28, within=10)) == pytest.approx(
        expected + 1e-3 * UNIT.sf(28), rel=1e-5
    )


def test_shocks_of_several_kinds_never_coincide():
    growing = br.PoissonLoads(frequency=lambda t: 1 + t, magnitude=UNIT, level_change=lambda t: t / 10)
    count = integrate.quad(lambda t: (1 + t) * UNIT.sf(5 - t / 10), 0, 4)[0]
    expected = 1 - np.exp(-2 * count) * (1 - ERLANG.exceedance_probability(5, within=4))
    found = br.CombinedLoads(ERLANG, growing, growing).exceedance_probability(5, within=4)
    assert float(found) == pytest.approx(float(expected))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: br.ShockLoads(gap=2.0, magnitude=UNIT), "gap must be a frozen"),
        (lambda: br.ShockLoads(gap=stats.norm(5), magnitude=UNIT), "can be negative"),
        (lambda: br.PulseLoads(duration=UNIT, magnitude=stats.gamma(-1)), "outside their range"),
        (lambda: br.PoissonLoads(frequency=0, magnitude=UNIT), "frequency"),
        (lambda: br.PoissonLoads(frequency=lambda t: t - 1, magnitude=UNIT), "0 or more"),
        (lambda: br.ShockLoads(gap=stats.pareto(0.5), magnitude=UNIT).poisson_approximation(), "infinite"),
        (lambda: br.CombinedLoads(ERLANG, 3), "must be loads"),
        (lambda: br.CombinedLoads(ERLANG).wen_approximation(1), "one pulse load"),
        (
            lambda: br.CombinedLoads(
                ERLANG, br.PulseLoads(duration=UNIT, magnitude=UNIT)
            ).exceedance_probability(1),
            "Simulate",
        ),
        (lambda: ERLANG.exceedance_probability(1, within=-1), "within"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(br.InputError, match=message):
        make()
