"""What reverse mode gives at true kinks, and what must not be taken for smooth or for constant."""

import warnings

import numpy as np
import pytest
from numpy.linalg import LinAlgError, norm
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su
from symutp.tracing import kinks
from tests.conformance.test_hidden_smoothness import X, Y, logistic_loss, softplus

FIRST_BRANCHES = {
    "abs": (lambda x: np.sum(abs(2 * x)), [2, 2, 2]),
    "ramp": (lambda x: np.sum(np.maximum(-x, 0)), [-1, -1, -1]),
    "ramp, constant first": (lambda x: np.sum(np.maximum(0, 2 * x)), [0, 0, 0]),
    "minimum": (lambda x: np.minimum(x[0], x[1]), [1, 0, 0]),
    "max": (np.max, [1, 0, 0]),
    "min": (np.min, [1, 0, 0]),
    "median": (np.median, [0, 1, 0]),
    "sort": (lambda x: np.sort(x) @ [1, 2, 4], [1, 2, 4]),
    "all pairs": (lambda x: np.sum(abs(x[:, None] - x)), [0, 0, 0]),
    "both ramps": (lambda x: np.maximum(x[0], 0) + np.maximum(-x[0], 0), [0, 0, 0]),
    "sign": (lambda x: np.sign(x) @ x, [0, 0, 0]),
    "sign as an index": (lambda x: x[(np.sign(x[0]) + 1).astype(int)], [0, 1, 0]),
    "sigmoid": (lambda x: np.sum(np.where(x >= 0, 1, np.exp(-abs(x))) / (1 + np.exp(-abs(x)))), [0.25] * 3),
}


@pytest.mark.parametrize("name", FIRST_BRANCHES)
def test_a_true_kink_keeps_its_first_branch(name):
    function, expected = FIRST_BRANCHES[name]
    assert_array_equal(su.grad(function)(np.zeros(3)), expected)


def test_a_smooth_term_beside_a_true_kink():
    gradient = su.grad(lambda w: logistic_loss(w) + 0.125 * np.sum(abs(w)))
    assert_allclose(gradient(np.zeros(2)), X.T @ (0.5 - Y) + 0.125)


@pytest.mark.parametrize("rows", [2, 6, 40])
def test_the_smooth_rows_of_a_jacobian(rows):
    found = su.jacobian(lambda x: np.append(softplus(x[: rows - 1]), abs(x[-1])))(np.zeros(50))
    assert_allclose(found[:-1], np.eye(rows - 1, 50) / 2)
    assert found[-1, -1] == 1


def test_a_series_of_a_gradient_leaves_on_its_own_side():
    def elu(x):
        return np.maximum(x, 0) + np.expm1(np.minimum(x, 0))

    assert_allclose([su.taylor(su.grad(elu), 1)(0.0, side) for side in (1.0, -1.0)], [[1, 0], [1, -1]])


def test_compiled_code_chooses_anew_for_other_data():
    gradient = su.jit(su.grad(lambda w, a: np.sum(softplus(a @ w))))
    root = su.jit(su.grad(lambda c, t: np.sum(np.sqrt(c * t))))
    for w, a in [(np.ones(2), X), (np.zeros(2), X), (np.zeros(2), -X[::-1]), (np.array([1.0, 1.0]), X + 0.0)]:
        assert_allclose(gradient(w, a), a.T @ (1 / (1 + np.exp(-a @ w))))
    for t in np.array([[1.0, 4.0], [0.0, 4.0], [9.0, 0.0], [0.0, 0.0]]):
        assert_allclose(root(4.0, t), np.sqrt(t).sum() / 4)


def test_idle_ties_are_not_studied(monkeypatch):
    monkeypatch.setattr(kinks, "studied", None)
    assert_allclose(su.grad(logistic_loss)([1.0, 2.0]), X.T @ (1 / (1 + np.exp(-X @ [1, 2])) - Y))
    assert_array_equal(su.grad(lambda w: np.max(np.maximum(0, 2 * np.maximum(0, w))))([-1.0, -2.0]), 0)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.sqrt(x[0] * x[1]),
        lambda x: np.sqrt(x[0] - x[1]),
        lambda x: np.cbrt(x[0] ** 3),
        lambda x: np.sqrt((1e-30 * x[0] + x[1]) - x[1]),
        lambda x: np.sqrt(np.maximum(x[0], 0)),
    ],
)
def test_a_zero_that_moves_is_no_constant(function):
    assert not np.isfinite(su.grad(function)(np.zeros(2))).all()


def test_a_zero_factor_that_an_outer_transform_moves():
    assert not np.isfinite(su.grad(lambda t: su.grad(lambda c: np.sqrt(c * t) ** 2)(2.0))(0.0))


def test_variables_that_a_partial_leaves_alone():
    assert su.partial(lambda x: (1 + np.sqrt(x[2])) * x[0] * x[1], (1, 1, 0))([1.0, 2.0, 0.0]) == 1


def test_a_zero_dose_costs_no_digits():
    doses = np.array([0, 1e-9, 1e-8, 1e-6])

    def third(d):
        return su.tensor(lambda p: np.sum((p[0] / (1 + (d / p[1]) ** p[2])) ** 2), 3)([1, 1e-8, 1.5])

    assert_allclose(third(doses), third(doses[1:]), rtol=1e-14)  # The zero dose adds p[0]**2.


def test_compiled_code_warns_of_lost_digits_at_every_call():
    compiled = su.jit(su.tensor(lambda x: 1e10 * x @ x + x[0] * x[1] + norm(x) ** 2, 2))
    with warnings.catch_warnings(action="ignore"):
        compiled(np.zeros(2))
    with pytest.warns(RuntimeWarning, match="lost more than a third"):
        compiled(np.zeros(2))


@pytest.mark.parametrize("large", [lambda x: np.exp(1e9 * x[0]), lambda x: 1e18 * x[0], lambda x: 1e18 * x[0] * x[3]])
def test_a_large_term_hides_no_kink_in_other_variables(large):
    with pytest.raises(LinAlgError, match="split differently"):
        su.tensor(lambda x: large(x) + abs(x[1]) * x[2], 2)(np.zeros(4))
    assert su.tensor(lambda x: large(x) + abs(x[1]) ** 2 + x[1] * x[2], 2)(np.zeros(4))[1, 2] == 1


@pytest.mark.parametrize("transform", [su.jacobian, su.hessian, lambda f: su.tensor(f, 2)])
def test_a_large_term_hides_no_conjugate(transform):
    point = np.array([1j, 2, 1])
    for small in (lambda z: abs(z[1]) ** 2, lambda z: z[1] * np.conj(z[2])):
        with pytest.raises(ValueError, match="not holomorphic"):
            transform(lambda z, small=small: 1e18 * z[0] ** 2 + small(z))(point)
    in_parts = transform(lambda z: 1e18 * z[0] ** 2 + np.exp(z[1].real) * np.exp(1j * z[1].imag) - np.e**2 * z[1])
    whole = transform(lambda z: 1e18 * z[0] ** 2 + np.exp(z[1]) - np.e**2 * z[1])
    assert_allclose(in_parts(point), whole(point), rtol=1e-14, atol=1e-14)


def test_a_series_inside_keeps_its_side_of_a_true_kink():
    assert su.value_and_grad(lambda x: x * su.derivative(lambda s: abs(-s))(0 * x))(3.0) == (3, 1)
