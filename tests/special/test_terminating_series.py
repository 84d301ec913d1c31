"""Hypergeometric series that end are polynomials, although the next members of their families have poles."""

import math

import mpmath as mp
import pytest
from numpy.testing import assert_allclose

import symutp as su
from symutp import special
from tests import oracle

pytestmark = pytest.mark.filterwarnings("error")

SERIES = [("hyp1f1", (-2, -3)), ("hyp1f1", (-2, -2)), ("hyp2f1", (-2, 3, 1)), ("hyp2f1", (3, -2, -3))]


@pytest.mark.parametrize("point", [1.0, 0.25, 0.5 + 1j])
@pytest.mark.parametrize(("name", "parameters"), SERIES)
def test_all_derivatives(name, parameters, point):
    def function(x):
        return getattr(special, name)(*parameters, x)

    expected = oracle.taylor(lambda x: getattr(mp, name)(*parameters, x), 4, [point, 1])
    assert_allclose(su.taylor(function, 4)(point), expected, atol=1e-13)
    derivative = function
    for order in range(1, 5 if isinstance(point, float) else 1):
        derivative = su.grad(derivative)
        found = [derivative(point), su.jit(derivative)(point)]
        assert_allclose(found, expected[order].real * math.factorial(order), atol=1e-13)
