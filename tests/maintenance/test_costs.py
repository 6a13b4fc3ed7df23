import numpy as np
import pytest
import xarray as xr

from bayesrel.errors import InputError
from bayesrel.maintenance.costs import Costs, Timing


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("inspection", -1),
        ("preventive", np.nan),
        ("failure", "50"),
        ("failure", xr.DataArray([1.0, 2.0], dims="draw")),
        ("discount_rate", -0.01),
    ],
)
def test_bad_costs_are_named(name, value):
    with pytest.raises(InputError, match=name):
        Costs(**{"preventive": 10, "failure": 50, name: value})


def test_a_span_adds_up_its_discounted_steps():
    assert Timing(0.05, 2.0).span(4.0, np.array(10.0)) == pytest.approx(2 * (1.05**-4 + 1.05**-6 + 1.05**-8))
    assert Timing(0.05).span(0.0, np.array(np.inf)) == pytest.approx(1 / np.log(1.05))
