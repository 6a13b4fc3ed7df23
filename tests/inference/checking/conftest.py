import runpy
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def benchmark_script():
    return runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/model_checks.py"))


@pytest.fixture(scope="session")
def readings_of(benchmark_script):
    """Simulated readings from any of the four models."""
    return benchmark_script["simulate"]
