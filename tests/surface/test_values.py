"""Calls at which a differentiated value once differed from NumPy's array."""

import copy
import numbers

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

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
        lambda z: (su.ones((2, 3), z, "F") * z[0]).ravel("K"),
        lambda z: (2 * z.T).ravel("K"),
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


@pytest.mark.parametrize("base", [np.uint8(7), np.float32(7), np.array([7], np.int8)])
def test_a_narrow_constant_does_not_narrow_a_gradient(base):
    assert_allclose(su.grad(lambda x: np.sum(base**x))(1.0), 7 * np.log(7), rtol=1e-15)


@pytest.mark.parametrize(
    ("function", "x", "slope"),
    [
        (lambda x: np.fmod(x, 0.1), 1.0, 1),
        (lambda x: np.fmod(1.0, x), 0.1, -9),
        (lambda x: x % 3, 1e17, 1),
        (lambda x: x % np.inf, 2.0, 1),
        (lambda x: np.heaviside(0.0, x), 0.5, 1),
        (lambda x: np.linspace(1e20, x, 3)[-1], 1.0, 1),
        (lambda x: np.interp(x, [0, 1, 2], [-np.inf, 1, 3]), 1.5, 2),
        (lambda x: np.interp(x, [-1, 1], [0, 4], period=-4), 0.0, 2),
        (lambda x: np.logaddexp.reduce(x + np.array([-np.inf, 0, -np.inf, -np.inf])), 0.5, 1),
        (lambda x: np.hypot.reduce(x * np.array([0, 3, 0, 4])), -1.0, -5),
        (lambda x: np.std(x * np.ones(1)), 2.0, 0),
        (lambda x: np.std(np.stack([x, 1.0])) ** 2 + x, 1.0, 1),
        (lambda x: np.average(np.stack([x, 1.0]), np.int64(0), [1, 3]), 1.0, 0.25),
        (lambda x: x * np.isclose(x, 0, atol=x) + x * np.allclose(x, 2.0, x), 0.75, 2),
        (lambda x: x * np.arange(5.0)[np.floor(x).astype(int)], 2.5, 2),
    ],
)
def test_values_and_slopes(function, x, slope):
    value, found = su.value_and_grad(function)(x)
    assert value == su.taylor(function, 1)(x)[0] == function(np.float64(x))
    assert_allclose([found, su.derivative(function)(x), su.jit(su.grad(function))(x)], slope, rtol=1e-15)


def test_small_integers_are_widened_before_they_are_multiplied():
    assert su.jit(lambda n, x: np.prod(n) * x)(np.array([250, 30], np.uint8), 1.0) == 7500


@pytest.mark.parametrize("axes", [[0, 0], [(0,), (0,), (0,)]])
def test_vecdot_keeps_the_axis_that_it_is_told(axes):
    a = np.arange(6.0).reshape(2, 3)
    found = np.vecdot(UTPM.variable(a, 1), a, axes=axes, keepdims=True)
    np.testing.assert_array_equal(found.data[0, 0], np.vecdot(a, a, axes=axes, keepdims=True), strict=True)
