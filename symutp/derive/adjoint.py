"""The pullback of an elementary function, from its derivative."""

from __future__ import annotations

import math

import sympy

from symutp.catalogue import Record
from symutp.catalogue.record import y

BAR = sympy.Symbol("ybar")


def outlives_value(record: Record) -> bool:
    """Tell whether the derivative is a number outside the function's domain, as 1/x is where log(x) is not."""
    restricted = math.isfinite(record.domain[0]) or math.isfinite(record.domain[1])
    return restricted and all(
        not slope.has(y) and slope.is_rational_function(*record.arguments) is True for slope in record.derivatives
    )


def derive_adjoints(record: Record) -> tuple[sympy.Expr, ...]:
    """Return the adjoint of each argument, in terms of the arguments, `y` and `BAR`."""
    guard = sympy.Function("defined")(y) if outlives_value(record) else 1
    return tuple(BAR * slope * guard for slope in record.derivatives)
