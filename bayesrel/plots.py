"""The report's plots. Each returns a Matplotlib figure, which shows itself in a notebook."""

from bayesrel.report.defect_plots import findings
from bayesrel.report.lifetime_plots import failure_probability
from bayesrel.report.plan_plots import cost_curve, risk_curve, sensitivity
from bayesrel.report.posterior_plots import prior_and_posterior
from bayesrel.report.reading_plots import predictive_check, readings

__all__ = [
    "cost_curve",
    "failure_probability",
    "findings",
    "predictive_check",
    "prior_and_posterior",
    "readings",
    "risk_curve",
    "sensitivity",
]
