"""Priors, models, samplers and fits. PyMC and ArviZ are imported here alone, and only when needed."""
