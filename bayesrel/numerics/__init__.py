"""Numerical tools that know no engineering."""
