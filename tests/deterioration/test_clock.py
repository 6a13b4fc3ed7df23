import math

import mpmath as mp
import numpy as np
import pytest

from bayesrel.deterioration.clock import FunctionClock, PowerClock
from bayesrel.errors import AccuracyWarning, InputError


def test_a_short_stretch_at_a_great_age_loses_no_digits():
    with mp.workdps(50):
        exact = (1000 + mp.mpf(1e-9)) ** 1.5 - mp.mpf(1000) ** 1.5
    assert PowerClock(np.array(1.5)).elapsed(1000.0, np.array(1e-9)) == pytest.approx(
        float(exact), rel=1e-14, abs=0
    )


@pytest.mark.parametrize("function", [np.expm1, math.expm1], ids=["of arrays", "of numbers"])
def test_a_function_is_read_differentiated_and_inverted(function):
    clock, ages = FunctionClock(function), np.array([0.0, 0.3, 5.0])
    np.testing.assert_allclose(clock.elapsed(ages, np.array(1.0)), np.exp(ages) * (np.e - 1))
    np.testing.assert_allclose(clock.speed(ages), np.exp(ages), rtol=1e-8)
    np.testing.assert_allclose(clock.age_at(np.expm1(ages)), ages, rtol=1e-12)


def test_a_reading_that_is_never_reached_has_no_age():
    assert FunctionClock(np.tanh).age_at(np.array([2.0])) == np.inf


def test_a_function_that_falls_is_refused():
    with pytest.raises(InputError, match="shape_function must never decrease"):
        FunctionClock(np.sin).elapsed(2.0, np.array([1.0]))


def test_a_slope_that_does_not_exist_warns():
    with pytest.warns(AccuracyWarning, match="not smooth"):
        FunctionClock(np.sqrt).speed(np.zeros(1))
