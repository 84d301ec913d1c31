"""Programs that write into arrays mean what they mean in NumPy, in every mode."""

import gc
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su
from symutp import UTPM, ops
from symutp.tracing import replay, trace


def complex_step(function, x):
    """The gradient of an analytic program, from NumPy alone."""
    steps = 1e-30j * np.eye(x.size).reshape(-1, *x.shape)
    return np.array([function(x + step).imag * 1e30 for step in steps]).reshape(x.shape)


def assert_all_modes(function, x):
    expected = complex_step(function, x)
    v = np.cos(np.arange(x.size)).reshape(x.shape)
    close = {"rtol": 1e-11, "atol": 1e-11}
    value, gradient = su.value_and_grad(function)(x)
    assert_allclose(value, function(x.copy()), **close)
    assert_allclose(gradient, expected, **close)
    assert_allclose(su.jvp(function)(x, v), np.sum(expected * v), **close)
    differences = (complex_step(function, x + 1e-5 * v) - complex_step(function, x - 1e-5 * v)) / 2e-5
    product = su.hvp(function)(x, v)
    assert_allclose(product, differences, rtol=1e-5, atol=1e-5)
    assert_allclose(su.grad(lambda x: np.sum(su.grad(function)(x) * v))(x), product, **close)
    assert_allclose(su.grad(lambda x: su.jvp(function)(x, v))(x), product, **close)
    assert_allclose(su.grad(lambda x: su.grad(lambda s: s * su.jvp(function)(x, v))(1.0))(x), product, **close)
    assert_allclose(su.grad(function)(UTPM.variable(x, 1, v)).data[:, 0], [expected, product], **close)


def overwrites_what_a_pullback_needs(x):
    y = np.exp(x)
    z = y * y
    y[0] = 3.0
    y[1] *= z[2]
    return np.sum(y * z)


def writes_through_views(x):
    y = x * 1
    row, column = y[1], y.T[2]
    row[::2] = np.sin(x[0, :2])
    column *= column
    y.reshape(-1)[4] += row[2]
    return np.sum(y * x) + np.sum(row * column)


def reshape_that_copies(x):
    y = x * 1
    flat = y.T.reshape(-1)
    flat[1] = 0.0
    other = y.T.copy()
    other.reshape(-1)[2] = x[0, 0] ** 2
    return np.sum(y**2) + np.sum(flat**3) + np.sum(other * x)


def overlapping_operands(x):
    y = x.copy()
    y[1:] = y[:-1]
    y[::-1] = y
    y *= y
    y += y.T
    return np.sum(y * x)


def repeated_and_masked_indices(x):
    y = x * x
    y[[0, 0, 2]] = np.sin(x)
    y[x.real > 0.5] = x[0, 1]
    y[[1, 1], [0, 0]] += x[2, :2]
    return np.sum(y[[2, 2, 0]] * x) + y[..., None][1, 0, 0]


def steps_through_rows(x):
    states = x * 0
    states[0] = x[0]
    for i in range(2):
        states[i + 1] = states[i] + np.sin(states[i]) * x[i + 1]
    return np.sum(states**2)


def changes_its_argument_and_constants(x):
    weights, index = np.ones(3), np.array([0, 1])
    total = 0
    for i in range(3):
        total += np.sum(x[i] * weights) + np.sum(x[index] ** 2)
        weights[i] = i + 2.0
        index[0] = i
        x[i] = np.cos(x[i])
    return total


def scalars_are_values(x):
    first = x[0, 0]
    alias = first
    alias += x[1, 1]
    x[0, 0] = 7.0
    return first * alias * x[0, 0]


def long_view(x):
    y = np.concatenate([x.reshape(-1)] * 40)
    tail = y[::-1][3:]
    for i in range(1, 6):
        tail[i] = np.sin(tail[i - 1]) * tail[-i]
    return np.sum(y**2)


@pytest.mark.parametrize(
    "function",
    [
        overwrites_what_a_pullback_needs,
        writes_through_views,
        reshape_that_copies,
        overlapping_operands,
        repeated_and_masked_indices,
        steps_through_rows,
        changes_its_argument_and_constants,
        scalars_are_values,
        long_view,
    ],
)
def test_program(function):
    x = np.random.default_rng(1).uniform(0.1, 1, (3, 3))
    before = x.copy()
    assert_all_modes(function, x)
    assert_array_equal(x, before)


INDICES = [0, -1, np.s_[::-1], np.s_[...], np.s_[:, 1], [2, 0, 2], (1, 2), np.s_[[0, 1, 2], [1, 1, 0]]]
STEPS = st.tuples(st.integers(0, 7), st.integers(0, 9), st.integers(0, 9), st.sampled_from(INDICES))


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.lists(STEPS, min_size=3, max_size=12))
def test_random_program(steps):
    def function(x):
        arrays, total = [x, x * 0.5], 0.0
        for kind, i, j, index in steps:
            a, b = arrays[i % len(arrays)], arrays[j % len(arrays)]
            if kind == 0:
                arrays.append(a.T if j % 2 else a[::-1])
            elif kind == 1:
                arrays.append(a.copy())
            elif kind == 2:
                arrays.append(np.sin(a * b).copy())
            elif kind == 3:
                a[index] = b[index]
            elif kind == 4:
                a[index] *= np.cos(b[0, 1])
            elif kind == 5:
                a[index] = 0.25
            elif kind == 6:
                a += np.sin(b)
            else:
                total = total + np.sum(a[index] * b[index])
        return total + sum(np.sum(np.sin(a + k)) for k, a in enumerate(arrays))

    assert_all_modes(function, np.linspace(0.1, 0.9, 9).reshape(3, 3))


