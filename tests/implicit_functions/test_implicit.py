"""Functions that an equation defines."""

import math

import mpmath as mp
import numpy as np
import pytest
import scipy.special
from numpy.linalg import LinAlgError
from numpy.testing import assert_allclose

import symutp as su
from symutp import UTPM
from symutp.implicit_functions.residual import Branch
from tests import oracle
from tests.conformance.modes import FIRST_ORDER, SECOND_ORDER


def test_keplers_equation_in_every_mode():
    anomaly = su.implicit(lambda m, e: e - 0.3 * np.sin(e) - m, guess=lambda m: m)
    expected = oracle.taylor(lambda m: mp.findroot(lambda e: e - mp.mpf(0.3) * mp.sin(e) - m, m), 9, [1.0, 1]).real
    assert oracle.ulps(su.taylor(anomaly, 9)(1.0), expected) < 10
    assert_allclose(su.grad(su.grad(su.grad(anomaly)))(1.0), 6 * expected[3], rtol=1e-13)
    assert_allclose(su.hessian(anomaly)(1.0), 2 * expected[2], rtol=1e-13)
    many = anomaly(UTPM.variable(np.linspace(1, 3, 100_000), 2))
    assert_allclose(many.data[:, 0, 0], expected[:3], rtol=1e-13)


def test_a_system_with_directions_at_different_points():
    polar = su.implicit(lambda p, y: np.stack([y[0] * np.cos(y[1]), y[0] * np.sin(y[1])]) - p, guess=[1.0, 0.5])
    p = UTPM(np.random.default_rng(0).uniform(1, 2, (7, 2, 2)))
    assert_allclose(polar(p).data, np.stack([np.hypot(*p), np.arctan2(p[1], p[0])]).data, atol=1e-12)


def test_each_lift_doubles_the_coefficients(monkeypatch):
    degrees, evaluate = [], Branch.__call__

    def spy(self, parameters, y):
        degrees.extend([y.degree] if isinstance(y, UTPM) else [])
        return evaluate(self, parameters, y)

    monkeypatch.setattr(Branch, "__call__", spy)
    su.implicit(lambda x, y: y * y - x, guess=1.0)(UTPM.variable(2.0, 15))
    assert degrees == [1, 3, 7, 15]


def test_a_poor_guess_is_damped():
    assert_allclose(su.implicit(lambda x, y: np.arctan(y) - x, guess=10.0)(0.1), np.tan(0.1))


@pytest.mark.parametrize(
    ("residual", "cause"),
    [
        (lambda x, y: y * y + 1 + x, "did not converge|singular"),
        (lambda x, y: np.exp(y) + x, "did not converge|singular"),
        (lambda x, y: (y - 1) ** 2 - x, "singular"),
        (lambda x, y: y * y - 2 * y + 1 - x, "singular"),
        (lambda x, y: np.stack([y.sum() - x] * 2), "singular"),
    ],
)
def test_no_root_or_no_smooth_one(residual, cause):
    with pytest.raises(LinAlgError, match=cause):
        su.implicit(residual, guess=3.0)(UTPM.variable(0.0, 2))


def _check_every_mode(function, x, first, second):
    for expected, modes in ((first, FIRST_ORDER), (second, SECOND_ORDER)):
        for name, mode in modes.items():
            assert_allclose(mode(function)(np.array(x)), expected, rtol=1e-13, atol=1e-15, err_msg=name)


def test_a_closure_is_differentiated():
    def quotient(a):
        return su.implicit(lambda x, y: a * y - x, guess=1.0)(2.0)

    _check_every_mode(quotient, 4.0, -2 / 16, 4 / 64)
    assert_allclose(quotient(UTPM.variable(1.0, 3)).data[:, 0], [2, -2, 2, -2])


def test_a_closure_is_read_at_the_call():
    def total(x):
        result = 0
        for k in (1, 2, 4):
            result = result + su.implicit(lambda x, y: k * y - x, 0.0)(x)  # noqa: B023
        return result

    _check_every_mode(total, 1.0, 1.75, 0)
    compiled = su.jit(total)
    assert [compiled(1.0), compiled(2.0)] == [1.75, 3.5]


