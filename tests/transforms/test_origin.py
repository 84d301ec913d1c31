"""Functions that are smooth at a point where a length inside them is not."""

import numpy as np
import pytest
from numpy.linalg import LinAlgError, norm
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su
from symutp import UTPM
from tests.conformance.modes import FIRST_ORDER, SECOND_ORDER

ORIGIN, EYE = np.zeros(2), np.eye(2)
SHEAR = np.array([[1.0, 2.0], [0.0, 3.0]])

# Each function, with its gradient and its Hessian at the origin.
SMOOTH = {
    "norm": (lambda x: norm(x) ** 2, ORIGIN, 2 * EYE),
    "hypot": (lambda x: np.hypot(x[0], x[1]) ** 2 + x[1], [0, 1], 2 * EYE),
    "one leg": (lambda x: np.hypot(x[0], 0.0) ** 2, ORIGIN, np.diag([2, 0])),
    "modulus": (lambda x: abs(x[0] + 2j * x[1]) ** 2, ORIGIN, np.diag([2, 8])),
    "complex norm": (lambda x: norm((1 + 2j) * x) ** 2, ORIGIN, 10 * EYE),
    "cosine": (lambda x: np.cos(norm(SHEAR @ x)), ORIGIN, -SHEAR.T @ SHEAR),
    "two lengths": (lambda x: (1 + norm(x)) * np.exp(-norm(x)), ORIGIN, -EYE),
    "cube": (lambda x: norm(x) ** 3, ORIGIN, 0 * EYE),
    "length of squares": (lambda x: norm(x * x) ** 2, ORIGIN, 0 * EYE),
    "distances": (lambda x: np.sum(norm(x - EYE * [0, 1], axis=1) ** 2), [0, -2], 4 * EYE),
    "real": (lambda x: np.sum(abs(x) ** 2), ORIGIN, 2 * EYE),
    "small": (lambda x: norm(1e-30 * x) ** 2 * 1e60, ORIGIN, 2 * EYE),
}


@pytest.mark.parametrize("name", SMOOTH)
def test_every_mode_finds_the_derivatives(name):
    function, gradient, hessian = SMOOTH[name]
    for mode, transform in FIRST_ORDER.items():
        assert_allclose(transform(function)(ORIGIN), gradient, atol=1e-14, err_msg=mode)
    if name == "two lengths":  # Their slopes cancel only in a series, and an inner sweep cannot fall back on one.
        assert_allclose([su.hessian(function)(ORIGIN), su.tensor(function, 2)(ORIGIN)], [hessian] * 2, atol=1e-14)
        return
    for mode, transform in SECOND_ORDER.items():
        assert_allclose(transform(function)(ORIGIN), hessian, atol=1e-14, err_msg=mode)
    assert_allclose(su.vjp(su.grad(function))(ORIGIN, [1, 2]), hessian @ [1, 2], atol=1e-14)
    assert_allclose(su.hvp(function)(ORIGIN, [1, 2]), hessian @ [1, 2], atol=1e-14)


def test_a_spectrum_with_empty_bins():
    def energy(x):
        return np.sum(abs(np.fft.fft(x)) ** 2)

    compiled = su.jit(su.grad(energy))
    for x in (np.ones(4), np.array([1.0, 2.0, 4.0, 8.0]), np.ones(4), np.zeros(4)):
        assert_allclose(su.grad(energy)(x), 8 * x)
        assert_allclose(compiled(x), 8 * x)
    assert_allclose(su.hessian(energy)(np.ones(4)), 8 * np.eye(4), atol=1e-14)


def test_a_complex_argument():
    gradient = su.grad(lambda z: abs(z) ** 2)
    assert gradient(0j) == 0
    assert_allclose(su.grad(lambda z: (gradient(z) * (1 - 2j)).real)(0j), 2 + 4j)


def test_the_series_of_a_gradient_is_as_long_as_that_of_the_point():
    x = UTPM(np.array([[[0.0, 0.0]], [[3.0, 4.0]], [[1.0, -1.0]], [[2.0, 5.0]]]))
    assert_allclose(su.grad(lambda x: norm(x) ** 2)(x).data, 2 * x.data, rtol=1e-14)


def test_single_precision_stays():
    gradient = su.grad(lambda x: norm(x) ** 2)(np.zeros(3, np.float32))
    assert_array_equal(gradient, np.zeros(3, np.float32), strict=True)


def test_a_cone_has_no_gradient():
    assert np.isnan(su.grad(norm)(ORIGIN)).all()
    assert np.isnan(su.grad(lambda x: np.hypot(x[0], x[1]))(ORIGIN)).all()


@pytest.mark.parametrize("mode", ["tensor", "hessian", "reverse over reverse", "compiled hessian"])
@pytest.mark.parametrize(
    "function", [lambda x: x[0] * norm(x), lambda x: norm(x) * norm(SHEAR @ x), lambda x: norm(x) ** 1.5]
)
def test_no_hessian_is_made_up(function, mode):
    assert_array_equal(su.grad(function)(ORIGIN), 0)
    try:
        found = SECOND_ORDER[mode](function)(ORIGIN)
    except LinAlgError:
        return
    assert np.isnan(found).any()
