"""Known values, and the errors where a series does not exist."""

import numpy as np
import pytest
import scipy.linalg
from numpy.linalg import LinAlgError
from numpy.testing import assert_allclose

import symutp as su
from symutp import UTPM, linalg
from tests.matrices.test_equations import assert_orthonormal, assert_product
from tests.matrices.test_ties import close

SINGULAR = np.array([[1.0, 2, 3], [4, 5, 6], [7, 8, 9]])


def test_hermitian_eigenvalue():
    direction = np.array([[0, 1j], [-1j, 0]])
    close(linalg.eigvalsh(UTPM.variable(2 * direction + np.diag([0, 3]), 2, direction))[0], [-1, -0.8, -0.072])


def test_wide_qr():
    r = linalg.qr(UTPM.variable([[3, 0, 2], [4, 1, 1]], 1, [[0, 0, 0], [1, 0, 0]]), "r")
    close(
        r * np.sign(np.diagonal(r.data[0, 0]))[:, None],
        [[[5, 0.8, 2], [0, 0.6, -1]], [[0.8, 0.072, -0.12], [0, -0.096, -0.24]]],
    )


def test_singular_determinant():
    close(linalg.det(UTPM.variable([[1, 3], [2, 6]], 2, np.eye(2))), [0, 7, 1])
    close(su.grad(np.linalg.det)([[1, 3], [2, 6]]), [[6, -2], [-3, 1]])
    close(su.grad(np.linalg.det)(SINGULAR), [[-3, 6, -3], [6, -12, 6], [-3, 6, -3]], 1e-13)


def test_a_vanishing_last_pivot_is_no_obstacle():
    a = UTPM.variable(SINGULAR, 4, np.eye(3))
    q, r = linalg.qr(a)
    assert_product([q, r], a)
    assert_orthonormal(q)
    close(q.data[0, 0], np.linalg.qr(SINGULAR)[0])
    assert_product(linalg.lu(a), a)
    with pytest.raises(LinAlgError, match="singular"):
        linalg.inv(r)


def test_complete_qr_follows_numpys_further_columns():
    assert su.check_derivatives(lambda a: np.linalg.qr(a, "complete")[0], SINGULAR[:, :1]) < 1e-8
    assert_orthonormal(linalg.qr(UTPM.variable(np.eye(3, 2), 3, SINGULAR[:, :2]), "complete")[0])


def test_gradient_of_cholesky_is_symmetric():
    for transform in (su.grad, lambda f: lambda a: su.jacobian(lambda a: [f(a)] * 9)(a)[0]):
        close(transform(lambda a: np.linalg.cholesky(a)[1, 0])([[4, 2], [2, 5]]), [[-1 / 8, 1 / 4], [1 / 4, 0]])


def test_one_stored_triangle_is_enough():
    whole = UTPM.variable([[4, 2], [2, 5]], 2, [[1, 3], [3, 0]])
    assert_allclose(linalg.cholesky(np.where(np.tri(2), whole, np.nan)).data, linalg.cholesky(whole).data)
    assert_allclose(linalg.eigvalsh(np.triu(whole), "U").data, linalg.eigvalsh(whole).data)


def test_scipys_keywords():
    a, b = np.array([[4.0, 1], [7, 3]]), np.array([1.0, 2])
    x, hints = UTPM.variable(a, 1), {"check_finite": False, "overwrite_a": True}
    for name, rest, options in [
        ("solve", [b], {"assume_a": "pos"}),
        ("eigh", [], {"subset_by_index": [1, 1], "eigvals_only": True, "lower": False}),
        ("inv", [], {}),
    ]:
        expected = getattr(scipy.linalg, name)(a, *rest, **options)
        assert_allclose(getattr(linalg, name)(x, *rest, **options, **hints).data[0, 0], expected)


