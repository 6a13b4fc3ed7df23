from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrel as br

PROCESS = br.GammaProcess(mean_rate=2, shape_rate=1)
LEVELS, PREVENTIVE = {"A": 9, "B": 12, "C": 14}, {"A": 30, "B": 22, "C": 26}
COSTS = br.Costs(inspection=1, preventive=PREVENTIVE, failure=150, discount_rate=0.05)
TRIGGERS, YEARS = (13, 16), 3


def plan(**options):
    small = {"age": 6, "level": LEVELS, "years": YEARS, "preventive_levels": TRIGGERS, "mobilisation": 3}
    return br.plan_fleet(PROCESS, 20, COSTS, **small | options)


@cache
def programmes(name):
    """Every schedule and trigger of one unit, by a Markov chain on the level: its cost, and by year its
    visits, spending and risk."""
    width, rows = 0.025, []
    edges = np.arange(0, 20 + width / 2, width)
    middles = edges[1:] - width / 2
    moves, price = np.diff(stats.gamma.cdf(edges - middles[:, None], 1, scale=2)), PREVENTIVE[name]
    first, fresh = (np.diff(stats.gamma.cdf(edges - start, 1, scale=2)) for start in (LEVELS[name], 0))
    for actions, trigger in product(product(range(3), repeat=YEARS), TRIGGERS):
        mass, untouched, new, cost, spending, risks = 0 * middles, 1.0, 0.0, 0.0, [], []
        for year, action in enumerate(actions):
            renewed = 0.0
            if action == 2:
                mass, untouched, new, renewed = 0 * mass, 0.0, 1.0, 1.0
            elif action == 1:
                renewed = mass[middles > trigger].sum() + untouched * (LEVELS[name] >= trigger)
                mass, untouched, new = (
                    mass * (middles < trigger),
                    untouched * (LEVELS[name] < trigger),
                    new + renewed,
                )
            mass, untouched = mass @ moves + untouched * first + new * fresh, 0.0
            new = 1 - mass.sum()
            spending.append((action == 1) + price * renewed)
            risks.append(new)
            cost += spending[-1] / 1.05**year + 150 * new / 1.05 ** (year + 0.5)
        cost += price * (mass @ middles) / 20 / 1.05**YEARS
        rows.append([cost, *np.not_equal(actions, 0), *spending, *risks])
    return np.array(rows)


def brute_force(norm):
    """The cost and the yearly spending of every plan that meets the norm."""
    a, b, c = (one[one[:, -YEARS:].max(axis=1) <= norm] for one in map(programmes, LEVELS))
    total = (a[:, None, None] + b[:, None] + c).reshape(-1, a.shape[1])
    mobilised = 3 * (total[:, 1 : 1 + YEARS] > 0)
    return total[:, 0] + mobilised @ 1.05 ** -np.arange(YEARS), total[:, 1 + YEARS : -YEARS] + mobilised


@pytest.mark.parametrize(
    ("budget", "norm"), [(None, None), (20, None), (None, 0.02), (35, 0.04), ([30, 20, 45], 0.06)]
)
def test_a_small_plan_is_the_best_of_all(budget, norm):
    costs, spending = brute_force(norm or 1)
    found = plan(budget=budget, annual_norm=norm)
    assert found.expected_cost == pytest.approx(
        costs[np.all(spending <= (budget or np.inf), axis=1)].min(), rel=5e-4
    )
    assert found.gap < 1e-3
    assert np.all(found.years["spending"] <= found.years["budget"])
    assert found.short.empty


def test_a_short_budget_names_the_units_and_the_budget_that_would_do():
    with pytest.warns(br.BayesrelWarning, match="leaves .*C over the norm"):
        found = plan(budget=12, annual_norm=0.02)
    assert found.needed_budget == pytest.approx(brute_force(0.02)[1].max(axis=1).min(), rel=0.01)
    assert found.units.loc["C", "status"] == "short of budget"
    assert plan(budget=found.needed_budget, annual_norm=0.02).short.empty
    assert plan(budget=(12 + found.top_up).tolist(), annual_norm=0.02).short.empty
    assert "over the norm" in [
        text.get_text() for text in br.plots.fleet_plan(found).axes[0].get_legend().texts
    ]


def test_a_norm_beyond_reach_and_a_budget_for_the_worst_case():
    with pytest.warns(br.BayesrelWarning, match="whatever the budget"):
        assert set(plan(annual_norm=1e-7).units["status"]) == {"beyond reach"}
    assert plan(budget=35, budget_basis="worst_case").years["worst_case_spending"].max() <= 35
    assert plan(budget=35).years["worst_case_spending"].max() > 35


