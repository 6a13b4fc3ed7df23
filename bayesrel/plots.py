"""The report's plots. Each returns a Matplotlib figure, which shows itself in a notebook."""

from bayesrel.report.check_plots import backtest
from bayesrel.report.decision_plots import life_cycle_cost, policy_chart, value_of_information
from bayesrel.report.defect_plots import findings
from bayesrel.report.lifetime_plots import failure_probability
from bayesrel.report.load_plots import load_record, probability_paper, return_levels, threshold_diagnostics
from bayesrel.report.norm_plots import annual_failure_probability
from bayesrel.report.plan_plots import cost_curve, risk_curve, sensitivity
from bayesrel.report.posterior_plots import prior_and_posterior
from bayesrel.report.reading_plots import predictive_check, readings
from bayesrel.report.work_plots import fleet_plan

__all__ = [
    "annual_failure_probability",
    "backtest",
    "cost_curve",
    "failure_probability",
    "findings",
    "fleet_plan",
    "life_cycle_cost",
    "load_record",
    "policy_chart",
    "predictive_check",
    "prior_and_posterior",
    "probability_paper",
    "readings",
    "return_levels",
    "risk_curve",
    "sensitivity",
    "threshold_diagnostics",
    "value_of_information",
]
