"""Programs that ask questions of their values, or hand them to code that does, run as they do on plain numbers.

Each is drawn at zeros too, where a test for 0 changes what NumPy does. The reference is the program itself on plain
numbers, and its central differences.
"""

import collections.abc
import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy import polynomial
from numpy.testing import assert_allclose

import symutp as su
from symutp import UTPM

X = np.array([1.3, 0.7, -0.4])


@pytest.fixture(autouse=True)
def from_tapes(monkeypatch):
    monkeypatch.setenv("SYMUTP_KERNELS", "generic")


def assert_as_plain(program, x=X, compiles=True):
    def plain(x):
        return np.array(program(x.copy()), float)

    value = plain(x)
    slopes = np.stack([np.nan_to_num(plain(x + h) - plain(x - h)) / 2e-6 for h in 1e-6 * np.eye(len(x))], -1)
    expected = np.tensordot(np.ones(value.shape), slopes, value.ndim)

    def total(x):
        return np.nansum(su.positive(program(x)))

    with warnings.catch_warnings(action="error"):
        assert_allclose(su.taylor(program, 1)(x)[0], value, rtol=1e-13, atol=1e-15, strict=True)
        found = [su.grad(total)(x), [su.jvp(total)(x, e) for e in np.eye(len(x))]]
        if compiles:
            compiled = su.jit(su.grad(total))
            found += [compiled(x), compiled(x)]
    for gradient in found:
        assert_allclose(gradient, expected, rtol=1e-6, atol=1e-6)


NAMES = "Polynomial Chebyshev Legendre Laguerre Hermite HermiteE"
KINDS = [getattr(polynomial, name) for name in NAMES.split()]
ALGEBRA = [
    lambda p: p * 2 + 1,
    lambda p: p * p + p,
    lambda p: (p - 1) ** 2,
    lambda p: p.integ().deriv(),
    lambda p: p.truncate(1).integ(),
    lambda p: p // type(p)([1.0, 2.0]) + p % type(p)([1.0, 2.0]),
]


@pytest.mark.parametrize(("kind", "algebra"), list(itertools.product(KINDS, ALGEBRA)))
def test_a_series_keeps_a_leading_coefficient_of_zero(kind, algebra):
    assert_as_plain(lambda c: algebra(kind(c))(0.6), np.zeros(3), compiles=kind is polynomial.Polynomial)


@pytest.mark.parametrize("x", [np.zeros(2), np.array([0.0, 2.0])])
@pytest.mark.parametrize(
    "program",
    [
        lambda a: np.poly1d([a[0], a[1], 2])(2.0),
        lambda a: (np.poly1d([a[0], a[1]]) ** 2 + np.poly1d([a[0], 1]).integ())(2.0),
        lambda a: np.polyval(np.polymul([a[0], a[1]], [1, 2]), 2.0),
        lambda a: polynomial.polynomial.polyval(2.0, polynomial.polynomial.polymulx([a[0]])),
        lambda a: polynomial.polynomial.polyval(2.0, polynomial.polynomial.polyline(a[1], a[0])),
    ],
)
def test_so_do_the_other_polynomials(program, x):
    assert_as_plain(program, x)


