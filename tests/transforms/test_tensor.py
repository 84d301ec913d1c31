"""Mixed partial derivatives."""

import math
import tracemalloc

import mpmath
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import symutp as su
from symutp import UTPM
from symutp.transforms import chunks, partials

A = np.array([0.5, -1.0, 2.0])
X = np.array([0.3, 0.2, 0.1])


def exponential(x):
    return np.exp(np.sum(A * x))


def outer_power(order):
    return math.prod(np.ix_(*[A] * order)) * exponential(X)


@pytest.mark.parametrize("order", range(8))
def test_exponential(order):
    assert_allclose(su.tensor(exponential, order)(X), outer_power(order), rtol=1e-11)


@pytest.mark.parametrize("orders", [(2, 0, 1), (0, 4, 0), (1, 1, 1), (3, 3, 0), (1, 2, 2), (0, 0, 0)])
def test_partial_against_mpmath(orders):
    def function(x, library=np):
        return library.sin(x[0] * x[1]) / (1 + x[2] + x[0] ** 2)

    with mpmath.workdps(30):
        expected = float(mpmath.diff(lambda *x: function(x, mpmath), tuple(X), orders))
    assert_allclose(su.partial(function, orders)(X), expected, rtol=1e-11)
    assert_allclose(su.tensor(function, sum(orders))(X)[tuple(np.repeat(range(3), orders))], expected, rtol=1e-11)


def test_shapes():
    def function(x):
        return x[0] * x[1] ** 2

    x = np.arange(4.0).reshape(2, 2)
    assert_allclose(su.tensor(function, 2)(x), su.hessian(function)(x), atol=1e-13)
    assert_allclose(su.partial(function, [[1, 0], [1, 0]])(x), [4, 0])
    assert_allclose(su.tensor(np.exp, 30)([0.0]), np.ones((1,) * 31))


@pytest.mark.parametrize(("n", "order"), [(3, 4), (6, 2), (5, 3)])
def test_each_distinct_entry_is_computed_once_in_chunks(monkeypatch, n, order):
    counts, dividing = [], partials.dividing
    monkeypatch.setattr(partials, "dividing", lambda wanted: counts.append(len(wanted)) or dividing(wanted))
    monkeypatch.setattr(chunks, "CHUNK_ELEMENTS", 20)
    assert_allclose(su.tensor(lambda x: np.exp(x.sum()), order)(np.zeros(n)), np.ones((n,) * order))
    assert sum(counts) == math.comb(n + order - 1, order)
    assert max(counts) <= 2**order


def test_memory_is_bounded():
    weights = np.random.default_rng(0).normal(size=(200, 25)) / 25
    tracemalloc.start()
    result = su.tensor(lambda x: np.sum(np.sum(weights * x, axis=1) ** 3), 3)(np.zeros(25))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(result, 6 * np.einsum("mi,mj,mk", weights, weights, weights), atol=1e-14)
    assert peak < 60e6  # all 2925 directions at once would take 470 MB


def test_nested():
    assert_allclose(su.jacobian(su.tensor(exponential, 2))(X), outer_power(3), rtol=1e-12)
    assert_allclose(su.tensor(su.grad(exponential), 3)(X), outer_power(4), rtol=1e-12)
    assert_allclose(su.grad(su.partial(exponential, (1, 1, 1)))(X), outer_power(4)[0, 1, 2], rtol=1e-12)
    slope = su.tensor(exponential, 2)(UTPM.variable(X, 1, [0, 0, 1])).data[1, 0]
    assert_allclose(slope, outer_power(3)[2], rtol=1e-12)


def test_a_small_variable_hides_no_entry():
    def function(x):
        return np.log(x[0]) + x[0] ** 2 * x[1] ** 2

    assert su.partial(function, (2, 2))([1e-4, 1.0]) == pytest.approx(4, rel=1e-15)
    assert su.tensor(function, 4)([1e-4, 1.0])[0, 1, 0, 1] == pytest.approx(4, rel=1e-15)
    assert_allclose(su.tensor(lambda x: np.exp(x[0] * x[1]), 3)([1e-6, 1e6])[0, 1, 1], 3e-6 * np.e, rtol=1e-15)


