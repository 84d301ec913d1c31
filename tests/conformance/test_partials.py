"""Mixed partial derivatives of every operation, and of random formulas through order 8, entry by entry."""

import itertools
import math

import mpmath
import numpy as np
import pytest

import symutp as su
from symutp import UTPM
from symutp.multivariate import propagation, rules
from tests.conformance.judge import assert_entries
from tests.conformance.runs import random_for, repeats, some, units
from tests.tracing.checker import all_samples, with_list_of_results

SAMPLES = all_samples()


def _on_a_plane(sample, random):
    """Return the sample as a real function of two variables, which move all its arguments."""
    function, *points = sample
    points = [np.asarray(x) for x in points]
    slopes = [random.uniform(-1, 1, (2, *x.shape, 2)) @ [1, 1j if x.dtype.kind == "c" else 0] for x in points]

    def restricted(t):
        moved = [x + t[0] * v[0] + (t[1] + t[0] * t[1]) * v[1] for x, v in zip(points, slopes, strict=True)]
        results = with_list_of_results(function)(*moved)
        return np.concatenate([np.ravel(part) for y in results for part in (y.real, y.imag)])

    return restricted


def _check_against_series(function, order):
    """The derivatives must add up to the last coefficient along as many lines as determine them."""
    found = su.tensor(function, order)(np.zeros(2))
    angles = np.pi * (np.arange(order + 1) + 0.3) / (order + 1)
    for direction in np.stack([np.cos(angles), np.sin(angles)], 1):
        series = su.taylor(function, order)(np.zeros(2), direction)
        predicted, terms = found, abs(found)
        for _ in range(order):
            predicted, terms = predicted @ direction, terms @ abs(direction)
        # A result that is zero in theory is the rounding error of the others.
        terms = terms / math.factorial(order) + 1e-3 * abs(series).max()
        assert_entries(predicted / math.factorial(order), series[-1], 1e-9, terms, "against a series")
    return found


@pytest.mark.parametrize("name", some(SAMPLES, 150, "partials"))
def test_every_operation_in_any_units(name, monkeypatch):
    random = random_for("partials", name)
    function, order = _on_a_plane(SAMPLES[name], random), int(random.integers(2, 5))
    monkeypatch.setattr(rules, "unknown", lambda _, node, *tails: pytest.fail(f"{node.op.name} has no rule"))
    found = _check_against_series(function, order)
    scales = units(random, 2)
    rescaled = su.tensor(lambda t: function(scales * t), order)(np.zeros(2))
    assert_entries(rescaled / math.prod(np.ix_(*[scales] * order)), found, 1e-9, 1e-3 * abs(found).max(), "in units")


@pytest.mark.parametrize("name", some(SAMPLES, 25, "nested partials"))
def test_every_operation_under_another_transform(name):
    function = _on_a_plane(SAMPLES[name], random_for("nested partials", name))
    second, third = (su.tensor(function, order)(np.zeros(2)) for order in (2, 3))
    size = 1e-2 * max(abs(third).max(), abs(second).max(), abs(function(np.zeros(2))).max())
    compiled = su.jit(su.tensor(function, 2))
    compiled(np.zeros(2))
    assert_entries(compiled(np.zeros(2)), second, 1e-9, size, "compiled")
    assert_entries(su.jvp(su.tensor(function, 2))(np.zeros(2), [1, 0]), third[..., 0], 1e-9, size, "forward")
    point = UTPM.variable(np.zeros(2), 1, [0, 1])
    moving = su.tensor(function, 2)(point) + 0 * point[0]  # A constant comes back as a plain array.
    assert_entries(moving.data[1, 0], third[..., 1], 1e-9, size, "at a polynomial")


@pytest.mark.parametrize("rule", ["product", "bilinear"])
def test_a_slightly_wrong_rule_is_caught(rule, monkeypatch):
    right = getattr(rules, rule)

    name = "multiply" if rule == "product" else "matmul"
    monkeypatch.setitem(propagation._BILINEAR, name, lambda *given: right(*given) * (1 + 1e-7))
    function = _on_a_plane((lambda a: (a * a) @ a, np.eye(2) + 1), random_for(rule))
    with pytest.raises(AssertionError, match="against a series"):
        _check_against_series(function, 3)


# Every derivative of these is positive where their arguments are small and positive, so nothing cancels.
_STEPS = [
    lambda a, b, library: a * b,
    lambda a, b, library: library.exp(a + b) / 8,
    lambda a, b, library: a / (4 - b),
    lambda a, b, library: library.tan(a / 2) + b,
    lambda a, b, library: (1 - a / 4) ** -b / 4,
    lambda a, b, library: 1 / library.sqrt(4 - a * b),
    lambda a, b, library: -library.log(1 - a / 4) * library.cosh(b),
]


def _random_formula(random, variables):
    """Return a sum of terms of unlike size, each in some of the variables, which have unlike units."""
    scales, weights = units(random, variables), 10.0 ** random.integers(-20, 21, 3)
    recipes = [(random.choice(len(_STEPS), 2), random.choice(variables, 3)) for _ in weights]

    def formula(x, library=np):
        total = 0
        for weight, (steps, (first, *others)) in zip(weights, recipes, strict=True):
            term = x[first] / scales[first]
            for step, other in zip(steps, others, strict=True):
                term = _STEPS[step](term, x[other] / scales[other], library)
            total = total + float(weight) * term
        return total

    return formula, scales


@pytest.mark.parametrize("number", repeats(12, 300))
def test_unlike_terms_in_unlike_units(number):
    random = random_for("unlike terms", number)
    order = 8 - number % 6
    formula, scales = _random_formula(random, 3)
    point = scales * random.uniform(0.2, 0.9, 3)
    found = su.tensor(formula, order)(point)
    for index in some(itertools.combinations_with_replacement(range(3), order), 3, number)[::-1][:8]:
        orders = np.bincount(index, minlength=3)
        with mpmath.workdps(120):
            on_unit_scale = lambda *u: formula([v * float(s) for v, s in zip(u, scales, strict=True)], mpmath)  # noqa: E731
            exact = mpmath.diff(on_unit_scale, (point / scales).tolist(), orders.tolist())
            expected = float(mpmath.chop(exact, 1e-80)) / np.prod(scales**orders)
        assert_entries(found[index], expected, 1e-13, label=f"tensor at {index}")
        assert_entries(su.partial(formula, orders)(point), expected, 1e-13, label=f"partial {orders}")
