"""Repeated eigenvalues and singular values, in both modes."""

import warnings

import numpy as np
import pytest
from numpy.linalg import LinAlgError
from numpy.testing import assert_allclose

import symutp as su
from symutp import UTPM, linalg
from tests.conformance.modes import FIRST_ORDER
from tests.matrices.test_equations import adjoint, assert_orthonormal, assert_product, diagonal, product, sample

pytestmark = pytest.mark.filterwarnings("error")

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
    assert max(map(talk_error, np.logspace(-16, -1, 451))) < 5e-11


@pytest.mark.parametrize("scale", [1, 1e-9, 1e200, 1e-200])
def test_tolerance_is_relative(scale):
    close(linalg.eigvalsh(scale * UTPM.variable(np.diag([1, 2]), 2, S))[0] / scale, [1, 0, -1])
    close(linalg.eigvalsh(scale * UTPM.variable(2 * np.eye(2), 2, S)) / scale, [[2, 2], [-1, 1], [0, 0]])


def test_tolerance_can_be_set():
    a = UTPM.variable(np.diag([1, 1 + 2.0**-40]), 1, S)
    with pytest.warns(RuntimeWarning, match="differ by about 9e-13"):
        close(linalg.eigvalsh(a)[0], [1, -1])
    close(linalg.eigvalsh(a, tolerance=1e-9)[0], [1, -1])
    close(linalg.eigvalsh(a, tolerance=1e-14)[0], [1, 0])
    with pytest.raises(ValueError, match="tolerance"):
        linalg.eigh(a, tolerance=-1)


@pytest.mark.parametrize("mode", FIRST_ORDER.values(), ids=list(FIRST_ORDER))
@pytest.mark.parametrize(
    "x", [np.float32([1, 2, 1e5]), np.float32([2, 1, 1e30]), np.array([2e-20, 1e-20, 1]), np.array([1, 3, 1e12])]
)
def test_small_values_beside_a_large_one_are_no_tie(x, mode):
    ascending = np.eye(3)[np.argsort(x)]
    close(mode(lambda x: linalg.eigvalsh(np.diag(x)))(x), ascending)
    close(mode(lambda x: linalg.svdvals(np.diag(x)))(x), ascending[::-1])


@pytest.mark.parametrize(("dtype", "large"), [("float32", 1e5), ("float64", 1e12)])
def test_values_that_lapack_resolves_in_a_full_matrix_are_no_tie(dtype, large):
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    a = UTPM(np.array([[rotation * row @ rotation.T] for row in ([1, 2, large], [1, -1, 0])], dtype))
    close(linalg.eigvalsh(a).data[1, 0], [1, -1, 0], 0.01)
    close(linalg.svdvals(a).data[1, 0], [0, -1, 1], 0.01)


def test_values_that_differ_in_their_last_digits_keep_their_own_slopes():
    a = UTPM.variable(np.diag([1, 1 + 2.0**-40]), 1, np.diag([1, 0]))
    close(linalg.eigvalsh(a).data[1, 0], [1, 0])
    close(linalg.svdvals(a).data[1, 0], [0, 1])


@pytest.mark.parametrize("rate", [200, 1e6])
@pytest.mark.parametrize("start", [0, 4])
@pytest.mark.parametrize("coupling", [S, np.diag([1.0, -1])])
def test_a_fast_value_hides_no_splitting_of_others(rate, start, coupling):
    t = UTPM.variable(0.0, 4)
    a = np.diag([1, 1, start + 1]) + np.pad(coupling, (0, 1)) * t**3 + np.diag([0, 0, 1]) * np.expm1(rate * t)
    close(linalg.eigvalsh(a).data[3, 0, :2], [-1, 1])
    close(linalg.svdvals(a).data[3, 0, 1:], [1, -1])


def test_a_fast_common_part_hides_no_splitting():
    t = UTPM.variable(0.0, 4)
    values = linalg.eigvalsh(np.exp(400 * t) * np.eye(2) + S * t**3)
    close(values[1] - values[0], [0, 0, 0, 2, 0], 1e-6)


def test_a_fast_value_hides_no_singular_value_that_leaves_zero():
    t = UTPM.variable(0.0, 4)
    close(linalg.svdvals(np.diag(np.stack([np.exp(200 * t), t**3])))[1], [0, 0, 0, 1, 0])


def test_a_large_entry_hides_no_asymmetry():
    a = np.array([[4.0, 0, 0], [2, 5, 0], [0, 0, 1e12]])
    close(su.grad(lambda a: np.linalg.cholesky(a)[1, 0])(a)[:2, :2], [[-1 / 8, 0], [1 / 2, 0]])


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

    close(su.grad(through_eigh)(np.eye(2)), S / 2)
    for function in (lambda a: linalg.logm(a)[0, 1], lambda a: 2 * linalg.sqrtm(a)[0, 1]):
        close(su.grad(function)(np.eye(2)), np.triu(S))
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


