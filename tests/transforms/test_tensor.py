"""Mixed partial derivatives by polarization."""

import math
import tracemalloc

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import symutp as su
from symutp import UTPM
from symutp.transforms import chunks
from symutp.transforms.expansion import Expansion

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
def test_fewest_directions_in_chunks(monkeypatch, n, order):
    counts, along = [], Expansion.along
    monkeypatch.setattr(Expansion, "along", lambda self, lines: counts.append(len(lines)) or along(self, lines))
    monkeypatch.setattr(chunks, "CHUNK_ELEMENTS", 200)
    assert_allclose(su.tensor(lambda x: np.exp(x.sum()), order)(np.zeros(n)), np.ones((n,) * order))
    assert sum(counts) == math.comb(n + order - 1, order)
    assert max(counts) < 10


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
