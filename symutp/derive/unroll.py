"""Write a recurrence out for a fixed degree, and count its operations."""

from __future__ import annotations

from collections.abc import Iterable

import sympy
from sympy import Expr, Indexed

from symutp.catalogue.record import y
from symutp.derive.recurrence import Assignment, Recurrence, coefficient, d


class Grouped(Expr):
    """A sum in parentheses, over which SymPy will not distribute a factor."""

    is_commutative = True

    def doit(self, **hints: object) -> Expr:
        """Drop the parentheses."""
        return self.args[0].doit(**hints)


def variables(expression: sympy.Basic) -> set[Expr]:
    """Return the coefficients and constants that an expression reads."""
    if isinstance(expression, Indexed | sympy.Symbol):
        return {expression}
    return {variable for part in expression.args for variable in variables(part)}


def _written_out(total: sympy.Sum, degree: int) -> Expr:
    term, (index, first, last) = total.function.xreplace({d: degree}), total.limits[0].subs(d, degree)
    terms = [term.xreplace({index: sympy.Integer(position)}) for position in range(first, last + 1)]
    return Grouped(sympy.Add(*terms)) if len(terms) > 1 else sympy.Add(*terms)


def unroll(recurrence: Recurrence, degree: int) -> tuple[Assignment, ...]:
    """Return straight-line assignments for y[0], ..., y[degree], without those that nothing reads."""
    lines = list(recurrence.base)
    for current in range(1, degree + 1):
        for target, value in recurrence.step:
            given = {total: _written_out(total, current) for total in value.atoms(sympy.Sum)}
            given[d] = sympy.Integer(current)
            lines.append(Assignment(target.xreplace(given), value.xreplace(given)))
    needed = {coefficient(y, current) for current in range(degree + 1)}
    if recurrence.singular is not None:
        needed |= variables(recurrence.singular)
    kept = []
    for line in reversed(lines):
        if line.target in needed:
            needed |= variables(line.value)
            kept.append(line)
    return tuple(reversed(kept))


def count_operations(lines: Iterable[Assignment]) -> int:
    """Count the additions, multiplications, divisions and function calls."""
    return sum(_count(line.value) for line in lines)


def _count(expression: sympy.Basic) -> int:
    if isinstance(expression, Indexed) or not variables(expression):
        return 0
    if expression.is_Add or expression.is_Mul:
        # A sign turns an addition into a subtraction, and a reciprocal turns a product into a division.
        own = sum(part != -1 for part in expression.args) - 1
    else:
        own = int(expression.is_Function or (expression.is_Pow and expression.exp != -1))
    return own + sum(map(_count, expression.args))