def played(found, name, scales, level, fails, rng, noise=0, steps=1, exponent=1, age=0, shape_rate=1):
    """One unit's yearly chances of failure and of renewal under its schedule. `scales(n)` gives the gamma
    scales in life n, and `fails(level, year)` the chance of failing in a step."""
    scale, visits = scales(0), found.schedule[found.schedule["unit"] == name].set_index("year")
    level, age, failed, rows = level + 0 * scale, age + 0 * scale, np.zeros(scale.size, bool), []
    error = noise * rng.standard_normal(scale.size)
    for year in found.years.index:
        renewed = np.zeros(scale.size, bool)
        if year in visits.index:
            visit = visits.loc[year]
            renewed = (visit["action"] == "renew") | (~failed & (level + error >= visit["preventive_level"]))
        new = renewed | failed
        level[new], age[new], scale[new], failed = 0, 0, scales(1)[new], np.zeros(scale.size, bool)
        error[new] = noise * rng.standard_normal(new.sum())
        for step in range(steps):
            before, added = level.copy(), (age + 1 / steps) ** exponent - age**exponent
            level, age = level + scale * rng.gamma(shape_rate * added), age + 1 / steps
            failed |= rng.random(scale.size) < fails(before, level, year - 1 + (step + 0.5) / steps)
        rows.append([failed.mean(), renewed.mean()])
    return np.array(rows).T, visits["renewal_probability"].reindex(found.years.index).fillna(0)


@pytest.mark.parametrize(("after_renewal", "noise"), [("same_rate", 0), ("new_rate", 1.5)])
def test_the_risks_are_those_of_a_simulation_with_uncertain_rates(after_renewal, noise):
    process, rng = replace(PROCESS, rate_cv=1 / 3, exponent=1.2), np.random.default_rng(1)
    options = {"years": 8, "annual_norm": 0.02, "after_renewal": after_renewal, "noise": noise}
    found = br.plan_fleet(process, 30, replace(COSTS, preventive=30), age=4, level={"A": 12}, **options)
    own = (2 * 10 + 12) / rng.gamma(11 + 4**1.2, size=400_000)

    def scales(life):
        return own.copy() if not life or after_renewal == "same_rate" else 20 / rng.gamma(11, size=own.size)

    (failures, renewals), planned = played(
        found, "A", scales, 12, lambda _, x, __: x >= 30, rng, noise, 1, 1.2, 4
    )
    assert "inspect" in set(found.schedule["action"])
    np.testing.assert_allclose(found.failure_probability.loc["A"], failures, rtol=0.06, atol=3e-4)
    np.testing.assert_allclose(planned, renewals, atol=0.006)


def test_the_risks_under_rising_loads_are_those_of_a_simulation():
    sea = br.PeaksOverThreshold(threshold=10, frequency=2, scale=3, tail=0, level_trend=0.2)
    costs, rng = br.Costs(inspection=0.5, preventive=30, failure=300), np.random.default_rng(1)
    options = {"resistance": 36, "loads": sea, "annual_norm": 0.03, "years": 6}
    found = br.plan_fleet(PROCESS, costs=costs, age=3, level={"A": 6}, **options)

    def fails(before, after, time):
        rates = (2 * np.exp(np.minimum((10 + 0.2 * time - 36 + level) / 3, 0)) for level in (before, after))
        return -np.expm1(-sum(rates) / 16)

    (failures, renewals), planned = played(
        found, "A", lambda _: np.full(200_000, 2.0), 6, fails, rng, steps=8
    )
    np.testing.assert_allclose(found.failure_probability.loc["A"], failures, rtol=0.06, atol=5e-4)
    np.testing.assert_allclose(planned, renewals, atol=0.01)


@pytest.mark.parametrize("noise", [0, 0.7])
def test_a_fit_is_planned_from_one_date(simulate_dated, noise):
    fit, costs = simulate_dated(noise), replace(COSTS, preventive=30)
    found = br.plan_fleet(fit, 26, costs, years=3, start="2011-01-01", annual_norm=0.01)
    assert found.years["starts"].dt.year.tolist() == [2011, 2012, 2013]
    since = (pd.Timestamp("2011-01-01") - fit.data.latest["last_time"]).dt.days / 365.25
    for name, time in since.items():
        expected = float(fit.lifetime(26).failure_probability(time + 1).sel(unit=name))
        assert found.idle_failure_probability.loc[name, 1] == pytest.approx(expected, rel=0.05, abs=2e-4)


@pytest.mark.parametrize(
    ("message", "changes"),
    [
        ("years", {"years": 31}),
        ("2 amounts for 3 years", {"budget": [1, 2]}),
        ("budget", {"budget": -1}),
        ("annual_norm", {"annual_norm": 2}),
        ("budget_basis", {"budget_basis": "mean"}),
        ("preventive level", {"preventive_levels": [-1]}),
        ("same units", {"level": {"A": 1, "B": 2, "D": 3}}),
        ("at most 2,000", {"level": np.ones(2001)}),
    ],
)
def test_bad_arguments_are_named(message, changes):
    with pytest.raises(br.InputError, match=message):
        plan(**changes)
