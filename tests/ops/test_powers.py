"""a**b at the zeros of a and of b, where a shortcut for the value does not hold for its derivatives."""

from math import log, nan

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su
from tests.conformance.modes import FIRST_ORDER, SECOND_ORDER
from tests.oracle import series

t = series(0.0, 1.0, degree=4)
ZERO_AND_TWO = np.array([0.0, 2.0])

# A function of one number, a point, and the first two derivatives.
CASES = {
    "2**x": (lambda x: 2.0**x, 0.0, log(2), log(2) ** 2),
    "(x + 1)**x": (lambda x: (x + 1) ** x, 1.0, 2 * log(2) + 1, 2 * (log(2) + 0.5) ** 2 + 1.5),
    "(x + 2)**x": (lambda x: (x + 2) ** x, 0.0, log(2), log(2) ** 2 + 1),
    "data**x": (lambda x: np.sum(ZERO_AND_TWO**x), 1.5, 2**1.5 * log(2), 2**1.5 * log(2) ** 2),
    "(x data)**x": (lambda x: np.sum((x * ZERO_AND_TWO / 2) ** (x + 2)), 1.0, 3, 8),
    "x**orders": (lambda x: np.sum(x ** np.arange(4.0)), 0.0, 1, 2),
    "x**(x + 3)": (lambda x: x ** (x + 3), 0.0, 0, 0),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("mode", [*FIRST_ORDER, *SECOND_ORDER])
def test_derivatives_at_zeros(case, mode):
    function, point, *expected = CASES[case]
    found = (FIRST_ORDER | SECOND_ORDER)[mode](lambda x: function(x[0]))(np.array([point]))
    assert_allclose(found, expected[mode in SECOND_ORDER], rtol=1e-15)


def test_zeros_among_the_arguments_of_a_compiled_function():
    gradient = su.jit(su.grad(lambda a, b: np.sum(a**b), argnums=(0, 1)))
    assert_allclose(gradient(np.array([1.0, 2.0]), np.array([2.0, 1.0])), [[2, 1], [0, 2 * log(2)]])
    for _ in range(2):
        assert_allclose(gradient(ZERO_AND_TWO, np.array([2.0, 0.0])), [[0, 0], [0, log(2)]])
        assert_array_equal(gradient(ZERO_AND_TWO, np.zeros(2))[0], [0, 0])


@pytest.mark.parametrize("point", [(0.0, 0.0), (0.0, 1.0)])
@pytest.mark.parametrize("first", [0, 1])
def test_a_mixed_derivative_that_does_not_exist(point, first):
    assert not np.isfinite(su.grad(su.grad(np.power, argnums=first), argnums=1 - first)(*point))


def test_a_moving_exponent_ends_the_series_at_its_logarithm():
    assert_array_equal((t ** (2 + t)).data[:, 0], [0, 0, 1, nan, nan])
    assert_array_equal((t ** (1 + t**3)).data[:, 0], [0, 1, 0, 0, nan])
    assert_array_equal((t**t).data[:, 0], [1, nan, nan, nan, nan])
    assert_array_equal(((-t) ** (2 + t)).data[:, 0], [0, nan, nan, nan, nan])


def test_nested_jacobians_of_an_array_with_a_zero():
    data, function = np.array([0.0, 1, 2, 5]), lambda x: np.sum((data / x[0]) ** x[1])
    for _ in range(4):
        function = su.jacobian(function)
    halves = data[1:] / 2
    assert_allclose(function(np.array([2, 2.5]))[1, 1, 1, 1], np.sum(halves**2.5 * np.log(halves) ** 4))


def test_a_large_whole_exponent_of_a_fast_curve():
    assert_allclose((series(0.9, 1.5) ** 1500).data[:, 0], [0.9**1500, 2250 * 0.9**1499], rtol=1e-13)
    assert_array_equal((series(1.0, 2) ** 2000).data[:, 0], [1, 4000])


NEGATIVE_POWERS = {
    "whole": (lambda a: a**-1, -1),
    "reciprocal": (np.reciprocal, -1),
    "fractional": (lambda a: a**-1.25, -1.25),
    "among others": (lambda a: (a ** np.array([-1, 0, 0.5], a.dtype))[0], -1),
    "traced": (lambda a: a ** (0 * a - 1), -1),
}


@pytest.mark.parametrize("mode", FIRST_ORDER)
@pytest.mark.parametrize(("dtype", "size"), [("d", 1e200), ("d", 1e-200), ("f", 1e25), ("f", 1e-25)])
@pytest.mark.parametrize("case", NEGATIVE_POWERS)
def test_a_slope_out_of_range_between_a_value_and_a_result_within_it(case, dtype, size, mode, monkeypatch):
    monkeypatch.setenv("SYMUTP_KERNELS", "generic")
    (power, exponent), x = NEGATIVE_POWERS[case], np.ones(1, dtype)
    with np.errstate(over="ignore", under="ignore"):
        found = FIRST_ORDER[mode](lambda x: np.log(power(x[0] * size)))(x)
    assert found.dtype == x.dtype
    assert_allclose(found, [exponent], rtol=16 * np.finfo(dtype).eps)