def test_real_and_imaginary_parts_are_views():
    def function(x):
        z = x * (1 + 2j)
        z.imag[0] = x[1] ** 2
        z.real[1:] = 3.0
        return np.sum(z.real * z.imag)  # x0 x1^2 + 6 x1

    assert_allclose(su.grad(function)([2.0, 3.0]), [9, 18])


def test_a_broadcast_is_read_only():
    with pytest.raises(ValueError, match="read-only"):
        su.grad(lambda x: np.broadcast_to(x, (2, 2)).__setitem__(0, 1.0))([1.0, 2.0])


def test_buffer_takes_values_of_other_traces_and_polynomials():
    def outer(a):
        def inner(b):
            from_outer, from_inner = a * 0, b * 0
            view = from_outer[1:]
            from_outer[1] = b[0] * a[0]
            from_inner[0] = a[1] ** 2
            return view[0] * from_inner[0]  # a0 a1^2 b0

        return su.grad(inner)(np.ones(2))[0]

    assert_allclose(su.grad(outer)([2.0, 3.0]), [9, 12])

    def stores_polynomial(x):
        buffer = x * 1
        buffer[0] = 5.0
        buffer[0] = UTPM.variable(2.0, 1)
        return buffer[0] * buffer[1]

    assert_allclose(su.grad(stores_polynomial)([1.0, 1.0]).data[:, 0], [[0, 2], [0, 1]])


def recurrence(x):
    y = x * 0
    for i in range(1, len(x)):
        y[i] = np.sin(y[i - 1]) + x[i]
    return y[-1].sum()


def through_a_view(x):
    return recurrence(x[1:]) + sum(x[1:][i] for i in range(len(x) - 1))


@pytest.mark.parametrize(
    "transform",
    [su.grad, lambda f: lambda x: su.hvp(f)(x, x), lambda f: su.grad(lambda x: np.sum(su.grad(f)(x) ** 2))],
    ids=["grad", "hvp", "grad of grad"],
)
@pytest.mark.parametrize(("function", "shape"), [(recurrence, ()), (recurrence, (2,)), (through_a_view, ())])
def test_element_loops_make_few_whole_arrays(monkeypatch, transform, function, shape):
    """The count of the operations that cost as much as the array is long does not grow with the loop."""
    calls = []
    for operation in (ops.scatter, ops.assigned):
        for kind in ("plain", "taylor"):
            original = getattr(operation, kind)
            monkeypatch.setattr(operation, kind, lambda *a, f=original, **k: calls.append(f) or f(*a, **k))
    counts = []
    for length in (260, 300):
        calls.clear()
        transform(function)(np.full((length, *shape), 0.1))
        counts.append(len(calls))
    assert 0 < counts[0] == counts[1]


def test_long_programs_do_not_recurse():
    def function(x):
        for _ in range(3000):
            x = x[::-1]
        x[0] = x[1] * 2
        for _ in range(10000):
            x = x + 1.0
        return x[0]

    assert_array_equal(su.grad(function)([1.0, 1.0]), [0, 2])


def test_graph_is_freed_without_the_collector():
    kept, references = [], []

    def function(x):
        y = np.exp(x)
        references.append(weakref.ref(y.value))
        kept.append(np.sum(y[1:]))
        return kept[0]

    gc.disable()
    try:
        su.grad(function)(np.ones(5))
        assert references[0]() is None
    finally:
        gc.enable()


def test_a_large_constant_is_kept_once_until_it_changes():
    weights = np.ones(100_000)

    def function(s):
        for _ in range(50):
            s = np.sum(np.broadcast_to(s, (1,)) + weights[:1]) + 0 * np.sum(ops.assigned(weights, s, index=0)[:1])
        return s

    program = trace(lambda s: [function(s)], [np.float64(1)], keeps_values=False)
    assert len({id(x) for node in program.nodes for x in node.operands if np.size(x) == weights.size}) == 1

    def changing(s):
        first = np.sum(s * weights)
        weights[0] = 2.0
        return first + np.sum(s * weights)

    assert su.grad(changing)(1.0) == 200_001


def test_replay_drops_values_after_their_last_use():
    def function(x):
        for _ in range(100):
            x = np.sin(x)
        return [x]

    x = np.ones(20_000)
    tracemalloc.start()
    replay(trace(function, [x], keeps_values=False), [x])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * x.nbytes


def test_threads_trace_independently():
    def task(k):
        return su.grad(lambda x: su.derivative(lambda y: sum(np.sin(x * y) for _ in range(200)))(float(k)))(0.5)

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(task, range(8)))
    k = np.arange(8)
    assert_allclose(results, 200 * (np.cos(k / 2) - k / 2 * np.sin(k / 2)), rtol=1e-12)


def test_a_function_may_use_threads():
    def function(x):
        with ThreadPoolExecutor(4) as pool:
            return sum(pool.map(lambda k: sum(k * x * x for _ in range(300)), range(8)))

    assert su.grad(function)(1.0) == 2 * 300 * 28
