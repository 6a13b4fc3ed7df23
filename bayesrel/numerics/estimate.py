"""The result of a simulation."""

from typing import Any, NamedTuple


class Estimate(NamedTuple):
    """A simulated figure."""

    value: Any
    standard_error: Any
