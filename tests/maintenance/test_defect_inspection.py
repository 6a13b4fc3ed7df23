from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import integrate, special, stats

import bayesrel as br
from bayesrel.maintenance.defect_outlook import DefectOutlook

COSTS = br.Costs(inspection=125, preventive=100, failure=0)
MODEL = br.DefectModel(
    mean_gap=br.priors.inverse_gamma(shape=2.46, scale=5.46),
    detection_level=2,
    mean_rate=br.priors.inverse_gamma(shape=28.7, scale=266),
    shape_rate=20,
)


def square(depth):
    return depth**2


def holes(mean_rate=10, shape_rate=20, exponent=1, **arrivals):
    growth = br.GammaProcess(mean_rate=mean_rate, shape_rate=shape_rate, exponent=exponent, initial_level=2)
    return br.DefectProcess(**{"mean_gap": 4} | arrivals, growth=growth)


def plan(process, costs=COSTS, limit=15, **options):
    return br.optimize_defect_inspection(process, limit, costs, **{"repair_cost": square} | options)


@pytest.fixture(scope="module")
def prior():
    return MODEL.fit(seed=1)


@pytest.mark.parametrize("step", [None, 0.25])
@pytest.mark.parametrize("form", ["constant", "power_law", "change_point"])
def test_cost_and_risk_agree_with_a_simulation(form, step):
    rng, draws, runs, age, interval = np.random.default_rng(1), 200, 400_000, 3.0, 1.5
    drawn = {
        "mean_gap": rng.uniform(1, 3, draws),
        "mean_rate": rng.lognormal(2, 0.3, draws),
        "shape_rate": rng.lognormal(1, 0.3, draws),
        "exponent": rng.uniform(0.6, 1.1, draws),
    }
    if form == "power_law":
        drawn["arrival_exponent"] = rng.uniform(0.7, 1.6, draws)
    if form == "change_point":
        drawn |= {"change_time": rng.uniform(2, 5, draws), "mean_gap_after": rng.uniform(0.4, 1, draws)}

    # Candidates come at a rate of 4, and are thinned.
    run = np.arange(runs).repeat(rng.poisson(4 * interval, runs))
    time, at = age + rng.uniform(0, interval, run.size), {name: x[run % draws] for name, x in drawn.items()}
    gap = np.where(time < at.get("change_time", np.inf), at["mean_gap"], at.get("mean_gap_after", 0))
    power = at.get("arrival_exponent", 1)
    kept = rng.uniform(0, 4, run.size) < power / gap * (time / gap) ** (power - 1)
    old = np.ceil((age + interval - time) / step) * step if step else age + interval - time
    depth = 2 + rng.gamma(at["shape_rate"] * old ** at["exponent"], at["mean_rate"] / at["shape_rate"])
    bill = 125 + np.bincount(
        run, kept * (100 + np.where(depth > 6, 300, 10 * depth) + 900 * (depth > 15)), runs
    )
    failed = np.bincount(run, kept * (depth > 15), runs) > 0

    found = plan(
        holes(age=age, **{name: xr.DataArray(x, dims="draw") for name, x in drawn.items()}),
        br.Costs(inspection=125, preventive=100, failure=900),
        repair_cost=lambda depth: 300 if depth > 6 else 10 * depth,
        interval=interval,
        time_step=step,
    )
    assert found.cost_rate * interval == pytest.approx(bill.mean(), abs=4 * stats.sem(bill))
    assert found.interval_failure_probability == pytest.approx(failed.mean(), abs=4 * stats.sem(failed))
    assert found.expected_defects == pytest.approx(kept.sum() / runs, rel=0.01)


@pytest.mark.parametrize("steps", [1, 20, 64, 65, 400])
def test_the_cost_is_the_chapters_equation_2_10(steps):
    exact = 125 / (steps * 0.05) + (100 + 4 + (steps + 1) + 0.25 * (steps + 1) * (steps + 2) / 3) / 4
    assert plan(holes(), interval=steps * 0.05, time_step=0.05).cost_rate == pytest.approx(exact, rel=2e-4)


@pytest.mark.parametrize("steps", [20, 30, 40])
def test_the_failure_probability_lies_within_theorem_1(prior, steps):
    h = np.arange(steps)
    one = stats.nbinom.pmf(h, 28.7, 13.3 / 26.3)
    both = stats.nbinom.pmf(2 * h, 28.7, 13.3 / 39.3) * stats.binom.pmf(h, 2 * h, 0.5)
    upper = 0.05 * 2.46 / 5.46 * (steps - h) @ one
    lower = upper - 0.05**2 * 2.46 * 3.46 / 5.46**2 * ((steps - h) @ np.sqrt(both)) ** 2 / 2
    assert (
        lower < plan(prior.process, interval=steps / 20, time_step=0.05).interval_failure_probability < upper
    )


