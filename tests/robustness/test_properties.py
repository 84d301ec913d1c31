"""Properties of the native code, over every layout that NumPy can make."""

import contextlib
import operator

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su
from symutp import UTPM
from symutp.core import Array
from symutp.ops.kernels import forget_kernels
from symutp.tracing import Traced
from tests.tracing.checker import check_pullback

quick = settings(max_examples=150, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))


def _unaligned(data):
    moved = np.ndarray(data.shape, data.dtype, bytearray(data.nbytes + 1), 1)
    moved[...] = data
    return moved


def _in_records(data):
    records = np.zeros(data.shape, [("value", data.dtype), ("pad", "i4")])
    records["value"] = data
    return records["value"]


LAYOUTS = [
    np.array,
    np.asfortranarray,
    lambda data: np.flip(np.flip(data).copy()),
    lambda data: np.repeat(data, 2, -1)[..., ::2],
    lambda data: np.broadcast_to(data, data.shape),  # read-only
    lambda data: data.astype(data.dtype.newbyteorder()),
    _unaligned,
    _in_records,
]
layouts, dtypes, seeds = st.sampled_from(LAYOUTS), st.sampled_from("fdFD"), st.integers(0, 2**16)
shapes = st.lists(st.sampled_from([0, 1, 2, 3, 17, 70]), max_size=2).map(tuple)
axes = st.tuples(st.integers(1, 5), st.integers(1, 3))


def numbers(seed, shape, dtype, special=False):
    random = np.random.default_rng(seed)
    real, imag = random.uniform(0.5, 1.5, (2, *shape))
    data = np.array(real + 0.3j * imag if dtype in "FD" else real, dtype)
    if special:
        chosen = random.random(shape) < 0.2
        data[chosen] = random.choice([np.nan, np.inf, -np.inf, 0.0, -0.0, -1.0], chosen.sum())
    return data


FUNCTIONS = [operator.mul, operator.truediv, operator.pow, np.maximum, lambda x, y: np.sqrt(x) - np.sin(y) * abs(x)]


@quick
@given(st.sampled_from(FUNCTIONS), axes, shapes, dtypes, dtypes, layouts, layouts, seeds, st.booleans())
def test_the_layout_never_changes_a_result(function, axes, shape, first, second, arrange, arrange_other, seed, repeats):
    x, y = numbers(seed, axes + shape, first, special=True), numbers(seed + 1, axes + shape, second, special=True)
    y = np.broadcast_to(y[..., :1], y.shape) if repeats else y
    with np.errstate(all="ignore"):
        found = function(UTPM(arrange(x)), UTPM(y if repeats else arrange_other(y)))
        assert_array_equal(found.data, function(UTPM(x), UTPM(y.copy())).data, strict=True)


MATRIX_FUNCTIONS = [
    lambda a: a @ a,
    su.inv,
    lambda a: su.qr(a)[1],
    su.eigvalsh,
    su.svdvals,
    lambda a: su.solve(a, a[..., ::-1]),
]


@quick
@given(
    st.sampled_from(MATRIX_FUNCTIONS),
    axes,
    st.sampled_from([0, 1, 3, 14, 33]),
    st.integers(0, 2),
    dtypes,
    layouts,
    seeds,
    st.booleans(),
)
def test_matrices_in_any_layout(function, axes, size, count, dtype, arrange, seed, special):
    data = numbers(seed, (*axes, count, size, size), dtype, special)
    data.view(data.real.dtype)[...] /= max(size, 1)
    data[0] += np.diag(np.arange(2, size + 2))
    arranged = arrange(data)
    with np.errstate(all="ignore"), contextlib.suppress(*[np.linalg.LinAlgError] * special):
        found, expected = function(UTPM(arranged)).data, function(UTPM(data.copy())).data
        assert special or np.allclose(found, expected, rtol=0, atol=1000 * size * np.finfo(dtype).eps)
    assert_array_equal(arranged, data)


