"""Inputs at which a textbook recurrence gives a plausible wrong number, or none."""

from math import inf, nan

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su
from symutp import UTPM
from tests import oracle
from tests.oracle import series

t = series(0.0, 1.0, degree=4)


@pytest.fixture(autouse=True, params=["generic", "specialized"])
def kind(request, use_kernels):
    use_kernels(request.param, 10)


def at_degree_10(*coefficients):
    return series(*coefficients, degree=10)


def flat(x):
    return x.data[:, 0]


def test_integer_data():
    assert_allclose(flat(np.sin(series(1, 1, 0))), [np.sin(1), np.cos(1), -np.sin(1) / 2], rtol=1e-15)


@pytest.mark.parametrize("p", range(4))
@pytest.mark.parametrize("convert", [int, float, np.float32, np.array, lambda p: series(p, degree=4)])
def test_whole_powers_of_t(p, convert):
    assert_array_equal(flat(t ** convert(p)), np.eye(5)[p])


def test_array_of_exponents():
    assert_array_equal(flat(t ** np.arange(4)), np.eye(5, 4))
    assert_array_equal(flat((t - 1) ** [-1, 2]), [[-1, 1], [-1, -2], [-1, 1], [-1, 0], [-1, 0]])


@pytest.mark.parametrize("exponent", [3, 3.0, np.array(3.0), at_degree_10(3.0)])
def test_whole_power_of_a_small_base_is_a_polynomial(exponent):
    assert_allclose(flat(at_degree_10(1e-8, 1) ** exponent), [1e-24, 3e-16, 3e-8, 1] + [0] * 7, rtol=1e-15)


def test_whole_power_of_a_large_array():
    x = UTPM(np.random.default_rng(0).integers(-5, 5, (3, 2, 9000)))
    assert_array_equal((x**5).data, (x * x * x * x * x).data)


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda: t**2.5, [0, 0, 0, nan, nan]),
        (lambda: (t * t) ** 1.5, [0, 0, 0, 1, 0]),
        (lambda: np.sqrt(t), [0, nan, nan, nan, nan]),
        (lambda: np.sqrt(t**2 * (2 + t) ** 2), [0, 2, 1, 0, nan]),
        (lambda: np.sqrt(-(t**2)), [0, nan, nan, nan, nan]),
        (lambda: np.sqrt(0 * t), [0, 0, 0, nan, nan]),
        (lambda: np.cbrt(-8 * t**3), [0, -2, 0, nan, nan]),
        (lambda: np.hypot(3 * t, -4 * t), [0, 5, 0, 0, 0]),
        (lambda: np.hypot(-t * t, 0), [0, 0, 1, 0, 0]),
        (lambda: abs((3 + 4j) * t), [0, 5, 0, 0, 0]),
        (lambda: 0.0 ** (2 + t), [0, 0, 0, 0, 0]),
        (lambda: abs(-(t**2)), [0, 0, 1, 0, 0]),
        (lambda: abs(t**3 - t), [0, 1, 0, -1, 0]),
        (lambda: np.maximum(1 + t - t**3, 1 + t), [1, 1, 0, 0, 0]),
        (lambda: np.minimum(1 + t - t**3, 1 + t), [1, 1, 0, -1, 0]),
        (lambda: np.maximum(0, -t), [0, 0, 0, 0, 0]),
        (lambda: np.maximum(t, nan), [nan] * 5),
        (lambda: np.maximum(t, -inf), [0, 1, 0, 0, 0]),
        (lambda: np.sign(t - 2), [-1, 0, 0, 0, 0]),
        (lambda: np.sign(1j * t**2), [0, 0, nan, nan, nan]),
        (lambda: np.sign(t**2), [0, 0, nan, nan, nan]),
        (lambda: 3 * series(inf, 1, 0), [inf, 3, 0]),
        (lambda: series(inf, 1, 0) / 2, [inf, 0.5, 0]),
        (lambda: np.sinc(t / np.pi), [1, 0, -1 / 6, 0, 1 / 120]),
        (lambda: abs(3 + series(4, 1, 0) * 1j), [5, 0.8, 0.036]),
        (lambda: series(1e-310, 1e-310) / series(1e-310, 0), [1, 1]),
        (lambda: np.logaddexp(t, -inf), [0, 1, 0, 0, 0]),
        (lambda: np.logaddexp(1e17 + t, 1e17), [1e17, 1 / 2, 1 / 8, 0, -1 / 192]),
        (lambda: np.tanh(t + 800), [1, 0, 0, 0, 0]),
        (lambda: np.tanh(t - 800 + 0j), [-1, 0, 0, 0, 0]),
    ],
)
def test_known_series(function, expected):
    assert_allclose(flat(function()), expected, rtol=1e-15, atol=0)