@pytest.mark.parametrize("seed", range(8))
def test_no_safe_interval_on_a_dense_grid_is_cheaper(seed):
    rng = np.random.default_rng(seed)
    gap, rate, shape, norm = 10 ** rng.uniform([-1, 0, 0, -7], [1.5, 2, 2.5, -1])
    best = plan(holes(rate, shape, mean_gap=gap), failure_norm=norm)
    time = np.linspace(0, 3 * best.interval, 6001)
    cost = (
        125
        + integrate.cumulative_trapezoid(100 + (2 + rate * time) ** 2 + rate**2 / shape * time, time) / gap
    )
    failures = integrate.cumulative_trapezoid(special.gammaincc(shape * time, 13 * shape / rate), time) / gap
    safe = -np.expm1(-failures / time[1:]) <= norm
    assert best.failure_probability <= norm
    assert best.cost_rate == pytest.approx((cost / time[1:])[safe].min(), rel=1e-3)


def test_hours_and_millimetres_give_the_same_plan():
    growth = br.GammaProcess(mean_rate=10_000 / 8766, shape_rate=20 / 8766, initial_level=2000)
    hours = plan(
        br.DefectProcess(mean_gap=4 * 8766, growth=growth),
        limit=15_000,
        repair_cost=lambda depth: (depth / 1000) ** 2,
        failure_norm=1 - 0.99 ** (1 / 8766),
    )
    years = plan(holes(), failure_norm=0.01)
    assert (hours.interval / 8766, hours.cost_rate * 8766) == pytest.approx((years.interval, years.cost_rate))


def test_the_outlook_is_the_exact_distribution():
    def exact(time):
        return -np.expm1(
            -integrate.quad(lambda u: special.gammaincc(20 * u, 26), 0, time, points=[1.3])[0] / 4
        )

    outlook, in_steps = DefectOutlook(holes(), 15, None), DefectOutlook(holes(), 15, 0.05)
    for chance in (1e-6, 0.01, 0.95):
        assert exact(outlook.quantile(chance)) == pytest.approx(chance, rel=2e-4)
        wait = in_steps.quantile(chance)
        assert in_steps.failure_probability(wait) <= chance < in_steps.failure_probability(wait + 0.01)


def test_textbook_draws_give_the_librarys_answer(textbook):
    depths = [3.5, 8.0, 13.5, 12.0]
    gaps = textbook("scour_occurrence", [1, 1, 1], [1, 1, 2]).posterior["mean_gap"]
    rates = textbook("scour_erosion", [1, 1, 1, 1], depths).posterior["mean_rate"]
    theirs = plan(holes(rates, mean_gap=gaps), failure_norm=0.01)
    findings = br.Findings.from_frame(pd.DataFrame({"age": [1, 2, 3, 3], "depth": depths}))
    ours = plan(MODEL.fit(findings, seed=1).process, failure_norm=0.01)
    assert (theirs.interval, theirs.cost_rate) == pytest.approx((ours.interval, ours.cost_rate), rel=0.015)


def test_sensitivity_is_what_changed_inputs_give():
    def fit(change_time):
        model = br.DefectModel(
            arrivals="change_point",
            mean_gap=4,
            mean_gap_after=0.2,
            change_time=br.priors.uniform(lower=0, upper=change_time),
            detection_level=2,
            mean_rate=10,
            shape_rate=20,
        )
        return model.fit(seed=1, draws=100)

    options = {"repair_cost": square, "failure_norm": 0.01, "changes": [0.5]}
    table = br.sensitivity(br.optimize_defect_inspection, fit(2), 15, COSTS, **options).table.set_index(
        "input"
    )
    direct = {
        "limit": plan(fit(2).process, limit=21.5, failure_norm=0.01),
        "prior of change_time": plan(fit(3).process, failure_norm=0.01),
        "repair cost": plan(fit(2).process, repair_cost=lambda depth: 1.5 * depth**2, failure_norm=0.01),
    }
    for name, expected in direct.items():
        assert table.loc[name, "cost_rate"] == pytest.approx(expected.cost_rate), name


def test_a_warning_about_a_changed_input_stays_in_its_row():
    table = br.sensitivity(
        br.optimize_defect_inspection, holes(), 15, COSTS, interval=1.1, failure_norm=0.01
    ).table
    assert "misses failure_norm" in table.query("input == 'limit' and change < 0")["note"].item()


def test_a_figure_that_rests_on_the_far_tail_says_so(prior):
    with pytest.warns(br.AccuracyWarning, match="of the failure probability"):
        plan(prior.process, failure_norm=1e-10)
    vague = replace(MODEL, mean_rate=br.priors.inverse_gamma(shape=1.2, scale=10)).fit(seed=1, draws=100)
    with pytest.warns(br.AccuracyWarning, match="of the cost"):
        plan(vague.process, interval=1)


def test_a_cost_that_never_rises_is_not_passed_off_as_an_optimum():
    with pytest.warns(br.BayesrelWarning, match="keeps falling"):
        assert plan(holes(), repair_cost=None).cheapest_interval == np.inf


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limit": 1}, "limit"),
        ({"failure_norm": 1}, "failure_norm"),
        ({"failure_norm": 1e-9, "time_step": 1}, "No interval meets"),
        ({"interval": 1.02, "time_step": 0.05}, "whole number"),
        ({"repair_cost": 5}, "function of depth"),
        ({"repair_cost": lambda depth: 9 - depth}, "repair_cost must be"),
        ({"costs": br.Costs(preventive=1, failure=1, discount_rate=0.05)}, "discount_rate"),
        ({"process": br.GammaProcess(mean_rate=1, shape_rate=1)}, "optimize_inspection"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(br.InputError, match=message):
        plan(**{"process": holes()} | options)
