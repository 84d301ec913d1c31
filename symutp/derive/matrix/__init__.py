"""From a factorization's defining equations to the step for coefficient d, and to its pullback."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import combinations

from sympy import Eq, MatrixExpr, MatrixSymbol

from symutp.catalogue.factorizations import Factorization, Structure
from symutp.derive.matrix.algebra import Algebra, Terms, expression, single
from symutp.derive.matrix.coefficients import linearize
from symutp.derive.matrix.columns import ColumnSolver
from symutp.derive.matrix.rules import Solver
from symutp.derive.matrix.transpose import transpose

__all__ = ["Derivation", "Pullback", "derive_factorization"]


@dataclass(frozen=True)
class Pullback:
    """Assignments, in order, from the adjoints of the ``seeded`` unknowns to the adjoints of all knowns."""

    seeded: tuple[MatrixSymbol, ...]
    steps: tuple[Eq, ...]


@dataclass(frozen=True)
class Derivation:
    """Every stage of one factorization's derivation, as SymPy equations that ``sympy.latex`` prints.

    Attributes
    ----------
    record
        The defining equations and the structures.
    coefficient
        Coefficient d of each defining equation: terms in the unknowns' coefficient d on the left, a residual of known
        terms on the right. ``step`` begins by defining the residuals.
    relative
        Each unknown's coefficient d relative to its base, up to a part outside the range of a rectangular base.
    reduced
        The equations that remain once the base factors are multiplied away.
    rule
        What solves them: "isolate", "substitute", "split" or "sylvester". See `symutp.derive.matrix.rules`.
    step
        Assignments, in order, that compute coefficient d. The kernel is printed from these.
    pullbacks
        One for each set of seeded unknowns, the full set first. The run-time pullbacks are printed from these.
    """

    record: Factorization
    coefficient: tuple[Eq, ...]
    relative: tuple[Eq, ...]
    reduced: tuple[Eq, ...]
    rule: str
    step: tuple[Eq, ...]
    pullbacks: tuple[Pullback, ...]


@cache
def derive_factorization(record: Factorization) -> Derivation:
    """Derive the step and the pullbacks of one record of the catalogue."""
    algebra = Algebra(record)
    equations = linearize(record, algebra)
    solver = ColumnSolver(record, algebra, equations)
    # Coefficient 1 has no earlier ones whose rounding could spread.
    first = Solver(record, algebra, equations[: len(record.equations)])
    varying = [matrix.symbol for matrix in record.unknowns if matrix.structure is not Structure.CONSTANT]
    seed_sets = [seeded for size in range(len(varying), 0, -1) for seeded in combinations(varying, size)]
    return Derivation(
        record=record,
        coefficient=_equations(
            (e.linear, single(e.residual) if e.residual in solver.steps else e.known) for e in equations
        ),
        relative=_equations((single(unknown), value) for unknown, value in solver.relative.items()),
        reduced=_equations(solver.reduced),
        rule=solver.rule,
        step=_equations((single(target), value) for target, value in solver.steps.items()),
        pullbacks=tuple(
            Pullback(seeded, _assignments(transpose(record, algebra, first.steps, seeded))) for seeded in seed_sets
        ),
    )


def _equations(sides: Iterable[tuple[Terms, Terms]]) -> tuple[Eq, ...]:
    return tuple(Eq(expression(left), expression(right), evaluate=False) for left, right in sides)


def _assignments(values: dict[MatrixExpr, MatrixExpr]) -> tuple[Eq, ...]:
    return tuple(Eq(target, value, evaluate=False) for target, value in values.items())
