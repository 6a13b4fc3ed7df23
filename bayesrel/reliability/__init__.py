"""Lifetimes: when a unit fails, and how likely that is by when."""
