"""Matrices in odd units, of deficient rank, or moved out of their structure, against closed forms."""

import mpmath as mp
import numpy as np
import pytest
from numpy.linalg import LinAlgError
from numpy.testing import assert_allclose

import symutp as su
from symutp import UTPM, design, linalg
from tests.conformance.modes import FIRST_ORDER, SECOND_ORDER

pytestmark = pytest.mark.filterwarnings("error")
first_order = pytest.mark.parametrize("mode", FIRST_ORDER.values(), ids=list(FIRST_ORDER))
second_order = pytest.mark.parametrize("mode", SECOND_ORDER.values(), ids=list(SECOND_ORDER))

A = np.array([[2.0, 1, 1], [1, 3, 1], [1, 1, 4]])
TURN = np.array([[0.0, -1], [1, 0]])


@pytest.fixture(autouse=True)
def without_builds(monkeypatch):
    monkeypatch.setenv("SYMUTP_KERNELS", "generic")


def rotation(angle):
    return np.cos(angle) * np.eye(2) + np.sin(angle) * TURN


@first_order
@pytest.mark.parametrize("angle", [0.0, 1.0, 3.0])
def test_logarithm_and_root_of_a_rotation(angle, mode):
    x = np.array([angle])
    assert_allclose(mode(lambda x: linalg.logm(rotation(x[0])))(x)[..., 0], TURN, atol=1e-13)
    assert_allclose(mode(lambda x: linalg.sqrtm(rotation(x[0])))(x)[..., 0], TURN @ rotation(angle / 2) / 2, atol=1e-13)


@pytest.mark.parametrize("phase", [1, 1j])
@pytest.mark.parametrize("units", [(1, 1e-8, 1e8), (1e-12, 1e12, 1), (1e-3, 1, 1e3)])
def test_logarithm_of_a_graded_matrix(units, phase):
    scales = np.array(units) * [1, phase, 1]
    logarithm = linalg.logm(UTPM.variable(A, 2, np.eye(3)) * np.outer(scales, scales.conj()))
    # det(A + tI) = 17 + 23 t + 9 t² + t³
    assert_allclose(np.trace(logarithm).data[:, 0], [np.log(17), 23 / 17, 9 / 17 - (23 / 17) ** 2 / 2], rtol=1e-12)


@pytest.mark.parametrize("size", [5, 8])
def test_logarithm_of_randomly_graded_matrices(size):
    random = np.random.default_rng(size)
    a = 2 * np.eye(size) + random.uniform(-1, 1, (30, size, size)) / size
    scales = np.ldexp(1.0, random.integers(-40, 41, (30, size, 1)))
    for base in (a, a + a.mT):
        found = linalg.trace(linalg.logm(UTPM.variable(base, 1, np.eye(size)) * scales * scales.mT)).data[:, 0]
        assert_allclose(found[0] - 2 * np.log(scales).sum(axis=(1, 2)), np.log(np.linalg.det(base)), rtol=1e-11)
        assert_allclose(found[1], np.linalg.trace(np.linalg.inv(base)), rtol=1e-11)


@pytest.mark.parametrize(("below", "above", "reach"), [(0.05, 0.05, 40), (1e-4, 0.5, 0)])
def test_root_of_a_long_chain(below, above, reach):
    random, size = np.random.default_rng(0), 20
    a = UTPM.variable(np.eye(size) + below * np.eye(size, k=-1) + above * np.eye(size, k=1), 1, np.ones((size, size)))
    scales = np.ldexp(1.0, random.integers(-reach, reach + 1, size))
    root = linalg.sqrtm(a * scales / scales[:, None]) / scales * scales[:, None]
    assert_allclose((root @ root).data, a.data, atol=1e-11)


@pytest.mark.parametrize("b", [1e8, 1e17, 1e100])
def test_exponential_with_a_large_coupling(b):
    a = np.array([[1, b], [0, -1]])
    found = linalg.expm(UTPM.variable(1.0, 1) * a).data[:, 0]
    expected = [[[np.e, b * np.sinh(1)], [0, 1 / np.e]], [[np.e, b * np.cosh(1)], [0, -1 / np.e]]]
    assert_allclose(found, expected, rtol=1e-14)
    assert_allclose(su.grad(lambda t: linalg.expm(t * a)[0, 0])(1.0), np.e, rtol=1e-14)


def test_exponential_of_a_stiff_matrix_keeps_slow_and_decayed_entries():
    rates = np.array([-1e-3, -40, -1e12])
    found = np.diagonal(linalg.expm(UTPM.variable(1.0, 1) * np.diag(rates))).data[:, 0]
    assert_allclose(found, [np.exp(rates), rates * np.exp(rates)], rtol=1e-13)


def test_tensor_of_an_exponential_in_odd_units():
    found = su.tensor(lambda x: linalg.expm(np.diag([1.0, 0]) * x[0] * x[1])[0, 0], 3)(np.array([1e-6, 1e6]))
    assert_allclose(found[0, 1, 1], 3e-6 * np.e, rtol=1e-13)


