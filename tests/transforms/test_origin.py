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


@pytest.mark.parametrize(("order", "power"), [(4, 4), (3, 2), (2.5, 3)])
def test_a_power_of_another_norm(order, power):
    for mode, transform in FIRST_ORDER.items():
        assert_array_equal(transform(lambda x: norm(x, order) ** power)(ORIGIN), 0, err_msg=mode)
    rows = np.array([[0.0, 0.0], [1.0, -2.0]])
    expected = order * np.sign(rows) * abs(rows) ** (order - 1)
    assert_allclose(su.grad(lambda x: np.sum(norm(x, order, axis=1) ** order))(rows), expected, rtol=1e-14)
    assert np.isnan(su.grad(lambda x: norm(x, order))(ORIGIN)).all()


def test_a_fourth_power_of_the_4_norm():
    expected = np.zeros((2,) * 4)
    expected[0, 0, 0, 0] = expected[1, 1, 1, 1] = 24
    assert_allclose(su.tensor(lambda x: norm(x, 4) ** 4, 4)(ORIGIN), expected, atol=1e-12)
    assert_array_equal(su.hessian(lambda x: norm(x, 4) ** 4)(ORIGIN), 0)


def _cubes_of_tied_values(x):
    """This is 2 + 6 |x|²."""
    return np.sum(np.linalg.eigvalsh(EYE + x[0] * EYE[::-1] + x[1] * np.diag([1, -1])) ** 3)


@pytest.mark.parametrize("square", [lambda x: norm(x) ** 2, lambda x: (_cubes_of_tied_values(x) - 2) / 6])
def test_the_derivatives_of_a_hessian(square):
    def function(x, c=1.0):
        return square(x) * (1 + c * x[0]) * c

    hessian, third = su.hessian(function), np.array([[[6, 0], [0, 2]], [[0, 2], [2, 0]]])
    compiled = su.jit(su.jacobian(hessian))
    for found in (su.jacobian(hessian), compiled, compiled, su.jacobian(su.tensor(function, 2))):
        assert_allclose(found(ORIGIN), third, atol=1e-13)
    assert_allclose(su.jvp(hessian)(ORIGIN, [1, 2]), third @ [1, 2], atol=1e-13)
    assert_allclose(su.grad(lambda x: hessian(x)[0, 0])(ORIGIN), third[0, 0], atol=1e-13)
    assert_allclose(su.grad(su.partial(function, (1, 1)))(ORIGIN), third[0, 1], atol=1e-13)
    assert_allclose(su.value_and_grad(lambda c: hessian(ORIGIN, c)[0, 0] ** 2)(3.0), [36, 24], atol=1e-12)


def test_no_third_derivative_is_made_up_at_a_tie():
    def function(x):
        return np.linalg.eigvalsh(x[0] * EYE[::-1] + x[1] * np.diag([1, -1]))[1] ** 3

    with pytest.raises(LinAlgError):
        su.grad(lambda x: su.hessian(function)(x)[0, 0])(ORIGIN)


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
