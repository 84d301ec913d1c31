"""The class: construction, layout, operators, indexing and errors."""

import copy
import math
import operator
import pickle
import subprocess
import sys
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su
from symutp import UTPM
from tests.oracle import series

DTYPES = ["float32", "float64", "complex64", "complex128"]


def whole(*shape, dtype=float):
    """Return small whole numbers, on which arithmetic is exact."""
    return np.random.default_rng(sum(shape)).integers(1, 9, shape).astype(dtype)


def product(a, b):
    return np.array([sum(a[k] * b[d - k] for k in range(d + 1)) for d in range(len(a))])


@pytest.mark.parametrize("dtype", DTYPES)
def test_wraps_without_a_copy(dtype):
    data = whole(3, 2, 4, 5, dtype=dtype)
    x = UTPM(data)
    assert x.data is data
    assert (x.shape, x.ndim, x.size, len(x), x.degree, x.dtype) == ((4, 5), 2, 20, 4, 2, dtype)


def test_variable():
    assert_array_equal(UTPM.variable([1, 2], 2, [3, 4]).data, [[[1, 2]], [[3, 4]], [[0, 0]]])
    assert UTPM.variable(np.float32(1), 0).data.tolist() == [[1]]
    assert UTPM.variable(np.float32(1), 1).dtype == np.float32
    assert UTPM.variable(1, 1, 1j).dtype == np.complex128


def test_derivatives_outlast_the_factorial():
    assert_allclose(np.exp(UTPM.variable(0, 20, 2)).derivatives()[:, 0], 2.0 ** np.arange(21), rtol=1e-14)
    assert_allclose(np.exp(UTPM.variable(0, 200, 10)).derivatives()[200], 1e200, rtol=1e-13)
    assert_array_equal(UTPM.variable(np.complex64(2), 60).derivatives()[:, 0], [2, 1] + [0] * 59)


def test_evaluate():
    assert_array_equal(series(1, 2, 3).evaluate(2), [17])
    assert_array_equal(series(1, 2, 3).evaluate([0, -1]), [[1], [2]])
    assert_array_equal(series(5).evaluate([0, -1]), [[5], [5]])


def test_text():
    assert str(series(1, -2, 0.5)) == "1 - 2 t + 0.5 t^2 + O(t^3)"
    assert repr(series(1, 2, dtype="f")) == "UTPM([[1.],\n      [2.]], D=2, P=1, shape=(), dtype=float32)"


@pytest.mark.parametrize(
    ("left", "right"),
    [((), (3,)), ((3, 1), (4,)), ((2,), (5, 2)), ((0,), (2, 1)), ((700,), ()), ((300, 3), (3,)), ((2, 1, 37), (19, 1))],
)
@pytest.mark.parametrize("directions", [(1, 1), (1, 2), (2, 2)])
def test_broadcasting(left, right, directions):
    a, b = whole(3, directions[0], *left), whole(3, directions[1], *right)
    result, scaled = (UTPM(a) * UTPM(b)).data, (b[0, 0] * UTPM(a)).data
    for p in range(max(directions)):
        assert_array_equal(result[:, p], product(a[:, p % directions[0]], b[:, p]))
    assert_array_equal(scaled[:, 0], [row * b[0, 0] for row in a[:, 0]])


def unaligned(data):
    moved = np.zeros(data.nbytes + 1, np.uint8)[1:].view(data.dtype).reshape(data.shape)
    moved[...] = data
    return moved


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(
    "layout",
    [
        np.asfortranarray,
        unaligned,
        lambda data: data[::-1, ::-1, ::-1, ::-1],
        lambda data: data[:, :, ::2, 3:500],
        lambda data: np.broadcast_to(data[:1, :, :1], data.shape),
        lambda data: data.astype(data.dtype.newbyteorder()),
    ],
)
def test_any_strides(layout, dtype):
    data = layout(whole(4, 2, 3, 601, dtype=dtype))
    assert_array_equal((UTPM(data) * UTPM(data)).data, product(data, data))


