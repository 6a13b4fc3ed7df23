from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayesrel as br

SEA = br.PeaksOverThreshold(threshold=2.19, frequency=0.5, scale=0.3245, tail=-0.05465)
DIKE = br.GammaProcess(mean_rate=0.007, shape_rate=1 / 9)
COSTS = br.Costs(inspection=0.1, preventive=10, failure=1000, discount_rate=0.02)
UNDER_SEA = {"resistance": 4.61, "loads": SEA, "costs": COSTS}


def simulate(process, scales, interval, level, costs, resistance=3.9, seed=1):
    """Cycles storm by storm, with NumPy alone: each one's discounted cost and length, failure, and length."""
    rng, force = np.random.default_rng(seed), np.log1p(costs.discount_rate)
    age, damage, cost, failed, inspections = np.zeros((5, scales.size))
    running = np.arange(scales.size)
    while running.size:
        storm, due = age[running] + rng.exponential(2, running.size), (inspections[running] + 1) * interval
        now, inspected = np.minimum(storm, due), storm > due
        shape = process.shape_rate * (now**process.exponent - age[running] ** process.exponent)
        damage[running] += rng.gamma(shape, scales[running])
        sea = 2.19 + 0.3245 / 0.05465 * (1 - rng.random(running.size) ** 0.05465)
        fails, renewed = (
            ~inspected & (sea > resistance - damage[running]),
            inspected & (damage[running] >= level),
        )
        cost[running] += np.exp(-force * now) * (
            costs.inspection * inspected + costs.preventive * renewed + costs.failure * fails
        )
        age[running], failed[running] = now, fails
        inspections[running] += inspected
        running = running[~fails & ~renewed]
    return cost, -np.expm1(-force * age) / force if force else age, failed, age


def assert_ratio(found, count, length):
    ratio = count.mean() / length.mean()
    assert found == pytest.approx(ratio, abs=4 * stats.sem(count - ratio * length) / length.mean())


@pytest.mark.parametrize(
    ("process", "interval", "discount_rate"),
    [
        (DIKE, 20, 0.0),
        (DIKE, 1, 0.02),
        (br.GammaProcess(mean_rate=0.07, shape_rate=1.1, exponent=0.5), 15, 0.02),
        (replace(DIKE, rate_cv=0.4), 20, 0.0),
    ],
)
def test_inspection_agrees_with_simulation(process, interval, discount_rate):
    costs = br.Costs(inspection=1, preventive=10, failure=40, discount_rate=discount_rate)
    certainty, scales = 2 + 0.4**-2, np.full(100_000, process.scale)
    if process.rate_cv:
        scales *= (certainty - 1) / np.random.default_rng(2).standard_gamma(certainty, scales.size)
    options = {"resistance": 3.9, "loads": SEA, "costs": costs, "after_renewal": "new_rate"}
    cost, length, failed, age = simulate(process, scales, interval, 0.4, costs)
    assert_ratio(
        float(br.inspection_cost_rate(process, interval=interval, preventive_level=0.4, **options)),
        cost,
        length,
    )
    options["costs"] = br.Costs(preventive=0, failure=1)
    assert_ratio(
        float(br.inspection_cost_rate(process, interval=interval, preventive_level=0.4, **options)),
        failed,
        age,
    )


def test_age_replacement_agrees_with_simulation():
    costs = br.Costs(preventive=10, failure=60, discount_rate=0.01)
    plan = br.optimize_replacement_age(DIKE.lifetime(resistance=3.9, loads=SEA), costs)
    cost, length, failed, age = simulate(DIKE, np.full(100_000, DIKE.scale), plan.age, 0, costs)
    assert_ratio(plan.cost_rate, cost, length)
    assert_ratio(plan.failure_probability, failed, age)


@pytest.mark.parametrize("after_renewal", ["same_rate", "new_rate"])
def test_the_two_policies_agree_where_they_are_the_same(after_renewal):
    """They share no numerical method."""
    process, costs = replace(DIKE, rate_cv=0.3), replace(COSTS, inspection=0)
    loads = replace(SEA, scale=xr.DataArray([0.3, 0.35], dims="draw"))
    options = {"costs": costs, "after_renewal": after_renewal}
    by_age = br.replacement_cost_rate(
        process.lifetime(resistance=4.61, loads=loads), age=[60, np.inf], **options
    )
    by_inspection = br.inspection_cost_rate(
        process, resistance=4.61, loads=loads, interval=[60, np.inf], preventive_level=0, **options
    )
    np.testing.assert_allclose(by_inspection, by_age, 1e-3)


