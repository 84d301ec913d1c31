"""Calls at which a differentiated value once differed from NumPy's array."""

import copy
import numbers

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import symutp as su
from symutp import UTPM

Z = np.arange(1.0, 7.0).reshape(2, 3)


def assert_as_in_numpy(function, x):
    """Compare the value on a polynomial, under a trace and compiled with that on the plain array."""
    expected = function(x.copy())
    assert_array_equal(function(UTPM.variable(x, 1)).data[0, 0], expected, strict=True)
    assert_array_equal(su.taylor(function, 1)(x)[0], expected, strict=True)
    compiled = su.jit(function)
    assert_array_equal([compiled(x), compiled(x)][1], expected, strict=True)


def _after_a_write_through(view):
    def function(z):
        z = z.copy()
        view(z)[0] = -1
        return z

    return function


@pytest.mark.parametrize(
    "function",
    [
        _after_a_write_through(lambda z: z[:, 0].ravel()),
        _after_a_write_through(lambda z: z[1].ravel()),
        _after_a_write_through(lambda z: z.T.ravel("K")),
        _after_a_write_through(lambda z: z.view()),
        lambda z: np.ravel(z.T, order="K"),
        lambda z: z.T.flatten("A"),
        lambda z: z.T.reshape(6, order="A"),
        lambda z: z.copy("F").ravel("K"),
        lambda z: copy.copy(z.T).ravel("K"),
        lambda z: np.broadcast_to(z.T[:, None], (3, 2, 2)).ravel("K"),
        lambda z: np.sum(z[0, 1], axis=-1) + np.max(z[0, 1], axis=0) + np.prod(z[0, 1], axis=-1),
    ],
)
def test_views_copies_and_memory_order(function):
    assert_as_in_numpy(function, Z)


def test_a_view_of_other_bits_is_refused():
    with pytest.raises(TypeError, match="astype"):
        UTPM.variable(Z, 1).view(np.int64)


@pytest.mark.parametrize("is_scalar", [np.isscalar, lambda x: isinstance(x, numbers.Real)])
def test_a_value_without_axes_is_a_scalar(is_scalar):
    def function(x):
        return 2 * x if is_scalar(x) else 3 * x.sum()

    assert su.grad(function)(1.0) == su.derivative(function)(1.0) == 2
    assert su.grad(function)([1.0]) == [3]
    x = UTPM.variable(1.0, 1)
    assert is_scalar(x) and x.__class__ is UTPM and not isinstance(x, float) and not isinstance(1j * x, numbers.Real)


def test_a_format_shows_the_base_value():
    texts = []
    su.grad(su.grad(lambda x: texts.append(f"{x:.3f} {1j * x:.1f}") or x))(0.25)
    assert texts == ["0.250 0.0+0.2j"]
    x = UTPM.variable(0.25, 1)
    assert (f"{x:.3f}", f"{x}") == ("0.250", str(x))
    compiled = su.jit(lambda x: f"{x:.1f}")
    assert (compiled(1.0), compiled(2.0)) == ("1.0", "2.0")
    with pytest.raises(ValueError, match="different directions"):
        format(UTPM([[1.0, 2.0]]), ".1f")
