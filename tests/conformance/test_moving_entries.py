"""Functions of matrices with entries that are nearly zero but move at full speed, against mpmath through degree 4.

At the base point they look like entries in small units, and a scale that is chosen there magnifies their motion.
"""

import math
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest

import symutp as su
from symutp import UTPM, design, linalg
from tests.conformance import matrix_oracle as exact
from tests.conformance import runs
from tests.conformance.judge import assert_entries
from tests.conformance.modes import FIRST_ORDER, SECOND_ORDER

pytestmark = pytest.mark.filterwarnings("error")

DEGREE = 4


def coefficients_of_determinant(base, slope, degree=DEGREE):
    """Interpolate in rationals. A difference would add its step times the next coefficient to one that is 0."""
    base, slope = (np.vectorize(Fraction, "O")(x) for x in (base, slope))
    unit = max(x.denominator for x in (*base.flat, *slope.flat))
    base, slope = (x * unit // 1 for x in (base, slope))
    values = np.array([bareiss(base + k * slope) for k in range(len(base) + 1)], object)
    total, binomial = 0, np.array([Fraction(1)] + [0] * degree)
    for k in range(len(values)):
        total = total + binomial * np.diff(values, k)[0]
        binomial = (np.r_[0, binomial[:-1]] - k * binomial) / Fraction(k + 1)
    return (total / unit ** len(base)).astype(float)


def bareiss(a):
    sign = previous = 1
    while len(a) > 1:
        row = np.argmax(a[:, 0] != 0)
        if row:
            a[[0, row]], sign = a[[row, 0]], -sign
        if a[0, 0] == 0:
            return 0
        a, previous = (a[1:, 1:] * a[0, 0] - np.outer(a[1:, 0], a[0, 1:])) // previous, a[0, 0]
    return sign * a[0, 0]


def coefficients(function, base, slope):
    """Take forward differences with a step far below the distance to any pole."""
    if function is exact.det:
        return coefficients_of_determinant(base, slope)
    with mp.workdps(300):
        step, base, slope = mp.ldexp(1, -160), exact.precise(base), exact.precise(slope)
        values = np.array([function(base + slope * (k * step)) for k in range(1, DEGREE + 2)], object)
        return exact.rounded([np.diff(values, d, axis=0)[0] / step**d / math.factorial(d) for d in range(DEGREE + 1)])


def some(random, size, count, small):
    return np.where(random.permutation(size) < count, small, 1)


def hilbert(shape):
    return 1 / (1 + np.add.outer(*map(np.arange, shape)))


PATTERNS = {
    "row": lambda random, a, small: a * some(random, len(a), 1, small)[:, None],
    "column": lambda random, a, small: a * some(random, len(a.T), 1, small),
    "last row": lambda random, a, small: np.vstack([a[:-1], a[-1] * small]),
    "last column": lambda random, a, small: np.column_stack([a[:, :-1], a[:, -1] * small]),
    "last pivot": lambda random, a, small: np.column_stack([a[:, :-1], a[:, 0] + a[:, -1] * small]),
    "first entry": lambda random, a, small: a * np.where(np.arange(a.size).reshape(a.shape), 1, small),
    "entries": lambda random, a, small: a * some(random, a.size, len(a) - 1, small).reshape(a.shape),
    "both": lambda random, a, small: a * np.outer(*(some(random, size, 2, small) for size in a.shape)),
    "diagonal": lambda random, a, small: np.diag((2 + np.tanh(a[0])) * some(random, len(a), 1, small)),
    "sparse": lambda random, a, small: a * random.choice([0, small, 1], a.shape),
    "triangular": lambda random, a, small: np.triu(a) * random.choice([small, 1, 1], a.shape),
}
COMMON = ("row", "column", "entries")


def bordered(jacobian, constraints):
    size, corner = jacobian.shape[1], exact.precise(np.zeros((len(constraints),) * 2))
    return exact.inv(np.block([[jacobian.T @ jacobian, constraints.T], [constraints, corner]]))[:size, :size]


def shifted(function):
    return lambda a: function(a / 4 + 2 * np.eye(len(a)))


# By name: the function, the same in mpmath, the shape, and the patterns at which it is well-conditioned.
CASES = {
    **{f"det {n}": (linalg.det, exact.det, (n, n), tuple(PATTERNS)) for n in (3, 5, 10)},
    "slogdet": (lambda a: linalg.slogdet(a)[1], lambda a: mp.log(abs(exact.det(a))), (3, 3), COMMON),
    "inv": (linalg.inv, exact.inv, (3, 3), COMMON),
    "solve": (lambda a: linalg.solve(a[:, 1:], a[:, 0]), lambda a: exact.inv(a[:, 1:]) @ a[:, 0], (3, 4), COMMON),
    "pinv": (lambda a: linalg.pinv(a, 0), lambda a: exact.inv(a.T @ a) @ a.T, (4, 2), COMMON),
    "expm": (linalg.expm, exact.expm, (3, 3), ("row", "sparse")),
    "sqrtm": (shifted(linalg.sqrtm), shifted(exact.sqrtm), (3, 3), ("column", "sparse")),
    "logm": (shifted(linalg.logm), shifted(exact.logm), (2, 2), ("column",)),
    "norm": (linalg.norm, lambda a: mp.sqrt((a * a).sum()), (3, 3), ("row",)),
    "qr": (
        lambda a: np.stack(linalg.qr(a)) ** 2,
        lambda a: np.stack(exact.qr(a)) ** 2,
        (3, 3),
        ("last row", "last column", "last pivot"),
    ),
    "lu": (
        lambda a: linalg.lu(a)[2],
        lambda a: exact.lu(a)[1],
        (3, 3),
        ("last row", "last column", "last pivot"),
    ),
    "covariance": (
        lambda a: design.covariance(a[:3], a[3:]),
        lambda a: bordered(a[:3], a[3:]),
        (5, 4),
        ("entries",),
    ),
    "covariance, dependent": (
        lambda a: design.covariance(a[:3], np.stack([a[0, 0] * a[3], a[3], a[4]])),
        lambda a: bordered(a[:3], a[3:]),
        (5, 4),
        ("first entry",),
    ),
}


def check(function, reference, base, slope, modes, tolerance=1e-9):
    expected = coefficients(reference, base, slope).real
    sizes = np.maximum(abs(expected).reshape(DEGREE + 1, -1).max(axis=1), np.finfo(float).tiny)
    found = function(UTPM.variable(base, DEGREE, slope)).data[:, 0]
    # The value may be a small difference, and a polynomial may have ended.
    sizes[[0, -1]] = np.maximum(sizes[[0, -1]], np.minimum(sizes[[1, -2]], 1))
    for d in range(DEGREE + 1):
        assert_entries(found[d], expected[d], tolerance, sizes[d], f"coefficient {d}")
    for order, name, mode in modes:
        derivative = mode(lambda t: np.sum(function(base + t[0] * slope)))(np.zeros(1)).item()
        assert_entries(derivative / math.factorial(order), expected[order].sum(), tolerance, sizes[order], name)


MODES = [(1, *item) for item in FIRST_ORDER.items()] + [(2, *item) for item in SECOND_ORDER.items()]


@pytest.mark.parametrize("number", runs.repeats(1, 6))
@pytest.mark.parametrize(
    ("name", "pattern"), [(name, one) for name in CASES for one in runs.some(CASES[name][-1], 3, name)]
)
def test_small_entries_that_move(name, pattern, number):
    function, reference, shape, _ = CASES[name]
    random = runs.random_for(name, pattern, number)
    base, slope = random.normal(size=(2, *shape))
    modes = [mode for mode in MODES if "compiled" not in mode[1] or (random.random() < 0.1 and name != "logm")]
    check(function, reference, PATTERNS[pattern](random, base, random.choice([1e-9, 1e-17])), slope, modes)


def triangular(seed, size, small):
    random = np.random.default_rng(seed)
    base, slope = random.normal(size=(2, size, size))
    return PATTERNS["triangular"](random, base, small), slope, np.ldexp(1.0, random.integers(-20, 21, (2, size)))


@pytest.mark.parametrize(("seed", "size", "small"), [(16, 10, 1e-17), (76, 10, 1e-17), (4, 12, 1e-9), (8, 16, 1e-17)])
def test_triangular_determinant_whose_small_pivots_do_not_stand_out(seed, size, small):
    base, slope, units = triangular(seed, size, small)
    check(linalg.det, exact.det, base, slope, [mode for mode in MODES if "compiled" not in mode[1]])
    check(lambda a: linalg.det(a * np.outer(*units)) / units.prod(), exact.det, base, slope, [])


def nearly_of_rank_one(size):
    return np.diag(np.r_[1, np.full(size - 1, 1e-5)]), np.random.default_rng(size).normal(size=(size, size))


@pytest.mark.parametrize("size", [10, 15])
def test_whole_polynomial_of_a_determinant_with_many_small_pivots(size):
    base, slope = nearly_of_rank_one(size)
    found = linalg.det(UTPM.variable(base, size, slope)).data[:, 0]
    assert_entries(found, coefficients_of_determinant(base, slope, size), 1e-10)


def test_determinant_warns_if_it_must_divide_by_small_pivots_that_move():
    base, slope = nearly_of_rank_one(20)
    with pytest.warns(RuntimeWarning, match="det: small pivots") as caught:
        linalg.det(UTPM.variable(base, 20, slope))
    assert caught[0].filename == __file__


def test_a_parameter_that_is_hardly_measured():
    base = np.array([[0.5, -1.5, 1e-17], [1e-17, 0, 1e-17], [1e-17, 0.4, 2e-17], [8e-10, 0.7, -1.6]])
    slope = np.random.default_rng(0).normal(size=base.shape)
    check(lambda a: design.covariance(a[:2], a[2:]), lambda a: bordered(a[:2], a[2:]), base, slope, MODES)


@pytest.mark.parametrize("size", [4, 6])
@pytest.mark.parametrize("pattern", ["row", "column", "units"])
def test_determinant_whose_minors_cancel(pattern, size):
    random = np.random.default_rng(size)
    base, slope = hilbert((size, size)), random.normal(size=(size, size))
    if pattern == "units":
        base, slope = np.outer(*np.ldexp(1.0, random.integers(-40, 41, (2, size)))) * [base, slope]
    else:
        base = PATTERNS[pattern](random, base, 1e-17)
    check(linalg.det, exact.det, base, slope, MODES)


@pytest.mark.parametrize(("dtype", "small"), [("d", 1e-200), ("D", 1e-17j), ("f", 1e-17)])
@pytest.mark.parametrize("size", [3, 6, 12])
def test_secular_equations_of_a_stack_at_a_root(size, dtype, small):
    roots = np.array([np.r_[small, small, 1 : size - 1], np.r_[1:size, small], 3.0 ** np.arange(size) / 81], dtype)
    found = linalg.det(UTPM.variable(roots[:, None] * np.eye(size, dtype=dtype), 3, np.eye(size, dtype=dtype)))
    limits = np.finfo(dtype)
    for place, diagonal in enumerate(roots):
        expected = np.poly(-diagonal.astype(complex))[::-1][:4]
        # As in NumPy, a large determinant is the exponential of a logarithm, whose size multiplies the rounding.
        assert_entries(found.data[:, 0, place], expected, (64 - np.log(abs(small))) * limits.eps, limits.tiny)


def test_third_derivatives_of_a_determinant_with_a_row_of_rounding_errors():
    a = np.array([[1, 2, 1], [0, np.cos(np.pi / 2), 0], [0, 1, 2]])
    signs = np.cross(np.eye(3)[:, None], np.eye(3))
    assert_entries(su.tensor(linalg.det, 3)(a), np.einsum("ikm,jln->ijklmn", signs, signs), 1e-13, 1)


@pytest.mark.parametrize(("size", "rank"), [(10, 1), (16, 0)])
def test_determinant_of_a_stack_with_a_low_rank_in_odd_units(size, rank):
    random = np.random.default_rng(size)
    regular, slope = random.normal(size=(2, size, size))
    rows, columns = np.ldexp(1.0, random.integers(-20, 21, (2, size)))
    a = UTPM.variable([np.full((size, size), rank), regular], size, slope) * np.outer(rows, columns)
    found = linalg.det(a).data[:, 0] / rows.prod() / columns.prod()
    # det(B t + r 1 1ᵀ) = det B (tⁿ + r 1ᵀB⁻¹1 tⁿ⁻¹), and Jacobi's formula.
    expected = np.linalg.det(slope) * np.r_[np.zeros(size - 1), rank * np.linalg.inv(slope).sum(), 1]
    assert_entries(found[:, 0], expected, 1e-9, abs(expected).max())
    assert_entries(found[1, 1], np.linalg.det(regular) * np.trace(np.linalg.solve(regular, slope)), 1e-9)