def test_a_guess_is_read_at_the_call():
    def both_roots(x):
        roots = []
        for side in (-1, 1):
            roots.append(su.implicit(lambda x, y: y * y - x, lambda x: side * x)(x))  # noqa: B023, PERF401
        return np.stack(roots)

    _check_every_mode(both_roots, 4.0, [-0.25, 0.25], [1 / 32, -1 / 32])


@pytest.mark.parametrize("guess", [lambda x: x, lambda x: math.copysign(1, x), lambda x: 1.0 if x > 0 else -1.0])
def test_a_compiled_guess_follows_the_argument(guess):
    compiled = su.jit(su.implicit(lambda x, y: y * y - x**4, guess))
    assert_allclose([compiled(x) for x in (2.0, -3.0, 0.5)], [4, -9, 0.25])


def test_a_residual_with_branches():
    def residual(x, y):
        return y**3 - x if y > 1 else (y - x if y > -1 else 2 * y + 1 - x)

    inverse = su.implicit(residual, guess=0.0)
    _check_every_mode(inverse, 8.0, 1 / 12, -1 / 144)
    compiled = su.jit(su.value_and_grad(inverse))
    assert_allclose([compiled(x) for x in (0.5, 8.0, -3.0, 27.0)], [(0.5, 1), (2, 1 / 12), (-2, 0.5), (3, 1 / 27)])


def test_a_residual_that_is_a_gradient_or_holds_a_root():
    minimum = su.implicit(su.grad(lambda x, y: np.sum(np.exp(y) - x * y), argnums=1), guess=[0.0, 0.0])
    _check_every_mode(lambda x: minimum(x * np.array([1, 2])), 2.0, [0.5, 0.5], [-0.25, -0.25])
    root = su.implicit(lambda x, y: y * y - x, guess=1.0)
    _check_every_mode(su.implicit(lambda x, y: root(y) - x, guess=1.0), 3.0, 6, 2)


def test_each_equation_holds_at_its_own_scale():
    mixed = su.implicit(lambda x, y: [y[0] - 1e5 * x, np.log(y[1] / 1e-4) - x], guess=[1e5, 1e-6])
    assert_allclose(mixed(1.0), [1e5, 1e-4 * np.e], rtol=1e-15)
    with pytest.raises(LinAlgError, match=r"did not converge|singular"):
        su.implicit(lambda x, y: [y[0] - 1e9 * x, y[1] ** 2 + x], guess=[1.0, 2.0])(1.0)


@pytest.mark.parametrize("x", [1e-9, 0.0, 1e-17])
def test_a_small_root_of_a_residual_that_cancels(x):
    logarithm = su.implicit(lambda x, y: np.exp(y) - 1 - x, guess=1.0)
    assert abs(logarithm(x) - np.log1p(x)) <= 2.3e-16
    assert_allclose(su.grad(logarithm)(x), 1 / (1 + x), rtol=1e-15)


def test_a_root_with_a_large_offset_is_regular():
    assert su.implicit(lambda x, y: (y - 1e9) ** 2 - x, guess=1e9 + 3)(4.0) == 1e9 + 2


def test_unknowns_that_are_zero():
    matrix = np.array([[0.3, 0.7, 0.1], [0.0, 0.9, 0.2], [0.0, 0.4, 1.1]])
    linear = su.implicit(lambda x, y: matrix @ y + y**3 * [0, 1, 1] - x, guess=[1.0, 1.0, 1.0])
    assert_allclose(linear([0.6, 0, 0]), [2, 0, 0], rtol=1e-15)
    assert_allclose(su.jacobian(linear)(np.zeros(3)), np.linalg.inv(matrix), atol=1e-15)


def test_an_infinite_slope_is_no_root():
    with pytest.raises(LinAlgError, match="∂F/∂y is not finite at the guess"):
        su.implicit(lambda x, y: np.sqrt(y) - x, guess=0.0)(2.0)


@pytest.mark.parametrize(
    ("residual", "guess"),
    [
        (lambda x, y: np.tan(y) - x, np.pi / 2),
        (lambda x, y: np.sign(y - 1) * 2 + y - x / 2, 3.0),
        (lambda x, y: y * y - 2 * y + 1e-13 + x, 3.0),
        (lambda x, y: np.cos(y) - x / 2, np.pi),
        (lambda x, y: np.array([[0.1, 0.3], [0.7, 2.1]]) @ y - x * np.array([0.4, 2.8]), [1.0, 1.0]),
    ],
    ids=["pole", "jump", "near miss", "unresolved", "line of roots"],
)
def test_what_looks_like_a_regular_root(residual, guess):
    with pytest.raises(LinAlgError, match=r"did not converge|singular"):
        su.implicit(residual, guess)(1.0)