@pytest.mark.parametrize("kink", [lambda x: 0.0, lambda x: abs(x[1] - 1) ** 2])
def test_a_large_term_hides_no_entry(kink):
    def function(x):
        return 1e20 * np.exp(x[0]) + x[0] ** 2 * x[1] ** 2 + kink(x)

    for transform in (lambda f: f, su.jit):
        assert transform(su.partial(function, (2, 2)))(np.ones(2)) == pytest.approx(4, rel=1e-15)
    assert su.partial(function, (2, 2))(UTPM.variable([1.0, 1.0], 1)).data[0, 0] == pytest.approx(4, rel=1e-15)


@pytest.mark.parametrize("unit", [1e-150, 1e-60, 1e60, 1e150])
def test_intermediate_values_in_extreme_units(unit):
    found = su.partial(lambda x: np.sqrt(unit * x[0] * x[1]), (4, 4))([1.0, 1.0])
    assert_allclose(found, unit**0.5 * (15 / 16) ** 2, rtol=1e-12)


def test_units_at_a_tie():
    def function(x):
        a, b = 1e9 * x[0], 1e-3 * x[1]
        return np.sum(np.exp(np.linalg.eigvalsh(np.array([[1, 0], [0, 0]]) * a + np.eye(2)[::-1] * b)))

    # The trace of the exponential is 2 + a + (a² + 2b²) / 2 + (a³ + 3ab²) / 6 + ...
    assert_allclose(su.partial(function, (1, 2))([0.0, 0.0]), 1e3, rtol=1e-12)


def test_lost_digits_at_a_tie_are_reported():
    def function(x):
        return 1e10 * np.exp(x[0]) + 1e10 * np.exp(x[1]) + x[0] * x[1] + np.linalg.norm(x) ** 2

    with pytest.warns(RuntimeWarning, match="lost more than a third of their digits"):
        su.tensor(function, 2)([0.0, 0.0])


def test_a_root_of_zero():
    def cubed_length(x):
        return (x[0] ** 2 + x[1] ** 2) ** 1.5

    assert_allclose(su.tensor(cubed_length, 2)([0.0, 0.0]), 0)
    with pytest.raises(np.linalg.LinAlgError, match="no derivative of order 3"):
        su.tensor(cubed_length, 3)([0.0, 0.0])
    assert_allclose(su.tensor(lambda x: x[0] ** 2.5 + x[1] ** 2, 2)([0.0, 1.0]), [[0, 0], [0, 2]])


@pytest.mark.parametrize(("dtype", "offset", "slope"), [("f", 1e4, 0), ("f", 1e7, 0), ("d", 1e15, 0), ("d", 1, 1e20)])
def test_a_kink_is_seen_beside_large_numbers(dtype, offset, slope):
    def function(x):
        return np.maximum(x, x[[1, 0, 2]]) + slope * x[2]

    x = np.array([offset, offset, 0], dtype)
    assert_allclose(su.jacobian(function)(x)[:2, :2].sum(axis=1), 1)
    with pytest.raises(np.linalg.LinAlgError, match="split differently"):
        su.tensor(function, 1)(x)


def test_a_kink_in_a_users_definition():
    u, v = sympy.symbols("u v")
    larger = su.elementary("larger_of_two", sympy.Max(u, v))
    assert_allclose(su.jacobian(lambda x: larger(x, x[::-1]))([1.0, 1.0]).sum(axis=1), 1)
    with pytest.raises(np.linalg.LinAlgError, match="split differently"):
        su.tensor(lambda x: larger(*x) ** 2, 2)([1.0, 1.0])


@pytest.mark.parametrize("transform", [su.jacobian, lambda f: su.tensor(f, 2)])
def test_a_conjugate_is_seen_beside_a_large_term(transform):
    with pytest.raises(ValueError, match="not holomorphic"):
        transform(lambda z: 1e10 * np.exp(z[0]) + np.conj(z[1]) ** 2)([1j, 1j])


def test_many_variables_are_answered_or_refused():
    assert su.partial(np.prod, (1,) * 10)(np.full(10, 2 + 1j)) == 1
    assert su.partial(np.prod, (1,) * 16)(np.full(16, 2 + 1j)) == pytest.approx(1, rel=1e-14)
    with pytest.warns(RuntimeWarning, match="in so many variables"):
        assert su.partial(lambda x: np.exp(x.sum()), (1,) * 16)(np.zeros(16)) == pytest.approx(1, rel=1e-6)
    with pytest.raises(MemoryError, match="fewer variables"):
        su.partial(np.prod, (1,) * 24)(np.ones(24))


