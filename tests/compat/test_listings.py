"""Programs in AlgoPy's spelling, on the problems of Walter's talks and tutorial."""

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

import symutp as algopy
from symutp import UTPM, CGraph, Function, dot, exact_interpolation, inv, utils, zeros
from tests.matrices.test_ties import S

RANDOM = np.random.default_rng(0)


def polynomial(*shape):
    return UTPM(RANDOM.uniform(size=shape))


def test_pullback_through_qr_and_back():
    a, b_bar = polynomial(3, 1, 5, 2), polynomial(3, 1, 5, 2)
    q, r = UTPM.qr(a)
    assert_allclose((UTPM.triu(r) - r).data, 0)
    q_bar, r_bar = UTPM.pb_dot(b_bar, q, r, UTPM.dot(q, r))
    assert_allclose(UTPM.pb_qr(q_bar, r_bar, a, q, r).data, b_bar.data, atol=1e-13)


@pytest.mark.parametrize(
    "name", ["qr", "qr_full", "eigh", "eig", "svd", "lu", "cholesky", "inv", "det", "expm", "logm"]
)
def test_adjoint_identity_at_every_degree_with_every_result_seeded(name):
    a = polynomial(6, 2, 4, 4) * np.array([1, 0.1, 0.1, 0.1])
    a = (a.T @ a + np.diag([1, 2, 3, 4])) if name in ("eigh", "cholesky", "logm") else a + np.diag([1, 3, 5, 7])
    results = getattr(algopy, name)(a)
    results = results if isinstance(results, tuple) else (results,)
    bars = [polynomial(*x.data.shape) for x in results]

    def pairing(bar, x):
        return (UTPM(bar.data[:-1]) * UTPM((x.data[1:].T * np.arange(1, 6)).T)).sum().data

    total = a.zeros_like() + 1
    a_bar = getattr(UTPM, f"pb_{name}")(*bars, a, *results, out=(total,)) - 1
    expected = sum(map(pairing, bars, results))
    assert_allclose(pairing(a_bar, a), expected, atol=1e-11 * abs(expected).max())
    assert_array_equal(total.data, (a_bar + 1).data)


def test_pullback_at_a_tie_looks_at_the_seeded_vectors():
    a = UTPM.variable(scipy.linalg.block_diag(np.eye(2), 3), 1, scipy.linalg.block_diag(S, 0))
    values, vectors = UTPM.eigh(a)
    seed = vectors.zeros_like()
    seed[0, 2] = 1
    assert_allclose(UTPM.pb_eigh(values.zeros_like(), seed, a, values, vectors).data[0, 0, 0, 2], 0.25)
    with pytest.raises(np.linalg.LinAlgError, match="repeated"):
        UTPM.pb_eigh(values.zeros_like(), seed + 1, a, values, vectors)


def test_svd_returns_v_at_the_top_level():
    a = polynomial(2, 1, 3, 3)
    for u, s, v in (algopy.svd(a), UTPM.svd(a)):
        assert_allclose(dot(u * s, v.T).data, a.data, atol=1e-14)


def test_bordered_covariance_on_a_graph():
    def covariance(j1, j2):
        bordered = zeros((7, 7), dtype=j1)
        bordered[:4, :4], bordered[4:, :4], bordered[:4, 4:] = dot(j1.T, j1), j2, j2.T
        return inv(bordered)[:4, :4]

    cg = CGraph()
    j1, j2 = Function(polynomial(2, 1, 50, 4)), Function(polynomial(2, 1, 3, 4))
    phi = Function.eigh(covariance(j1, j2))[0][-1]
    cg.independentFunctionList, cg.dependentFunctionList = [j1, j2], [phi]
    cg.trace_off().pullback([phi.x.zeros_like() + 1])
    assert_allclose(sum(np.sum(j.xbar.data[0] * j.x.data[1]) for j in (j1, j2)), phi.x.data[1, 0], rtol=1e-10)


def test_block_matrix_and_gradient():
    def program(a, b, join):
        a = a * b
        a = b + (dot(a, b) + a.T) * b
        b = inv(a).T
        return algopy.trace(join([[a, b], [b, a]]))

    point = [RANDOM.uniform(size=(2, 2)) + np.eye(2) for _ in range(2)]
    cg = CGraph()
    program(*(Function(algopy.Mtc(x, x.T)) for x in point), Function)
    gradient = algopy.gradient(cg.trace_off(), point)[0]
    step = np.array([[0, 1e-20j], [0, 0]])
    assert_allclose(gradient[0, 1], program(point[0] + step, point[1], np.block).imag / 1e-20)


def test_seeding_and_extracting():
    def f(x):
        return x[0] ** 2 * x[1] + x[1] * x[2] ** 3

    x, v = np.array([1.0, 2, 3]), np.array([1.0, 0, -1])
    gradient, hessian = np.array([4, 28, 54]), np.array([[4, 2, 0], [2, 0, 27], [0, 27, 36]])
    assert_allclose(UTPM.extract_jacobian(f(UTPM.init_jacobian(x))), gradient)
    assert_allclose(UTPM.extract_jac_vec(f(UTPM.init_jac_vec(x, v))), gradient @ v)
    assert_allclose(UTPM.extract_hessian(3, f(UTPM.init_hessian(x))), hessian)
    assert_allclose(UTPM.extract_hess_vec(3, f(UTPM.init_hess_vec(x, v))), hessian @ v)
    assert_allclose(UTPM.extract_tensor(3, f(UTPM.init_tensor(2, x))), hessian, atol=1e-13)
    weights, rays = exact_interpolation.generate_Gamma_and_rays(3, 2)
    series = f(utils.base_and_dirs2utpm(x, np.stack([rays.T, 0 * rays.T], -1)))
    assert_allclose(weights @ series.data[2], [2, 2, 0, 0, 27, 18], atol=1e-13)
    cg = CGraph()
    f(Function(0 * x))
    assert_allclose(cg.trace_off().hessian(x), hessian)
    assert_allclose(cg.vec_hess_vec([2.0], x, v), 2 * hessian @ v)


def test_pivots_and_packed_matrices():
    a = polynomial(2, 3, 4, 4)
    pivots, l, u = UTPM.lu2(a)
    assert_allclose((UTPM.piv2mat(pivots) @ l @ u).data, a.data, atol=1e-13)
    assert_array_equal(
        algopy.vecsym(algopy.symvec([[0, 1, 2], [1, 3, 4], [2, 4, 5]])), [[0, 1, 2], [1, 3, 4], [2, 4, 5]]
    )
    assert algopy.UTP([1.0, 2.0]).data.shape == (2, 1)


def test_every_public_name_exists():
    for owner in (algopy, UTPM):
        for name in dir(owner):
            assert name.startswith("_") or getattr(owner, name) is not None