@quick
@given(axes, shapes, dtypes, layouts, seeds)
def test_identities(axes, shape, dtype, arrange, seed):
    x, y = (UTPM(arrange(numbers(seed + k, axes + shape, dtype))) for k in (0, 1))
    for zero in (
        x * y / y - x,
        np.exp(np.log(x)) - x,
        np.sqrt(x) ** 2 - x,
        np.sin(x) ** 2 + np.cos(x) ** 2 - 1,
        x**y - np.exp(y * np.log(x)),
    ):
        assert_allclose(zero.data, 0, atol=5000 * np.finfo(dtype).eps)


@quick
@given(
    st.sampled_from([operator.iadd, operator.imul, operator.itruediv]), axes, st.integers(-2, 2), st.booleans(), seeds
)
def test_overlapping_operands(update, axes, shift, flipped, seed):
    x = UTPM(numbers(seed, (*axes, 44), "d"))
    target, other = x[2:42], x[2 + shift : 42 + shift][:: -1 if flipped else 1]
    expected = update(target.copy(), other.copy())
    update(target, other)
    assert_array_equal(x[2:42].data, expected.data)


@settings(quick, max_examples=60)
@given(shapes, st.sampled_from("dD"), layouts, seeds)
def test_generic_against_specialized(monkeypatch, shape, dtype, arrange, seed):
    x, results = UTPM(arrange(numbers(seed, (4, 2, *shape), dtype, special=dtype == "d"))), []
    for mode in ("generic", "specialized"):
        monkeypatch.setenv("SYMUTP_KERNELS", mode)
        forget_kernels()
        results.append(np.log(x).data)
    forget_kernels()
    assert_allclose(*results, rtol=0, atol=1e-13)


@settings(quick, max_examples=60)
@given(st.sampled_from(FUNCTIONS), shapes, st.sampled_from("dD"), layouts, seeds)
def test_forward_against_reverse(function, shape, dtype, arrange, seed):
    x, y = numbers(seed, (1, *shape), "d" if function is np.maximum else dtype), numbers(seed + 1, (2, *shape), "d")
    check_pullback(lambda x, y: function(x, y) * arrange(numbers(seed, (1, *shape), "d")), x, y)


def _set(name, value):
    return lambda x: setattr(x.data, name, value)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize(
    "abuse",
    [
        *(
            lambda x, shape=shape: x.data.resize(shape, refcheck=False)
            for shape in [(), (0, 1, 2, 2), (5,), (3, 0), (9, 2, 50, 50)]
        ),
        *(_set("dtype", dtype) for dtype in ("i8", ">f8", "c16", "u1", "S8")),
        _set("shape", (-1,)),
        _set("shape", (2, *[1] * 61, 2, 2)),
        *(
            lambda x, value=value: setattr(x, "data", value)
            for value in (None, "text", [[1], [2, 3]], np.ones((1, 1, 7)))
        ),
        lambda x: delattr(x, "data"),
    ],
)
def test_no_change_of_data_crashes(abuse):
    x, compiled = UTPM(np.ones((2, 1, 2, 2))), su.jit(lambda x: x * x)
    with contextlib.suppress(TypeError, ValueError, NotImplementedError):
        abuse(x)
    outcomes = []
    for use in (
        repr,
        np.sin,
        np.sum,
        su.eigh,
        compiled,
        lambda x: x @ x,
        lambda x: x[0],
        lambda x: x * UTPM(np.ones((2, 1))),
    ):
        with pytest.MonkeyPatch.context() as patch, contextlib.suppress(TypeError, ValueError, IndexError):
            patch.setenv("SYMUTP_KERNELS", "generic")
            outcomes.append(use(x))
    assert all(outcome is not None for outcome in outcomes)


@pytest.mark.parametrize("cls", [UTPM, Array, Traced])
def test_an_object_that_was_never_initialized_is_refused(cls):
    with pytest.raises((TypeError, ValueError, AttributeError)):
        np.sin(cls.__new__(cls))
