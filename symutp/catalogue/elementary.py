"""The built-in elementary functions. To add one, add its record and run `symutp regenerate`."""

from __future__ import annotations

from math import inf
from typing import Any

import sympy as sp
from sympy import Abs, Eq, I, Max, Min, Piecewise, Rational, cos, cosh, exp, log, nan, pi, sin, sinh, sqrt
from sympy.codegen.cfunctions import Cbrt, exp2, expm1, hypot, log1p, log2, log10

from symutp.catalogue.record import TINY, D, IsNaN, Record, Singularity, a, b, x, y

# Records refer to one another by name where SymPy has no such function, or would merge it with its neighbours.
cusp, leads, logistic, real, imag = sp.symbols("cusp leads logistic real imag", cls=sp.Function)
sec_squared, sech_squared = sp.symbols("sec_squared sech_squared", cls=sp.Function)
sech, csch, coth = sp.symbols("hyperbolic_secant hyperbolic_cosecant hyperbolic_cotangent", cls=sp.Function)
cos_arcsin, cosh_arcsinh, sinh_arccosh = sp.symbols("cos_arcsin cosh_arcsinh sinh_arccosh", cls=sp.Function)
cos_angle, sin_angle, one_minus_square = sp.symbols("cos_angle sin_angle one_minus_square", cls=sp.Function)


def unary(name: str, value: sp.Expr, derivative: sp.Expr | int | None = None, **options: Any) -> Record:
    """Return the record of y = f(x)."""
    return Record(name, value, () if derivative is None else (sp.sympify(derivative),), (x,), **options)


def binary(name: str, value: sp.Expr, *partials: sp.Expr | int, **options: Any) -> Record:
    """Return the record of y = f(a, b)."""
    return Record(name, value, tuple(map(sp.sympify, partials)), (a, b), **options)


def _sech_squared(z: sp.Expr) -> sp.Expr:
    """Return 1/cosh(z)**2 in a form that cannot overflow."""
    decay = exp(-2 * Max(z, -z, evaluate=False))
    return 4 * decay / (1 + decay) ** 2


def _root(degree: sp.Expr | int) -> Singularity:
    return Singularity(Eq(y, 0), "homogeneous", sp.sympify(degree))


def _far_out(form: sp.Expr) -> Singularity:
    """Where x**2 nearly overflows."""
    return Singularity(Abs(x**2) > 1 / TINY, "far", form)


_ARITHMETIC = (
    binary("add", a + b),
    binary("subtract", a - b),
    binary("multiply", a * b),
    binary("divide", a / b, 1 / b, -y / b),
    unary("negative", -x),
    unary("positive", x),
    unary("square", x**2),
    # y**2 may leave the range although its product with the adjoint does not.
    unary("reciprocal", 1 / x, -y / x),
)

_POWERS = (
    binary(
        "power",
        a**b,
        b * a ** (b - 1),
        y * log(a),
        domain=(0, inf),
        singularity=Singularity(
            Eq(b, sp.floor(b)) | (Abs(a * b * y) < TINY) | (Abs(a * y) < TINY) | (Abs(a * y) > 1 / TINY), "power"
        ),
    ),
    unary("sqrt", sqrt(x), 1 / (2 * y), domain=(0, inf), singularity=_root(Rational(1, 2))),
    unary("cbrt", Cbrt(x), 1 / (3 * y**2), real_only=True, singularity=_root(Rational(1, 3))),
    binary("hypot", hypot(a, b), cos_angle(a, b), sin_angle(a, b), real_only=True, singularity=_root(1)),
)

_EXPONENTIALS = (
    unary("exp", exp(x), y),
    unary("exp2", exp2(x), log(2) * y, complex_value=exp(log(2) * x)),
    # y + 1 would cancel far to the left.
    unary(
        "expm1",
        expm1(x),
        exp(x),
        complex_value=Piecewise((2 * exp(x / 2) * sinh(x / 2), Abs(x) < 1), (exp(x) - 1, True)),
    ),
    unary("log", log(x), 1 / x, domain=(0, inf)),
    unary("log2", log2(x), 1 / (log(2) * x), domain=(0, inf), complex_value=log(x) / log(2)),
    unary("log10", log10(x), 1 / (log(10) * x), domain=(0, inf), complex_value=log(x) / log(10)),
    unary(
        "log1p",
        log1p(x),
        1 / (1 + x),
        domain=(-1, inf),
        complex_value=Piecewise((2 * sp.atanh(x / (2 + x)), Abs(x) < Rational(1, 2)), (log(1 + x), True)),
    ),
    binary(
        "logaddexp",
        Piecewise((a + log(2), Eq(a, b)), (Max(a, b) + log1p(exp(-Abs(a - b))), True)),
        logistic(a - b),
        logistic(b - a),
        notation=log(exp(a) + exp(b)),
        real_only=True,
    ),
)

