from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import integrate, special, stats

import bayesrel as br
from bayesrel.maintenance import age_cases, age_cycles

COSTS = br.Costs(preventive=10, failure=50)
DISCOUNTED = replace(COSTS, discount_rate=0.04)
WEIBULL = stats.weibull_min(3, scale=50)
GAMMA = br.GammaProcess.from_lifetime(mean=50, cv=0.3, limit=100)


def weibull_rate(age, shape, scale, preventive=10, failure=50):
    hazard = (age / scale) ** shape
    length = scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard)
    return (preventive - (failure - preventive) * np.expm1(-hazard)) / length


def simulated(lives, age, discount_rate=0.0):
    """The cost rate of cycles with these lives, and its standard error."""
    end = np.minimum(lives, age)
    factor = (1 + discount_rate) ** -end
    cost = np.where(lives < age, 50, 10) * factor
    length = (1 - factor) / np.log1p(discount_rate) if discount_rate else end
    rate = cost.mean() / length.mean()
    return rate, (cost - rate * length).std() / length.mean() / np.sqrt(lives.size)


def passage_times(scale, rng, shape_rate=0.5, limit=100, step=0.25, until=32):
    """When gamma paths pass the limit, to the middle of a step; infinite if not by `until`."""
    damage, lives = np.zeros(scale.size), np.full(scale.size, np.inf)
    for age in np.arange(step / 2, until, step):
        damage += scale * rng.standard_gamma(shape_rate * step, scale.size)
        lives[(damage >= limit) & np.isinf(lives)] = age
    return lives


@pytest.mark.parametrize("costs", [COSTS, DISCOUNTED])
@pytest.mark.parametrize("life", [WEIBULL, stats.lognorm(0.4, scale=30), stats.uniform(5, 60)])
def test_a_plan_matches_simulation(life, costs):
    plan, lives = br.optimize_replacement_age(life, costs), life.rvs(400_000, random_state=1)
    for age, computed in ((plan.age, plan.cost_rate), (np.inf, plan.run_to_failure_cost_rate)):
        rate, error = simulated(lives, age, costs.discount_rate)
        assert computed == pytest.approx(rate, abs=4 * error)
    failures = np.mean(lives < plan.age) / np.minimum(lives, plan.age).mean()
    assert plan.failure_probability == pytest.approx(-np.expm1(-failures), rel=0.03)
    assert sum(plan.cost_split.values()) == pytest.approx(plan.cost_rate)


def test_the_discounted_cost_is_that_of_whole_histories():
    plan = br.optimize_replacement_age(WEIBULL, DISCOUNTED)
    lives = WEIBULL.rvs((40_000, 25), random_state=2)
    totals = (np.where(lives < plan.age, 50, 10) * 1.04 ** -np.minimum(lives, plan.age).cumsum(axis=1)).sum(1)
    assert plan.discounted_cost == pytest.approx(totals.mean(), abs=4 * totals.std() / 200)


def test_varying_rates_match_simulation():
    life = br.GammaProcess(mean_rate=2, shape_rate=0.5, rate_cv=0.5).lifetime(100)
    scales = stats.invgamma(6, scale=5 * 4).ppf((np.arange(60_000) + 0.5) / 60_000)
    lives = passage_times(scales, np.random.default_rng(3))
    same, new = (
        float(br.replacement_cost_rate(life, COSTS, age=32, after_renewal=kind))
        for kind in ("same_rate", "new_rate")
    )
    rate, error = simulated(lives, 32)
    assert new == pytest.approx(rate, abs=4 * error)
    by_site = [simulated(site, 32)[0] for site in lives.reshape(600, 100)]
    assert same == pytest.approx(np.mean(by_site), abs=4 * error)
    assert same > new + 10 * error


