"""Smooth functions that are written with kinks, or with roots of elements that no input moves, in every mode.

Each comes with a form that has neither, from which mpmath takes the expected values.
"""

import itertools

import mpmath as mp
import numpy as np
import pytest
from numpy.linalg import norm

import symutp as su
from symutp import UTPM
from tests.conformance.judge import assert_entries
from tests.conformance.modes import FIRST_ORDER, SECOND_ORDER
from tests.conformance.runs import random_for, repeats, some

X, Y = np.array([[1.0, 2.0], [1.0, -1.0], [0.0, 0.0], [1.0, 0.5]]), np.array([1.0, 0.0, 1.0, 1.0])
T, W = np.array([0.0, 1.0, 2.0, 5.0]), np.array([0.1, 0.3, 0.6, 0.9])


def softplus(z):
    return np.maximum(0, z) + np.log1p(np.exp(-abs(z)))


def logistic_loss(w):
    return np.sum(softplus(X @ w) - X @ w * Y)


def _softplus(z):
    return mp.log(1 + mp.exp(z))


def _over_data(term):
    return lambda *p: sum(float(w) * term(float(t), *p) for t, w in zip(T, W, strict=True))


def _distances(x):
    points = np.stack([x, x[::-1] ** 2], 1)
    return norm(points[:, None] - points, axis=-1)


def _distance(a, b):
    return mp.hypot(a - b, a * a - b * b)


def _in_a_buffer(x):
    parts = np.zeros(3, like=x)
    parts[0], parts[1] = np.maximum(x[0], x[1]), np.minimum(x[0], x[1])
    parts[2] = np.sqrt(parts[2] * x[0])
    return parts[0] * parts[1] + parts[2]


# By name: the function, its smooth form, and the point.
KINKS = {
    "softplus": (lambda x: softplus(x[0]) * (1 + x[1]), lambda a, b: _softplus(a) * (1 + b), [0, 0]),
    "log-sigmoid": (
        lambda x: np.sum(np.minimum(x, 0) - np.log1p(np.exp(-abs(x)))),
        lambda a, b: -_softplus(-a) - _softplus(-b),
        [0, 0],
    ),
    "logistic loss": (
        logistic_loss, lambda a, b: sum(_softplus(z) - z * y for z, y in zip(X @ [a, b], Y, strict=True)), [0, 0]
    ),
    "max + min": (lambda x: np.max(x) + np.min(x), lambda a, b: a + b, [1, 1]),
    "max * min": (lambda x: np.maximum(x[0], x[1]) * np.minimum(x[0], x[1]), lambda a, b: a * b, [1, 1]),
    "max * min at zero": (lambda x: np.max(x) * np.min(x), lambda a, b: a * b, [0, 0]),
    "three ranks": (lambda x: np.max(x) * np.median(x) * np.min(x), lambda a, b, c: a * b * c, [2, 2, 2]),
    "logaddexp": (
        lambda x: np.max(x) + np.log1p(np.exp(np.min(x) - np.max(x))), lambda a, b: a + _softplus(b - a), [1, 1]
    ),
    "clip": (lambda x: np.clip(x[0], x[1], x[1]) ** 2, lambda a, b: b * b, [1, 1]),
    "two ramps": (lambda x: np.exp(np.maximum(x[0] * np.array([1, -1]), 0) @ [1, -1]), lambda a, b: mp.exp(a), [0, 1]),
    "four boundaries": (
        lambda x: np.exp(abs(x[0] + x[1]) + abs(x[1] - x[0]) - 2 * np.max(abs(x)) + x[0]),
        lambda a, b: mp.exp(a),
        [0, 0],
    ),
    "sign": (lambda x: np.sign(x[0]) * np.sin(abs(x[0])) * x[1], lambda a, b: mp.sin(a) * b, [0, 2]),
    "copysign": (lambda x: np.copysign(np.sin(abs(-x[0])), -x[0]) * x[1], lambda a, b: -mp.sin(a) * b, [0, 2]),
    "tie of second order": (lambda x: np.maximum(0, x @ x) + abs(-x[0] ** 2), lambda a, b: 2 * a * a + b * b, [0, 0]),
    "buffer": (_in_a_buffer, lambda a, b: a * b, [1, 1]),
}  # fmt: skip

