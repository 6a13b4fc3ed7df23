"""Deterioration processes with given parameters."""