def test_threads_give_the_same_bits(monkeypatch):
    x = UTPM(np.random.default_rng(0).random((6, 1, 100_003)))
    monkeypatch.setenv("SYMUTP_NUM_THREADS", "1")
    alone = np.sin(x).data
    monkeypatch.setenv("SYMUTP_NUM_THREADS", "4")
    assert_array_equal(np.sin(x).data, alone)
    assert_array_equal(np.sin(x[77_777]).data, alone[..., 77_777])


@pytest.mark.parametrize("operation", [np.sin, lambda x: x * x[::-1], lambda x: x * 1j, lambda x: x**3, np.sinc])
def test_allocates_the_result_and_fixed_scratch(operation):
    def overhead(size):
        x = UTPM(np.ones((2, 1, size)))
        tracemalloc.start()
        result = operation(x)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - result.data.nbytes

    assert overhead(200_000) < overhead(40_000) + 100_000


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(
    "other", [2, 2.0, 2j, True, np.float64(2), np.float32(2), np.int8(2), np.array([2]), np.array([2], "F")]
)
@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv, operator.pow])
def test_promotion_and_reflection(operation, other, dtype):
    base = np.array([3], dtype)
    x = UTPM.variable(base, 1)
    # In older NumPy, `array ** np.float64(2)` takes a short cut past its own rules of promotion.
    reference = np.power if operation is operator.pow else operation
    for result, expected in (
        (operation(x, other), reference(base, other)),
        (operation(other, x), reference(other, base)),
    ):
        assert result.dtype == expected.dtype
        assert_allclose(result.data[0, 0], expected, rtol=8 * np.finfo(expected.dtype).eps)


def test_other_constants():
    x = UTPM.variable(1.0, 1)
    assert_array_equal((x * 10**30).data, [[1e30], [1e30]])
    assert_array_equal((Fraction(1, 2) * x).data, [[0.5], [0.5]])
    assert_array_equal(operator.add(x, [x, 2]).data, [[[2, 3]], [[2, 1]]])


def test_in_place_with_overlap():
    x = series(2, 1, 0)
    x *= x
    assert_array_equal(x.data[:, 0], [4, 4, 1])
    data = whole(3, 2, 500)
    expected = product(data, data[..., ::-1])
    y = UTPM(data)
    y *= y[::-1]
    assert_array_equal(data, expected)
    y[1:] = y[:-1]
    assert_array_equal(data[..., 1:], expected[..., :-1])
    assert np.add(y, 0, out=y) is y


def test_scalars_are_values_and_slices_are_views():
    x = UTPM.variable([1.0, 2.0], 1)
    total = first = x[0]
    total += x[1]
    x[0], x[1] = x[1], x[0]
    x[1:] += 10
    assert [first.data[0, 0], total.data[0, 0], *x.data[0, 0]] == [1, 3, 2, 11]


INDICES = [
    1,
    (1, -1, 0),
    (..., 0),
    (None, slice(1, None), None),
    [2, 0],
    ([0, 1], slice(None), [1, 2]),
    (0, slice(None), [1, 2]),
    (slice(None), [[0], [3]], [1, 2]),
    (..., [1, 2]),
    np.array([True, False, True]),
    whole(3, 4, 5) > 4,
    (),
    True,
]


@pytest.mark.parametrize("index", INDICES)
def test_indexing_and_assignment_follow_numpy(index):
    data = whole(2, 3, 3, 4, 5)
    picked = UTPM(data)[index]
    x, constant = UTPM(data.copy()), UTPM(data.copy())
    x[index] = -picked
    constant[index] = 7
    for d, p in np.ndindex(2, 3):
        assert_array_equal(picked.data[d, p], data[d, p][index], strict=True)
        data[d, p][index] *= -1
        assert_array_equal(x.data[d, p], data[d, p])
        data[d, p][index] = 7 if d == 0 else 0
        assert_array_equal(constant.data[d, p], data[d, p])


def test_sum():
    x = UTPM.variable([[1, 2, 3], [4, 5, 6]], 1)
    assert_array_equal(x.sum(axis=-1).data[:, 0], [[6, 15], [3, 3]])
    assert_array_equal(np.sum(x, keepdims=True).data[:, 0], [[[21]], [[6]]])
    assert su.sum(x, (0,)).shape == (3,)