def test_a_divisor_loses_it_with_a_warning():
    def program(a):
        return (polynomial.Polynomial([1.0, 2.0, a + 3]) // polynomial.Polynomial([1.0, 2.0, 0 * a]))(0.0)

    with pytest.warns(RuntimeWarning, match="divisor"):
        assert_allclose(su.value_and_grad(program)(1.0), [0, -0.25], atol=1e-15)


MAKERS = [
    lambda y: np.zeros((), like=y),
    lambda y: su.zeros((), dtype=y),
    lambda y: np.ones_like(y[0]),
    lambda y: np.array(y[0], like=y),
    lambda y: y[1, ...],
    lambda y: y[..., 1][...],
    lambda y: y[0][...],
    lambda y: y[1:2].reshape(()),
    lambda y: y[1:2].squeeze(),
    lambda y: y[1],
    lambda y: y[1, ...][()],
    lambda y: y[1, ...] * 1,
    lambda y: y[1, ...].item(),
    lambda y: y @ y,
]


@pytest.mark.parametrize("make", MAKERS)
def test_an_operator_writes_into_an_array_without_axes_and_replaces_a_scalar(make):
    def program(x):
        y = x * 1
        first = second = make(y)
        second += x[0] ** 2
        second *= x[2]
        return np.stack([first, second, *y])

    assert_as_plain(program)
    assert_allclose(program(UTPM.variable(X, 1)).data[0, 0], program(X))


def test_an_array_of_objects_does_not_follow_a_later_write():
    def program(x):
        total = np.zeros_like(x)
        row = np.array([total, 1.0])
        total += x
        return row[0] + 2 * total

    with pytest.warns(RuntimeWarning, match="a = a \\+ x"):
        assert su.value_and_grad(program)(3.0) == (6, 2)


def test_the_parts_of_a_complex_array_can_be_set():
    def program(x):
        z = x * (1 + 2j)
        z.imag *= x
        z.real = x[0]
        return abs(z)

    assert_as_plain(program)


@pytest.mark.parametrize("part", [lambda x: x, lambda x: x[0], lambda x: x[0, ...]])
@pytest.mark.parametrize("kinds", [np.ndarray, (list, np.ndarray), list])
def test_isinstance_takes_the_same_branch(part, kinds):
    assert_as_plain(lambda x: x * x if isinstance(part(x), kinds) else 7 * x)


def test_code_that_knows_of_polynomials_is_told_the_truth():
    def program(x):
        return x if isinstance(x, np.ndarray) else 2 * x if UTPM else None

    assert_allclose(su.jvp(program)(X, X), 2 * X)
    assert su.grad(lambda x: x.sum() * (isinstance(x, np.ndarray) and x.__class__ is type(x)))(X)[0] == 1
    is_array = isinstance(UTPM.variable(X, 1), np.ndarray)
    assert not is_array


@pytest.mark.parametrize(
    ("program", "message"),
    [
        (lambda x: x[0] * isinstance(x[0], collections.abc.Iterable), "np.ndim"),
        (lambda x: np.logical_and(np.array(x), np.array(x)).sum(), "truth values"),
        (lambda x: pd.DataFrame({"a": X}).assign(z=x).mean(numeric_only=True).sum(), "by name"),
        (lambda x: pd.DataFrame({"a": X}).assign(z=x * pd.Series(X)).select_dtypes("number").a[0], "by name"),
    ],
)
def test_what_has_no_hook_gets_a_warning(program, message):
    with pytest.warns(RuntimeWarning, match=message) as record:
        su.jvp(program)(X, X)
    assert record[0].filename == __file__


DATA = [np.array([1.0, 1.0, 0.0]), np.array([3.0, 2.0, 5.0]), np.array([1.0, np.nan, 3.0]), np.array([1.0, -2.0, 3.0])]


def _written_after_asarray(d):
    y = np.stack(list(d)) * 2
    seen = np.asarray(y)
    y[0] = 7
    return seen[0]


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist])
@pytest.mark.parametrize(
    "of_data",
    [
        lambda d: pd.Series(d).count() + pd.Series(d).sum(),
        lambda d: pd.DataFrame(d).max().sum(),
        lambda d: np.max(d) + np.argmax(d),
        lambda d: np.sum(np.nan_to_num(d)),
        lambda d: np.max(np.array([d[0], d[1], d[2]])),
        lambda d: np.max(np.log(np.array([d[0], d[1], d[2]]))),
        lambda d: np.nan_to_num(np.log(np.array([d[0], d[1]]))).sum(),
        lambda d: np.array([d[0] * 1j, d[1]]).imag.sum(),
        lambda d: np.sum(np.logical_and(np.asarray(d), np.asarray(d))),
        lambda d: {"3.0": 2}.get(str(d[0]), 1) + {"1.0": 5}.get(f"{d[0]}", 1),
        lambda d: 3 * isinstance(d, np.ndarray) + 5 * isinstance(d[0], float),
        _written_after_asarray,
        lambda d: np.max(np.asarray(d)) + np.sort(np.log(np.array(d)))[-1],
        lambda d: pd.Series(np.asarray(d)).sum(),
        lambda d: np.poly1d([d[2], 1.0]).order,
    ],
)
def test_compiled_functions_see_their_data_as_numpy_does(of_data, form):
    compiled = su.jit(su.grad(lambda x, d: x * of_data(d)))
    with warnings.catch_warnings(action="ignore"):
        for data in map(form, DATA):
            assert_allclose(compiled(1.0, data), of_data(data), rtol=1e-15)


def test_a_list_of_finite_scalars_stays_compiled_after_a_nan():
    calls = []
    compiled = su.jit(lambda x: calls.append(0) or np.array([x[0] * x[1], 2.0]))
    with warnings.catch_warnings(action="error"):
        for x in (X, X * np.nan):
            assert_allclose(compiled(x), [x[0] * x[1], 2.0])
    calls.clear()
    assert_allclose(compiled(2 * X), [4 * X[0] * X[1], 2.0])
    assert not calls