@pytest.mark.parametrize(("dtype", "order"), [("d", 171), ("d", 178), ("d", 1000), ("f", 38), ("f", 150)])
def test_a_derivative_outlasts_its_coefficient(dtype, order):
    zero, rtol = np.zeros((), dtype), order * np.finfo(dtype).eps
    assert_allclose(su.derivative(np.exp, order)(zero), 1, rtol=rtol)
    assert_allclose(su.partial(np.exp, [order])(zero), 1, rtol=rtol)


def test_kinks():
    for transform in (lambda f: su.tensor(f, 2), lambda f: su.partial(f, (1, 1))):
        for function in (lambda x: np.maximum(x[0] - x[1], 0) ** 2, lambda x: np.abs(x[0] - x[1])):
            with pytest.raises(np.linalg.LinAlgError, match="split differently"):
                transform(function)([1.0, 1.0])
    assert_allclose(su.tensor(lambda x: np.abs(x[0] - x[1]) ** 2, 2)([1.0, 1.0]), [[2, -2], [-2, 2]])
    # Each axis alone sees a slope of 1, which no subgradient has.
    assert_allclose(su.jacobian(lambda x: np.maximum(x[0], x[1]) * np.ones(3))([1.0, 1.0]).sum(axis=1), 1)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: su.tensor(np.sum, 12)(np.ones(1000)), MemoryError, "10\\^36 entries.*su.partial"),
        (lambda: su.tensor(np.sum, 10**9), ValueError, "order"),
        (lambda: su.partial(np.sum, (20, 20))([1.0, 2.0]), ValueError, "up to order"),
        (lambda: su.partial(np.sum, (1, 1))(X), ValueError, "each of the 3 variables"),
        (lambda: su.partial(np.sum, (1, -1)), ValueError, "order"),
    ],
)
def test_errors(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize(("centre", "order"), [(14, 4), (10, 8)])
def test_a_tiny_slope_beside_a_large_curvature(centre, order):
    def mixture(x):
        return np.log(np.exp(-x @ x) + np.exp(-(x - centre) @ (x - centre)))

    for transformed in (su.tensor(mixture, order), su.jit(su.tensor(mixture, order))):
        assert abs(transformed(np.zeros(2))).max() < 1e-10
    assert su.partial(lambda x: np.exp(-np.sum(x**2)), (4, 2))(np.float32([1e-15, 0])) == pytest.approx(-24)


def test_a_tiny_argument_in_large_units():
    found = su.partial(lambda x: np.log(1e-100 * np.exp(1e12 * x[0]) * (1 + x[0] * x[1] * 1e24)), (2, 2))([0.0, 0.0])
    assert found == pytest.approx(-2e48, rel=1e-12)


def test_a_pseudoinverse_of_constant_rank_in_odd_units():
    """The pseudoinverse of u vᵀ is v uᵀ / (|u|² |v|²), so its first entry is 1 / ((1 + x²)(1 + y²))."""

    def entry(p):
        return np.linalg.pinv(np.outer(np.stack([1, 1e9 * p[0]]), np.stack([1, 1e-9 * p[1]])), 1e-12)[0, 0]

    assert_allclose(su.partial(entry, (2, 2))(np.zeros(2)), 4, rtol=1e-13)
    with pytest.raises(np.linalg.LinAlgError, match="rank"):
        su.tensor(lambda p: np.linalg.pinv(np.diag(np.stack([1, p[0] * p[1]])))[0, 0], 2)(np.zeros(2))


@pytest.mark.parametrize("unit", [1, 1e9, 1e15])
def test_a_variable_of_large_effect_hides_no_change_of_rank(unit):
    def entry(p):
        return np.linalg.pinv(np.ones((2, 2)) * (1 + p[0] * unit) + p[0] * p[1] * np.eye(2))[0, 0]

    with pytest.raises(np.linalg.LinAlgError, match="rank"):
        su.tensor(entry, 2)(np.zeros(2))