@pytest.mark.parametrize("seed", range(4))
def test_a_symmetric_function_that_is_stationary_at_a_rounded_tie(seed):
    """Hencky's energy at a rotation R is |Rᵀ V + Vᵀ R|² to second order in V."""
    rotation, step = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0], np.arange(9.0).reshape(3, 3)

    def energy(f):
        return np.sum(np.log(np.linalg.eigvalsh(f.T @ f)) ** 2)

    expected = 4 * (step + rotation @ step.T @ rotation)
    close(su.grad(energy)(rotation), np.zeros((3, 3)))
    close(su.hvp(energy)(rotation, step), expected, 1e-12)
    close(np.tensordot(su.hessian(energy)(rotation), step), expected, 1e-12)
    warnings.filterwarnings("ignore", "eigenvalues or singular values that differ")
    close(su.grad(energy)(rotation + 1e-14 * step), np.zeros((3, 3)), 1e-11)


def test_nested_reverse_mode_through_the_null_vectors_of_a_square_matrix():
    def nearest_rotation(t):
        """For [[1, -t], [t, t]], which is singular at t = 0, it turns by arctan(2t / (1 + t))."""
        u, _, vh = np.linalg.svd(np.diag([1, 0]) + t * np.array([[0, -1], [1, 1]]))
        return ((u * np.stack([1, np.sign(np.linalg.det(u @ vh))])) @ vh)[1, 0]

    close(su.hvp(nearest_rotation)(0.0, 1.0), -4)
    close(su.grad(su.grad(nearest_rotation))(0.0), -4)


def test_a_small_singular_value_of_a_square_matrix_magnifies_no_rounding():
    """The left vectors of R(t) D are the columns of R(t)."""

    def entry(t):
        c, s = np.cos(t), np.sin(t)
        return np.linalg.svd(np.stack([np.stack([c, -s]), np.stack([s, c])]) * [1, 1e-13])[0][0, 1] ** 2

    close(su.grad(entry)(0.3), np.sin(0.6))
    close(su.taylor(entry, 2)(0.3), [np.sin(0.3) ** 2, np.sin(0.6), np.cos(0.6)])


def test_the_overflow_of_a_close_pair_stays_in_its_columns():
    slope = np.float32([[0, 1, 1], [1, 0, 2], [1, 2, 1]])
    a = UTPM.variable(np.diag(np.float32([0, 1e-8, 3])), 8, slope)
    tied = UTPM.variable(np.diag([0, 0, 3.0]), 8, slope)
    close(linalg.eigvalsh(a)[2], linalg.eigvalsh(tied).data[:, 0, 2], 1e-5)


def exponential_entry(gap, tolerance=None):
    """Return exp(A)[0, 1], which is e x₀ (1 + x₁/2) to second order at a gap of zero."""

    def entry(x):
        a = np.diag([1, 1 + gap]) + x[0] * S + x[1] * np.diag([1, 0])
        w, q = su.eigh(a, tolerance=tolerance)
        return ((q * np.exp(w)) @ q.T)[0, 1]

    return entry


@pytest.mark.parametrize(("gap", "tolerance"), [(1e-13, None), (1e-11, None), (1e-9, 1e-5), (1e-7, 1e-5)])
def test_values_that_count_as_tied_give_the_derivatives_of_the_tied_matrix(gap, tolerance):
    warnings.filterwarnings("ignore", "eigenvalues or singular values that differ")
    close(su.grad(exponential_entry(gap, tolerance))(np.zeros(2)), [np.e, 0], 10 * gap)
    close(su.hessian(exponential_entry(gap, tolerance))(np.zeros(2)), np.e / 2 * S, 10 * gap)
    with pytest.raises(LinAlgError, match="repeated eigenvalues"):
        su.grad(lambda x: su.eigvalsh(np.diag([1, 1 + gap]) + x * S, tolerance=tolerance)[0])(0.0)


def test_a_hessian_that_cancels_at_a_close_pair_says_so():
    with pytest.warns(RuntimeWarning, match="close eigenvalues"):
        su.hessian(exponential_entry(1e-9))(np.zeros(2))


@pytest.mark.parametrize("gap", [0, 1e-13])
@pytest.mark.parametrize("values", [linalg.eigvalsh, linalg.svdvals])
@pytest.mark.parametrize("kink", [np.max, np.ptp, lambda w: abs(w[0] - w[1]), lambda w: abs(w - w.mean()).sum()])
def test_the_width_of_a_tie_excuses_no_kink(kink, values, gap):
    warnings.filterwarnings("ignore", "eigenvalues or singular values that differ")
    with pytest.raises(LinAlgError, match="repeated eigenvalues"):
        su.hessian(lambda a: kink(values(a)))(np.diag([1, 1 + gap]))