def test_every_asset_s_age_is_the_best_on_a_dense_grid():
    rng = np.random.default_rng(1)
    shape, scale = rng.uniform(0.5, 8, 300), 10 ** rng.uniform(-6, 9, 300)
    failure = 10 ** rng.uniform(0.5, 4, 300)
    plan = br.optimize_replacement_age(stats.weibull_min(shape, scale=scale), replace(COSTS, failure=failure))
    own = weibull_rate(plan.age.values, shape, scale, failure=failure)
    grid = weibull_rate(scale * np.geomspace(1e-4, 1e4, 2000)[:, None], shape, scale, failure=failure)
    np.testing.assert_allclose(plan.cost_rate, own, rtol=1e-6)
    assert np.all(own <= grid.min(axis=0) * (1 + 2e-6))
    assert np.isinf(plan.age[(shape <= 1) | (failure <= 10)]).all()
    for end in plan.near_optimal:
        at_end = weibull_rate(end.values, shape, scale, failure=failure)
        np.testing.assert_allclose((at_end / own)[np.isfinite(end)], 1.05, rtol=1e-4)


@pytest.mark.parametrize("costs", [COSTS, DISCOUNTED])
@pytest.mark.parametrize(
    ("life", "preventive"),
    [
        (stats.expon(scale=40), 10),
        (stats.expon(scale=40), 0),
        (stats.gamma(0.5, scale=80), 10),
        (WEIBULL, 50),
    ],
)
def test_never_is_an_answer(life, preventive, costs):
    plan = br.optimize_replacement_age(life, replace(costs, preventive=preventive))
    assert plan.age == np.inf
    assert plan.cost_rate == pytest.approx(plan.run_to_failure_cost_rate)
    assert plan.failure_probability == pytest.approx(-np.expm1(-1 / life.mean()), rel=1e-6)
    assert "does not pay" in plan.notes[0]


def test_odd_assets_disturb_no_other():
    assets = pd.DataFrame({"c": [3, 1, 0.3, 3], "scale": [50, 1e-3, 1e8, 50]}, index=list("abcd"))
    costs = br.Costs(preventive={"d": 70, "c": 10, "b": 10, "a": 10}, failure=50)
    plan = br.optimize_replacement_age(br.Lifetime.from_scipy(stats.weibull_min, **assets), costs)
    alone = br.optimize_replacement_age(WEIBULL, COSTS)
    assert plan.age.to_series().to_dict() == pytest.approx({"a": alone.age} | dict.fromkeys("bcd", np.inf))
    assert plan.notes[0].startswith("Units b, c, d:")
    xr.testing.assert_allclose(plan.curve["a"], alone.curve)
    assert list(plan.to_frame().index) == list("abcd")


@pytest.mark.parametrize("norm", [None, 1e-3])
def test_hours_or_years_do_not_matter(norm):
    def plan(per_year):
        def rescaled(chance):
            return np.expm1(np.log1p(chance) / per_year)

        life = stats.weibull_min(3, scale=50 * per_year)
        costs = replace(COSTS, discount_rate=rescaled(0.04))
        return br.optimize_replacement_age(life, costs, failure_norm=norm and -rescaled(-norm))

    years, hours = plan(1), plan(8766)
    assert (hours.age / 8766, hours.discounted_cost) == pytest.approx((years.age, years.discounted_cost))


def test_the_deeper_of_two_valleys_is_found():
    life = stats.Mixture([stats.Normal(mu=10, sigma=1), stats.Normal(mu=50, sigma=3)], weights=[0.3, 0.7])
    failure, ages = np.array([20, 60, 160, 500]), np.linspace(0, 80, 80_001)
    length = integrate.cumulative_trapezoid(life.ccdf(ages), ages)
    grid = (10 + (failure[:, None] - 10) * life.cdf(ages[1:])) / length
    plan = br.optimize_replacement_age(life, replace(COSTS, failure=failure))
    np.testing.assert_allclose(plan.age, ages[1:][grid.argmin(axis=1)], atol=2e-3)
    assert plan.age.min() < 10 < 40 < plan.age.max()


@pytest.mark.parametrize("life", [stats.expon(10, 5), stats.uniform(10, 15), stats.pareto(1.5, scale=10)])
def test_an_optimum_on_a_corner(life):
    plan = br.optimize_replacement_age(life, COSTS)
    assert (plan.age, plan.cost_rate) == pytest.approx((10, 1), rel=1e-5)
    assert plan.run_to_failure_cost_rate == pytest.approx(50 / life.mean(), rel=1e-6)


