"""What must hold of every process, load and lifetime, for random parameters and in any units of measure.

Each builder takes a generator, and the size of a year `t` and of a metre `v` in the units to be used.
"""

import functools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import bayesrel as br

SCALES = [(1e-6, 1e6), (1e6, 1e-6), (1e6, 1e6), (1e-6, 1e-6)]
SHARES = np.array([1e-6, 0.01, 0.5, 0.99])
SEED = 1


def near(rng, value, draws=0):
    """Within a factor of two; or so many draws that are."""
    factors = 2 ** rng.uniform(-1, 1, draws or None)
    return xr.DataArray(value * factors, dims="draw") if draws else value * factors


def gamma(rng, t, v, exponent=1.0, draws=0, **more):
    rates = {"mean_rate": near(rng, 0.3, draws) * v, "shape_rate": near(rng, 1, draws)}
    return br.GammaProcess(
        **{name: one / t**exponent for name, one in rates.items()}, exponent=exponent, **more
    )


@functools.cache
def fitted(t, v, noise):
    rng = np.random.default_rng(SEED)
    ages = rng.uniform(1, 3, (4, 5)).cumsum(axis=1)
    wear = rng.gamma(np.diff(ages, prepend=0) * 2, 0.15).cumsum(axis=1) + noise * rng.normal(size=ages.shape)
    frame = pd.DataFrame({"unit": np.arange(4).repeat(5), "age": t * ages.ravel(), "wear": v * wear.ravel()})
    return br.GammaProcessModel(noise=noise * v).fit(br.Inspections.from_frame(frame), seed=1, draws=400)


def peaks(rng, t, v, draws=0, **more):
    tail = near(rng, 0.1, draws) - 0.15
    return br.PeaksOverThreshold(threshold=2 * v, frequency=near(rng, 2) / t, scale=v / 2, tail=tail, **more)


def shocks(rng, t, v):
    return br.ShockLoads(gap=stats.gamma(near(rng, 3), scale=t / 3), magnitude=stats.gumbel_r(2 * v, v / 2))


def pulses(rng, t, v):
    duration, pause = stats.gamma(near(rng, 3), scale=t / 6), stats.expon(scale=t)
    return br.PulseLoads(duration=duration, pause=pause, magnitude=stats.expon(v, v / 2))


def river(rng, t, v):
    """Its flows stay as they are, and its levels are in the other unit."""
    rates = near(rng, 1) / t * np.array([[-1, 1, 0], [4, -5, 1], [0, 6, -6]])
    return br.River(inflows=[1, 4, 9], rates=rates, coefficient=v**-1.5, exponent=1.5, storage=t / v)


PROCESSES = {
    "gamma": gamma,
    "slowing, with draws": lambda *given: gamma(*given, exponent=0.6, draws=20),
    "varying rates": lambda *given: gamma(*given, exponent=1.5, rate_cv=0.4),
    "shape function": lambda rng, t, v: br.GammaProcess.from_shape_function(
        lambda age: np.expm1(age / t / 8), scale=near(rng, 0.3) * v
    ),
    "random rate": lambda rng, t, v: br.RandomRateProcess(
        mean_rate=near(rng, 0.3, 5) * v / t**0.8, rate_cv=near(rng, 0.3), exponent=0.8
    ),
    "extended": lambda rng, t, v: br.ExtendedGammaProcess(
        shape_rate=near(rng, 1) / t, scale=0.2 * v, scale_function=lambda age: 1 + age / t / 20
    ),
}
POISSON = {
    "peaks": lambda *given: peaks(*given, draws=10),
    "rising peaks": lambda rng, t, v: peaks(rng, t, v, level_trend=0.01 * v / t),
    "any magnitude": lambda rng, t, v: br.PoissonLoads(
        frequency=near(rng, 2) / t, magnitude=stats.lognorm(0.3, scale=2 * v)
    ),
}
LOADS = POISSON | {
    "shocks": shocks,
    "pulses": pulses,
    "combined": lambda *given: br.CombinedLoads(pulses(*given), peaks(*given)),
}
LIFETIMES = {
    **{name: lambda rng, t, v, of=of: of(rng, t, v).lifetime(8 * v) for name, of in PROCESSES.items()},
    "falling, from now": lambda rng, t, v: gamma(
        rng, t, v, 1.3, rate_cv=0.3, initial_level=10 * v, direction="falling"
    ).lifetime(2 * v, age=5 * t, level=7 * v),
    "fit": lambda _, t, v: fitted(t, v, 0).lifetime(8 * v),
    "noisy fit": lambda _, t, v: fitted(t, v, 0.2).lifetime(8 * v),
    "SciPy": lambda rng, t, _: br.Lifetime.from_scipy(stats.weibull_min, c=near(rng, 3, 5), scale=30 * t),
    "known decay": lambda rng, t, v: br.Lifetime.under_loads(
        6 * v, peaks(rng, t, v), decay=lambda time: np.exp(-time / t / 50)
    ),
    **{
        f"constant, under {name}": lambda rng, t, v, of=of: br.Lifetime.under_loads(3.5 * v, of(rng, t, v))
        for name, of in LOADS.items()
        if name != "combined"
    },
    "wearing, under peaks": lambda rng, t, v: gamma(rng, t, v).lifetime(
        resistance=8 * v, loads=peaks(rng, t, v)
    ),
    "wearing, under shocks": lambda rng, t, v: gamma(rng, t, v).lifetime(
        resistance=8 * v, loads=shocks(rng, t, v), paths=2000
    ),
}