def test_an_annual_norm_caps_the_age():
    life = DIKE.lifetime(resistance={"low": 4.61, "high": 5.5}, loads=SEA)
    free, capped = (br.optimize_replacement_age(life, COSTS, annual_norm=norm) for norm in (None, 1e-4))
    last_year = life.annual_failure_probability(capped.age.values - 1).values.diagonal()
    assert capped.age[0] < free.age[0] and last_year[0] == pytest.approx(1e-4, rel=1e-5)
    assert np.all(last_year <= 1e-4) and np.all(capped.near_optimal[1] <= life.time_to_norm(1e-4) + 1.001)
    assert br.optimize_replacement_age(life, COSTS, annual_norm=0.1).age.values == pytest.approx(
        free.age.values
    )
    with pytest.warns(br.BayesrelWarning, match="Unit low: No age meets annual_norm"):
        br.optimize_replacement_age(life, COSTS, annual_norm=1e-5)
    with pytest.warns(br.BayesrelWarning, match="misses annual_norm"):
        br.optimize_replacement_age(life, COSTS, age=80, annual_norm=1e-4)


def test_an_annual_norm_makes_a_free_failure_worth_preventing():
    plan = br.optimize_replacement_age(
        stats.weibull_min(2, scale=100), br.Costs(preventive=1, failure=1), annual_norm=0.01
    )
    assert plan.age == pytest.approx((-np.log(0.99) * 1e4 + 1) / 2)


def test_the_inspection_plan_keeps_to_an_annual_norm_and_beats_its_rivals():
    plan = br.optimize_inspection(DIKE, annual_norm=1e-4, **UNDER_SEA)
    barely_passed = DIKE.lifetime(resistance=4.61, loads=SEA, age=50, level=plan.preventive_level)
    assert plan.peak_failure_probability <= 1e-4
    assert float(barely_passed.hazard(plan.interval)) == pytest.approx(1e-4, rel=0.01)
    for level in (0.05, 0.14, 0.195):
        last = float(DIKE.lifetime(resistance=4.61, loads=SEA, age=50, level=level).time_to_norm(1e-4)) + 0.5
        assert plan.cost_rate < br.inspection_cost_rate(
            DIKE, interval=last, preventive_level=level, **UNDER_SEA
        )


def test_a_falling_crest_has_its_level_on_its_own_scale():
    crest = replace(DIKE, initial_level=12.33, direction="falling")
    options = {"loads": SEA, "costs": COSTS, "interval": 10}
    plan = br.optimize_inspection(crest, resistance=lambda h: h - 7.72, failure_norm=1e-4, **options)
    assert plan.failure_probability == pytest.approx(1e-4, rel=1e-3)
    same = br.inspection_cost_rate(
        DIKE, resistance=4.61, preventive_level=12.33 - plan.preventive_level, **options
    )
    assert float(same) == pytest.approx(plan.cost_rate, rel=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loads": replace(SEA, level_trend=0.01)}, "change with time"),
        ({"loads": br.ShockLoads(gap=stats.expon(), magnitude=stats.expon())}, "poisson_approximation"),
        ({"resistance": stats.norm(4.6, 0.1)}, "DataArray of draws"),
        ({"resistance": [4.6, 5]}, "by_unit=True"),
        ({"limit": 1}, "either limit"),
        ({"limit": 1, "resistance": None, "loads": None, "annual_norm": 0.1}, "annual_norm goes with"),
        ({"time_step": 1}, "time_step"),
        ({"preventive_level": -1}, "preventive_level"),
        ({"interval": 5, "annual_norm": 1e-5}, "No policy meets annual_norm"),
        ({"costs": None}, "costs must be"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(br.InputError, match=message):
        br.optimize_inspection(DIKE, **UNDER_SEA | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loads": replace(SEA, level_trend=0.01)}, "change with time"),
        ({"loads": SEA, "survived": 5}, "from new"),
    ],
)
def test_replacement_needs_cycles_that_are_alike(options, message):
    with pytest.raises(br.InputError, match=message):
        br.optimize_replacement_age(DIKE.lifetime(resistance=4.61, **options), COSTS)
