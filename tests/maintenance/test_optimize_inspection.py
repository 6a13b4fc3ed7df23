import numpy as np
import pytest
import xarray as xr

from bayesrel.deterioration.gamma_process import GammaProcess
from bayesrel.errors import AccuracyWarning, BayesrelWarning, InputError
from bayesrel.maintenance.costs import Costs
from bayesrel.maintenance.inspection import inspection_cost_rate, optimize_inspection

COSTS = Costs(inspection=1, preventive=10, failure=50)
PROCESS = GammaProcess.from_lifetime(mean=50, cv=0.3, limit=100)


def test_interval_of_pandey_and_yuan():
    plan = optimize_inspection(PROCESS, 100, COSTS, preventive_level=80)
    assert plan.interval == pytest.approx(6.705, rel=0.01)
    assert plan.cost_rate == pytest.approx(0.55041, rel=0.0003)


@pytest.mark.parametrize(("cv", "cost_rate"), [(0.1, 0.3758), (0.8, 0.9694)])
def test_other_spreads_of_pandey_and_yuan(cv, cost_rate):
    process = GammaProcess.from_lifetime(mean=50, cv=cv, limit=100)
    assert optimize_inspection(process, 100, COSTS, preventive_level=80).cost_rate == pytest.approx(
        cost_rate, rel=0.003
    )


