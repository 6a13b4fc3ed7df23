"""Priors, from what an expert can state: two percentiles, or a mean and a spread."""

from bayesrel.inference.distributions import Prior
from bayesrel.inference.elicitation import gamma, inverse_gamma, lognormal, normal, uniform, unit_time

__all__ = ["Prior", "gamma", "inverse_gamma", "lognormal", "normal", "uniform", "unit_time"]
