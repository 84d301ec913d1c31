"""The pullback of an elementary function, from its derivative."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import sympy
from sympy import Expr, Piecewise

from symutp.catalogue import BUILT_IN, Record
from symutp.catalogue.elementary import one_minus_square
from symutp.catalogue.record import y
from symutp.derive.lookup import find_record, is_arithmetic

BAR = sympy.Symbol("ybar")


def outlives_value(record: Record) -> bool:
    """Tell whether the derivative is a number outside the function's domain, as 1/x is where log(x) is not."""
    restricted = math.isfinite(record.domain[0]) or math.isfinite(record.domain[1])
    slopes = [slope.replace(one_minus_square, lambda u: 1 - u**2) for slope in record.partials if slope is not None]
    return restricted and all(
        not slope.has(y) and (record.routine is not None or slope.is_rational_function(*record.arguments) is True)
        for slope in slopes
    )


def _substituted(slope: Expr, given: Mapping[Expr, Expr]) -> Expr:
    """SymPy writes a condition on an argument that has pieces with ITE, which is spelled out here."""
    return slope.xreplace(given).replace(sympy.ITE, lambda test, yes, no: (test & yes) | (~test & no))


def differentiate(expression: Expr, variable: sympy.Symbol, known: Mapping[str, Record]) -> Expr | None:
    """Apply the chain rule with the records' derivatives. Return None if the variable enters a constant parameter."""
    if not expression.has(variable) or expression == variable:
        return sympy.Integer(expression == variable)
    if isinstance(expression, Piecewise):
        pieces = [(differentiate(value, variable, known), condition) for value, condition in expression.args]
        return None if any(slope is None for slope, _ in pieces) else Piecewise(*pieces)
    if is_arithmetic(expression):
        inner = expression.args
        stand_ins = [sympy.Dummy() if part.has(variable) else part for part in inner]
        whole, given = expression.func(*stand_ins), dict(zip(stand_ins, inner, strict=True))
        outer = [whole.diff(part).xreplace(given) if part.is_Dummy else 0 for part in stand_ins]
    else:
        record, inner = find_record(expression, known)
        given = dict(zip(record.arguments, inner, strict=True)) | {y: expression}
        outer = [slope if slope is None else _substituted(slope, given) for slope in derivatives(record, known)]
    factors: list[Any] = [
        (f, differentiate(u, variable, known)) for f, u in zip(outer, inner, strict=True) if u.has(variable)
    ]
    return None if any(part is None for pair in factors for part in pair) else sympy.Add(*(f * g for f, g in factors))


def derivatives(record: Record, known: Mapping[str, Record] = BUILT_IN) -> tuple[Expr | None, ...]:
    """Return the partial derivatives: those given, or else those of the value. A constant parameter has None."""
    return record.partials or tuple(
        None if argument in record.constants else differentiate(record.value, argument, known)
        for argument in record.arguments
    )


def is_always_complex(record: Record, known: Mapping[str, Record] = BUILT_IN) -> bool:
    """Tell whether real arguments give a complex value or derivative, as in exp(I x) and (-1)**x."""
    return any(part.has(sympy.I) for part in (record.value, *derivatives(record, known)) if part is not None)


def _dividing_last(slope: Expr) -> Expr:
    """Write u**-n as u**-(n - 1) / u. The first factor is in range if the function is, and u**n need not be."""
    return slope.replace(
        lambda part: part.is_Pow and part.exp.is_Integer and part.exp < -1 and not part.is_number,
        lambda part: sympy.Function("reciprocal")(part.base) ** (-part.exp - 1) / part.base,
    )


def derive_adjoints(record: Record, known: Mapping[str, Record] = BUILT_IN) -> tuple[Expr | None, ...]:
    """Return the adjoint of each argument, in terms of the arguments, `y` and `BAR`."""
    guard = sympy.Function("defined")(y) if outlives_value(record) or record.is_users else 1
    slopes = derivatives(record, known)
    if record.is_users:
        slopes = tuple(slope if slope is None else _dividing_last(slope) for slope in slopes)
    return tuple(slope if slope is None else BAR * slope * guard for slope in slopes)


def describe(record: Record, known: Mapping[str, Record] = BUILT_IN) -> str:
    """Return the definition on one line."""
    slopes = zip(record.arguments, derivatives(record, known), strict=True)
    parts = [f"y = {record.value}", *(f"dy/d{u} = {slope}" for u, slope in slopes if slope is not None)]
    return ",  ".join(" ".join(part.split()) for part in parts)
