"""Compiled sums are as accurate as NumPy's pairwise ones. Equal summands are the worst case: their errors add up."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su

pytestmark = pytest.mark.filterwarnings("error:su.jit runs")


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(
    ("shape", "axes"),
    [((2, 5_000_000), (1,)), ((2_000_001,), (0,)), ((300, 3, 1000), (0, 2)), ((40, 9000), (1,)), ((500_000, 2), (0,))],
)
def test_long_sums(shape, axes, dtype):
    x = np.full(shape, 0.1, dtype)
    exact = np.longdouble(x.flat[0]) * math.prod(shape[axis] for axis in axes)
    assert abs(su.jit(lambda x: x.sum(axes))(x) / exact - 1).max() < 2 * np.finfo(dtype).eps


def test_numpy_follows_the_memory_of_a_transpose():
    x = np.full((10, 500_001), 0.1, "float32")
    for found in (su.jit(lambda x: x.T.sum(0))(x), su.jit(lambda x: x.sum(0))(x.T)):
        assert_allclose(found, float(x[0, 0]) * 500_001, rtol=2 * np.finfo("float32").eps)


def test_a_sum_of_many_scalars():
    found = su.jit(lambda x: np.stack([x] * 20_000).sum())(np.float32(0.1))
    assert_allclose(found, float(np.float32(0.1)) * 20_000, rtol=2 * np.finfo("float32").eps)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("shape", [(300, 2, 270), (3, 530, 9), (17, 19, 1300), (5, 2000, 3)])
def test_every_entry_is_added_once_and_to_its_own_sum(shape, dtype):
    x = np.random.default_rng(0).integers(-9, 10, shape).astype(dtype)
    x[0, 0, 0], x[-1, -1, -1] = np.inf, np.nan

    def sums(x):
        return [(2 * x[::-1]).sum(axes) for axes in (0, 1, 2, (0, 1), (0, 2), (1, 2))]

    for found, expected in zip(su.jit(sums)(x), sums(x), strict=True):
        assert_array_equal(found, expected, strict=True)