_WEIBULL = _over_data(lambda t, a, b: mp.exp(-((t * a) ** b)) if t else 1)
_HILL = _over_data(lambda t, a, b, c: a / (1 + (t / b) ** c) if t else a)
_RISING = _over_data(lambda t, a, b, c: a / (1 + (b / t) ** c) if t else 0)
ZEROS = {
    "Weibull": (lambda p: np.exp(-((T * p[0]) ** p[1])) @ W, _WEIBULL, [0.3, 0.5]),
    "Weibull of shape 1": (lambda p: np.exp(-((T * p[0]) ** p[1])) @ W, _WEIBULL, [1, 1]),
    "Hill": (lambda p: p[0] / (1 + (T / p[1]) ** p[2]) @ W, _HILL, [1, 2, 1.5]),
    "Hill, rising": (lambda p: p[0] / (1 + (p[1] / T) ** p[2]) @ W, _RISING, [1, 2, 1.5]),
    "diffusion": (lambda p: np.sqrt(p[0] * T) @ W * p[1], _over_data(lambda t, a, b: mp.sqrt(a * t) * b), [0.5, 2]),
    "design matrix": (
        lambda p: np.cbrt(np.outer(T, [1, 2]) @ p) @ W, _over_data(lambda t, a, b: mp.cbrt(t * (a + 2 * b))), [1, 2]
    ),
    "semicircle": (
        lambda p: np.sqrt(np.maximum(1 - (T / p[0]) ** 2, 0)) @ W * p[1],
        _over_data(lambda t, a, b: mp.sqrt(max(1 - (t / a) ** 2, 0)) * b),
        [1.5, 0.5],
    ),
    "distances": (lambda x: np.sum(_distances(x)), lambda a, b: 2 * _distance(a, b), [1, 3]),
    "kernel": (lambda x: np.linalg.det(np.exp(-_distances(x))), lambda a, b: -mp.expm1(-2 * _distance(a, b)), [1, 2]),
    "two quotients": (
        lambda p: np.sum(np.sqrt((T[:2, None] / p[0] - T[:2] / p[0]) ** 2)) * p[1], lambda a, b: 2 * b / a, [2, 3]
    ),
}  # fmt: skip
CASES = KINKS | ZEROS

THIRD_ORDER = {
    "tensor": lambda f: su.tensor(f, 3),
    "jacobian of hessian": lambda f: su.jacobian(su.hessian(f)),
    "reverse over tensor": lambda f: FIRST_ORDER["reverse"](su.tensor(f, 2)),
    "hessian of grad": lambda f: su.hessian(su.grad(f)),
}


def _expected(form, point, order):
    found = np.empty((len(point),) * order)
    with mp.workdps(40):
        for index in itertools.product(range(len(point)), repeat=order):
            found[index] = mp.diff(form, point, np.bincount(index, minlength=len(point)).tolist())
    return found


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("order", [1, 2, 3])
def test_every_mode(name, order):
    function, form, point = CASES[name]
    modes, expected = (FIRST_ORDER, SECOND_ORDER, THIRD_ORDER)[order - 1], _expected(form, point, order)
    for mode in some(modes, (3, 2, 1)[order - 1], name):
        if "sign" in name and ("forward" in mode or "tensor" in mode):  # A series is NaN past a jump.
            continue
        with np.errstate(divide="ignore", invalid="ignore"):
            found = modes[mode](function)(np.array(point, float))
        assert_entries(found, expected, 1e-13, terms=1.0, label=f"{name}, {mode}")


@pytest.mark.parametrize("name", some(CASES, 12, "products"))
def test_products_polynomials_and_single_precision(name):
    function, form, point = CASES[name]
    gradient, hessian = _expected(form, point, 1), _expected(form, point, 2)
    x, v = np.array(point, float), np.eye(len(point))[-1]
    with np.errstate(divide="ignore", invalid="ignore"):
        assert_entries(su.vjp(function)(x, 2.0), 2 * gradient, 1e-13, terms=1.0)
        assert_entries(su.hvp(function)(x, v), hessian @ v, 1e-13, terms=1.0)
        series = su.grad(function)(UTPM.variable(x, 1, v)).data[:, 0]
        assert_entries(series, [gradient, hessian @ v], 1e-13, terms=1.0)
        assert_entries(su.grad(function)(x.astype(np.float32)), gradient, 1e-5, terms=1.0)


# Each is the identity, for any z.
_DISGUISES = [
    lambda z: np.maximum(z, 0) + np.minimum(z, 0),
    lambda z: 2 * np.maximum(0, z) - abs(z),
    lambda z: abs(-z) + 2 * np.minimum(0, z),
    lambda z: np.sort(np.stack([z, 0 * z]), 0)[1] + np.min(np.stack([0 * z, z]), 0),
    lambda z: z + np.sqrt(np.zeros(3) * z),
    lambda z: z + np.hypot(z - z, 0.0),
]


@pytest.mark.parametrize("number", repeats(6, 200))
def test_random_layers_of_disguised_identities(number):
    random = random_for("disguises", number)
    a, b = random.integers(-1, 2, (2, 3, 3)).astype(float)
    first, second = (_DISGUISES[k] for k in random.integers(len(_DISGUISES), size=2))

    def function(x):
        return np.sum(np.exp(second(b @ first(a @ x))))

    for mode in some([*FIRST_ORDER, *SECOND_ORDER], 3, number):
        transform, expected = (
            (FIRST_ORDER[mode], (b @ a).sum(0)) if mode in FIRST_ORDER else (SECOND_ORDER[mode], (b @ a).T @ b @ a)
        )
        assert_entries(transform(function)(np.zeros(3)), expected, 1e-13, terms=1.0, label=mode)


