"""A smooth residual may be written with kinks, and its root may lie on them."""

import mpmath
import numpy as np
import pytest

import symutp as su


def logaddexp(a, b):
    high, low = np.maximum(a, b), np.minimum(a, b)
    return high + np.log1p(np.exp(low - high))


def pair(a, b):
    return np.stack([a, b])


# Each has the root y = 0 at p = (0, 0). Beside it stands the same residual without kinks.
RESIDUALS = {
    "logaddexp": (
        lambda p, y: logaddexp(p[0], y) + y - np.log(2) - p[1],
        lambda p, y: mpmath.log(mpmath.exp(p[0]) + mpmath.exp(y)) + y - mpmath.log(2) - p[1],
    ),
    "indexed twice": (
        lambda p, y: np.maximum(y, p[1]) + np.minimum(y, p[1]) + y**2 - p[0] * np.exp(y),
        lambda p, y: y + p[1] + y**2 - p[0] * mpmath.exp(y),
    ),
    "a kink outside": (
        lambda p, y: (
            np.maximum(y - p[0], 0) - np.maximum(p[0] - y, 0) + np.expm1(y - np.maximum(p[1], 0) - np.minimum(p[1], 0))
        ),
        lambda p, y: y - p[0] + mpmath.expm1(y - p[1]),
    ),
    "sign": (
        lambda p, y: y - np.sign(p[0] - y) * np.sin(abs(p[0] - y)) * np.exp(p[1] + y),
        lambda p, y: y - mpmath.sin(p[0] - y) * mpmath.exp(p[1] + y),
    ),
    "copysign": (
        lambda p, y: y - np.copysign(np.sin(abs(p[0] - y)), p[0] - y) * np.exp(p[1] + y),
        lambda p, y: y - mpmath.sin(p[0] - y) * mpmath.exp(p[1] + y),
    ),
    "range": (
        lambda p, y: np.ptp(pair(y, p[0])) + 2 * np.min(pair(p[0], y)) + y**2 - p[1] * np.exp(p[0]),
        lambda p, y: y + p[0] + y**2 - p[1] * mpmath.exp(p[0]),
    ),
}
POINT, DIRECTION = np.zeros(2), np.array([-1.0, 0.5])


def expected(smooth):
    def root(*p):
        return mpmath.findroot(lambda y: smooth(p, y), 0, tol=mpmath.eps**2, verify=False)

    def entry(*axes):
        return float(mpmath.diff(root, (0, 0), (axes.count(0), axes.count(1)), h=1e-12))

    with mpmath.workdps(60):
        return np.array([entry(0), entry(1)]), np.array([[entry(i, j) for j in (0, 1)] for i in (0, 1)])


def as_argument(residual):
    return su.implicit(residual, 0.0)


def closed_over(residual):
    return lambda p: su.implicit(lambda y: residual(p, y), 0.0)()


def inside_another(residual):
    return su.implicit(lambda p, z: np.sinh(z - as_argument(residual)(p)), 0.0)


def as_system(residual):
    root = su.implicit(lambda p, y: pair(residual(p, y[0]), y[1] - y[0]), np.zeros(2))
    return lambda p: root(p)[1]


@pytest.mark.parametrize("form", [as_argument, closed_over, inside_another, as_system])
@pytest.mark.parametrize("name", RESIDUALS)
def test_every_mode_finds_the_smooth_derivatives(name, form):
    residual, smooth = RESIDUALS[name]
    root, (gradient, hessian) = form(residual), expected(smooth)
    weights = np.arange(1.0, 6.0)
    found = {
        "grad": (su.grad(root)(POINT), gradient),
        "jacobian": (su.jacobian(root)(POINT), gradient),
        "rows": (su.jacobian(lambda p: weights * root(p[:2]))(np.zeros(9))[:, :2], np.outer(weights, gradient)),
        "hessian": (su.hessian(root)(POINT), hessian),
        "grad of grad": (su.grad(lambda p: su.grad(root)(p) @ DIRECTION)(POINT), hessian @ DIRECTION),
    }
    if "sign" in name:  # A series through a jump keeps only its value.
        np.testing.assert_array_equal(su.taylor(root, 2)(POINT, DIRECTION), [0, np.nan, np.nan])
    else:
        found["hvp"] = su.hvp(root)(POINT, DIRECTION), hessian @ DIRECTION
        found["grad of jvp"] = su.grad(lambda p: su.jvp(root)(p, DIRECTION))(POINT), hessian @ DIRECTION
    for mode, (value, right) in found.items():
        np.testing.assert_allclose(value, right, rtol=1e-12, atol=1e-14, err_msg=mode)


def test_a_compiled_gradient_passes_over_the_kink():
    slope = su.jit(su.grad(su.implicit(lambda a, y: logaddexp(a, y) - np.log(2), 0.0)))
    for a in (0.25, 0.0, -0.5, 0.0):
        assert slope(a) == pytest.approx(-np.exp(a) / (2 - np.exp(a)), rel=1e-13)


def test_a_smooth_root_of_a_residual_with_a_true_kink():
    root = su.implicit(lambda p, y: np.maximum(y - 3 * p, 2 * (y - 3 * p)), 0.0)
    assert su.grad(root)(0.0) == 3


bent = su.implicit(lambda a, y: y + 3 * np.maximum(y, 0) - a, 0.0)
"""a / 4 above 0, and a below."""


@pytest.mark.parametrize(
    ("function", "slope", "curvature"),
    [
        (lambda t: bent(t) - bent(-t), 1.25, 0),
        (lambda t: bent(t) + 0.75 * np.maximum(0, t), 1, 0),
        (lambda t: bent(-bent(t)), -0.25, 0),
        (lambda t: bent(-t * t), 0, -2),
        (lambda t: bent(t * t), 0, 0.5),
        (lambda t: (bent(t) - bent(-t)) * np.exp(t), 1.25, 2.5),
    ],
)
def test_a_smooth_function_of_roots_with_true_kinks(function, slope, curvature):
    for first in (su.grad, su.jacobian, su.derivative):
        assert first(function)(0.0) == pytest.approx(slope, abs=1e-15)
    assert su.jit(su.grad(function))(0.0) == pytest.approx(slope, abs=1e-15)
    for second in (su.hessian(function), su.grad(su.grad(function)), lambda t: -su.hvp(function)(t, -1.0)):
        assert second(0.0) == pytest.approx(curvature, abs=1e-15)


@pytest.mark.parametrize("conductance", [0.5, 1, 3, 100])
def test_coupled_kinks_at_rest(conductance):
    coupling = np.array([[1, 0.1], [0.1, 1]])
    root = su.implicit(lambda a, y: coupling @ y + conductance * np.maximum(y, 0) - a, np.zeros(2))
    assert list(root(np.zeros(2))) == [0, 0]
    # Both unknowns leave to one side, so that the odd part is linear.
    odd = su.grad(lambda t: np.sum(root(np.full(2, 1.0) * t) - root(np.full(2, -1.0) * t)))
    assert odd(0.0) == pytest.approx(2 / 1.1 + 2 / (1.1 + conductance), rel=1e-14)