def test_joint_optimum_and_its_band():
    plan = optimize_inspection(PROCESS, 100, COSTS)
    assert plan.interval == pytest.approx(12.99, rel=0.02)
    assert plan.preventive_level == pytest.approx(52.65, rel=0.02)
    assert plan.cost_rate == pytest.approx(0.438901, rel=0.0003)
    assert plan.run_to_failure_cost_rate == pytest.approx(1, rel=1e-5)
    edges = inspection_cost_rate(
        PROCESS, 100, COSTS, interval=plan.near_optimal, preventive_level=plan.preventive_level
    )
    assert edges.values == pytest.approx(1.05 * plan.cost_rate, rel=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_no_policy_on_a_grid_is_cheaper(seed):
    rng = np.random.default_rng(seed)
    process = GammaProcess.from_lifetime(
        mean=10, cv=rng.uniform(0.04, 0.45), limit=1, exponent=rng.uniform(0.5, 2)
    )
    costs = Costs(inspection=10 ** rng.uniform(-1.5, 0.7), preventive=10, failure=10 ** rng.uniform(1.3, 3))
    intervals = np.geomspace(0.2, 20, 20)
    grid = [
        inspection_cost_rate(process, 1, costs, interval=intervals, preventive_level=x)
        for x in (0, 0.3, 0.5, 0.7, 0.85)
    ]
    assert optimize_inspection(process, 1, costs).cost_rate <= np.min(grid) * (1 + 1e-4)


@pytest.mark.parametrize("after_renewal", ["same_rate", "new_rate"])
def test_a_posterior_s_plan_beats_its_neighbours_and_matches_its_curve(posterior, after_renewal):
    process = posterior(3, 2000 if after_renewal == "same_rate" else 200, width=0.6)
    plan = optimize_inspection(process, 10, COSTS, after_renewal=after_renewal)

    def cost(interval, level=plan.preventive_level):
        return inspection_cost_rate(
            process, 10, COSTS, interval=interval, preventive_level=level, after_renewal=after_renewal
        )

    assert cost(plan.interval * np.array([0.9, 1.1])).min() > plan.cost_rate
    assert all(cost(plan.interval, plan.preventive_level + move) > plan.cost_rate for move in (-0.4, 0.4))
    assert plan.cost_rate_bounds[0] < plan.cost_rate < plan.cost_rate_bounds[1]
    curve = plan.curve.cost_rate[[5, 20, 30]]
    np.testing.assert_allclose(curve, cost(curve.interval.values), rtol=0.01)


def test_units_and_direction_change_nothing():
    def plan(per_time, per_length, start):
        process = GammaProcess(
            mean_rate=abs(per_length) / per_time**1.3,
            shape_rate=1 / per_time**1.3,
            exponent=1.3,
            initial_level=start,
            direction="rising" if per_length > 0 else "falling",
        )
        costs = Costs(inspection=1, preventive=10, failure=50, discount_rate=1.04 ** (1 / per_time) - 1)
        found = optimize_inspection(process, start + 10 * per_length, costs)
        level = (found.preventive_level - start) / per_length
        return found.interval / per_time, level, found.cost_rate * per_time, found.discounted_cost

    assert plan(8766, -1e-3, 0.5) == pytest.approx(plan(1, 1, 0), rel=1e-4)


def test_time_step_gives_the_best_whole_number_of_steps():
    policy = {"preventive_level": 70, "time_step": 2}
    every = inspection_cost_rate(PROCESS, 100, COSTS, interval=np.arange(2, 40, 2), **policy)
    assert optimize_inspection(PROCESS, 100, COSTS, **policy).interval == every.idxmin()


def test_a_norm_is_met_in_simulation_and_no_more_than_met(simulate_policy):
    free, plan = (optimize_inspection(PROCESS, 100, COSTS, failure_norm=norm) for norm in (None, 5e-4))
    assert free.failure_probability > 5e-4 >= plan.failure_probability > 4.95e-4
    assert plan.cost_rate > free.cost_rate
    scale = np.full(200_000, PROCESS.scale)
    _, (failed, length) = simulate_policy(
        lambda t: PROCESS.shape_rate * t, scale, 100, plan.preventive_level, plan.interval
    )
    assert failed.sum() / length.sum() == pytest.approx(5e-4, rel=4 / np.sqrt(failed.sum()))


def test_a_norm_holds_over_a_posterior(posterior):
    plan = optimize_inspection(posterior(3, 2000), 10, COSTS, failure_norm=1e-5)
    assert 0.97e-5 < plan.failure_probability <= 1e-5


def test_a_norm_out_of_reach_is_not_passed_over():
    with pytest.raises(InputError, match="failure_norm"):
        optimize_inspection(PROCESS, 100, COSTS, preventive_level=90, failure_norm=1e-6)
    with pytest.warns(BayesrelWarning, match="failure_norm"):
        optimize_inspection(PROCESS, 100, COSTS, preventive_level=90, interval=10, failure_norm=1e-6)


def test_inspection_that_does_not_pay_is_dropped():
    plan = optimize_inspection(PROCESS, 100, Costs(inspection=1, preventive=50, failure=50))
    assert plan.interval == np.inf
    assert plan.cost_rate == pytest.approx(1, rel=1e-5)
    assert "No inspection pays" in plan.notes[0]


def test_plans_by_unit_equal_plans_made_alone():
    rates, limits, failures = {"a": 1, "b": 2}, {"b": 30, "a": 10}, {"b": 200, "a": 50}

    def plan(rate, limit, failure, **options):
        costs = Costs(inspection=1, preventive=10, failure=failure)
        return optimize_inspection(
            GammaProcess(mean_rate=rate, shape_rate=1), limit, costs, **options
        ).to_frame()

    together = plan(rates, limits, failures, by_unit=True)
    for unit in rates:
        np.testing.assert_allclose(
            together.loc[unit], plan(rates[unit], limits[unit], failures[unit]).iloc[0]
        )


def test_rates_that_are_not_resolved_warn():
    process = GammaProcess(mean_rate=1, shape_rate=1e5, rate_cv=0.4)
    with pytest.warns(AccuracyWarning, match="not resolved"):
        inspection_cost_rate(process, 10, COSTS, interval=3, preventive_level=7)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("process", {"process": 3}),
        ("costs", {"costs": (1, 10, 50)}),
        ("limit", {"limit": -1}),
        ("limit", {"limit": [90, 100]}),
        ("limit", {"limit": xr.DataArray([90, 100], dims="draw")}),
        ("preventive_level", {"preventive_level": 101}),
        ("interval", {"interval": 0}),
        ("interval", {"interval": 3, "time_step": 2}),
        ("time_step", {"time_step": 0}),
        ("after_renewal", {"after_renewal": "new"}),
        ("failure_norm", {"failure_norm": 1}),
        ("shape_function", {"process": GammaProcess.from_shape_function(np.tanh, scale=50)}),
    ],
)
def test_bad_arguments_are_named(name, changes):
    with pytest.raises(InputError, match=name):
        optimize_inspection(**{"process": PROCESS, "limit": 100, "costs": COSTS} | changes)


def test_a_shape_function_that_levels_off_is_refused():
    process = GammaProcess.from_shape_function(lambda t: -12 * np.expm1(-t / 30), scale=10)
    with pytest.raises(InputError, match="shape_function levels off"):
        optimize_inspection(process, 100, COSTS)


@pytest.mark.parametrize("preventive", [8, 12, 15])
def test_a_norm_that_can_be_met_is_met_exactly(preventive):
    wall = GammaProcess(mean_rate=2.1, shape_rate=0.21, initial_level=150, direction="falling")
    costs = Costs(inspection=1, preventive=preventive, failure=50)
    assert 4.99e-4 < optimize_inspection(wall, 50, costs, failure_norm=5e-4).failure_probability <= 5e-4