def test_a_pole_is_not_finite():
    assert not np.isfinite(flat(np.sin(t) / t)).any()


def test_geometric_series_is_exact():
    assert_array_equal(flat(1 / (1 - UTPM.variable(0, 200))), np.ones(201))


@pytest.mark.parametrize(
    ("name", "point"),
    [(name, -2) for name in ("log", "log2", "log10", "log1p", "sqrt", "arcsin", "arccos", "arccosh", "arctanh")],
)
def test_outside_the_domain_nothing_is_a_number(name, point):
    assert np.isnan(flat(getattr(su, name)(at_degree_10(point, 1)))).all()


@pytest.mark.parametrize(
    ("name", "point"),
    [
        ("tanh", 20.0),
        ("tanh", -20.0),
        ("tanh", 20 + 1j),
        ("tan", 1 + 20j),
        ("expm1", -40.0),
        ("expm1", 1e-20),
        ("expm1", 1e-20 + 1e-20j),
        ("log1p", 1e-20),
        ("log1p", 1e-20 + 1e-20j),
        ("arcsinh", 1e200),
        ("arcsin", 1 - 2.0**-40),
        ("arccosh", 1 + 2.0**-40),
        ("arccosh", 1e200),
        ("arctanh", 1 - 2.0**-40),
    ],
)
def test_value_and_slope_do_not_cancel(name, point):
    expected = oracle.taylor(oracle.FUNCTIONS[name], 1, [point, 1], step_bits=400)
    assert_allclose(flat(getattr(su, name)(at_degree_10(point, 1)))[:2], expected, rtol=2e-15)


def test_slope_of_tanh_at_20():
    assert flat(np.tanh(series(20, 1)))[1] == pytest.approx(1.6993417021166356e-17, rel=1e-15, abs=0)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
@pytest.mark.parametrize("name", ["hypot", "arctan2", "divide"])
def test_scale_of_two_arguments(name, scale):
    a, b = np.array([3, 1, 2]) * scale, np.array([4, -2, 0.5]) * scale
    result = getattr(su, name)(at_degree_10(*a), at_degree_10(*b))
    assert oracle.ulps(flat(result), oracle.taylor(oracle.FUNCTIONS[name], 10, a, b)) < 8


@pytest.mark.parametrize("coefficients", [[1e-200, 1e-200], [1e200, 1e200]])
def test_scale_of_a_power(coefficients):
    expected = oracle.taylor(mp.power, 10, coefficients, 1.25)
    assert oracle.ulps(flat(at_degree_10(*coefficients) ** 1.25), expected) < 8


def test_power_whose_value_underflows():
    assert_allclose(flat(series(1e-200, 1, 0) ** 2.5), [0, 2.5e-300, 1.875e-100], rtol=1e-15)


@pytest.mark.parametrize("point", [1e-30, 1e-6, 0.01, 0.5, 1.0, -2.5, 3.74, 3.76, 8.4, 8.6, 0.1 + 2j])
@pytest.mark.parametrize("degree", [10, 30])
def test_sinc_near_zero(point, degree):
    expected = oracle.taylor(mp.sincpi, degree, [point, 1])
    # Rounding pi x moves the argument by up to |pi x| ulps, as it does in NumPy.
    bound = (8 + abs(np.pi * point)) * np.finfo(float).eps * np.max(abs(expected))
    assert np.max(abs(flat(np.sinc(UTPM.variable(point, degree))) - expected)) < bound


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("name", "axis", "point"),
    [(name, 1, point) for name in ("arcsin", "arccos", "arccosh", "arctanh") for point in (2, -2)]
    + [(name, 1j, point) for name in ("arcsinh", "arctan") for point in (2, -2)]
    + [(name, 1, -2) for name in ("sqrt", "log", "log1p", "log2", "log10")],
)
def test_a_signed_zero_picks_the_side_of_a_branch_cut(name, axis, point, side):
    on_cut, beside = ((point, side * gap) if axis == 1 else (side * gap, point) for gap in (0.0, 1e-60))
    result = flat(getattr(su, name)(at_degree_10(complex(*on_cut), axis)))
    assert result[0] == pytest.approx(getattr(np, name)(complex(*on_cut)), rel=1e-15)
    assert oracle.ulps(result, oracle.taylor(oracle.FUNCTIONS[name], 10, [complex(*beside), axis])) < 8


def test_singular_elements_among_regular_ones():
    base = np.tile([4.0, 0.0, 9.0], 20_000).reshape(100, 600)
    x = UTPM.variable(base, 3)
    assert_array_equal(np.sqrt(x * x).data[:3], x.data[:3])