def test_a_posterior_s_cost_is_the_mean_of_each_draw_s_own():
    rng = np.random.default_rng(4)
    shape, scale = rng.uniform(1.5, 5, (300, 1)), rng.lognormal(4, 0.4, (300, 1))
    draws = {name: xr.DataArray(x[:, 0], dims="draw") for name, x in (("c", shape), ("scale", scale))}
    life, ages = br.Lifetime.from_scipy(stats.weibull_min, **draws), np.geomspace(5, 100, 1000)
    plan, truth = br.optimize_replacement_age(life, COSTS), weibull_rate(ages, shape, scale)
    assert plan.cost_rate == pytest.approx(truth.mean(axis=0).min(), rel=1e-5)
    own = weibull_rate(plan.age, shape, scale)
    assert plan.cost_rate_bounds == pytest.approx(np.quantile(own, [0.05, 0.95]), rel=1e-4)
    by_draw = br.replacement_cost_rate(life, COSTS, age=ages[::200], by_draw=True)
    np.testing.assert_allclose(by_draw.transpose("draw", "age"), truth[:, ::200], rtol=1e-4)


@pytest.mark.parametrize("after_renewal", ["same_rate", "new_rate"])
@pytest.mark.parametrize("by_unit", [False, True])
def test_a_fit_agrees_with_inspections_that_always_renew(posterior, after_renewal, by_unit):
    process, options = posterior(3, 50), {"after_renewal": after_renewal, "by_unit": by_unit}
    ours = br.replacement_cost_rate(process.lifetime(10), DISCOUNTED, age=13, **options)
    theirs = br.inspection_cost_rate(process, 10, DISCOUNTED, interval=13, preventive_level=0, **options)
    np.testing.assert_allclose(ours, theirs, rtol=1e-3)


def test_a_sample_of_the_rates_stands_for_all(posterior, monkeypatch):
    life = posterior(1, 200).new_unit.lifetime(60)
    in_full = br.optimize_replacement_age(life, COSTS)
    monkeypatch.setattr(age_cases, "_MOST_CASES", 1000)
    sampled = br.optimize_replacement_age(life, COSTS)
    assert sampled.cost_rate != in_full.cost_rate
    assert sampled.cost_rate == pytest.approx(in_full.cost_rate, rel=3e-3)


def test_a_transformed_level_is_planned_by_its_damage():
    plain = br.GammaProcess(mean_rate=0.02, shape_rate=0.5, rate_cv=0.4)
    lives = plain.lifetime(1), replace(plain, initial_level=2, transform="log").lifetime(2 * np.e)
    ages = [br.optimize_replacement_age(life, COSTS).age for life in lives]
    assert ages[0] == pytest.approx(ages[1])


def test_a_falling_level_is_a_rising_one_upside_down():
    rising = replace(GAMMA, rate_cv=0.3)
    falling = replace(rising, initial_level=150, direction="falling")
    plans = [br.optimize_replacement_age(x, COSTS) for x in (rising.lifetime(100), falling.lifetime(50))]
    assert plans[0].age == pytest.approx(plans[1].age)


@pytest.mark.parametrize("norm", [1e-3, 1e-10])
def test_a_norm_is_met_and_no_more_than_met(norm):
    plan = br.optimize_replacement_age(WEIBULL, COSTS, failure_norm=norm)
    risk = -np.expm1(-weibull_rate(plan.age, 3, 50, preventive=0, failure=1))
    assert norm * (1 - 1e-5) < risk <= norm
    assert plan.near_optimal[1] == pytest.approx(plan.age, rel=1e-4)


def test_a_norm_overrules_never():
    assert br.optimize_replacement_age(WEIBULL, replace(COSTS, failure=5), failure_norm=1e-3).age < 12


