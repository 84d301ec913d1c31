"""NumPy code runs as it stands, and never drops a derivative."""

import copy
import math

import numpy as np
import pytest
import scipy.linalg
import scipy.special
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su
from symutp import UTPM
from tests.oracle import series
from tests.surface.table import CALLS, arguments


def results(call, given):
    found = call(*given)
    return found if isinstance(found, tuple) else (found,)


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("call", CALLS)
def test_coefficient_0_shape_and_dtype_are_numpys(call, single):
    given = [x.astype({"d": "f", "D": "F"}[x.dtype.char]) if single else x for x in arguments(call)]
    lifted = [UTPM.variable(x, 2, np.ones_like(x)) for x in given]
    for ours, theirs in zip(results(call, lifted), results(call, given), strict=True):
        assert ours.shape == theirs.shape
        # An array of objects has lost NumPy's dtype, and np.interp always works in double precision.
        assert ours.dtype == theirs.dtype or (single and {"array", "interp"} & set(call.__code__.co_names))
        assert_allclose(
            ours.data[0, 0], theirs, rtol=0, atol=(1e-5 if single else 1e-14) * max(1, abs(theirs).max(initial=0))
        )


@pytest.mark.parametrize("call", CALLS)
def test_higher_coefficients_are_those_of_numpys_function(call):
    random = np.random.default_rng(0)
    given = arguments(call)
    lifted = [UTPM.variable(x, 3, random.normal(size=x.shape)) for x in given]
    step = 1e-4
    for ours, theirs in zip(results(call, lifted), results(call, [x.evaluate(step)[0] for x in lifted]), strict=True):
        assert_allclose(ours.evaluate(step)[0], theirs, rtol=1e-11, atol=1e-11)


def test_sum_along_the_last_axis():
    total = UTPM.variable([[1, 2, 3], [4, 5, 6]], 1).sum(axis=-1)
    assert_array_equal(total.data[:, 0], [[6, 15], [3, 3]])


def test_results_that_numpy_assembles():
    assert su.jacobian(lambda x: x[0] * x[1])([[1, 2], [3, 4]]).shape == (2, 2, 2)
    assert_array_equal(su.jacobian(lambda x: np.concatenate([[1.0], x]))([1, 2]), [[0, 0], [1, 0], [0, 1]])
    assert_array_equal(su.jacobian(lambda x: np.array([x[0] * x[1], 2.0]))([3, 5]), [[5, 3], [0, 0]])


@pytest.mark.parametrize(
    ("misuse", "advice"),
    [
        (lambda x: np.zeros(3).__setitem__(1, x[0]), "zeros_like"),
        (lambda x: np.zeros(2).__setitem__(slice(None), x), "zeros_like"),
        (lambda x: np.zeros(2).__iadd__(x), "zeros_like"),
        (lambda x: float(x[0]), "x for float"),
        (lambda x: int(x[0]), "x for float"),
        (lambda x: complex(x[0]), "x for float"),
        (lambda x: math.sin(x[0]), r"np\.sin\(x\) for math"),
        (lambda x: np.asarray(x, float), "x for float"),
        (lambda x: np.array([x[0], 1.0]).astype(float), "x for float"),
        (lambda x: x.astype(int), "drop the derivatives"),
        (lambda x: scipy.linalg.expm(np.diag(x)), r"su\.linalg"),
        (lambda x: scipy.linalg.cholesky(np.diag(x)), r"su\.linalg"),
        (lambda x: scipy.linalg.solve(np.eye(2), x), r"su\.linalg"),
        (lambda x: np.histogram(x), "symutp list"),
    ],
)
def test_dropping_derivatives_is_an_error_that_names_the_way_out(misuse, advice):
    for apply in (lambda: misuse(UTPM.variable([1.0, 2.0], 1)), lambda: su.grad(misuse)([1.0, 2.0])):
        with pytest.raises(TypeError, match=advice):
            apply()


@pytest.mark.parametrize("function", [np.linalg.det, np.exp, scipy.special.erf])
def test_an_array_of_objects_that_numpy_refuses_gets_advice(function):
    with pytest.raises(TypeError, match=r"np\.stack"):
        su.grad(lambda t: function(np.array([[t, 1.0], [0.0, t]])).sum())(1.0)


@pytest.mark.parametrize(
    "view",
    [np.ravel, np.transpose, np.flip, np.squeeze, np.diagonal, np.atleast_3d, np.rot90, lambda x: np.split(x, 2)[1]],
)
def test_views_where_numpy_gives_views(view):
    x = UTPM(np.zeros((2, 2, 4, 4)))
    assert np.shares_memory(view(x).data, x.data)
    assert not np.shares_memory(copy.deepcopy(x).data, x.data)


def test_ties_are_ranked_as_for_small_t_in_each_direction():
    x = UTPM([[[1, 1, 0], [1, 1, 0]], [[2, 2, 9], [0, 3, 9]], [[5, 4, 9], [8, 7, 9]]])
    assert_array_equal(x.max().data.T, [[1, 2, 5], [1, 3, 7]])
    assert_array_equal(np.min(-x).data, -x.max().data)
    assert_array_equal(np.sort(x)[1].data.T, [[1, 2, 4], [1, 0, 8]])
    with pytest.raises(ValueError, match="different directions"):
        np.argmax(UTPM([[[1, 2], [2, 1]]]))


def test_kinks_and_jumps():
    for slope, expected in ((1, 3), (-1, -1)):
        assert_array_equal(np.interp(series(1, slope), [0, 1, 2], [0, 1, 4]).data[:, 0], [1, expected])
    assert_array_equal(np.floor(series(1, 0, -1)).data[:, 0], [1, 0, np.nan])
    assert_array_equal(np.linalg.norm(UTPM.variable([0, 0], 1, [3, -4])).data[:, 0], [0, 5])


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_norm_where_squares_leave_the_range(scale):
    assert_allclose(np.linalg.norm(scale * UTPM.variable([3, 4], 2, [0, 1])).data[:, 0] / scale, [5, 0.8, 0.036])
    assert_allclose(su.grad(np.linalg.norm)([3 * scale, 4 * scale]), [0.6, 0.8])


def test_products_with_zeros():
    assert_array_equal(su.grad(np.prod)([2.0, 0.0, 3.0]), [0, 6, 0])
    assert_array_equal(su.grad(lambda x: np.cumprod(x).sum())([2.0, 0.0, 3.0]), [1, 8, 0])
    assert_array_equal(su.grad(lambda x: np.sqrt(x).max())([0.0, 4.0]), [0, 0.25])
