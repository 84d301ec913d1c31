"""Tensors of smooth functions at a tie of a matrix, in variables that have odd units and act at different orders.

Each function is a polynomial in the matrix, which SymPy differentiates without any decomposition.
"""

import itertools

import numpy as np
import pytest
import sympy

import symutp as su
from symutp.transforms import interpolation
from tests.conformance.judge import assert_entries
from tests.conformance.runs import random_for, repeats, units

pytestmark = pytest.mark.filterwarnings("error")


def by_eigh(a):
    w, q = np.linalg.eigh(a)
    return (q * w**3) @ q.T


def by_svd(a):
    u, s, vh = np.linalg.svd(a)
    return (u * s**3) @ vh


def check(cube, number):
    random = random_for("tied tensors", cube.__name__, number)
    size, order = random.integers(2, 4, 2).tolist()
    base = np.diag([1, 1, 3][:size])
    parts, weights = random.integers(1, 4, (4, size, size)), random.integers(1, 4, (size, size))
    parts, steps = parts + parts.mT, units(random, 3)

    def matrix(x, y, z):
        return base + x * parts[0] + y * parts[1] + z * z * parts[2] + x * z * parts[3]

    symbols = sympy.symbols("x y z")
    form = sympy.Poly(np.sum(np.linalg.matrix_power(matrix(*symbols), 3) * weights), symbols)
    expected = [form.diff(*index).eval([0, 0, 0]) for index in itertools.product(symbols, repeat=order)]
    found = su.tensor(lambda p: np.sum(cube(matrix(*(p / steps))) * weights), order)(np.zeros(3))
    scales = [np.prod(each) for each in itertools.product(steps, repeat=order)]
    assert_entries(found.ravel() * scales, np.array(expected, float), 1e-8, float(max(expected)) / 100)


@pytest.mark.parametrize("number", repeats(4, 100))
@pytest.mark.parametrize("cube", [by_eigh, by_svd])
def test_units_only_rescale(cube, number):
    check(cube, number)


def test_the_net_catches_units_that_are_left_as_given(monkeypatch):
    monkeypatch.setattr(interpolation, "_in_natural_units", lambda estimates: (estimates, None))
    with pytest.raises((AssertionError, RuntimeWarning, np.linalg.LinAlgError)):
        for number in range(10):
            check(by_eigh, number)


@pytest.mark.parametrize("wrap", [lambda f: f, su.jit])
def test_a_doublet_in_si_units(wrap):
    def population(p):
        zeeman, stark = 9.274e-24 * p[0], -2e-39 * p[1] ** 2
        energies, states = np.linalg.eigh(np.array([[stark, zeeman], [zeeman, 0]], like=p))
        weights = np.exp(-energies / 1.38e-23)
        return ((states * weights) @ states.T)[0].sum() / weights.sum()

    # It is (1 - tanh(zeeman / kT) - tanh(stark / 2 kT)) / 2, up to terms of the fourth order.
    expected = np.zeros((2, 2, 2))
    expected[0, 0, 0] = (9.274e-24 / 1.38e-23) ** 3
    assert_entries(wrap(su.tensor(population, 3))(np.zeros(2)), expected, 1e-13)


@pytest.mark.parametrize("energy", [1e20, 1.0, 1e-13, 4.14e-21, 1e-34])
def test_a_variable_that_shows_only_in_a_product(energy):
    """log tr exp(-H / E) = log 2 - tr H / 2E + tr H² / 4E² + ..., with tr H = p₀ p₁."""

    def free_energy(p):
        hamiltonian = p[0] * (np.array([[0, 1], [1, 0]]) + p[1] * np.diag([1, 0]))
        return np.log(np.sum(np.exp(-np.linalg.eigvalsh(hamiltonian) / energy)))

    assert_entries(su.hessian(free_energy)(np.zeros(2)), [[energy**-2, -0.5 / energy], [-0.5 / energy, 0]], 1e-12)


@pytest.mark.parametrize("steps", [(1, 1, 1), (1e-9, 1, 1e5), (1e6, 1e-12, 1), (1e-19, 1e-10, 1e11)])
@pytest.mark.parametrize("order", [2, 3])
def test_a_result_in_which_large_terms_cancel_by_symmetry(steps, order):
    swap, split = np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]]), np.diag([1, -1, 0])
    coupling = np.array([[3, 2, 10], [2, -5, 7], [10, 7, 1]])

    def matrix(x, y, z):
        return np.diag([1, 1, 2]) + x * swap + y * y * split + x * z * coupling

    symbols = sympy.symbols("x y z")
    form = sympy.Poly(np.linalg.matrix_power(matrix(*symbols), 3)[0, 1], symbols)
    expected = [form.diff(*index).eval([0, 0, 0]) for index in itertools.product(symbols, repeat=order)]
    found = su.tensor(lambda p: by_eigh(matrix(*(p / np.array(steps))))[0, 1], order)(np.zeros(3))
    scales = [np.prod(each) for each in itertools.product(steps, repeat=order)]
    assert_entries(found.ravel() * scales, np.array(expected, float), 1e-8, 1.0)