def test_complex_parts():
    z = series(1 + 2j, 3 - 4j)
    assert [part.data[:, 0].tolist() for part in (z.real, np.imag(z), su.conj(z))] == [
        [1, 3],
        [2, -4],
        [1 - 2j, 3 + 4j],
    ]


def test_comparisons_look_at_base_values():
    x = UTPM(np.array([[[1, 5], [2, 6]], [[9, -9], [9, -9]]]))
    assert_array_equal(x < 3, np.array([True, False]), strict=True)
    assert x[0] != x[1]
    with pytest.raises(ValueError, match="different directions"):
        operator.lt(x, 1.5)


def test_copies_and_pickles():
    x = UTPM(whole(2, 2, 3))
    for twin in (x.copy(), copy.copy(x), copy.deepcopy(x), pickle.loads(pickle.dumps(x))):
        assert_array_equal(twin.data, x.data)
        assert not np.shares_memory(twin.data, x.data)
    assert pickle.loads(pickle.dumps(su.sin)) is su.sin


@pytest.mark.parametrize(
    ("action", "error", "message"),
    [
        (lambda x: x * UTPM(whole(4, 2, 3)), ValueError, r"same number of coefficients D, not \[3, 4\]"),
        (lambda x: x + UTPM(whole(3, 3, 3)), ValueError, "same number of directions P"),
        (lambda x: x / np.ones(4), ValueError, "shapes that broadcast"),
        (lambda x: UTPM([1.0, 2.0]), ValueError, r"shape \(D, P, \*shape\)"),
        (lambda x: UTPM(np.ones((0, 1))), ValueError, "one coefficient"),
        (lambda x: UTPM([["a"]]), TypeError, "expected integers, float32"),
        (lambda x: UTPM([[None]]), TypeError, "expected integers, float32"),
        (lambda x: UTPM.variable(1, -1), ValueError, "degree from 0"),
        (lambda x: UTPM.variable(1, 10**9), ValueError, "degree from 0"),
        (lambda x: UTPM.variable(1, 2.5), TypeError, "whole number"),
        (lambda x: UTPM.variable([1, 2], 1, [1, 2, 3]), ValueError, "direction that broadcasts"),
        (lambda x: x + "one", TypeError, "expected numbers"),
        (lambda x: su.sin(None), TypeError, "expected numbers"),
        (lambda x: x * np.ma.array([1, 2, 3], mask=[0, 1, 0]), TypeError, "mask"),
        (lambda x: su.sin(x, x), TypeError, "takes 1"),
        (lambda x: np.hypot(x, 1j), TypeError, "real arguments"),
        (lambda x: np.spacing(x), TypeError, "cannot differentiate spacing"),
        (lambda x: math.sin(x[0]), TypeError, "np.sin"),
        (lambda x: x[3], IndexError, "axis 0 with size 3"),
        (lambda x: operator.iadd(x, 1j), TypeError, "complex"),
        (lambda x: operator.iadd(x, np.ones((1, 3))), ValueError, "in place"),
        (lambda x: operator.iadd(np.ones(3), x), TypeError, "plain array"),
        (lambda x: operator.setitem(x, 0, [1, 2]), ValueError, "broadcasts to shape"),
        (lambda x: operator.setitem(x, 0, series(1, 2)), ValueError, "coefficients D"),
        (lambda x: setattr(x, "data", 1.0), ValueError, "shape"),
    ],
)
def test_errors_say_what_was_expected_and_harm_nothing(action, error, message):
    x = UTPM(whole(3, 2, 3))
    with pytest.raises(error, match=message):
        action(x)
    assert_array_equal(x.data, whole(3, 2, 3))


@pytest.mark.parametrize("mode", ["auto", "specialized"])
def test_a_warm_start_loads_no_build_tool(mode, monkeypatch):
    monkeypatch.setenv("SYMUTP_KERNELS", mode)
    program = "import sys, symutp as su; su.exp(su.UTPM.variable(0.0, 2)); print(*sys.modules)"
    for _ in range(2):
        loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert not {"sympy", "Cython", "jinja2", "scipy"} & set(loaded.split())
