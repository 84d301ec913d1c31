"""Under `su.jit`, integers and truth values are widened, wrapped and cast as NumPy does."""

import operator

import numpy as np
import pytest
import scipy.special
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su
from tests.fusion.test_behaviour import steps

pytestmark = pytest.mark.filterwarnings("error:su.jit runs")


def assert_as_numpy(function, *points):
    jitted = su.jit(function)
    for x in (*points, *points):
        assert_array_equal(jitted(x), function(x), strict=True)


def after(write):
    def function(x):
        write(buffer := x.copy())
        return buffer

    return function


def test_a_product_is_widened():
    jitted = su.jit(np.prod)
    assert [jitted(np.array(x, np.uint8)) for x in ([250, 30], [200, 200])] == [7500, 40000]


CALLS = {
    "cumprod": np.cumprod,
    "method": lambda i: i.prod(),
    "dtype": lambda i: np.prod(i, dtype=np.int16),
    "reduce": np.multiply.reduce,
    "mean": np.mean,
    "var": np.var,
    "diff": np.diff,
    "norm": np.linalg.norm,
    "vander": np.vander,
    "fmod": lambda i: np.fmod(i, 7),
    "remainder": lambda i: i % 0.1,
    "reflected": lambda i: 100 % (i | 1),
    "square": lambda i: i**2,
    "product": lambda i: i @ i,
    "fabs": np.fabs,
    "radians": np.radians,
    "close": lambda i: np.isclose(i, i[::-1], atol=60),
    "mask": lambda i: np.sum(i, where=i > 40),
    "tuple": lambda i: np.linalg.eigh(np.diag(i)).eigenvalues,
    "shape by value": lambda i: len(np.flatnonzero(i > 40)),
    "item": lambda i: (i // 9).item(0) * 300 // 2**10,
    "list": lambda i: sum(i.tolist()),
    "out": after(lambda i: np.multiply(i, 0.7, out=i, casting="unsafe")),
    "view": after(lambda i: np.flip(i).__setitem__(0, 2.7)),
    "copyto": after(lambda i: np.copyto(i, i[::-1], where=[True, False, True])),
    "at": after(lambda i: np.add.at(i, [0, 0], i[1])),
    "in place": after(lambda i: operator.iadd(i[1:], i[:-1])),
}


@pytest.mark.parametrize("dtype", ["bool", "uint8", "int8", "int64"])
@pytest.mark.parametrize("function", CALLS.values(), ids=CALLS)
def test_calls_give_what_numpy_gives(function, dtype):
    assert_as_numpy(function, *(np.array(x).astype(dtype) for x in ([250, 30, 0], [100, 120, 2**62])))


@pytest.mark.parametrize("size", [3, 40])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("value", [3.0, -1, np.nan, 1e-60, lambda x: x[0], lambda x: np.sum(x > 0)])
def test_what_is_written_into_a_mask_becomes_a_truth_value(value, dtype, size):
    def function(x):
        mask = x > 0
        mask[1:] = value(x) if callable(value) else value
        return mask * x

    assert_as_numpy(function, np.linspace(-2, 3, size, dtype=dtype), np.linspace(0, 3, size, dtype=dtype))


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x > np.float64(0.1),
        lambda x: x > 0.1,
        lambda x: x == np.array([1, 2**24 + 1]),
        lambda x: (x > 0) > 1 - 1e-9,
        lambda x: np.logical_and(x, 1e-60),
        lambda x: np.where(np.array([1e-60, 0]), x, -x),
    ],
)
def test_single_precision_does_not_round_what_decides(function):
    assert_as_numpy(function, np.array([0.1, 2**24], "float32"))


@pytest.mark.parametrize(
    "write",
    [
        lambda i: operator.iadd(i, 0.5),
        lambda i: operator.itruediv(i, 2),
        lambda i: operator.setitem(i, 0, 300),
        lambda i: np.copyto(i, i / 2),
        lambda i: np.add(i, 0.5, out=i),
    ],
)
def test_casts_that_numpy_refuses(write):
    with pytest.raises((TypeError, OverflowError), match=r"[Cc]annot cast|out of bounds"):
        su.jit(after(write))(np.array([1, 2], np.int8))


@pytest.mark.parametrize("transform", [su.grad, su.derivative])
def test_an_array_of_integers_cannot_take_a_derivative(transform):
    def function(x):
        counts = np.stack([x > 0, x > 1]).astype(int)
        counts[0] = 2.5 * x
        return counts.sum() * x

    with pytest.raises((TypeError, ValueError), match="drop the derivatives"):
        su.jit(transform(function))(1.0)


def test_masks_need_no_python():
    def function(x):
        mask = np.roll(x > 0, 1) & ~np.concatenate([x[1:] > 1, x[:1] < 0]).reshape(-1)
        mask |= np.any(mask)
        mask[0] = 3
        return np.where(mask, x, 1.0 - mask)

    jitted = su.jit(function)
    jitted(np.linspace(-1, 2, 40))
    assert not any("Python" in step for step in steps(jitted))


@pytest.mark.parametrize("dtype", ["bool", "int8", "int16"])
def test_special_functions_keep_the_precision_that_scipy_picks(dtype):
    def function(i):
        x = np.tanh(i) / 2
        return scipy.special.erf(x), scipy.special.xlogy(x, i), scipy.special.hyp2f1(1, 2, 3.5, x)

    i = np.array([1, 2], dtype)
    for found, expected in zip(su.jit(function)(i), function(i), strict=True):
        assert_allclose(found, expected, rtol=4 * np.finfo(expected.dtype).eps, strict=True)