def test_bad_scaling_is_not_singularity():
    a = UTPM.variable(np.diag([1, 1e-40]), 1, np.diag([1, 1e-40]))
    for function, expected in [
        (linalg.inv, [1e40, -1e40]),
        (linalg.cholesky, [1e-20, 0.5e-20]),
        (lambda a: linalg.qr(a)[1], [1e-40] * 2),
    ]:
        assert_allclose(function(a)[1, 1].data[:, 0], expected, rtol=1e-15)


def test_design_gradient_of_the_paper():
    b = np.random.default_rng(0).uniform(size=(50, 11))

    def objective(y):
        root = linalg.solve(linalg.qr(su.jacobian(lambda x: b @ x * y)(np.ones(11)))[1], np.eye(11))
        return linalg.eigh(root @ root.T)[0][-1]

    assert_allclose(su.grad(objective)(1.5), -2 / 1.5**3 / np.linalg.svdvals(b)[-1] ** 2, rtol=0, atol=1e-14)


@pytest.mark.parametrize(
    ("function", "bad", "cause"),
    [
        *((function, SINGULAR, "singular") for function in (linalg.inv, linalg.slogdet, linalg.logdet)),
        (lambda a: linalg.solve(a, np.ones(3)), SINGULAR, "solve: .* singular"),
        (lambda a: linalg.solve_triangular(a, np.ones(3)), np.diag([1, 0, 1]), "solve_triangular: .* singular"),
        (lambda a: linalg.pinv(a + (a - a.data[0, 0]) * np.eye(3)), SINGULAR, "pinv: .* rank-deficient"),
        (lambda a: linalg.lstsq(a + (a - a.data[0, 0]) * np.eye(3), np.ones(3)), SINGULAR, "lstsq: .* rank-deficient"),
        (lambda a: linalg.pinv(a, 1e-3), np.diag([1, 1, 1e-4]), "pinv: .* cutoff"),
        (linalg.qr, np.diag([1, 0, 1]), "rank-deficient"),
        (linalg.lu, np.diag([1, 0, 1]), "singular"),
        *(
            (function, np.diag([1, -1, 1]), "not positive definite")
            for function in (linalg.cholesky, linalg.sqrtm, linalg.logm)
        ),
        (linalg.logm, [[0, 1, 0], [-1, -2, 0], [0, 0, 1]], "real and negative"),
        (linalg.logm, [[5, 9, 0], [-4, -7, 0], [0, 0, 1]], "real and negative"),
        (linalg.sqrtm, [[6, 9, 0], [-4, -6, 0], [0, 0, 1]], "singular"),
        (linalg.eig, np.tri(3), "defective"),
        (linalg.eig, SINGULAR[::-1] @ SINGULAR * 0 + [[2, 1, 0], [-1, 4, 0], [0, 0, 1]], "defective"),
        *((function, np.diag([np.nan, 1, 2]), "NaN") for function in (linalg.eigh, linalg.svd, linalg.logm)),
    ],
)
def test_errors_name_the_operation_the_cause_and_the_matrix(function, bad, cause):
    a = UTPM.variable([np.diag([1, 2, 3]), bad], 2)
    before = a.data.copy()
    with pytest.raises(LinAlgError, match=cause) as raised:
        function(a)
    assert "matrix [1] of the stack" in str(raised.value)
    assert function.__name__ == "<lambda>" or str(raised.value).startswith(f"{function.__name__}:")
    assert np.array_equal(a.data, before, equal_nan=True)


def test_rank_deficient_tall_qr_does_not_lose_t():
    with pytest.raises(LinAlgError, match="rank-deficient"):
        linalg.qr(UTPM.variable([[1, 0], [0, 0], [0, 0]], 1, [[0, 0], [0, 0], [0, 1]]))


def test_shapes_that_do_not_fit():
    a = UTPM(np.ones((2, 1, 2, 3)))
    with pytest.raises(LinAlgError, match="square"):
        linalg.inv(a)
    for misuse in (lambda: a @ a, lambda: linalg.solve(a[:, :2], np.ones(3)), lambda: a @ UTPM(np.ones((3, 1, 3, 3)))):
        with pytest.raises(ValueError, match="expected"):
            misuse()
