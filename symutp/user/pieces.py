"""Piecewise definitions in which a piece holds at a single point, as the 1 that fills the hole in sin(u)/u.

Such a piece gives the value there, but says nothing about the derivatives. It is replaced by the Taylor polynomial of
its neighbour where that can be found. A fractional power is added, which makes all further derivatives NaN.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

Piece = tuple[sp.Expr, Boolean]

_ORDER = 8
_DEEPEST_ZERO = 4
_MOST_OPERATIONS = 300
_KINKED = (sp.Abs, sp.sign, sp.Max, sp.Min, sp.Heaviside, sp.Piecewise, sp.Derivative, sp.Subs)


def with_isolated_points(whole: sp.Piecewise) -> list[Piece]:
    """Return the pieces, after one more for each boundary on which a piece holds that holds on neither side."""
    pieces = list(_flattened(whole))
    relations = {relation for _, condition in pieces for relation in condition.atoms(Relational)}
    added = []
    for gap in sorted({_gap(relation)[1] for relation in relations}, key=sp.default_sort_key):
        real_gap = gap.xreplace({symbol: sp.Dummy(real=True) for symbol in gap.free_symbols})
        on, *sides = (_given_sign(pieces, gap, sign) for sign in ((0, 1) if real_gap.is_nonnegative else (0, 1, -1)))
        chosen = zip(*map(_exclusive_conditions, (on, *sides)), strict=True)
        is_isolated = sp.to_nnf(sp.Or(*(sp.And(here, *map(sp.Not, beside)) for here, *beside in chosen)))
        if is_isolated != sp.false:
            root = _root(gap)
            added.append((_about(root, on, sides), sp.And(sp.Eq(root, 0), is_isolated)))
    return added + pieces


def _flattened(whole: sp.Piecewise) -> Iterator[Piece]:
    for value, condition in whole.args:
        if isinstance(value, sp.Piecewise) and value.args[-1].cond == sp.true:
            yield from ((inner, sp.And(condition, own)) for inner, own in _flattened(value))
        else:
            yield value, condition


def _gap(relation: Relational) -> tuple[sp.Expr, sp.Expr]:
    """Write lhs - rhs as a number times an expression that all relations with the same boundary share."""
    factor, gap = (relation.lhs - relation.rhs).as_content_primitive()
    return (-factor, -gap) if gap.could_extract_minus_sign() else (factor, gap)


def _root(gap: sp.Expr) -> sp.Expr:
    """Return a simpler expression with the same zeros."""
    return _root(gap.args[0]) if isinstance(gap, sp.Abs) or (gap.is_Pow and gap.exp.is_positive) else gap


def _given_sign(pieces: list[Piece], gap: sp.Expr, sign: int) -> list[Piece]:
    def decided(relation: Relational) -> Boolean:
        factor, own = _gap(relation)
        return relation.func(factor * sign, 0) if own == gap else relation

    return [(value, when.xreplace({r: decided(r) for r in when.atoms(Relational)})) for value, when in pieces]


def _exclusive_conditions(pieces: list[Piece]) -> list[Boolean]:
    return [sp.And(own, *(sp.Not(earlier) for _, earlier in pieces[:j])) for j, (_, own) in enumerate(pieces)]


def _about(root: sp.Expr, on: list[Piece], sides: list[list[Piece]]) -> sp.Expr:
    """Return the function where `root` is zero, with as many of its derivatives as can be found."""
    slopes = {u: root.diff(u) for u in sorted(root.free_symbols, key=str)}
    if not all(slope.is_number for slope in slopes.values()):
        return sp.Piecewise(*on) + sp.sqrt(sp.Abs(root))
    (variable, slope), step = next(iter(slopes.items())), sp.Dummy()
    place = sp.expand(variable - root / slope)

    def at_boundary(pieces: list[Piece]) -> sp.Expr:
        return sp.Piecewise(*((value, when.xreplace({variable: place})) for value, when in pieces))

    for side in sides:
        series = _taylor(at_boundary(side).xreplace({variable: place + step / slope}), step)
        if len(series) > 1 and sp.expand(series[0] - at_boundary(on).xreplace({variable: place})).is_zero:
            unknown = sp.Function("power")(sp.Abs(root), len(series) - sp.Rational(63, 64))
            return sp.Add(*(term * root**order for order, term in enumerate(series)), unknown)
    return sp.Piecewise(*on) + sp.Function("cusp")(root)


def _taylor(expression: sp.Expr, step: sp.Symbol) -> list[sp.Expr]:
    """Return the first coefficients of a quotient about step = 0, after cancelling a common zero."""
    above, below = (list(_coefficients(part, step)) for part in expression.as_numer_denom())
    depth = next((order for order, term in enumerate(below) if term != 0), len(below))
    if any(term != 0 for term in above[:depth]):
        return []
    series: list[sp.Expr] = []
    for order in range(min(len(above) - depth, len(below) - depth, _ORDER + 1)):
        known = sp.Add(*(term * below[depth + order - k] for k, term in enumerate(series)))
        series.append(sp.expand((above[depth + order] - known) / below[depth]))
        if sp.count_ops(series[-1]) > _MOST_OPERATIONS / _ORDER:
            break
    return series


def _coefficients(expression: sp.Expr, step: sp.Symbol) -> Iterator[sp.Expr]:
    """Differentiate for as long as the result is finite and of modest size; `sympy.series` may never return."""
    for order in range(_ORDER + _DEEPEST_ZERO + 1):
        if expression.has(*_KINKED) or sp.count_ops(expression) > _MOST_OPERATIONS:
            return
        term = sp.expand(expression.xreplace({step: sp.S.Zero}))
        if term.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds):
            return
        yield term / math.factorial(order)
        expression = expression.diff(step)