@pytest.mark.parametrize("name", [name for name in KINKS if "sign" not in name])
def test_a_tie_that_only_the_enclosing_transform_moves(name):
    """The slope of f(x₀ + p h) in p, at 1, has the gradient of f at x₀ in h."""
    function, form, point = KINKS[name]
    inners = ["forward", "reverse", "jacobian"]
    for outer, inner in some(itertools.product(FIRST_ORDER, inners), 3, name):

        def slope(h, inner=inner):
            return FIRST_ORDER[inner](lambda p: function(point + p * h))(np.ones(1))[0]

        with np.errstate(divide="ignore", invalid="ignore"):
            found = FIRST_ORDER[outer](slope)(np.zeros(len(point)))
        assert_entries(found, _expected(form, point, 1), 1e-13, terms=1.0, label=f"{outer} over {inner}")


@pytest.mark.parametrize("outer", FIRST_ORDER)
@pytest.mark.parametrize("inner", [su.grad, su.derivative])
def test_kinks_inside_and_beside_a_transform_agree(outer, inner):
    def function(x):
        return inner(lambda s: np.maximum(s, 0) ** 2)(x[0]) - 2 * np.maximum(-x[0], 0) + softplus(x[0])

    assert_entries(FIRST_ORDER[outer](function)(np.zeros(1)), [2.5], 1e-14)


@pytest.mark.parametrize("mode", THIRD_ORDER)
def test_a_smooth_residual_that_is_written_with_kinks(mode):
    """z + z³ = u has the root u - u³ + ..., and here u = a b."""
    root = su.implicit(lambda p, z: np.maximum(z, 0) - np.maximum(-z, 0) + z**3 - p[0] * p[1], 0.0)
    expected = _expected(lambda a, b: a * b - (a * b) ** 3, [0, 1], 3)
    assert_entries(THIRD_ORDER[mode](root)(np.array([0.0, 1.0])), expected, 1e-13, terms=1.0)


@pytest.mark.parametrize("outer", FIRST_ORDER)
@pytest.mark.parametrize("inner", [su.grad, su.derivative, su.jacobian])
def test_a_tie_that_takes_both_transforms_to_move(outer, inner):
    """The slope of softplus(w x) at x = 0 is w / 2."""
    found = FIRST_ORDER[outer](lambda w: inner(lambda x: softplus(w[0] * x))(0.0))(np.zeros(1))
    assert_entries(found, [0.5], 1e-14)


@pytest.mark.parametrize("outer", FIRST_ORDER)
@pytest.mark.parametrize("inner", [su.grad, su.jacobian])
def test_an_enclosing_variable_that_is_read_twice(outer, inner):
    """The slope of (x + w)² at x = 0 is 2 w."""
    found = FIRST_ORDER[outer](lambda w: inner(lambda x: (np.maximum(x, w[0]) + np.minimum(x, w[0])) ** 2)(0.0))
    assert_entries(found(np.zeros(1)), [2.0], 1e-14)


@pytest.mark.parametrize("direction", [3.0, -3.0])
@pytest.mark.parametrize("sign", [np.sign, lambda x: np.copysign(1.0, x)])
def test_a_sign_inside_a_series_takes_the_side_of_the_other_kinks(sign, direction):
    along = su.jvp(lambda x: sign(x) * abs(x) * np.exp(x))
    assert_entries(su.value_and_grad(lambda x: along(x, direction))(0.0), [direction, 2 * direction], 1e-14)


@pytest.mark.parametrize("unit", [1e9, 1e-6, 1e-9, 1e-13, 1e-20])
@pytest.mark.parametrize("order", [3, 4])
def test_tensors_of_a_logistic_model_in_odd_units(order, unit):
    """softplus(z) = log 2 + z / 2 + z² / 8 - z⁴ / 192 + ..., whose third coefficient is all rounding errors."""
    data, scales = np.array([1, -2, 3]), np.array([unit, 1, 1])

    def argument(a, b, c):
        return a * (data * (1 + b) + c) + c * data**2

    expected = _expected(lambda *p: sum(z / 2 + z**2 / 8 - z**4 / 192 for z in argument(*p)), [0, 0, 0], order)
    found = su.tensor(lambda p: np.sum(softplus(argument(*(p / scales)))), order)(np.zeros(3))
    units = np.prod(np.meshgrid(*[scales] * order, indexing="ij"), axis=0)
    assert_entries(found * units, expected, 1e-10, terms=1.0)


def test_a_squared_complex_modulus_in_odd_units():
    def function(p):
        a, b, c = p[0] / 1e-15, p[1], p[2]
        return abs((1 + 1j) * (b - a) * (c - a) * (c - b)) ** 2 / 2

    assert_entries(su.tensor(function, 2)(np.array([1e-15, 1, 2]))[0, 1], -2e15, 1e-12)
