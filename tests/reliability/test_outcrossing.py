import numpy as np
import pytest
import xarray as xr
from scipy import integrate, linalg, stats

import bayesrel as br
from bayesrel.numerics.bivariate_normal import both_exceed
from bayesrel.reliability.outcrossing import measures, newmark, search

LINEAR, NOISE = br.Oscillator(frequency=6, damping_ratio=0.2), br.PulseTrain(intensity=1)
SD = np.sqrt(np.pi / (2 * 0.2 * 6**3))


def near(median, sigma=0.1):
    return stats.lognorm(sigma, scale=median)


def covariance(matrix, noise, time):
    steady = linalg.solve_continuous_lyapunov(matrix, -2 * np.pi * np.outer(noise, noise))
    return steady - linalg.expm(matrix * time) @ steady @ linalg.expm(matrix.T * time)


def rice(limit, variance, joint, speed_variance):
    mean, sd = joint / variance * limit, np.sqrt(speed_variance - joint**2 / variance)
    upward = sd * stats.norm.pdf(mean / sd) + mean * stats.norm.cdf(mean / sd)
    return stats.norm.pdf(limit, scale=np.sqrt(variance)) * upward


def test_a_linear_rate_is_rices_also_while_it_builds_up():
    times, matrix = [0.3, 0.7, 5], np.array([[0, 1], [-36, -2.4]])
    exact = [rice(2 * SD, *covariance(matrix, [0, 1], t)[np.triu_indices(2)]) for t in times]
    np.testing.assert_allclose(
        br.outcrossing(LINEAR, NOISE, limit=2 * SD).rate([0, *times]), [0, *exact], rtol=0.02
    )


def test_a_drift_under_filtered_and_plain_noise_is_rices():
    """The states are two displacements, their speeds, and the filter's two."""
    matrix = np.zeros((6, 6))
    matrix[[0, 1, 4], [2, 3, 5]] = 1
    matrix[2:4, :4] = np.array([[-150, 50, -3, 1], [50, -50, 1, -1]]) / [[2], [1]]
    matrix[[2, 3, 5], 4:] = -100, -12
    total = covariance(matrix, np.eye(6)[5], 30) + 0.5 * covariance(matrix, [0, 0, 1.5, 0, 0, 0], 30)
    drift = np.array([-1, 1])
    variances = [drift @ total[at, at] @ drift for at in (slice(2), slice(2, 4))]
    limit = 3 * np.sqrt(variances[0])
    analysis = br.outcrossing(
        br.Oscillator(mass=[2, 1], stiffness=[100, 50], damping=[2, 1]),
        [
            br.PulseTrain(intensity=1, frequency=10, damping_ratio=0.6),
            br.PulseTrain(intensity=0.5, load=[3, 0]),
        ],
        limit=limit,
        response=drift,
    )
    exact = rice(limit, variances[0], 0, variances[1])
    assert float(analysis.rate(30)) == pytest.approx(exact, rel=0.02)
    assert analysis.linearised_rate() == pytest.approx(exact, rel=1e-5)


def test_filters_of_one_train_add_before_squaring():
    halves = br.PulseTrain(intensity=1, frequency=[9, 9], damping_ratio=0.5, modulation=[None, lambda t: 1.0])
    whole = br.PulseTrain(intensity=4, frequency=9, damping_ratio=0.5)
    rates = [float(br.outcrossing(LINEAR, one, limit=1).rate(3)) for one in (halves, whole)]
    assert rates[0] == pytest.approx(rates[1], rel=1e-9)


@pytest.mark.parametrize("name", ["frequency", "limit"])
def test_an_uncertain_input_averages_the_rate(name):
    def rate(frequency=6.0, limit=3 * SD):
        return rice(limit, np.pi / (0.4 * frequency**3), 0, np.pi / (0.4 * frequency))

    inputs = {"frequency": 6.0, "limit": 3 * SD}
    exact = near(inputs[name], 0.05).expect(lambda value: rate(**{name: value}), lb=0.1, ub=12)
    scores = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    inputs[name] = xr.DataArray(inputs[name] * np.exp(0.05 * scores), dims="draw")
    oscillator = br.Oscillator(frequency=inputs["frequency"], damping_ratio=0.2)
    analysis = br.outcrossing(oscillator, NOISE, limit=inputs["limit"])
    assert float(analysis.rate(6)) == pytest.approx(exact, rel=0.04)
    _, variables, history = analysis.design_point(6)
    assert (
        variables.loc[name, "value"] < inputs[name].median() and 0 < variables.loc[name, "importance"] < 0.1
    )
    assert history["response"].iloc[-1] == pytest.approx(variables["value"].get("limit", 3 * SD), rel=1e-3)


def two_storeys(u, v, stiffness, hardening):
    lower = stiffness * u[0] * (1 + hardening * u[0] ** 2) + v[0]
    upper = stiffness * (u[1] - u[0]) * (1 + hardening * (u[1] - u[0]) ** 2) + v[1] - v[0]
    return np.array([lower - upper, upper])


