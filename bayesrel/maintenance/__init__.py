"""Costs, maintenance policies and their optimisers."""
