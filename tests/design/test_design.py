"""`symutp.design` against closed forms."""

import pickle

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import symutp as su
from symutp import design
from tests.conformance.modes import FIRST_ORDER, SECOND_ORDER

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


def mean_variance_of_a_line(q, p):
    return design.a_criterion(design.covariance(su.jacobian(lambda p: p[0] + p[1] * q)(p)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mode", [*FIRST_ORDER, *SECOND_ORDER])
@pytest.mark.parametrize(
    ("objective", "spread"),
    [
        (lambda q, p: q**3 @ p**2, 0.0),
        (lambda q, p: np.sum(q**3) * p[0], np.array([0, 0.5])),
        (lambda q, p: np.sum(q**3) * ((p[0] + 1) - p[0]), 0.5),
        (mean_variance_of_a_line, 0.5),
    ],
)
def test_parameters_that_make_no_difference_add_nothing(objective, spread, mode):
    q, p, mode = np.array([1.0, 2.0]), np.array([3.0, 4.0]), (FIRST_ORDER | SECOND_ORDER)[mode]
    guarded = design.parameter_robust(objective, spread)
    assert_allclose(mode(lambda q: guarded(q, p))(q), mode(lambda q: objective(q, p))(q), rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize(("power", "mode"), [(1, su.grad), (2, su.hessian)])
def test_a_slope_that_only_touches_zero_is_not_taken_for_none(power, mode):
    with pytest.raises(np.linalg.LinAlgError, match="zero here but not nearby"):
        mode(design.parameter_robust(lambda q, p: q**power @ p, 1.0))(np.zeros(2), np.ones(2))


def test_a_slope_whose_square_underflows():
    guarded = design.parameter_robust(lambda q, p: 1e-170 * q @ p, 1.0)
    q, p = np.array([3.0, 4.0]), np.ones(2)
    assert_allclose([guarded(q, p), *su.grad(guarded)(q, p)], [12e-170, 1.6e-170, 1.8e-170])


def cubic(q, p=2.0):
    return p * q**3


def test_robust_objectives_can_go_to_other_processes():
    by_controls, by_parameters = pickle.loads(
        pickle.dumps([design.control_robust(cubic, 0.25), design.parameter_robust(cubic, 0.25)])
    )
    assert by_controls(1.0) == 2 + 12 * 0.25 / 2
    assert by_parameters(1.0, 2.0) == 2 + 0.5
