"""Random systems of equations with a known root, in any units."""

import numpy as np
import pytest

import symutp as su
from symutp.implicit_functions import newton
from tests.conformance.judge import assert_entries
from tests.conformance.modes import FIRST_ORDER
from tests.conformance.runs import random_for, repeats, units

# Each is zero at zero, and comes with its slope.
_BENDS = [
    (np.tanh, lambda u: np.cosh(u) ** -2),
    (lambda u: np.exp(u) - 1, np.exp),
    (lambda u: u**3, lambda u: 3 * u * u),
    (lambda u: np.arcsinh(u), lambda u: (1 + u * u) ** -0.5),
]


def _check_system(number):
    """Solve G(y) = x for a monotone G, with other units for the equations, the unknowns and x."""
    random = random_for("implicit", number)
    n = int(random.integers(1, 6))
    bend, slope = _BENDS[random.integers(len(_BENDS))]
    matrix = random.uniform(-1, 1, (n, n)) * (random.random((n, n)) < 0.6) + (n + 1) * np.eye(n)
    root = random.choice([0.0, 1.0, -1.0, 2.0, 0.37], n)
    rows, columns, given = units(random, (3, n))
    order = random.permutation(n)

    def residual(x, y):
        u = y / columns
        return (rows * (matrix @ u + bend(u) - x / given))[order]

    solution = su.implicit(residual, guess=columns * random.choice([0.0, 1.0], n))
    x = given * (matrix @ root + bend(root))
    inverse = np.linalg.inv(matrix + np.diag(slope(root)))
    assert_entries(solution(x) / columns, root, 1e-14, 1.0, "the root")
    name = random.choice(list(FIRST_ORDER))
    assert_entries(FIRST_ORDER[name](solution)(x) / columns[:, None] * given, inverse, 1e-13, 0.01, name)


@pytest.mark.parametrize("number", repeats(20, 500))
def test_units_rescale_the_root_and_its_derivatives(number):
    _check_system(number)


def test_a_careless_acceptance_is_caught(monkeypatch):
    monkeypatch.setattr(newton, "_SLACK", 1e6)
    monkeypatch.setattr(newton, "_NEGLIGIBLE", 1e6)
    with pytest.raises(AssertionError, match="the root"):
        list(map(_check_system, range(20)))


@pytest.mark.parametrize("mode", FIRST_ORDER)
def test_an_unknown_near_zero_does_not_spoil_the_slopes_of_the_others(mode):
    matrix = np.array([[4.0, 1e-6, 0.3], [0.7, 4.0, 0.9], [1e-7, 0.0, 4.0]])
    for place in range(3):
        root = np.where(np.arange(3) == place, 1e-17, 1.0)
        solution = su.implicit(lambda x, y, root=root: matrix @ (y - root) - x, guess=root)
        assert_entries(FIRST_ORDER[mode](solution)(np.zeros(3)), np.linalg.inv(matrix), 1e-14)
