"""The tensors of factorizations satisfy their defining equations, also under other transforms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import symutp as su
from symutp import linalg
from tests.conformance.special_matrices import generic


def _product(*factors):
    return factors[0] if len(factors) == 1 else factors[0] @ _product(*factors[1:])


def _cholesky(a):
    lower = linalg.cholesky(a @ a.conj().mT)
    return lower @ lower.conj().mT - a @ a.conj().mT + np.triu(lower, 1)


def _lu(a):
    return _product(*linalg.lu(a)) - a


def _qr(a):
    q, r = linalg.qr(a)
    return q @ r - a + q.conj().mT @ q + np.tril(r, -1)


def _svd(a):
    u, values, vh = linalg.svd(a)
    return (u * values[..., None, :]) @ vh - a + u.conj().mT @ u + 2 * vh @ vh.conj().mT


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("constant", [_cholesky, _lu, _qr, _svd])
def test_only_the_other_term_has_derivatives(constant, is_complex):
    matrices = generic(np.random.default_rng(0), (3, 2, 3, 3), is_complex) / 4
    base, point = matrices[0] + np.diag([1, 2, 4])[::-1], np.zeros(2)

    def function(x):
        residuals = constant(base + x[0] * matrices[1] + np.sin(x[1]) * matrices[2])
        return (residuals * matrices[1]).real.sum() + x[0] ** 2 * x[1]

    expected = np.zeros((2, 2, 2))
    expected[0, 0, 1] = expected[0, 1, 0] = expected[1, 0, 0] = 2
    second = su.tensor(function, 2)
    for third in (su.tensor(function, 3), su.jit(su.tensor(function, 3)), su.jacobian(second)):
        assert_allclose([third(point), third(point)], [expected] * 2, atol=1e-12)
    assert_allclose(su.grad(lambda x: second(x)[0, 0])(point), expected[0, 0], atol=1e-12)