S = pd.Series([1.0, 5.0, 2.0], [2, 0, 1])
TURNED, GAPS = pd.Series([4.0, 3.0, -2.0], [0, 1, 2]), pd.Series([2.0, np.nan, 7.0], S.index)
F = pd.DataFrame({"a": [1.0, 2.0, np.nan], "b": [3.0, 1.0, 2.0]}, S.index)
UNARY = (
    "argmax argmin argsort copy cumsum flip nan_to_num ones_like ravel real imag sinc sort squeeze transpose atleast_1d"
)
FUNCTIONS = [getattr(np, name) for name in UNARY.split()]


@pytest.mark.parametrize("series", [S, GAPS])
@pytest.mark.parametrize(
    "function",
    [
        *FUNCTIONS,
        *(np.add.accumulate, np.add.reduce),
        lambda s: np.take(s, [2, 0, 1], axis=0),
        lambda s: np.around(s + 0.01),
        lambda s: np.maximum.accumulate(s.dropna()),
        lambda s: np.roll(s, 1),
        lambda s: np.clip(s, TURNED, 3.2),
        lambda s: np.clip(s, a_min=None, a_max=TURNED[:2]),
        lambda s: np.clip(TURNED, s.values[0], 3.5),
        lambda s: s.clip(2, 1),
        lambda s: s[lambda v: v > 2].sum(),
        lambda s: s.fillna(s.iloc[0]),
    ],
)
def test_labels_are_kept_where_numpy_keeps_them(function, series):
    assert_as_plain(lambda x: function(x * series) * x[0] + TURNED, compiles=False)


@pytest.mark.parametrize("indexer", [lambda s: s, lambda s: s.loc, lambda s: s.iloc], ids=["brackets", "loc", "iloc"])
@pytest.mark.parametrize("key", [slice(None), [0, 2, 1], np.array([True, True, True])], ids=str)
@pytest.mark.parametrize("value", [lambda x: x * TURNED, lambda _: TURNED, lambda x: x**2, lambda x: x[0], lambda _: 2])
def test_a_write_aligns_where_pandas_does(indexer, key, value):
    def program(x):
        s = x * S
        indexer(s)[key] = value(x)
        return s * TURNED

    assert_as_plain(program, compiles=False)


def _swapped(x):
    d = x[0] * F
    d[["a", "b"]] = d[["b", "a"]]
    d["c"] = x * TURNED
    d[d > 3.5] = x[1]
    return d


def _unshared(x):
    d = x[0] * F
    turned, values = d.T, d.values
    d["a"] = 0.0
    d.iloc[0, 1] = x[1]
    return turned.sum().sum() + np.nansum(values) + d.sum().sum()


@pytest.mark.parametrize(
    "program",
    [
        _swapped,
        pytest.param(_unshared, marks=pytest.mark.skipif(pd.__version__ < "3", reason="needs pandas' copy on write")),
        lambda x: (x[0] * F).select_dtypes("number").sum(numeric_only=True),
        lambda x: F.mul(x * S, axis=0).sum(),
        lambda x: (z := F.assign(z=x * F.a).z).sum() * z.count() + z.dropna().max(),
        lambda x: F.assign(z=x * F.a.values).z.sum(),
        lambda x: (F.assign(z=x * F.b).z * F.a).sum(),
        lambda x: GAPS.map(lambda v: v * x[0]).sum(),
    ],
)
def test_frames_and_missing_entries(program):
    assert_as_plain(program, compiles=False)


def test_a_pole_beside_a_length_at_the_origin_spoils_no_other_element():
    slopes = su.grad(lambda a, b: np.sum(np.real(a**b)), (0, 1))
    with np.errstate(all="ignore"):
        found = su.grad(lambda a, b: np.sum(np.real(slopes(a, b)[0])), (0, 1))(
            np.array([2, 0j]), np.array([-3, -1 + 0j])
        )
    assert found[0][0] == pytest.approx(12 / 2**5, rel=1e-14)


def test_add_at_into_an_array_of_objects():
    def function(x):
        objects = np.array([x[0], x[1]])
        np.add.at(objects, [1, 1], x[0] * x[1])
        return objects[1]

    assert list(su.grad(function)(np.array([2.0, 3.0]))) == [6, 5]


def test_pad_refuses_values_that_its_mode_ignores():
    with pytest.raises(ValueError, match="constant_values"):
        su.jacobian(lambda x: np.pad(x, 1, "reflect", constant_values=2.0))(np.ones(3))


@pytest.mark.parametrize("transform", [su.grad, su.derivative])
def test_which_results_without_axes_take_a_sum_in_place(transform):
    def function(x):
        chosen, copied = np.where(x, 2.0, 3.0), x.copy("F")
        for name in (chosen, copied):
            name += 1
        return chosen * copied**2

    assert transform(function)(1.0) == 6
