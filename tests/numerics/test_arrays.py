import numpy as np
import pandas as pd
import pytest
import xarray as xr

from bayesrel.errors import InputError
from bayesrel.numerics.arrays import Axes, as_count, as_floats, as_number, as_parameter


@pytest.mark.parametrize("value", [None, "1", True, np.nan, np.inf, [], [1, None], np.datetime64("2020"), 1j])
def test_what_is_no_finite_number_is_refused_by_name(value):
    with pytest.raises(InputError, match="width"):
        as_floats("width", value)


@pytest.mark.parametrize(
    ("allowed", "good", "bad"),
    [
        ("positive", 1e-300, 0),
        ("non-negative", 0, -1e-300),
        ("duration", np.inf, np.nan),
        ("probability", 1, 1.01),
        ("inner probability", 0.5, 1),
    ],
)
def test_ranges(allowed, good, bad):
    assert as_number("x", good, allowed) == good
    with pytest.raises(InputError, match="x must be"):
        as_number("x", bad, allowed)


@pytest.mark.parametrize("value", [0, 1.0, True])
def test_a_count_is_a_whole_number(value):
    with pytest.raises(InputError, match="paths"):
        as_count("paths", value)


def test_a_parameter_does_not_follow_later_changes_to_its_source():
    source = np.array([1.0, 2.0])
    parameter = as_parameter("x", source)
    source[0] = 9
    assert parameter.values.tolist() == [1, 2]


def test_chains_merge_into_draws_whatever_the_order_of_dimensions():
    values = np.arange(24.0).reshape(2, 3, 4)
    given = xr.DataArray(values, dims=("chain", "draw", "site"), coords={"site": list("abcd")})
    merged = as_parameter("x", given.transpose("site", "draw", "chain"))
    assert merged.dims == ("draw", "unit")
    assert merged.unit.values.tolist() == list("abcd")
    np.testing.assert_array_equal(merged, values.reshape(6, 4))


def test_units_are_matched_by_name():
    first, second = as_parameter("a", {1: 10, 2: 20}), as_parameter("b", pd.Series({"2": 5, "1": 4}))
    assert Axes().including(a=first, b=second).grid(second).tolist() == [[4, 5]]


@pytest.mark.parametrize(
    "other", [{"A": 1, "C": 2}, [1, 2, 3], pd.Series([1, 2], index=["A", "A"]), np.ones((2, 2))]
)
def test_units_that_do_not_match_are_refused(other):
    with pytest.raises(InputError, match="other"):
        Axes().including(first=as_parameter("first", {"A": 1, "B": 2}), other=as_parameter("other", other))
