"""Repeated eigenvalues and singular values, in both modes."""

import numpy as np
import pytest
from numpy.linalg import LinAlgError
from numpy.testing import assert_allclose

import symutp as su
from symutp import UTPM, linalg
from tests.linalg.test_equations import adjoint, assert_orthonormal, assert_product, diagonal, product, sample

S = np.array([[0.0, 1], [1, 0]])


def close(found, expected, atol=1e-14):
    assert_allclose(found.data[:, 0] if isinstance(found, UTPM) else found, expected, rtol=0, atol=atol)


def polynomials(*rows):
    """Return values with these coefficients, of degree 4 in three directions."""
    return UTPM(np.repeat(np.array([np.pad(row, (0, 5 - len(row))) for row in rows], float).T[:, None], 3, axis=1))


SPLITS = [[-1, 2], [1, -1], [1, 2, -1], [1, 2, 1, 0, -2], [1, 2, 1, 0, 3], [2, 1, 1], [2, 1, 1], [2, 1, 1, 1], [4]]


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("scale", [1, 1e-9, 1e100])
def test_eigenvalues_that_split_at_any_order_or_never(dtype, scale):
    rotation, values = linalg.qr(sample((9, 9), dtype))[0], polynomials(*SPLITS) * scale
    a = product(rotation, diagonal(values), adjoint(rotation))
    w, q = linalg.eigh(a)
    assert_allclose(w.data, values.data, rtol=0, atol=1e-11 * scale)
    assert_product([q, diagonal(w), adjoint(q)], a, ulps=400)
    assert_orthonormal(q)
    overlaps = abs(np.sum(q.data[0].conj() * rotation.data[0], axis=-2))
    assert_allclose(overlaps[:, [0, 1, 2, 3, 4, 7, 8]], 1, atol=1e-10)


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("shape", [(5, 5), (7, 5), (5, 6)])
@pytest.mark.parametrize(
    "rows",
    [
        [[3, 1], [2, 1, 1], [2, 1, -1], [2, -1], [1]],
        [[2, 1], [2, 1], [0, 2], [0, 0, 1, 1], [0]],
        [[0, 3], [0, 1, 2], [0, 1, 1], [0], [0]],
    ],
)
def test_repeated_and_vanishing_singular_values(shape, rows, dtype):
    left, right = (linalg.qr(sample((size, 5), dtype, seed=seed))[0] for seed, size in enumerate(shape))
    a = product(left, diagonal(polynomials(*rows)), adjoint(right))
    u, s, vh = linalg.svd(a)
    assert_allclose(s.data, polynomials(*rows).data, rtol=0, atol=1e-11)
    assert_product([u[:, :5], diagonal(s), vh[:5]], a, ulps=400)
    assert_orthonormal(u)
    assert_orthonormal(vh)


def talk_error(delta):
    """Return the largest error of the eigenvalues' coefficients in the 4 × 4 test of Walter and Lehmann (2010)."""
    x = UTPM.variable(1.0, 4)
    c, s = np.cos(x), np.sin(x)
    q = np.stack([np.hstack(row) for row in [(c, 1, s, -1), (-s, -1, c, -1), (1, -s, 1, c), (-1, c, 1, s)]]) / 3**0.5
    third = delta * (-(x**3) / 2 + 2 * x**2 - 1.5 * x + 1) + x**3 + x**2 - 1
    values = np.stack([x**2 - x + 0.5, 4 * x**2 - 3 * x, third, 3 * x - 1])
    return abs((linalg.eigvalsh((q * values) @ q.T) - values).data).max()


def test_the_example_of_the_talk():
    assert talk_error(0) < 3e-14
    assert max(map(talk_error, np.logspace(-16, -1, 451))) < 1e-6


@pytest.mark.parametrize("scale", [1, 1e-9, 1e200, 1e-200])
def test_tolerance_is_relative(scale):
    close(linalg.eigvalsh(scale * UTPM.variable(np.diag([1, 2]), 2, S))[0] / scale, [1, 0, -1])
    close(linalg.eigvalsh(scale * UTPM.variable(2 * np.eye(2), 2, S)) / scale, [[2, 2], [-1, 1], [0, 0]])


def test_tolerance_can_be_set():
    a = UTPM.variable(np.diag([1, 1 + 2.0**-40]), 1, S)
    close(linalg.eigvalsh(a)[0], [1, -1])
    close(linalg.eigvalsh(a, tolerance=1e-14)[0], [1, 0])
    with pytest.raises(ValueError, match="tolerance"):
        linalg.eigh(a, tolerance=-1)


def test_only_some_directions_and_matrices_are_tied():
    data = np.zeros((2, 2, 2, 2, 2))
    data[0], data[1] = np.diag([1, 2]), S
    data[0, 1, 0] = np.eye(2)
    close(linalg.eigvalsh(UTPM(data)).data[1], [[[0, 0], [0, 0]], [[-1, 1], [0, 0]]])


def test_a_simple_vector_beside_a_cluster():
    def entries(a):
        v = np.linalg.eigh(a)[1][:, -1]
        return v[0] * v[2]

    expected = np.zeros((3, 3))
    expected[0, 2] = expected[2, 0] = 1 / 6
    close(su.grad(entries)(np.diag([2, 2, 5])), expected)
    # On polynomials there is no forward mode to fall back on.
    line = UTPM.variable(np.diag([2, 2, 5]), 1, np.ones((3, 3)))
    close(su.grad(entries)(line).evaluate(1e-6)[0], su.grad(entries)(line.evaluate(1e-6)[0]), 1e-9)


def test_symmetric_functions_of_a_cluster():
    def logs(s):
        return np.log(np.linalg.eigvalsh(2 * np.eye(2) + s * S)).sum()

    for second in (su.derivative(logs, 2), su.hessian(logs), su.grad(su.grad(logs)), su.derivative(su.grad(logs))):
        close(second(0.0), -0.5)
    close(su.grad(lambda a: linalg.norm(a, "nuc"))(np.diag([2, 2, 1])), np.eye(3))
    close(su.hessian(lambda a: (linalg.eigvalsh(a) ** 2).sum())(np.eye(2))[0, 1], S)


def test_matrix_functions_across_ties():
    def through_eigh(a):
        w, q = np.linalg.eigh(a)
        return ((q * np.log(w)) @ q.T)[0, 1]

    def rebuilt(a):
        u, s, vh = np.linalg.svd(a)
        return ((u * s) @ vh)[0, 1]

    for function in (through_eigh, lambda a: linalg.logm(a)[0, 1], lambda a: 2 * linalg.sqrtm(a)[0, 1]):
        close(su.grad(function)(np.eye(2)), S / 2)
    close(su.grad(rebuilt)(np.diag([2, 2, 1])), [[0, 1, 0], [0, 0, 0], [0, 0, 0]])
    close(su.grad(lambda a: linalg.expm(a)[0, 1])(np.zeros((2, 2))), [[0, 1], [0, 0]])


@pytest.mark.parametrize(
    "function",
    [
        lambda a: linalg.eigvalsh(a)[0],
        lambda a: linalg.eigh(a)[1][0, 0],
        lambda a: linalg.svdvals(a)[0],
        lambda a: linalg.svdvals(a - np.diag([0, 1]))[1],
    ],
)
@pytest.mark.parametrize(
    "transform", [su.grad, su.hessian, lambda f: su.tensor(f, 3), lambda f: su.jacobian(lambda a: [f(a)] * 9)]
)
def test_no_derivative_is_an_error(function, transform):
    with pytest.raises(LinAlgError, match="repeated eigenvalues"):
        transform(function)(np.eye(2))
