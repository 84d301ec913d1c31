"""Compiled functions agree with uncompiled ones, at a point other than the one that was traced."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import symutp as su
from symutp import UTPM
from symutp.fusion.capture.trees import flatten
from symutp.fusion.lowering import movement, tensors
from symutp.tracing import pull_back, trace_for_pullback
from tests.tracing.test_pullbacks import SAMPLES

pytestmark = pytest.mark.filterwarnings("error:su.jit runs")


def assert_same(found, expected, tolerance=1e-10):
    ours, theirs = [], []
    flatten(found, ours), flatten(expected, theirs)
    assert len(ours) == len(theirs) > 0
    for x, y in zip(ours, theirs, strict=True):
        assert isinstance(x, UTPM) == isinstance(y, UTPM)
        x, y = (z.data if isinstance(z, UTPM) else np.asarray(z) for z in (x, y))
        assert (x.shape, x.dtype) == (y.shape, y.dtype)
        assert_allclose(x, y, rtol=0, atol=tolerance * abs(y[np.isfinite(y)] + 0.0).max(initial=1e-3))


def check(function, *arguments, tolerance=1e-10):
    """Return the number of traces. One means that compiled code gave the second result."""
    traces = []

    def counted(*values):
        traces.append(None)
        return function(*values)

    jitted = su.jit(counted)
    for factor in (1, 1 + 2.0**-20):
        point = [x * factor for x in arguments]
        assert_same(jitted(*point), function(*point), tolerance)
    return len(traces)


def polynomial(x, count, directions, random):
    data = random.normal(size=(count, directions, *np.shape(x))).astype(np.asarray(x).dtype)
    data[0] = x
    return UTPM(data)


@pytest.mark.parametrize("small", [0, 16])
@pytest.mark.parametrize("sample", SAMPLES.values(), ids=SAMPLES)
def test_every_operation_in_both_modes(sample, small, monkeypatch):
    for module in (tensors, movement):
        monkeypatch.setattr(module, "SMALL", max(small, 1))
    function, *arguments = sample
    points, random = [np.asarray(x) for x in arguments], np.random.default_rng(0)

    def results(*values):
        found = function(*values)
        return [y for y in (found if isinstance(found, tuple) else [found]) if y.dtype.kind in "fc"]

    def both(*values):
        program = trace_for_pullback(results, values)
        return program.values, pull_back(program, [y + 1 for y in program.values])

    traces = [
        check(both, *points, tolerance=1e-8),
        check(results, *(polynomial(x, 3, 2, random) for x in points), tolerance=1e-8),
    ]
    # The QR factorization of a singular matrix catches an error, so it is traced at each call.
    assert traces == [1, 1] or (function is su.qr and np.linalg.matrix_rank(points[0]) < min(points[0].shape[-2:]))


def _written(a, b):
    buffer = a * 1
    buffer[..., 0] = b[..., -1] ** 2
    buffer[..., 1:] += b[..., :-1]
    return buffer


STEPS = [
    lambda a, b: a + b,
    lambda a, b: a * b - 2,
    lambda a, b: a / (2 + b**2),
    lambda a, b: np.sin(a) * np.cos(a) + np.tanh(b),
    lambda a, b: np.exp(-(a**2)) + np.sqrt(1 + b * b),
    lambda a, b: np.log1p(abs(a)) + np.arctan2(a, 1 + b**2),
    lambda a, b: np.where(a > b + 0.01, a**3, -b) / (1 + a * a),
    lambda a, b: np.maximum(a, b + 0.01) + su.special.erf(a),
    lambda a, b: a * 0.5 if a.sum() > 0.01 else b + 1,
    lambda a, b: a[..., ::-1] + b.mean(axis=-1, keepdims=True),
    lambda a, b: np.roll(a, 1, -1) - b.sum(axis=0) / len(b),
    lambda a, b: np.concatenate([a[..., 1:], b[..., :1] ** 2], -1),
    lambda a, b: np.stack([a, b], -1).prod(axis=-1),
    lambda a, b: a + b.ravel()[1] * b.T.ravel()[-1],
    lambda a, b: np.sin(a @ np.outer(b.ravel()[: a.shape[-1]], np.linspace(0, 1, a.shape[-1]))),
    lambda a, b: np.cumsum(a, -1) / a.shape[-1] + b,
    _written,
]
PROGRAMS = st.lists(st.tuples(st.sampled_from(STEPS), st.integers(0, 9), st.integers(0, 9)), min_size=1, max_size=7)
MODES = {
    "value": lambda f: f,
    "gradient": lambda f: su.value_and_grad(lambda x: np.sum(f(x) ** 2)),
    "jacobian": su.jacobian,
    "hessian": lambda f: su.hessian(lambda x: np.sum(f(x) ** 2)),
    "taylor": lambda f: su.taylor(f, 4),
    "gradient of a jacobian": lambda f: su.grad(lambda x: np.sum(su.jacobian(f)(x) ** 2)),
}


def as_function(program):
    def function(x):
        values = [x]
        for step, first, second in program:
            values.append(step(values[-1 - first % len(values)], values[-1 - second % len(values)]))
        return values[-1] + values[len(values) // 2]

    return function


@pytest.mark.parametrize("mode", MODES)
@settings(max_examples=40, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(PROGRAMS, st.sampled_from([(2,), (3, 2), (19,), (2, 21), (18, 2)]), st.booleans())
def test_random_programs(mode, program, shape, on_polynomials):
    random = np.random.default_rng(1)
    x = random.normal(size=shape)
    is_lifted = on_polynomials and mode in ("value", "gradient")
    assert check(MODES[mode](as_function(program)), polynomial(x, 3, 2, random) if is_lifted else x) == 1


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_fused_kernels_on_threads_and_tails(fused_kernels, dtype):
    function = as_function([(step, 0, 1) for step in STEPS[:10]])
    random = np.random.default_rng(0)
    for shape in [(7, 5000), (7, 261)]:
        x = polynomial(random.normal(size=shape).astype(dtype), 3, 1, random)
        assert check(lambda x: (function(x), function(x).sum()), x, tolerance=np.finfo(dtype).eps * 300) == 1
