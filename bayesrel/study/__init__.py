"""The study file, and running one from files to results."""