@pytest.fixture(scope="module")
def problems():
    springs = {"mass": [near(1), 2], "stiffness": near(80), "hardening": near(2)}
    yielding = {"yield_displacement": [near(0.1), 0.2], "stiffness_ratio": 0.3, "sharpness": near(1.5)}
    trains = [
        br.PulseTrain(intensity=near(2), frequency=[near(9), 4], damping_ratio=near(0.5), modulation=np.sqrt),
        br.PulseTrain(intensity=1, load=[1, -2]),
    ]
    oscillators = {
        "duffing": br.Oscillator(**springs, damping=1),
        "yielding": br.Oscillator(**springs, **yielding, unloading=0.7, damping=1),
        "own": br.Oscillator.from_force(two_storeys, **springs),
    }
    together = {("mass[0]", "stiffness"): 0.5}
    return {
        name: br.outcrossing(one, trains, limit=near(1), response=[-1, 1], correlation=together)._problem
        for name, one in oscillators.items()
    }


@pytest.mark.parametrize("name", ["duffing", "yielding", "own"])
def test_the_adjoint_is_the_gradient(problems, name):
    problem, rng = problems[name], np.random.default_rng(1)
    shaking, point = problem.shaking(2, 0.01), rng.standard_normal(problem.uncertain + 400)
    gradient = problem.margin(shaking, point, 0.1).gradient
    for direction in [*np.eye(point.size)[: problem.uncertain], rng.standard_normal(point.size)]:
        up, down = (problem.margin(shaking, point + nudge * direction, 0.1).value for nudge in (1e-5, -1e-5))
        assert gradient @ direction == pytest.approx((up - down) / 2e-5, rel=1e-5, abs=1e-7)


def test_a_force_of_ones_own_moves_as_the_built_in_one(problems):
    own, built = problems["own"], problems["duffing"]
    point = np.random.default_rng(1).standard_normal(own.uncertain + 400)
    np.testing.assert_allclose(
        *(one.margin(one.shaking(2, 0.01), point).states for one in (own, built)), atol=1e-8
    )


def test_the_hysteretic_motion_is_bouc_and_wens():
    oscillator = br.Oscillator(
        frequency=6,
        damping_ratio=0.05,
        yield_displacement=0.4,
        stiffness_ratio=0.2,
        sharpness=2,
        unloading=0.7,
    )
    problem, times = br.outcrossing(oscillator, NOISE, limit=1)._problem, np.linspace(0, 4, 2001)

    def law(t, x):
        u, v, z = x
        loss = (0.7 * abs(v) * abs(z) * z + 0.3 * v * z**2) / 0.4**2
        return v, 15 * np.sin(4 * t) - 0.6 * v - 36 * (0.2 * u + 0.8 * z), v - loss

    exact = integrate.solve_ivp(law, (0, 4), [0, 0, 0], t_eval=times, rtol=1e-8).y.T
    drive = 15 * np.sin(4 * (times[:-1, None] + 0.001))
    states = newmark.integrate(problem.system, problem.median.properties[0], drive, 0.002)
    assert np.abs(exact[:, 2]).max() > 0.39
    np.testing.assert_allclose(states[:, ::2], exact[:, ::2], atol=2e-3)


def test_linear_measures_match_closed_forms_and_simulation():
    analysis = br.outcrossing(LINEAR, NOISE, limit=2 * SD)
    found, simulated = analysis.measures(6), analysis.simulate(6, paths=8000, seed=1)
    assert np.abs((found - simulated["value"]) / simulated["standard_error"]).max() < 3
    assert simulated.loc["failure_probability", "value"] < analysis.failure_bound(6) == found["crossings"]

    matrix, times = np.array([[0, 1], [-36, -2.4]]), np.linspace(0.02, 6, 300)
    states = np.array([covariance(matrix, [0, 1], t) for t in times])
    sds, (early, late) = np.sqrt(states[:, 0, 0]), np.triu_indices(times.size)
    carried = np.array([linalg.expm(matrix * (t - times[0]))[0] for t in times])[late - early]
    correlations = (carried * states[early, 0]).sum(axis=1) / sds[early] / sds[late]
    both = both_exceed(2 * SD / sds[early], 2 * SD / sds[late], correlations, 24) * np.where(
        early == late, 1, 2
    )
    mean = 0.02 * stats.norm.sf(2 * SD / sds).sum()
    assert found["time_unsafe"] == pytest.approx(mean, rel=0.01)
    assert found["time_unsafe_sd"] == pytest.approx(np.sqrt(0.02**2 * both.sum() - mean**2), rel=0.02)


def test_a_linear_response_is_normal():
    table = br.outcrossing(LINEAR, NOISE, limit=1).response_distribution([-0.3, 0, 0.2], time=8)
    np.testing.assert_allclose(table["density"], stats.norm.pdf(table.index, scale=SD), rtol=1e-4)
    np.testing.assert_allclose(
        table["exceedance_probability"], stats.norm.sf(table.index, scale=SD), rtol=1e-4
    )


