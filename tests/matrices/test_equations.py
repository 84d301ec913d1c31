"""Every coefficient satisfies the defining equations, and coefficient 0 is NumPy's or SciPy's."""

import mpmath as mp
import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

from symutp import UTPM, linalg
from symutp.ops.layout import with_rank
from tests import oracle

DTYPES = ["float64", "complex128", "float32", "complex64"]
SQUARE = [(0, 0), (1, 1), (2, 3, 3), (7, 7), (0, 2, 2), (40, 40), (100, 100)]
SHAPES = [*SQUARE, (5, 1), (3, 0), (0, 3), (2, 6, 3), (3, 7), (100, 5), (35, 60)]


def sample(shape, dtype, definite=False, seed=0):
    """Return degree 4 in three directions, of which the last two share a base."""
    real, imag = np.random.default_rng(seed).normal(size=(2, 5, 3, *shape))
    data = (real + 1j * imag if "complex" in dtype else real) * (0.5 / max(*shape, 1)) ** np.arange(5).reshape(
        -1, *[1] * (len(shape) + 1)
    )
    data[0, 2] = data[0, 1]
    a = UTPM(data.astype(dtype))
    return product(a, adjoint(a)) + np.eye(shape[-1], dtype=dtype) if definite else a


def adjoint(a):
    return UTPM(a.data.conj().swapaxes(-1, -2))


def product(*factors):
    """Multiply polynomials without the kernels."""
    left, *others = (with_rank(x.data, max(x.ndim for x in factors)) for x in factors)
    for right in others:
        left = np.array([sum(left[k] @ right[d - k] for k in range(d + 1)) for d in range(len(left))])
    return UTPM(left)


def diagonal(values):
    return UTPM(values.data[..., None] * np.eye(values.shape[-1], dtype=values.dtype))


def assert_product(factors, expected, ulps=40):
    """Compare with the rounding error of forming the product, in each direction and coefficient."""
    found = product(*factors)
    assert found.dtype == np.result_type(*factors)
    sizes = [UTPM(abs(x.data).astype(float).max(axis=(-2, -1), keepdims=True, initial=0)) for x in factors]
    bound = (
        np.maximum.accumulate(product(*sizes).data) * max(*factors[0].shape, *found.shape) * np.finfo(found.dtype).eps
    )
    assert (abs((found - expected).data) <= ulps * bound).all()


def assert_orthonormal(q):
    assert_product([adjoint(q), q], np.eye(q.shape[-1]))


def assert_bases(results, a, reference):
    """Compare for double precision and moderate sizes, where the condition numbers leave enough digits."""
    if a.size and a.dtype.char in "dD":
        for p in range(3):
            for ours, theirs in zip(results, reference(a.data[0, p]), strict=True):
                assert ours.dtype == theirs.dtype
                assert_allclose(ours.data[0, p], theirs, rtol=0, atol=1e-10 * abs(theirs).max())


@pytest.fixture(params=DTYPES)
def dtype(request):
    return request.param


@pytest.mark.parametrize("shape", SHAPES)
def test_products(shape, dtype):
    a, b = sample(shape, dtype), sample(shape[::-1][:2], dtype, seed=1)
    for left, right in [(a, b), (adjoint(b), a.mT), (a[..., ::-1, :], b[:, :1]), (a[..., :1, :], UTPM(b.data[:, :1]))]:
        assert_product([left, right], left @ right)
    constant = b.data[0, 0]
    assert_product([a, 0 * b + constant], a @ constant)
    assert_product([0 * b + constant, a[..., :1]], constant @ a[..., :1])


@pytest.mark.parametrize("shape", SQUARE)
def test_inverse_and_systems(shape, dtype):
    a, b = sample(shape, dtype), sample((shape[-1], 2), dtype, seed=1)
    before = a.data.copy()
    assert_product([a, linalg.inv(a)], np.eye(shape[-1]))
    assert_product([a, linalg.solve(a, b)], b)
    shifted = a + np.eye(shape[-1], dtype=dtype) * (shape[-1] + 3)
    assert_product([np.triu(shifted), linalg.solve_triangular(shifted, b)], b)
    assert_product([adjoint(np.tril(shifted)), linalg.solve_triangular(shifted, b, "C", lower=True)], b)
    assert (a.data == before).all()


@pytest.mark.parametrize("shape", SQUARE)
def test_positive_definite(shape, dtype):
    a, b = sample(shape, dtype, definite=True), sample((shape[-1], 2), dtype, seed=1)
    l = linalg.cholesky(a)
    assert_product([l, adjoint(l)], a)
    assert not np.triu(l.data, 1).any()
    assert_bases(
        [l, linalg.cholesky(a, upper=True)], a, lambda a: [np.linalg.cholesky(a, upper=u) for u in (False, True)]
    )
    assert_product([a, linalg.cho_solve((l, True), b)], b)
    assert_product([linalg.sqrtm(a)] * 2, a)
    assert_product([linalg.expm(linalg.logm(a) / 2)] * 2, a, ulps=400)


@pytest.mark.parametrize("shape", SHAPES)
def test_lu(shape, dtype):
    a = sample(shape, dtype)
    p, l, u = linalg.lu(a)
    assert_product([p, l, u], a)
    assert not np.triu(l.data[1:]).any() and not np.tril(u.data, -1).any() and not p.data[1:].any()
    assert_bases([p.astype(dtype), l, u], a, lambda a: [x.astype(dtype) for x in scipy.linalg.lu(a)])