def test_a_residual_that_is_not_holomorphic():
    root = su.implicit(lambda x, y: y + np.conj(y) / 2 - x, guess=0j)
    assert_allclose(root(3 + 1j), 2 + 2j)
    assert_allclose(su.jvp(root)(1 + 0j, 1j), 2j)
    assert_allclose(su.grad(lambda x: root(x).imag + root(x).real)(1 + 0j), 2 / 3 + 2j)


def test_a_kink_at_the_root():
    root = su.implicit(lambda x, y: y + abs(y) / 2 + y * y - x, guess=1.0)
    assert_allclose(su.taylor(root, 2)(0.0, 1.0), [0, 2 / 3, -8 / 27])
    assert_allclose(su.taylor(root, 2)(0.0, -1.0), [0, -2, -8])
    with pytest.raises(LinAlgError, match="no derivative of order"):
        su.tensor(root, 2)(0.0)


def test_single_precision_and_no_unknowns():
    root = su.implicit(lambda x, y: y * y - x, guess=np.float32(1))
    assert_allclose(su.taylor(root, 1)(np.float32(4)), np.float32([2, 0.25]), strict=True)
    assert su.jacobian(root)(np.zeros(0)).shape == (0, 0)


def test_a_near_miss_at_a_kink_in_single_precision():
    with pytest.raises(LinAlgError, match="did not converge"):
        su.implicit(lambda x, y: abs(y - 300) + x, np.float32(310))(np.float32(5e-3))


def test_steps_go_on_while_they_gain_digits():
    def bratu(load, y):
        end = np.zeros(1, y.dtype)
        return np.diff(np.concatenate([end, y, end]), 2) * 200**2 + load * np.exp(y)

    # The continuous solution peaks at 2 log cosh(θ / 4), where θ = sqrt(2 load) cosh(θ / 4).
    theta = mp.findroot(lambda theta: theta - mp.sqrt(7) * mp.cosh(theta / 4), 4)
    peak = su.implicit(bratu, np.zeros(199, "f"))(np.float32(3.5)).max()
    assert_allclose(peak, float(2 * mp.log(mp.cosh(theta / 4))), rtol=1e-3)


def test_a_special_function_that_is_noisier_than_its_rounding():
    levels = np.arange(-20.0, 0)
    roots = su.implicit(lambda level, y: scipy.special.betaln(y, 1e4) - level, 1.0)(levels)
    assert_allclose([float(mp.log(mp.beta(root, 1e4))) for root in roots], levels, atol=1e-9)
    levels = np.arange(4, 10) / 100
    roots = su.implicit(lambda level, y: scipy.special.hyperu(1.3, 2.1, y) - level, 1.0)(levels)
    assert_allclose([float(mp.hyperu(1.3, 2.1, root)) for root in roots], levels, rtol=1e-8)


def test_a_graph_replays_the_guess():
    graph, x = su.CGraph(), su.Function(2.0)
    graph.dependentFunctionList = [su.implicit(lambda x, y: y * y - x * x, lambda x: x)(x)]
    assert graph.trace_off().gradient(-3.0) == 1


def test_a_branch_inside_an_inner_root():
    inner = su.implicit(lambda x, y: (y**3 + y if y > 0 else 3 * y) - x, 1.0)
    assert_allclose(su.value_and_grad(su.implicit(lambda x, y: inner(y) + y - x, 1.0))(-5.0), [-3.75, 0.75])


def test_an_entry_that_nothing_reads_may_be_singular():
    root = su.implicit(lambda x, y: y + y**3 - np.sqrt(x), 0.0)
    assert_allclose(su.grad(lambda x: root(x)[1])(np.array([0.0, 4.0])), [0, 1 / 16])


def test_a_residual_that_catches_an_error():
    def residual(x, y):
        try:
            return np.linalg.cholesky(np.eye(1) * y)[0, 0] - x
        except LinAlgError:
            return y - 1e3

    assert_allclose(su.value_and_grad(su.implicit(residual, 1.0))(0.1), [0.01, 0.2])
    assert_allclose(su.implicit(residual, -1.0)(0.1), 0.01)