def in_all_units(build, figures, rtol, scales=SCALES):
    """The figures in years and metres, after a check that all other units give the same."""
    plain, *others = (
        figures(build(np.random.default_rng(SEED), *one), *one) for one in [(1.0, 1.0), *scales]
    )
    for other in others:
        for name, values in plain.items():
            np.testing.assert_allclose(
                other[name], values, rtol=rtol, atol=1e-14, equal_nan=False, err_msg=name
            )
    return {name: np.asarray(values) for name, values in plain.items()}


def assert_are_probabilities(values, rising_along):
    assert np.all((values >= 0) & (values <= 1))
    for axis, sign in rising_along.items():
        assert np.all(sign * np.diff(values, axis=axis) >= 0)


@pytest.mark.parametrize("name", LIFETIMES)
def test_a_lifetime(name):
    times = np.append(0, np.geomspace(0.1, 300, 14))

    def figures(life, t, _):
        quantiles = life.quantile(SHARES).values
        return {
            "failed": life.failure_probability(t * times),
            "survived": life.survival_probability(t * times),
            "quantiles": quantiles / t,
            "inverted": np.atleast_2d(life.failure_probability(np.atleast_2d(quantiles)[0]))[0],
            "hazard": life.hazard(t * times[5:9]) * t,
        }

    found = in_all_units(LIFETIMES[name], figures, rtol=1e-6)
    assert_are_probabilities(found["failed"], {-1: 1})
    np.testing.assert_allclose(found["failed"] + found["survived"], 1, rtol=1e-9)
    np.testing.assert_allclose(found["inverted"], np.maximum(SHARES, found["failed"].flat[0]), rtol=1e-4)
    assert np.all(found["hazard"] >= 0)


@pytest.mark.parametrize("name", PROCESSES)
def test_a_process(name):
    ages = np.array([0, 1, 5, 20])

    def figures(process, t, v):
        return {
            "mean": process.mean(t * ages) / v,
            "std": process.std(t * ages) / v,
            "paths": process.sample(t * ages, 2000, seed=1) / v,
            "mean life": process.lifetime(8 * v).mean() / t,
        }

    found = in_all_units(PROCESSES[name], figures, rtol=1e-6)
    assert np.all(np.diff(found["paths"]) >= 0)
    assert np.all(np.abs(found["paths"].mean(axis=0) - found["mean"]) <= 4 * found["std"] / 2000**0.5)


@pytest.mark.parametrize("name", LOADS)
def test_loads(name):
    def figures(loads, t, v):
        return {
            "passed": loads.exceedance_probability(v * np.array([2.5, 3, 4, 6]), within=[0, t / 9, t, 20 * t])
        }

    assert_are_probabilities(in_all_units(LOADS[name], figures, rtol=1e-6)["passed"], {0: -1, 1: 1})


@pytest.mark.parametrize("name", POISSON)
def test_return_levels_invert(name):
    periods = np.array([2, 100, 1e6])

    def figures(loads, t, v):
        levels = loads.return_level(t * periods, predictive=True).values
        return {"levels": levels / v, "rates": loads.exceedance_rate(levels) * t}

    np.testing.assert_allclose(
        in_all_units(POISSON[name], figures, rtol=1e-6)["rates"], 1 / periods, rtol=1e-6
    )


def test_annual_maxima():
    """Their time is always in years."""

    def figures(loads, _, v):
        levels = loads.return_level([2, 100, 1e6], predictive=True).values
        return {"levels": levels / v, "passed": loads.exceedance_probability(levels)}

    def build(rng, _, v):
        return br.AnnualMaximum(location=3 * v, scale=near(rng, 0.3, 10) * v, tail=near(rng, 0.1, 10) - 0.15)

    np.testing.assert_allclose(
        in_all_units(build, figures, rtol=1e-6)["passed"], [0.5, 0.01, 1e-6], rtol=1e-6
    )


def test_a_river():
    def figures(reach, t, v):
        levels = v * np.array([1.5, 2, 3, 4])
        return {"above": reach.share_above(levels), "period": reach.return_period(levels) / t}

    assert_are_probabilities(in_all_units(river, figures, rtol=1e-5)["above"], {0: -1})


def test_defects():
    def build(rng, t, v):
        return br.DefectProcess(mean_gap=near(rng, 2, 10) * t, growth=gamma(rng, t, v))

    def figures(process, t, v):
        plan = br.optimize_defect_inspection(process, 3 * v, br.Costs(inspection=1, preventive=1, failure=50))
        return {"count": process.expected_count([t, 9 * t]), "plan": [plan.interval / t, plan.cost_rate * t]}

    assert np.all(np.diff(in_all_units(build, figures, rtol=1e-4)["count"]) > 0)


POLICIES = {
    "inspection": lambda process, t, v, costs: br.optimize_inspection(process, 8 * v, costs),
    "age": lambda process, t, v, costs: br.optimize_replacement_age(process.lifetime(8 * v), costs),
    "repair": lambda process, t, v, costs: br.optimize_periodic_repair(
        process.lifetime(8 * v), costs, horizon=60 * t, time_step=t
    ),
    "adaptive": lambda process, t, v, costs: br.optimize_adaptive_policy(process, 8 * v, costs),
    "under loads": lambda process, t, v, costs: br.optimize_inspection(
        process, costs=costs, resistance=8 * v, loads=peaks(np.random.default_rng(SEED), t, v)
    ),
}


@pytest.mark.parametrize("name", POLICIES)
def test_a_policy_in_any_units_and_currency(name):
    def figures(process, t, v):
        costs = br.Costs(inspection=v, preventive=20 * v, failure=200 * v)
        return {"cost": POLICIES[name](process, t, v, costs).cost_rate * t / v}

    assert in_all_units(gamma, figures, rtol=1e-5, scales=SCALES[:2])["cost"] > 0
