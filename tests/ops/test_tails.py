"""Formulas that cancel, overflow or underflow far out, and values at the ends of a range."""

import math

import mpmath as mp
import numpy as np
import pytest
import scipy.special
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su
from symutp import UTPM, special
from tests import oracle
from tests.oracle import series


@pytest.fixture(autouse=True)
def without_builds(use_kernels):
    use_kernels("generic", None)


def _log_ndtr(x):
    return mp.log(mp.erfc(-x / mp.sqrt(2)) / 2)


CASES = {
    "hypot": (lambda x: np.hypot(x, 1), lambda x: mp.hypot(x, 1), 1e8),
    "hypot of both": (lambda x: np.hypot(1 + 0 * x, x), lambda x: mp.hypot(x, 1), -1e8),
    "modulus": (lambda x: abs(x + 1j), lambda x: mp.hypot(x, 1), 1e8),
    "log_ndtr": (special.log_ndtr, _log_ndtr, -1e8),
    "log_ndtr nearer": (special.log_ndtr, _log_ndtr, -300.0),
    "log_ndtr farther": (special.log_ndtr, _log_ndtr, -1e12),
    "arctanh": (np.arctanh, mp.atanh, 1e-9),
    "expit": (special.expit, lambda x: 1 / (1 + mp.exp(-x)), 1e-9),
    "logaddexp": (lambda x: np.logaddexp(x, 0), lambda x: mp.log1p(mp.exp(x)), 1e-9),
    "betaln": (lambda x: special.betaln(x, 0.5), lambda x: mp.log(mp.beta(x, 0.5)), 1e10),
}


@pytest.mark.parametrize("case", CASES)
def test_each_derivative_is_right_to_its_own_size(case):
    function, exact, point = CASES[case]
    expected = oracle.taylor(exact, 4, [point, 1], step_bits=150).real
    assert_allclose(function(UTPM.variable(point, 4)).data[1:, 0], expected[1:], rtol=1e-13)
    for order in range(1, 5):
        function = su.grad(function)
        assert_allclose(function(point), expected[order] * math.factorial(order), rtol=1e-13)


@pytest.mark.parametrize(("dtype", "size"), [("f", 1e25), ("d", -1e200), ("D", 1e200 + 1e200j)])
def test_arctan_where_the_square_overflows(dtype, size):
    found = np.arctan(series(size, size, degree=3, dtype=dtype)).data[1:, 0]
    assert_allclose(found, np.array([1, -1, 1]) / size, rtol=4 * np.finfo(dtype).eps)


def test_a_ladder_in_single_precision_passes_through_double():
    found = special.gammaln(series(1e12, 1e12, degree=6, dtype="f")).data[2:, 0]
    assert_allclose(found, [(-1) ** d * 1e12 / (d * (d - 1)) for d in range(2, 7)], rtol=1e-6)


def test_a_fractional_order_at_zero_along_a_curve_that_starts_at_rest():
    assert not np.isfinite(special.iv(0.5, series(0.0, 0, 1)).data[1:]).any()
    assert_array_equal(special.jv(2.5, series(0.0, 0, 1, degree=5)).data[:, 0], [0, 0, 0, 0, 0, np.nan])


def test_ladders_at_the_highest_degree():
    with mp.workprec(100):
        expected = [float(mp.besselj(0, 1.5, derivative=d) / mp.factorial(d)) for d in (1, 2, 50, 150)]
    found = special.jv(0, UTPM.variable(1.5, 10_000)).data[:, 0]
    assert_allclose(found[[1, 2, 50, 150]], expected, rtol=1e-12)
    assert not found[200:].any()
    with pytest.raises(ValueError, match="stay below degree 2000"):
        special.hyp2f1(1, 1, 2, series(0.0, 1, 1, degree=10_000))


@pytest.mark.parametrize("dtype", "fd")
@pytest.mark.parametrize("wrap", [lambda function: function, su.jit], ids=["plain", "compiled"])
def test_values_stay_in_their_range(dtype, wrap):
    steps = (np.linspace(-1, 1, 40_001) ** 3 * 2 * np.sqrt(np.finfo(dtype).eps)).astype(dtype)
    for function, peak in [(np.sin, np.pi / 2), (np.sin, -np.pi / 2), (np.cos, 0), (np.cos, np.pi)]:
        function = wrap(function)
        for _ in range(2):
            assert 1 - 4 * np.finfo(dtype).eps <= abs(function(UTPM.variable(peak + steps, 1)).data[0]).max() <= 1
    for function in (np.tanh, scipy.special.erf):
        assert abs(function(UTPM.variable(np.linspace(-30, 30, 40_001, dtype=dtype), 1)).data[0]).max() == 1
    assert np.isnan(np.sin(series(np.nan, 1, dtype=dtype)).data).all()


@pytest.mark.parametrize("dtype", "fd")
def test_exact_values_are_hit(dtype):
    whole = np.arange(-100, 100, dtype=dtype)
    assert_array_equal(np.cbrt(UTPM.variable(whole**3, 1)).data[0, 0], whole)
    assert_array_equal(np.log10(UTPM.variable(np.array(10 ** np.arange(10), dtype), 1)).data[0, 0], np.arange(10))
    assert_array_equal(np.hypot(UTPM.variable(0.37 * whole, 1), 0).data[0, 0], abs(0.37 * whole))


@pytest.mark.parametrize(
    ("function", "exact", "point"),
    [
        (special.dawsn, lambda x: mp.sqrt(mp.pi) / 2 * mp.exp(-x * x) * mp.erfi(x), 5 + 0.5j),
        (special.log_ndtr, _log_ndtr, 1 + 20j),
        (lambda x: special.betaln(x, 2), lambda x: -mp.log(x * (x + 1)), -3.0),
    ],
)
def test_where_scipys_routines_for_the_derivative_fall_short(function, exact, point):
    expected = oracle.taylor(exact, 4, [point, 1], step_bits=100)
    assert_allclose(function(UTPM.variable(point, 4)).data[1:, 0], expected[1:], rtol=1e-12)
