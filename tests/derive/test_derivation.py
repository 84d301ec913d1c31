"""The symbolic stage: recurrences against SymPy's series, and their cost."""

from pathlib import Path

import pytest
import sympy

from symutp.catalogue import ELEMENTARY
from symutp.catalogue.record import IsNaN, x, y
from symutp.codegen.elementwise import patterns, specialized_source
from symutp.derive.recurrence import coefficient, derive_recurrence
from symutp.derive.unroll import count_operations, unroll

DEGREE = 4
t = sympy.Symbol("t", positive=True)
R = sympy.Rational
ARGUMENTS = [[R(3, 5), R(2, 3), R(-1, 4), R(5, 7), R(1, 9)], [R(7, 4), R(-3, 8), R(1, 2), R(2, 11), R(-4, 5)]]


def plain(expression):
    """Spell out the C library's functions, and pick the branch of a piecewise one."""
    for name in ("hypot", "Cbrt", "exp2", "expm1", "log1p", "log2", "log10"):
        expression = expression.replace(getattr(sympy.codegen.cfunctions, name), lambda *u, name=name: spelled(name, u))
    expression = expression.replace(IsNaN, lambda _: sympy.false)
    expression = expression.replace(lambda part: part.is_Relational, lambda part: part.subs(t, 0))
    for head, pick in ((sympy.Max, max), (sympy.Min, min)):
        expression = expression.replace(head, lambda *u, pick=pick: pick(u, key=lambda v: v.subs(t, 0)))
    expression = expression.replace(sympy.Abs, lambda u: u * sympy.sign(u.subs(t, 0)))
    return expression.replace(sympy.sign, lambda u: sympy.sign(u.subs(t, 0)))


def spelled(name, arguments):
    return getattr(sympy.codegen.cfunctions, name)(*arguments).expand(func=True)


@pytest.mark.parametrize(
    ("name", "pattern"), [(name, pattern) for name, record in ELEMENTARY.items() for pattern in patterns(record)]
)
def test_recurrence_gives_sympys_series(name, pattern):
    record = ELEMENTARY[name]
    values, curves = {}, {}
    for argument, kind, numbers in zip(record.arguments, pattern, ARGUMENTS, strict=False):
        numbers = [numbers[0] + int(record.domain[0] == 1), *numbers[1:]]
        if kind == "s":
            values |= {coefficient(argument, d): number for d, number in enumerate(numbers)}
            curves[argument] = sum(number * t**d for d, number in enumerate(numbers))
        else:
            values[argument] = curves[argument] = numbers[0]
    for target, value in unroll(derive_recurrence(record, pattern), DEGREE):
        values[target] = plain(value.xreplace(values).doit()).evalf(50)
    # Taylor's formula by SymPy's own differentiation; `sympy.series` needs minutes for some of these.
    expected = plain(record.value.xreplace(curves))
    for d in range(DEGREE + 1):
        assert abs(values[coefficient(y, d)] - expected.evalf(50, subs={t: 0}) / sympy.factorial(d)) < 1e-40
        expected = expected.diff(t) if d < DEGREE else None


@pytest.mark.parametrize("name", ["exp", "log", "sqrt", "reciprocal", "square", "sin", "tan", "arctan"])
def test_symbolic_coefficients_equal_sympys_series(name):
    numbers = sympy.symbols("x1:4")
    base = int(name in ("log", "sqrt", "reciprocal"))
    values = {coefficient(x, d): number for d, number in enumerate([sympy.Integer(base), *numbers])}
    for target, value in unroll(derive_recurrence(ELEMENTARY[name], "s"), 3):
        values[target] = plain(value.xreplace(values).doit())
    curve = base + sum(number * t**d for d, number in enumerate(numbers, 1))
    expected = sympy.series(ELEMENTARY[name].value.subs(x, curve), t, 0, 4).removeO()
    assert sympy.expand(sum(values[coefficient(y, d)] * t**d for d in range(4)) - expected) == 0


# Operations in units of D**2, from S. F. Walter and L. Lehmann's talk at EuroAD 2010. For tan, arcsin and arctan the
# talk gives two full sums.
@pytest.mark.parametrize(
    ("name", "pattern", "published", "ours"),
    [
        ("add", "ss", 0, 0),
        ("multiply", "sc", 0, 0),
        ("multiply", "ss", 1, 1),
        ("square", "s", 1, 0.5),
        ("divide", "ss", 1, 1),
        ("log", "s", 1, 1),
        ("exp", "s", 1, 1),
        ("sqrt", "s", 0.5, 0.5),
        ("power", "sc", 2, 2),
        ("sin", "s", 2, 2),
        ("cos", "s", 2, 2),
        ("tan", "s", 2, 1.5),
        ("arcsin", "s", 2, 2),
        ("arctan", "s", 2, 1.5),
    ],
)
def test_operation_counts(name, pattern, published, ours):
    recurrence = derive_recurrence(ELEMENTARY[name], pattern)
    low, middle, high = (count_operations(unroll(recurrence, degree)) for degree in (4, 8, 12))
    assert (high - 2 * middle + low) / (2 * 4**2) == ours <= published


def test_kernel_matches_its_snapshot():
    source = specialized_source(ELEMENTARY["sin"], "s", 3, "float64")
    snapshot = Path(__file__).with_name("sin_degree3.pyx.txt").read_text()
    assert source[source.index("cdef int sin_s") :] == snapshot
