"""What the compiler simplifies must hold at zeros, infinities and NaN, for values and for derivatives."""

import functools
import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su
from symutp.catalogue import ELEMENTARY

pytestmark = [pytest.mark.filterwarnings("ignore::RuntimeWarning"), pytest.mark.filterwarnings("error:su.jit runs")]

SPECIAL = [0.0, -0.0, 1.0, -1.0, 2.0, -2.0, 0.5, 3.0, np.inf, -np.inf, np.nan]
FUNCTIONS = {name: len(record.arguments) for name, record in ELEMENTARY.items() if hasattr(np, name)}
UNARY, BINARY = ([name for name, count in FUNCTIONS.items() if count == arity] for arity in (1, 2))


def assert_same(found, expected, label=""):
    """Judge infinities, NaN and the signs of zeros too."""
    assert found.dtype == expected.dtype
    assert_allclose(found, expected, rtol=8 * np.finfo(expected.dtype).eps, err_msg=label)
    assert_array_equal(np.signbit(found)[expected == 0], np.signbit(expected)[expected == 0], label)


def compiled_elsewhere(function, x):
    """Return the result at x of code that was traced at an ordinary point."""
    jitted = su.jit(function)
    jitted(np.full_like(x, 0.7))
    return jitted(x)


def folded(constant, x):
    """Return a traced value that the compiler knows to be a constant."""
    return np.full_like(x, constant)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("name", UNARY)
def test_functions_of_one_argument(name, dtype):
    function, x = getattr(np, name), np.array(SPECIAL, dtype)
    assert_same(compiled_elsewhere(function, np.tile(x, 3)), function(np.tile(x, 3)))
    assert_same(su.jit(lambda x: np.stack([function(folded(c, x[0])) for c in SPECIAL]))(x), function(x))


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("repeats", [1, 3])
@pytest.mark.parametrize("name", BINARY)
def test_constants_on_either_side_and_equal_operands(name, repeats, dtype):
    function, x = getattr(np, name), np.tile(np.array(SPECIAL, dtype), repeats)
    forms = {
        "(x, x)": lambda x: function(x, x),
        "(x, -x)": lambda x: function(x, -x),
        "(x, --x)": lambda x: function(x, np.negative(-x)),
    }
    # NumPy takes x**0.5 now as a power and now as a root, which differ at -0 and -inf.
    for c in [*SPECIAL[:6], *SPECIAL[7:], 0.25, 4.0, -3.0]:
        forms[f"(x, {c})"] = lambda x, c=c: function(x, folded(c, x))
        forms[f"({c}, x)"] = lambda x, c=c: function(c, x)
        forms[f"(constants, {c})"] = lambda x, c=c: function(
            np.stack([folded(d, x[0]) for d in SPECIAL]), folded(c, x[:11])
        )
    found = compiled_elsewhere(lambda x: [form(x) for form in forms.values()], x)
    for ours, (label, form) in zip(found, forms.items(), strict=True):
        # Which of two zeros is the greater is open in NumPy too.
        unsigned = 0 if name in ("maximum", "minimum") else -0.0
        assert_same(ours + unsigned, form(x) + unsigned, label)


MODES = {
    "series": lambda f: lambda x: su.taylor(f, 3)(x, 1.0),
    "gradient": su.grad,
    "second": lambda f: su.grad(su.grad(f)),
}


@pytest.mark.parametrize("mode", MODES.values(), ids=MODES)
@pytest.mark.parametrize("name", BINARY)
def test_derivatives_with_a_constant_operand(name, mode):
    function = getattr(np, name)
    forms = [(lambda x, _: function(x, x), 0.0), (lambda x, _: function(x, x - x), 0.0)]
    forms += itertools.product((function, lambda x, c: function(c, x)), (0.0, 1.0, -1.0, 2.0, np.inf, np.nan))

    def at(form, c):
        return mode(lambda x: form(x, c))

    for number, (form, c) in enumerate(forms):
        jitted = su.jit(at(form, c))
        for x in (0.7, 0.0, 1.0, -1.0, np.inf, np.nan, 2.0):
            found, expected = jitted(x), at(form, c)(x)
            # Dropping a zero by structure may turn NaN into that zero, or into the limit from ordinary numbers.
            nearby = at(form, c if np.isfinite(c) else 1e55)((x or 1e-60) if np.isfinite(x) else 1e60)
            limit = np.where(found == 0, 0, np.where(abs(nearby) > 1e50, nearby * np.inf, nearby))
            expected = np.where(np.isnan(expected) & ~np.isnan(found), limit, expected)
            assert_allclose(found, expected, rtol=1e-14, atol=1e-15, err_msg=f"form {number} of x = {x} and c = {c}")


DERIVATIVES = {
    "gradient": su.grad(lambda x: x[0] ** 2),
    "jacobian": su.jacobian(lambda x: x[:1] ** 2),
    "wide jacobian": su.jacobian(lambda x: x**2),
    "hessian": su.hessian(lambda x: x[0] ** 3),
    "series": lambda x: su.taylor(lambda x: 2 * x, 3)(x, 1.0),
    "direction": lambda x: su.jvp(lambda x: x)(x, np.arange(x.size) * 1.0),
    "empty sum": lambda x: np.sum(x[:0]),
}


@pytest.mark.parametrize("size", [3, 20, 300])
@pytest.mark.parametrize("derivative", DERIVATIVES.values(), ids=DERIVATIVES)
def test_a_zero_that_a_transform_returns_is_a_number(derivative, size):
    def function(x):
        zeros = derivative(x)
        first = zeros[(0,) * (zeros.ndim - 1)][:2] if zeros.ndim else zeros
        return [y for z in (zeros, first) for y in (z / z, z * np.inf, z / (x[0] - 1), z * x[-1])]

    x = np.append(np.ones(size - 1), np.nan)
    for found, expected in zip(compiled_elsewhere(function, x), function(x), strict=True):
        assert_array_equal(found, expected)


def test_the_memory_order_of_an_argument_is_part_of_its_signature():
    def function(x):
        y = 2 * x
        y.ravel()[1] = 0
        return np.ravel(y, "K")

    x = np.arange(24.0).reshape(2, 3, 4)
    for jitted in (su.jit(function), functools.partial(su.jit(lambda _, x: function(x)), 0)):
        for axes in itertools.permutations(range(3)):
            y = x.transpose(axes).copy().transpose(np.argsort(axes))
            assert_array_equal(jitted(y), function(y))


@pytest.mark.parametrize("degree", [1, 3])
@pytest.mark.parametrize("size", [(), (20,)])
@pytest.mark.parametrize(
    "function",
    [
        lambda u: np.arccos(1 - u),
        lambda u: np.arccosh(1 + u),
        lambda u: np.exp(np.log(u) / 2),
        lambda u: np.exp2(np.log2(u) / 2),
        lambda u: np.exp(-np.arctanh(1 - u)),
        lambda u: 1 / np.sqrt(1 / u),
        np.sqrt,
    ],
)
def test_the_slope_of_a_constant_square_is_zero_only_by_accident(function, size, degree):
    """Each function starts like the root of u = a t², so its slope in t is anything but zero."""

    def series(a):
        return su.taylor(lambda t: function(a[0] * t**2 + a[1]), degree)(0.0, 1.0)

    jitted = su.jit(series)
    for offset in (0.5, 0.0, 0.25):
        a = np.stack([np.full(size, 2.0), np.full(size, offset)])
        assert_allclose(jitted(a), series(a), rtol=1e-13)
        assert (jitted(a)[1] != 0).all() == (offset == 0)
