"""Rare calls, on which the value is NumPy's or pandas' too."""

import numpy as np
import pandas as pd
import pytest
import scipy.special
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su
from symutp import UTPM

S = pd.Series([1.0, 2.0])
TABLE = pd.DataFrame({"a": [1.0, np.nan, -2.0], "b": [0.5, 3.0, 0.0]})


def _line(x):
    return UTPM(np.stack([x, np.ones_like(x)])[:, None])


@pytest.mark.parametrize(
    ("function", "slope"),
    [
        (lambda t: ((t * S).clip(lower=0) - (-t * S).clip(lower=0)).sum(), 3),
        (lambda t: ((t * S).clip(-1, 0) + (t * S).clip(0 * S, S)).sum(), 3),
        (lambda t: ((t * TABLE).clip(0 * TABLE.b, axis=0) + (t * TABLE).clip(upper=[0, 0])).b.sum(), 3.5),
        (lambda t: (t * S).cummax().iloc[-1] + (t * S).cummin().iloc[-1], 3),
    ],
)
def test_pandas_selects_by_the_side_of_a_tie(function, slope):
    assert_allclose(su.grad(function)(0.0), slope)


@pytest.mark.parametrize(
    "method",
    [
        lambda x: x.cummax(),
        lambda x: x.cummin(axis=1),
        lambda x: x.cummax(skipna=False),
        lambda x: x.cummin(skipna=False),
        lambda x: x.clip(),
        lambda x: x.clip(1, 0),
        lambda x: x.clip(np.nan, 0.7),
        lambda x: x.clip([0.7, -1], [2, 1]),
        lambda x: x.clip([0.7, -1, 1], axis=0),
        lambda x: x.clip(TABLE.a[::-1] / 2, axis=0),
        lambda x: x.clip(upper=pd.Series({"b": 1.0, "a": 0.0}), axis=1),
        lambda x: x.clip(TABLE * 0 + 1, TABLE / 2 + 0.4),
    ],
)
def test_bounds_and_scans_have_the_values_of_pandas(method):
    assert_array_equal(method(_line(1.0) * TABLE).to_numpy().data[0, 0], method(TABLE))


def test_poly1d_takes_a_differentiated_array_with_a_leading_zero():
    found = su.grad(lambda p: (np.poly1d(p - 1) * np.poly1d(p)).integ()(2.0))([1.0, 0.5])
    # The integrand is (a - 1) a x^2 + (2 a b - a - b) x + (b - 1) b.
    assert_allclose(found, [8 / 3, 2])


def test_trim_zeros_looks_at_base_values():
    assert_array_equal(su.grad(lambda x: np.trim_zeros(x).sum())([0.0, 1, 0, 2, 0]), [0, 1, 1, 1, 0])


def test_an_infinite_exponent_keeps_the_value():
    a, b = np.array([0.5, 2, 1, np.inf]), np.array([np.inf, np.inf, -np.inf, -1])
    with np.errstate(all="ignore"):
        assert_array_equal((_line(a) ** _line(b)).data[0, 0], a**b)


def test_xlogy_of_a_complex_constant_and_a_negative_value():
    assert_allclose(scipy.special.xlogy(1 + 2j, _line(-2.0)).data[:, 0], [(1 + 2j) * np.log(-2 + 0j), -0.5 - 1j])


def test_objects_keep_the_memory_order():
    x = np.arange(6.0).reshape(2, 3)
    assert_array_equal(np.stack(np.array(_line(x).T).ravel("K").tolist()).data[0, 0], x.ravel())


def test_nan_to_num_cannot_write_into_a_scalar():
    with pytest.raises(ValueError, match="scalar"):
        np.nan_to_num(_line(1.0), copy=False)


def test_a_median_that_keeps_no_axes_is_an_array():
    result = alias = np.median(_line(1.0), keepdims=True)
    alias += 1
    assert result.data[0, 0] == 2


def test_a_compiled_integer_repeats_a_list():
    jitted = su.jit(lambda x, n: x * len([1.0, 2.0] * n) + len(n * (1.0,)))
    assert [jitted(1.0, np.int64(n)) for n in (2, 3)] == [6, 9]


def test_a_plain_series_of_objects_has_a_mean_once_stacked():
    table = pd.DataFrame({"a": [1.0, 2], "b": [3.0, 4]})
    assert_allclose(su.grad(lambda p: np.stack((table.dot(p) ** 2).tolist()).mean())([1.0, 0.5]), [10.5, 23.5])


def test_tensordot_of_compiled_integers_is_an_array():
    def function(n):
        result = alias = np.tensordot(n, [0.5, 2.0], 1)
        alias += 1
        return result

    assert su.jit(function)(np.array([2, 3])) == 8


def test_a_rolled_scalar_is_an_array():
    result = alias = np.roll(_line(1.0), 1)
    alias += 1
    assert result.data[0, 0] == 2


def test_zero_to_a_complex_zero_is_one():
    with np.errstate(all="ignore"):
        assert_array_equal((np.array([0.0, 2.0]) ** _line(np.zeros(2, complex))).data[0, 0], [1, 1])


def test_a_tolerance_may_be_an_array_of_objects():
    assert_array_equal(np.isclose(_line(1.0), 2.0, rtol=np.array(_line(np.array([0.1, 0.9])))), [False, True])


def test_trim_zeros_takes_an_axis():
    x = np.array([[0.0, 1, 0], [0, 0, 0]])
    if np.lib.NumpyVersion(np.__version__) >= "2.2.0":
        assert_array_equal(np.trim_zeros(_line(x), "f", 1).data[0, 0], x[:, 1:])


def test_a_missing_value_gives_nothing_to_the_slope_of_a_bound():
    data = pd.Series([1.0, -2.0, np.nan, 3.0])
    assert su.grad(lambda t: (t * data).clip(lower=t / 2).sum())(1.0) == 4.5
    assert su.grad(lambda t: (t * data).cummax(skipna=False).sum())(1.0) == 2
