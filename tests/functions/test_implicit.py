"""Functions that an equation defines."""

import mpmath as mp
import numpy as np
import pytest
from numpy.linalg import LinAlgError
from numpy.testing import assert_allclose

import symutp as su
from symutp import UTPM
from tests import oracle


def test_keplers_equation_in_every_mode():
    anomaly = su.implicit(lambda m, e: e - 0.3 * np.sin(e) - m, guess=lambda m: m)
    expected = oracle.taylor(lambda m: mp.findroot(lambda e: e - mp.mpf(0.3) * mp.sin(e) - m, m), 9, [1.0, 1]).real
    assert oracle.ulps(su.taylor(anomaly, 9)(1.0), expected) < 10
    assert_allclose(su.grad(su.grad(su.grad(anomaly)))(1.0), 6 * expected[3], rtol=1e-13)
    assert_allclose(su.hessian(anomaly)(1.0), 2 * expected[2], rtol=1e-13)
    many = anomaly(UTPM.variable(np.linspace(1, 3, 100_000), 2))
    assert_allclose(many.data[:, 0, 0], expected[:3], rtol=1e-13)


def test_a_system_with_directions_at_different_points():
    polar = su.implicit(lambda p, y: np.stack([y[0] * np.cos(y[1]), y[0] * np.sin(y[1])]) - p, guess=[1.0, 0.5])
    p = UTPM(np.random.default_rng(0).uniform(1, 2, (7, 2, 2)))
    assert_allclose(polar(p).data, np.stack([np.hypot(*p), np.arctan2(p[1], p[0])]).data, atol=1e-12)


def test_each_lift_doubles_the_coefficients():
    degrees = []

    def residual(x, y):
        degrees.extend([y.degree] if isinstance(y, UTPM) else [])
        return y * y - x

    su.implicit(residual, guess=1.0)(UTPM.variable(2.0, 15))
    assert degrees == [1, 3, 7, 15]


def test_a_poor_guess_is_damped():
    assert_allclose(su.implicit(lambda x, y: np.arctan(y) - x, guess=10.0)(0.1), np.tan(0.1))


@pytest.mark.parametrize(
    ("residual", "cause"),
    [
        (lambda x, y: y * y + 1 + x, "did not converge|singular"),
        (lambda x, y: np.exp(y) + x, "did not converge|singular"),
        (lambda x, y: (y - 1) ** 2 - x, "singular"),
        (lambda x, y: y * y - 2 * y + 1 - x, "singular"),
        (lambda x, y: np.stack([y.sum() - x] * 2), "singular"),
    ],
)
def test_no_root_or_no_smooth_one(residual, cause):
    with pytest.raises(LinAlgError, match=cause):
        su.implicit(residual, guess=3.0)(UTPM.variable(0.0, 2))


def test_a_differentiated_closure_is_refused():
    with pytest.raises(TypeError, match="not among its arguments"):
        su.grad(lambda a: su.implicit(lambda x, y: a * y - x, guess=1.0)(2.0))(3.0)