_TRIGONOMETRIC = (
    unary("sin", sin(x), cos(x)),
    unary("cos", cos(x), -sin(x)),
    unary("tan", sp.tan(x), sec_squared(x)),
    unary("arcsin", sp.asin(x), 1 / cos_arcsin(x), domain=(-1, 1)),
    unary("arccos", sp.acos(x), -1 / cos_arcsin(x), domain=(-1, 1)),
    unary("arctan", sp.atan(x), 1 / (1 + x**2), singularity=_far_out(-sp.atan(1 / x))),
    binary(
        "arctan2",
        sp.atan2(a, b),
        sin_angle(a, b) / hypot(a, b),
        -cos_angle(a, b) / hypot(a, b),
        real_only=True,
    ),
    # Dividing by x magnifies the rounding error of coefficient d by d! / (pi x)**d.
    unary("sinc", sin(pi * x) / (pi * x), singularity=Singularity(Abs(x) < 1 + D / 4, "removable", sin(pi * x) / pi)),
)

_HYPERBOLIC = (
    unary("sinh", sinh(x), cosh(x)),
    unary("cosh", cosh(x), sinh(x)),
    unary("tanh", sp.tanh(x), sech_squared(x)),
    unary("arcsinh", sp.asinh(x), 1 / cosh_arcsinh(x)),
    unary("arccosh", sp.acosh(x), 1 / sinh_arccosh(x), domain=(1, inf)),
    unary("arctanh", sp.atanh(x), 1 / one_minus_square(x), domain=(-1, 1)),
)

_PIECEWISE = (
    unary("absolute", Abs(x), 2 * leads(x, 0) - 1, complex_form=hypot(real(x), imag(x))),
    unary(
        "sign",
        sp.sign(x),
        0,
        complex_form=Piecewise((cusp(Abs(x)), Eq(x, 0)), (x / Abs(x), True)),
        singularity=Singularity(Eq(x, 0) | IsNaN(x), "jump"),
    ),
    binary("maximum", Max(a, b), leads(a, b), 1 - leads(a, b)),
    binary("minimum", Min(a, b), leads(b, a), 1 - leads(b, a)),
)

_RADIUS = hypot(a, b)
_OF_ANGLE = {"real_only": True, "public": False}

# A companion has a value of its own because the short form cancels (1 - tanh**2 at 20), overflows (1 + x**2) or picks
# the wrong side of a branch cut. The derivation still finds the short form for the higher coefficients.
_COMPANIONS = (
    unary("sec_squared", 1 / cos(x) ** 2, 2 * y * sp.tan(x), complex_value=_sech_squared(I * x), public=False),
    unary("sech_squared", _sech_squared(x), -2 * y * sp.tanh(x), notation=1 / cosh(x) ** 2, public=False),
    # For users' definitions. By the quotient rule, the derivatives of these are inf / inf far out.
    unary(sech.name, 1 / cosh(x), -y * sp.tanh(x), public=False),
    unary(csch.name, 1 / sinh(x), -y * coth(x), public=False),
    unary(coth.name, 1 / sp.tanh(x), -(csch(x) ** 2), public=False),
    unary("cos_arcsin", sqrt(1 - x) * sqrt(1 + x), -x / y, domain=(-1, 1), public=False),
    unary("cosh_arcsinh", hypot(1, x), x / y, complex_value=sqrt(1 + I * x) * sqrt(1 - I * x), public=False),
    unary("sinh_arccosh", sqrt(x - 1) * sqrt(x + 1), x / y, domain=(1, inf), public=False),
    unary("one_minus_square", (1 - x) * (1 + x), -2 * x, public=False),
    # The derivative of a / hypot(a, b) by the quotient rule cancels where a is the larger.
    binary("cos_angle", a / _RADIUS, sin_angle(a, b) ** 2 / _RADIUS, -y * sin_angle(a, b) / _RADIUS, **_OF_ANGLE),
    binary("sin_angle", b / _RADIUS, -y * cos_angle(a, b) / _RADIUS, cos_angle(a, b) ** 2 / _RADIUS, **_OF_ANGLE),
    # The derivative of y (1 - y) cancels near 0.
    unary("logistic", 1 / (1 + exp(-x)), sech_squared(x / 2) / 4, real_only=True, public=False),
    # 1 where a >= b for small t > 0, else 0.
    binary(
        "leads",
        Piecewise((nan, IsNaN(a) | IsNaN(b)), (1, a >= b), (0, True)),
        0,
        0,
        singularity=Singularity(Eq(a, b), "tie"),
        notation=Piecewise((1, a >= b), (0, True)),
        public=False,
    ),
    # A term that is 0 at x = 0, and has no derivative there unless x rests.
    unary("cusp", sqrt(Abs(x)), y / (2 * x), real_only=True, singularity=Singularity(Eq(x, 0), "jump"), public=False),
    # A factor that carries NaN from a value to its derivative, as for the logarithm of a negative number.
    unary("defined", Piecewise((nan, IsNaN(x)), (1, True)), 0, notation=sp.S.One, public=False),
)

ELEMENTARY: dict[str, Record] = {
    record.name: record
    for group in (_ARITHMETIC, _POWERS, _EXPONENTIALS, _TRIGONOMETRIC, _HYPERBOLIC, _PIECEWISE, _COMPANIONS)
    for record in group
}
