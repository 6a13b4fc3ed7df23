from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.inference.variation import with_prior
from bayesrel.maintenance.inspection_nearby import NearbyPlanner

COSTS = br.Costs(inspection=1, preventive=10, failure=50)
WALL = br.GammaProcess(mean_rate=2.1, shape_rate=0.21, initial_level=150, direction="falling")


def row(result, name, change=0.2):
    return result.table.set_index(["input", "change"]).loc[name, change]


def test_each_row_is_the_plan_for_that_input():
    result = br.sensitivity(br.optimize_inspection, WALL, 50, COSTS, preventive_level=55, changes=[0.2])
    by_hand = {
        "limit": (WALL, 30, COSTS),
        "failure cost": (WALL, 50, replace(COSTS, failure=60)),
        "mean_rate": (replace(WALL, mean_rate=2.52), 50, COSTS),
    }
    for name, arguments in by_hand.items():
        plan = br.optimize_inspection(*arguments, preventive_level=55)
        assert row(result, name)[["interval", "cost_rate"]].tolist() == pytest.approx(
            [plan.interval, plan.cost_rate]
        )
    assert len(result.table) == 7
    assert np.isnan(row(result, "preventive_level")["cost_rate"])
    assert "preventive_level must lie" in row(result, "preventive_level")["note"]
    assert len(br.plots.sensitivity(result).axes[0].patches) == 7


def test_any_policy_and_a_prior():
    def replacement(process, limit, costs):
        return br.optimize_replacement_age(process.lifetime(limit), costs)

    def fit(factor):
        prior = br.priors.inverse_gamma(q05=factor, q95=3 * factor)
        return br.GammaProcessModel(mean_rate=prior, shape_rate=0.5).fit(seed=1, draws=100)

    result = br.sensitivity(replacement, fit(1), 100, COSTS, changes=[0.2])
    assert row(result, "prior of mean_rate")["age"] == pytest.approx(
        replacement(fit(1.2).process, 100, COSTS).age, rel=1e-3
    )
    assert row(result, "spread of the prior of mean_rate")["cost_change"] > 0


@pytest.mark.parametrize("factor", [1.2, 4])
def test_a_changed_prior_gives_the_posterior_of_that_prior(fleet_fit, factor):
    def fit(factor):
        prior = br.priors.inverse_gamma(q05=1.5 * factor, q95=3 * factor)
        return br.GammaProcessModel(mean_rate=prior).fit(fleet_fit.data, seed=1)

    changed = with_prior(fit(1), "mean_rate", lambda prior: prior._times(factor))
    assert stats.ks_2samp(changed.process.mean_rate, fit(factor).process.mean_rate).statistic < 0.03


@pytest.mark.parametrize("options", [{}, {"failure_norm": 5e-4}, {"time_step": 2, "preventive_level": 80}])
def test_the_reports_quick_search_agrees_with_the_full_one(options):
    full = br.sensitivity(br.optimize_inspection, WALL, 50, COSTS, changes=[0.2], **options)
    quick = br.sensitivity(NearbyPlanner(full.plan), WALL, 50, COSTS, changes=[0.2], **options)._around(
        full.plan
    )
    for name in full.table["input"]:
        assert row(quick, name)["cost_rate"] == pytest.approx(row(full, name)["cost_rate"], rel=0.003), name
        assert row(quick, name)["interval"] == pytest.approx(row(full, name)["interval"], rel=0.05), name