@pytest.mark.parametrize("mode", ["reduced", "complete"])
@pytest.mark.parametrize("shape", SHAPES)
def test_qr(shape, mode, dtype):
    a = sample(shape, dtype)
    q, r = np.linalg.qr(a, mode)
    assert_product([q, r], a)
    assert_orthonormal(q)
    assert not np.tril(r.data, -1).any()
    assert_bases([q, r], a, lambda a: np.linalg.qr(a, mode))


@pytest.mark.parametrize("shape", SQUARE)
def test_eigh(shape, dtype):
    a, b = sample(shape, dtype), sample(shape, dtype, definite=True, seed=1)
    a = a + adjoint(a)
    for triangle in "LU":
        w, q = np.linalg.eigh(a, triangle)
        assert_product([q, diagonal(w), adjoint(q)], a)
        assert_orthonormal(q)
        assert_bases([w, q], a, lambda a, triangle=triangle: np.linalg.eigh(a, triangle))
    w, v = linalg.eigh(a, b)
    assert_product([adjoint(v), a, v], diagonal(w))
    assert_product([adjoint(v), b, v], np.eye(shape[-1]))


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_svd(shape, full, dtype):
    a, k = sample(shape, dtype), min(shape[-2:])
    u, s, vh = np.linalg.svd(a, full)
    assert_product([u[..., :k], diagonal(s), vh[..., :k, :]], a)
    assert_orthonormal(u)
    assert_orthonormal(adjoint(vh))
    # Past size 25, LAPACK divides and conquers, and rounding decides some signs. NumPy has another build of it.
    assert_bases([u, s, vh], a, lambda a: (np.linalg if k <= 25 else scipy.linalg).svd(a, full))


@pytest.mark.parametrize("shape", SQUARE[:-1])
def test_eig(shape, dtype):
    a = sample(shape, dtype)
    w, v = np.linalg.eig(a)
    assert_product([a, v], product(v, diagonal(w)), ulps=400)
    assert_bases([w, v], a, lambda a: [x.astype(w.dtype) for x in np.linalg.eig(a)])


@pytest.mark.parametrize("shape", SHAPES)
def test_least_squares(shape, dtype):
    a, b = sample(shape, dtype), sample((shape[-2], 2), dtype, seed=1)
    x = np.linalg.pinv(a)
    assert_product([a, x, a], a)
    assert_product([a, x], adjoint(product(a, x)), ulps=400)
    assert_product([x, b], np.linalg.lstsq(a, b)[0], ulps=400)
    assert_bases([x], a, lambda a: [np.linalg.pinv(a)])


def test_lstsq_returns_what_numpy_does():
    a, b = sample((6, 3), "float64"), np.arange(6.0)
    for ours, theirs in zip(np.linalg.lstsq(a, b), np.linalg.lstsq(a.data[0, 0], b), strict=True):
        assert_allclose(ours.data[0, 0] if isinstance(ours, UTPM) else ours, theirs, rtol=1e-13, strict=False)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (linalg.det, mp.det),
        (linalg.logdet, lambda a: mp.log(mp.det(a))),
        (lambda a: linalg.expm(a)[0, 1], lambda a: mp.expm(a)[0, 1]),
        (lambda a: linalg.sqrtm(a)[0, 1], lambda a: mp.sqrtm(a)[0, 1]),
        (lambda a: linalg.logm(a)[0, 1], lambda a: mp.logm(a)[0, 1]),
        (lambda a: linalg.inv(a)[2, 1], lambda a: mp.inverse(a)[2, 1]),
        (lambda a: linalg.eigvalsh(a)[1], lambda a: mp.eigsy(a, eigvals_only=True)[1]),
        (lambda a: linalg.svdvals(a)[0], lambda a: mp.svd_r(a, compute_uv=False)[0]),
        (lambda a: linalg.cholesky(a)[2, 1], lambda a: mp.cholesky(a)[2, 1]),
    ],
)
def test_spot_values(ours, theirs):
    base, slope = [[4, 1, 0], [1, 3, 1], [0, 1, 1]], [[1, 2, -1], [2, 0, 1], [-1, 1, 1]]
    expected = oracle.taylor(lambda t: theirs(mp.matrix(base) + t * mp.matrix(slope)), 6, [0, 1])
    assert oracle.ulps(ours(UTPM.variable(base, 6, slope)).data[:, 0], expected) < 100


@pytest.mark.parametrize(
    ("size", "rank", "smallest"), [(3, 1, 0), (5, 4, 1e-9), (11, 9, 0), (12, 10, 1e-7), (11, 1, 0)]
)
def test_determinant_at_and_near_singular_matrices(size, rank, smallest):
    random = np.random.default_rng(size)
    base = random.integers(-3, 4, (size, rank)) @ random.integers(-3, 4, (rank, size)) + smallest * np.eye(size)
    slope = random.normal(size=(size, size))
    expected = oracle.taylor(
        lambda t: mp.det(mp.matrix(base) + (t + mp.ldexp(1, -200)) * mp.matrix(slope)), 11, [0, 1]
    ).real
    assert_allclose(linalg.det(UTPM.variable(base, 11, slope)).data[:, 0], expected, atol=1e-12 * abs(expected).max())


def test_expm_at_high_degree():
    data = linalg.expm(UTPM.variable(np.zeros((2, 2)), 60, [[0, 1], [1, 0]])).derivatives()[:, 0, 0]
    assert_allclose(data, [[1 - d % 2, d % 2] for d in range(61)], rtol=1e-13)
