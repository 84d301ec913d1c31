"""`symutp.design` against closed forms."""

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import symutp as su
from symutp import design

RANDOM = np.random.default_rng(0)
J, CONSTRAINTS = RANDOM.normal(size=(9, 4)), RANDOM.normal(size=(2, 4))


@pytest.mark.parametrize("method", ["qr", "bordered"])
def test_covariance(method):
    free = scipy.linalg.null_space(CONSTRAINTS)
    assert_allclose(design.covariance(J, method=method), np.linalg.inv(J.T @ J))
    assert_allclose(design.covariance(J, CONSTRAINTS, method), free @ np.linalg.inv(free.T @ J.T @ J @ free) @ free.T)
    assert su.check_derivatives(lambda c: design.covariance(J, c, method), CONSTRAINTS) < 1e-7


def test_criteria():
    rotation = np.array([[0.6, -0.8], [0.8, 0.6]])
    c = rotation @ np.diag([1.0, 4]) @ rotation.T
    criteria = [design.a_criterion, design.d_criterion, design.e_criterion, design.m_criterion]
    assert_allclose([criterion(c) for criterion in criteria], [2.5, 2, 4, np.sqrt(2.92)])
    assert_allclose(design.d_criterion(c, rotation[:, 1:]), 4)
    for criterion in criteria:
        assert su.check_derivatives(lambda j, criterion=criterion: criterion(design.covariance(j)), J) < 1e-7


@pytest.mark.parametrize("spread", [0.5, np.array([0.5, 0.5]), np.diag([0.5, 0.5])])
def test_robust_objectives(spread):
    q, p = np.array([1.0, 2.0]), np.array([3.0, 4.0])
    guarded = design.parameter_robust(lambda q, p: q @ p**2, spread, weight=3)
    assert_allclose(guarded(q, p), 41 + 3 * np.sqrt(146))
    assert_allclose(su.grad(guarded)(q, p), p**2 + 3 * 2 * q * p**2 / np.sqrt(146))
    averaged = design.control_robust(lambda q: np.sum(q**3), spread)
    assert_allclose(su.grad(averaged)(q), 3 * q**2 + 1.5)


def test_errors():
    with pytest.raises(ValueError, match="one square matrix"):
        design.a_criterion(np.ones((2, 2, 2)))
    with pytest.raises(np.linalg.LinAlgError, match="as many measurements"):
        design.covariance(J[:3])
    with pytest.raises(np.linalg.LinAlgError, match="singular"):
        design.covariance(J[:, [0, 0, 1]])
    with pytest.raises(ValueError, match="fewer than 4 constraints"):
        design.covariance(J, np.eye(4))