@pytest.mark.parametrize("stack", [(), (2,), (3,)])
@pytest.mark.parametrize("a", [[[1.0, 2], [3, 4]], [[1.0, 2], [-3, 1]]])
def test_gradient_of_eigenvalues_without_their_vectors(a, stack):
    found = su.grad(lambda a: np.linalg.eigvals(a).real.sum())(np.broadcast_to(a, (*stack, 2, 2)))
    assert_allclose(found, np.broadcast_to(np.eye(2), found.shape), atol=1e-14)


def test_simple_eigenvalues_beside_a_large_one():
    assert_allclose(su.jacobian(lambda x: np.linalg.eigvals(np.diag(x)))(np.array([1, 2, 1e20])), np.eye(3))


@first_order
def test_pseudo_inverse_of_constant_deficient_rank(mode):
    assert_allclose(mode(lambda s: np.linalg.pinv(s * np.ones((2, 2))))(np.ones(1)), np.full((2, 2, 1), -0.25))
    assert_allclose(mode(lambda s: np.linalg.lstsq(s * np.ones((3, 2)), [1, 2, 3])[0])(np.ones(1)), [[-1], [-1]])


def test_higher_derivatives_at_constant_deficient_rank():
    def entry(x):
        return np.linalg.pinv(np.outer([1, 1], np.stack([x, 1.0])))[0, 0]

    expected = [float(mp.diff(lambda x: x / (2 + 2 * x**2), 2, order)) for order in (2, 3)]
    assert_allclose([su.hessian(entry)(2.0), su.tensor(entry, 3)(2.0)], expected)


def test_a_stack_may_mix_ranks():
    a = np.array([np.zeros((3, 3)), np.ones((3, 3)), A])
    x, residuals, ranks, _ = np.linalg.lstsq(UTPM.variable(a, 1, a), np.eye(3))
    assert_allclose(x.data[:, 0], [np.linalg.pinv(a), -np.linalg.pinv(a)], atol=1e-15)
    assert residuals.size == 0 and ranks.tolist() == [0, 1, 3]


@pytest.mark.parametrize("mode", [*FIRST_ORDER.values(), *SECOND_ORDER.values()], ids=[*FIRST_ORDER, *SECOND_ORDER])
def test_a_rank_that_changes_is_an_error(mode):
    with pytest.raises(LinAlgError, match="rank-deficient"):
        mode(lambda a: np.linalg.pinv(a)[0, 0])(np.ones((2, 2)))
    with pytest.raises(LinAlgError, match="rank-deficient"):
        mode(lambda c: design.covariance(np.eye(3), c)[0, 0])(np.ones((2, 3)))


@pytest.mark.parametrize("method", ["qr", "bordered"])
def test_covariance_with_dependent_constraints(method):
    assert_allclose(design.covariance(np.eye(3), [[1, 1, 0], [2, 2, 0]], method).diagonal(), [0.5, 0.5, 1])
    assert_allclose(design.covariance(np.eye(3), np.zeros((1, 3)), method), np.eye(3))


@pytest.mark.parametrize("method", ["qr", "bordered"])
def test_covariance_with_a_parameter_that_only_the_constraints_fix(method):
    for sensitivity in (0, 1e-20):
        found = design.covariance(np.diag([1, sensitivity, 1]), [[1, 1, 0], [1, -1, 1]], method)
        assert_allclose(found, np.outer([1, -1, -2], [1, -1, -2]) / 5)


@pytest.mark.parametrize("method", ["qr", "bordered"])
def test_covariance_of_integers(method):
    jacobian = np.vander([1000, 2000, 3000, 4000])
    with mp.workdps(60):
        inverse = mp.matrix(jacobian.tolist()) ** -1
        expected = np.array((inverse * inverse.T).tolist(), float)
    assert_allclose(design.covariance(jacobian, method=method), expected, rtol=1e-9)


@first_order
@pytest.mark.parametrize("order", [1.5, 3, 4, 7.5])
def test_gradient_of_a_norm_at_a_zero_entry(order, mode):
    assert_allclose(mode(lambda x: linalg.norm(x, order))(np.array([0.0, -2])), [0, -1], atol=1e-15)


@second_order
@pytest.mark.parametrize("order", [3, 4, 7.5])
def test_hessian_of_a_norm_at_a_zero_entry(order, mode):
    assert_allclose(mode(lambda x: linalg.norm(x, order))(np.array([0.0, -2])), np.zeros((2, 2)), atol=1e-14)


def test_more_rows_than_blas_can_count_are_refused():
    tall = UTPM(np.broadcast_to(1.0, (2, 1, 2**31, 1)))
    with pytest.raises(ValueError, match="at most 2147483647 rows"):
        linalg.qr(tall)