@pytest.mark.parametrize(("seconds", "metres"), [(1e-4, 1e5), (1e4, 1e-5)])
def test_units_change_nothing(seconds, metres):
    def rate(second, metre):
        oscillator = br.Oscillator(
            frequency=6 / second, damping_ratio=0.2, yield_displacement=SD * metre, stiffness_ratio=0.3
        )
        noise = br.PulseTrain(intensity=metre**2 / second**3)
        return second * float(br.outcrossing(oscillator, noise, limit=3 * SD * metre).rate(3 * second))

    assert rate(seconds, metres) == pytest.approx(rate(1, 1), rel=1e-3)


def test_energy_linearisation_stiffens_by_half_the_hardening():
    analysis = br.outcrossing(br.Oscillator(frequency=6, damping_ratio=0.2, hardening=4), NOISE, limit=0.5)
    assert analysis.linearised_rate("energy") == pytest.approx(rice(0.5, SD**2 / 1.5, 0, 36 * SD**2))


def test_what_is_missed_is_said(monkeypatch):
    stiff = br.Oscillator(frequency=6, damping_ratio=0.2, hardening=10)
    with pytest.warns(br.AccuracyWarning, match="Give a shorter time_step"):
        br.outcrossing(stiff, NOISE, limit=3 * SD, time_step=0.1).rate(3)
    with pytest.warns(br.AccuracyWarning, match="simulated peaks may be off"):
        br.outcrossing(stiff, NOISE, limit=SD, time_step=0.1).simulate(3, paths=100, seed=1)
    with pytest.warns(br.AccuracyWarning, match="far from linear"):
        br.outcrossing(stiff, NOISE, limit=3 * SD).response_distribution(3 * SD, time=3)
    with pytest.warns(br.AccuracyWarning, match="too few to trust"):
        br.outcrossing(LINEAR, NOISE, limit=1).simulate(3, paths=100, seed=1)
    monkeypatch.setattr(search, "_FULL", (1e-9, 3))
    with pytest.warns(br.AccuracyWarning, match="did not converge at time 3"):
        br.outcrossing(stiff, NOISE, limit=3 * SD).rate(3)


def test_nothing_crosses_before_the_shaking_starts():
    late = br.PulseTrain(intensity=1, modulation=lambda t: 1.0 * (t > 2))
    rates = br.outcrossing(LINEAR, late, limit=2 * SD).rate([1, 8])
    np.testing.assert_allclose(rates, [0, rice(2 * SD, SD**2, 0, 36 * SD**2)], rtol=1e-3)


def test_a_brief_burst_is_found_or_warned_of():
    burst = br.PulseTrain(intensity=1, modulation=lambda t: np.exp(-(((t - 4.3) / 0.1) ** 2)))
    analysis = br.outcrossing(LINEAR, burst, limit=0.2)
    value, error = analysis.simulate(6, paths=10_000, seed=1).loc["crossings"]
    assert analysis.failure_bound(16) == pytest.approx(value, abs=3 * error)
    with pytest.warns(br.AccuracyWarning, match="bursts too brief"):
        measures._cells(analysis._problem.shaking(300, 0.02))


def analysis_of(limit=1, **properties):
    oscillator = br.Oscillator(**{"frequency": 6, "damping_ratio": 0.1} | properties)
    return br.outcrossing(oscillator, NOISE, limit=limit)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: analysis_of(stiffness=3), "exactly one of frequency and stiffness"),
        (lambda: analysis_of(stiffness_ratio=0.2), "needs both yield_displacement"),
        (lambda: analysis_of(mass=[1, 2], hardening=[1]), "equally long"),
        (lambda: analysis_of(mass=[1] * 51), "over the limit"),
        (lambda: analysis_of(limit=-1), "limit must be a finite number above 0"),
        (lambda: analysis_of(damping_ratio=stats.norm(0.1, 0.05)), "such as a lognormal"),
        (lambda: analysis_of().rate(1e6), "steps of .* over the limit"),
        (lambda: analysis_of(frequency=near(6)).linearised_rate(), "known properties"),
        (lambda: analysis_of(damping_ratio=0).linearised_rate(), "no steady state"),
        (lambda: analysis_of(hardening=-30, limit=0.1).simulate(9, paths=20, seed=1), "ran away"),
        (lambda: br.outcrossing(LINEAR, NOISE, limit=1, response=[1, 1]), "each of the 1 masses"),
        (lambda: br.PulseTrain(intensity=1, frequency=3), "both frequency and damping_ratio"),
        (lambda: br.Oscillator.from_force(lambda u, v, k: k * u, c=1), "c, k does not"),
        (lambda: br.Oscillator.from_force(lambda u, v: u[0], mass=[1, 1]), "one number for each"),
        (lambda: br.Oscillator.from_force(lambda u, v: stats.norm.cdf(u)), "Numba cannot compile"),
    ],
)
def test_bad_input_is_named(attempt, message):
    with pytest.raises(br.InputError, match=message):
        attempt()
