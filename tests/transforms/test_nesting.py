"""Transforms nest in any order."""

import itertools
import math

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import symutp as su
from symutp import UTPM

SLOPES = {
    "grad": su.grad,
    "derivative": su.derivative,
    "rows": lambda f: lambda x: su.jacobian(lambda v: f(v[0]) * np.ones(4))(x * np.ones(5))[2, 0],
    "columns": lambda f: lambda x: su.jacobian(lambda v: f(v[1]) * np.ones(3))(x * np.ones(2))[2, 1],
}
EXACT = [float(value) for value in mpmath.diffs(lambda x: mpmath.exp(mpmath.sin(x)) / x, mpmath.mpf(0.75), 8)]


def function(x):
    return np.exp(np.sin(x)) / x


def nest(names):
    result = function
    for name in names:
        result = SLOPES[name](result)
    return result


@pytest.mark.parametrize(
    "names", [*itertools.product(SLOPES, repeat=3), *itertools.product(["grad", "derivative"], repeat=4)], ids="-".join
)
def test_any_order(names):
    assert_allclose(nest(names)(0.75), EXACT[len(names)], rtol=1e-12)


@pytest.mark.parametrize("names", list(itertools.product(SLOPES, repeat=2)), ids="-".join)
def test_under_a_polynomial(names):
    x = UTPM(np.array([[0.75, 0.75], [1, 2], [0, 0]]))
    assert_allclose(nest(names)(x).derivatives(), np.array(EXACT[2:5])[:, None] * [[1, 1], [1, 2], [1, 4]], rtol=1e-12)


@pytest.mark.parametrize(("outer", "inner"), [(1, 5), (5, 1), (2, 3), (3, 2), (3, 3)])
def test_higher_orders_in_each_other(outer, inner):
    assert_allclose(su.derivative(su.derivative(function, inner), outer)(0.75), EXACT[inner + outer], rtol=1e-11)


@pytest.mark.parametrize(("outer", "inner"), list(itertools.product(SLOPES.values(), repeat=2)))
def test_perturbations_are_not_confused(outer, inner):
    assert outer(lambda x: x * inner(lambda y: x + y)(1.0))(1.0) == 1
    assert outer(lambda x: x * inner(lambda y: x * y)(x))(3.0) == 6
    assert outer(lambda x: x * inner(lambda y: x)(x))(3.0) == 0


@pytest.mark.parametrize(("outer", "inner"), list(itertools.product(SLOPES.values(), repeat=2)))
def test_polynomial_in_a_closure(outer, inner):
    q = UTPM.variable(2.0, 2)
    inside = outer(lambda x: inner(lambda y: q**2 * y**3)(x))(1.0)
    after = outer(lambda x: q**2 * inner(lambda y: y**3)(x))(1.0)
    around = outer(lambda a: q**2 * su.grad(lambda x: a * inner(lambda y: y**3)(x))(1.0))(1.0)
    for result in (inside, after, around):
        assert_allclose(result.data[:, 0], [24, 24, 6])


def test_polynomial_or_traced_vectors():
    q = UTPM.variable([1.0, 2.0], 1)
    slopes = su.jacobian(lambda x: x**3)
    for product in (su.jvp, su.vjp):
        assert_allclose(product(lambda x: slopes(x).sum(axis=0))([1.0, 2.0], q).data[:, 0], [[6, 24], [6, 12]])
        assert_allclose(su.jacobian(lambda v, p=product: p(np.square)([1.0, 2.0], v))([5.0, 7.0]), [[2, 0], [0, 4]])


def test_tutorial():
    def phi(x):
        return np.sum(su.jacobian(lambda x: [x[0] * x[1], x[1] * x[2], x[0] - x[1]])(x) ** 2)

    value, gradient = su.value_and_grad(phi)([1, 2, 3])
    assert (value, gradient.tolist()) == (20, [2, 8, 6])
    # The squared norm of that gradient is 4 x0^2 + 16 x1^2 + 4 x2^2.
    assert_allclose(su.grad(lambda x: np.sum(su.grad(phi)(x) ** 2))([1, 2, 3]), [8, 64, 24])
    assert_allclose(su.tensor(phi, 2)([1, 2, 3]), np.diag([2, 4, 2]), atol=1e-13)


def test_robust_design_to_fourth_order():
    def model(p, q):
        state = p[0]
        for _ in range(3):
            state = state * (1 + q * p[1])
        return state * np.ones(2)

    def robust(q):
        return su.hessian(lambda p: np.sum(su.jacobian(model)(p, q)[:, 1] ** 2))(np.array([2.0, 1.0]))[1, 1]

    # The objective is 18 p0^2 q^2 (1 + q p1)^4, and robust(q) = 864 q^4 (1 + q)^2.
    assert_allclose(su.value_and_grad(robust)(1.0), [3456, 17280])


def test_a_kink_is_taken_from_one_side_throughout():
    for sign in (1, -1):
        assert su.hessian(lambda x, s=sign: np.abs(s * x) ** 2)(0.0) == 2
        assert su.hvp(lambda x: np.abs(x) ** 2)(0.0, sign) == 2 * sign


def test_series_of_a_gradient():
    expected = [value / math.factorial(k) for k, value in enumerate(EXACT[1:])]
    assert_allclose(su.taylor(su.grad(function), 7)(0.75), expected, rtol=1e-12)