def test_a_norm_out_of_reach_is_not_passed_over():
    with pytest.raises(br.InputError, match="No age meets failure_norm"):
        br.optimize_replacement_age(stats.expon(scale=50), COSTS, failure_norm=1e-3)
    with pytest.warns(br.BayesrelWarning, match="Unit 1: No age meets failure_norm"):
        plan = br.optimize_replacement_age(stats.weibull_min([3, 1], scale=50), COSTS, failure_norm=1e-3)
    assert plan.failure_probability[0] <= 1e-3 < plan.failure_probability[1]
    with pytest.warns(br.BayesrelWarning, match="misses failure_norm"):
        br.optimize_replacement_age(WEIBULL, COSTS, age=40, failure_norm=1e-3)


@pytest.mark.parametrize(
    "life",
    [
        stats.lomax(0.8),
        br.GammaProcess.from_shape_function(lambda t: -12 * np.expm1(-t / 30), scale=10).lifetime(100),
    ],
)
def test_an_endless_lifetime_does_not_pass_for_a_safe_one(life):
    with pytest.warns(br.BayesrelWarning, match="mean lifetime is infinite"):
        plan = br.optimize_replacement_age(life, COSTS, failure_norm=1e-6)
    assert (plan.age, plan.cost_rate) == (np.inf, 0)


def test_a_lifetime_that_is_too_rough_warns(monkeypatch):
    monkeypatch.setattr(age_cycles, "_PATIENCE", 5)
    life = stats.rv_histogram(np.histogram(WEIBULL.rvs(200, random_state=0), 30))
    with pytest.warns(br.AccuracyWarning, match="accurate to about"):
        br.optimize_replacement_age(life, COSTS)


@pytest.mark.parametrize("shape", [0.8, 3, 40])
def test_the_curve_is_the_cost_rate(shape):
    plan = br.optimize_replacement_age(stats.weibull_min(shape, scale=50), COSTS)
    ages = plan.curve["age"].values
    np.testing.assert_allclose(plan.curve["cost_rate"], weibull_rate(ages, shape, 50), rtol=1e-6)
    np.testing.assert_allclose(plan.curve["failure"], weibull_rate(ages, shape, 50, 0), atol=1e-6)
    assert br.plots.cost_curve(plan).axes[0].get_xlabel().startswith("age")


def test_sensitivity_to_a_distribution_s_parameters():
    def policy(shape, scale, costs):
        return br.optimize_replacement_age(stats.weibull_min(shape, scale=scale), costs)

    result = br.sensitivity(policy, 3, 50, COSTS, changes=[0.2])
    table = result.table.set_index("input")
    assert set(table.index) == {"shape", "scale", "preventive cost", "failure cost"}
    assert table.loc["scale", "age"] == pytest.approx(1.2 * result.plan.age)


def test_a_fit_s_remaining_lifetime_is_refused(fleet_fit):
    with pytest.raises(br.InputError, match=r"counts from new.*fit\.process\.lifetime"):
        br.optimize_replacement_age(fleet_fit.lifetime(limit=1000), COSTS)


@pytest.mark.parametrize(
    ("message", "changes"),
    [
        ("lifetime must be.*lifetime\\(limit\\)", {"lifetime": GAMMA}),
        ("lifetime counts from an inspection", {"lifetime": GAMMA.lifetime(100, age=5, level=9)}),
        ("costs must be", {"costs": (10, 50)}),
        ("age must be above 0", {"age": 0}),
        ("age must be 0 or more", {"age": np.nan}),
        ("age must be a single number", {"age": [10, 20]}),
        ("after_renewal", {"after_renewal": "new"}),
        ("failure_norm", {"failure_norm": 1}),
        ("failure differs by unit", {"costs": replace(COSTS, failure=[50, 60]), "by_unit": False}),
        (
            "failure has 3 units",
            {"lifetime": stats.gamma([2, 3]), "costs": replace(COSTS, failure=[1, 2, 3])},
        ),
    ],
)
def test_bad_arguments_are_named(message, changes):
    with pytest.raises(br.InputError, match=message):
        br.optimize_replacement_age(**{"lifetime": WEIBULL, "costs": COSTS} | changes)
