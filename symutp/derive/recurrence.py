"""Solve each equation of a system for coefficient d."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import sympy
from sympy import Eq, Expr, IndexedBase, Piecewise, Sum, Symbol
from sympy.logic.boolalg import Boolean

from symutp.catalogue import BUILT_IN, Record
from symutp.catalogue.record import IsNaN, y
from symutp.derive.adjoint import derivatives, is_always_complex, outlives_value
from symutp.derive.ladder import derive_ladder
from symutp.derive.system import (
    Choice,
    DoesNotClose,
    Equation,
    Flow,
    Quadratic,
    Quotient,
    Root,
    Supplied,
    System,
    close_system,
)

d = Symbol("d", integer=True, positive=True)
k = Symbol("k", integer=True)


class Assignment(NamedTuple):
    """One line of a recurrence."""

    target: Expr
    value: Expr


@dataclass(frozen=True)
class Recurrence:
    """How the coefficients of y follow from those of the arguments.

    Attributes
    ----------
    record
        The function.
    pattern
        For each argument, "s" if it is a series and "c" if it is a constant.
    base
        Coefficient 0 of every series, and the constants that all steps share.
    step
        Coefficient `d` >= 1 of every series. A series `utilde` holds d * u[d].
    singular
        Where the record's `Singularity` takes over, in terms of `base`.
    prelude
        The operands that follow the arguments. All are laid out as series.
    """

    record: Record
    pattern: str
    base: tuple[Assignment, ...]
    step: tuple[Assignment, ...]
    singular: Boolean | None
    prelude: tuple[Supplied, ...]

    @property
    def operands(self) -> tuple[tuple[Symbol, bool], ...]:
        """Each operand of the kernel, and whether it is a series."""
        arguments = zip(self.record.arguments, (kind == "s" for kind in self.pattern), strict=True)
        return (*arguments, *((supplied.symbol, True) for supplied in self.prelude))


def coefficient(series: Symbol, index: Expr | int) -> Expr:
    """Return the symbol of one coefficient of a series."""
    return IndexedBase(series)[index]


def derive_recurrence(
    record: Record, pattern: str, is_complex: bool = False, known: Mapping[str, Record] = BUILT_IN
) -> Recurrence:
    """Derive the recurrence of `record` for general d; `known` holds the functions that it may refer to."""
    solver = _Solver(close_system(record, pattern, is_complex, known))
    if outlives_value(record) and not is_complex:
        solver.guard = known["defined"].value.xreplace({known["defined"].arguments[0]: coefficient(y, 0)})
    for symbol, equation in solver.system.equations.items():
        solver.solve(symbol, equation)
    singular = None if record.singularity is None else solver.at_base(record.singularity.where)
    if singular is None and (solver.system.singular or record.is_users):
        # A user's function has no declared domain, so a value that is NaN has to tell.
        singular = solver.at_base(sympy.Or(*solver.system.singular, *[IsNaN(y)] * record.is_users))
    prelude = solver.system.prelude
    return Recurrence(
        record, pattern, tuple(solver.base), tuple(solver.step), None if singular == sympy.false else singular, prelude
    )


def full_pattern(record: Record, known: Mapping[str, Record] = BUILT_IN) -> str:
    """Return the pattern in which every argument is a series that can be one."""
    return "".join("c" if slope is None else "s" for slope in derivatives(record, known))


def find_recurrence(record: Record, is_complex: bool, known: Mapping[str, Record] = BUILT_IN) -> Recurrence | None:
    """Return the recurrence for the full pattern, or None if the function has none for such arguments."""
    if (is_complex and not record.has_complex_kernel) or derive_ladder(record, known):
        return None
    if not is_complex and is_always_complex(record, known):
        return None
    try:
        return derive_recurrence(record, full_pattern(record, known), is_complex, known)
    except DoesNotClose:
        return None


def _square_sum(series: Symbol, first: int) -> Expr:
    """Sum u[k] u[d - k] over k = first, ..., d - first, taking each symmetric pair once."""
    pairs = Sum(coefficient(series, k) * coefficient(series, d - k), (k, first, sympy.floor((d - 1) / 2)))
    middle = Piecewise((coefficient(series, sympy.floor(d / 2)) ** 2, Eq(sympy.Mod(d, 2), 0)), (0, True))
    return 2 * pairs + middle


class _Solver:
    def __init__(self, system: System) -> None:
        self.system = system
        self.series = {*system.operands, *system.equations}
        self.base = [Assignment(self.at_base(symbol), self.at_base(base)) for symbol, base in system.bases.items()]
        self.step: list[Assignment] = []
        self.guard: Expr = sympy.S.One

    def at_base(self, expression: Expr) -> Expr:
        return expression.xreplace({symbol: coefficient(symbol, 0) for symbol in self.series})

    def at_step(self, quadratic: Expr) -> Expr:
        """Return coefficient d of a sum of constants times at most two series."""
        total = sympy.S.Zero
        for term in sympy.Add.make_args(quadratic):
            constant, product = term.as_independent(*self.series, as_Add=False)
            if product.is_Symbol:
                total += constant * coefficient(product, d)
            elif product.is_Pow:
                total += constant * _square_sum(product.base, 0)
            elif product.is_Mul:
                left, right = product.args
                total += constant * Sum(coefficient(left, k) * coefficient(right, d - k), (k, 0, d))
        return total

    def tilde(self, series: Symbol) -> Symbol:
        """Return the series of d * u[d], which all sums over u' share."""
        scaled = Symbol(f"{series.name}tilde")
        if all(target != coefficient(scaled, d) for target, _ in self.step):
            self.step.append(Assignment(coefficient(scaled, d), d * coefficient(series, d)))
        return scaled

    def over(self, pivot: Expr, series: Symbol) -> Expr:
        """Return the factor that divides by `pivot`, a multiple of the base value of `series`."""
        if self.guard != 1:
            name = Symbol(f"{series.name}pivot")
            self.base.append(Assignment(name, pivot * self.guard))
            return 1 / name
        # The reciprocal of a subnormal or huge number overflows or loses digits. A square root is never either.
        factors = sympy.Mul.make_args(self.system.bases.get(series, series))
        if not all(factor.is_Pow and factor.exp == sympy.S.Half for factor in factors):
            return 1 / pivot
        line = Assignment(Symbol(f"{series.name}inverse"), 1 / pivot)
        if line not in self.base:
            self.base.append(line)
        return line.target

    def solve(self, symbol: Symbol, equation: Equation) -> None:
        match equation:
            case Quadratic(right):
                value = self.at_step(right)
            case Quotient(right, divisor):
                known = Sum(coefficient(symbol, k) * coefficient(divisor, d - k), (k, 0, d - 1))
                value = (self.at_step(right) - known) * self.over(coefficient(divisor, 0), divisor)
            case Root(right):
                value = (self.at_step(right) - _square_sum(symbol, 1)) * self.over(2 * coefficient(symbol, 0), symbol)
            case Flow():
                value = self._integrate(symbol, equation)
            case Choice():
                value = self._choose(symbol, equation)
        self.step.append(Assignment(coefficient(symbol, d), value))

    def _integrate(self, symbol: Symbol, flow: Flow) -> Expr:
        """Compare coefficient d - 1 of both sides of the differential equation."""
        right = sympy.S.Zero
        for slope, series in flow.terms:
            constant, factor = slope.as_independent(*self.series, as_Add=False)
            scaled = self.tilde(series)
            if factor == 1:
                right += constant * coefficient(scaled, d)
            else:
                right += constant * Sum(coefficient(scaled, k) * coefficient(factor, d - k), (k, 1, d))
        if flow.divisor is None:
            return right / d
        own = Symbol(f"{symbol.name}tilde")
        known = Sum(coefficient(own, k) * coefficient(flow.divisor, d - k), (k, 1, d - 1))
        solved = (right - known) * self.over(coefficient(flow.divisor, 0), flow.divisor)
        self.step.append(Assignment(coefficient(own, d), solved))
        return coefficient(own, d) / d

    def _choose(self, symbol: Symbol, choice: Choice) -> Expr:
        """Let the first coefficient that differs decide; up to there, either branch gives the same coefficients."""
        gap = Symbol(f"{symbol.name}gap")
        lead, trail = self.at_base(choice.lead), self.at_base(choice.trail)
        # Equal infinities are a tie, although their difference is NaN.
        self.base.append(Assignment(coefficient(gap, 0), Piecewise((0, Eq(lead, trail)), (lead - trail, True))))
        earlier, current = coefficient(gap, d - 1), coefficient(gap, d)
        difference = self.at_step(choice.lead) - self.at_step(choice.trail)
        self.step.append(Assignment(current, Piecewise((difference, Eq(earlier, 0)), (earlier, True))))
        first, second = self.at_step(choice.first), self.at_step(choice.second)
        return Piecewise((sympy.nan, IsNaN(current)), (first, current >= 0), (second, True))
