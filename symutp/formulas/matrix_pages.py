"""The page of a factorization, which walks through its derivation."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import sympy
from sympy import Eq, Inverse, MatAdd, MatMul, ZeroMatrix

from symutp.catalogue.factorizations import ISOLATED, TIES, Factorization, Structure
from symutp.derive.matrix import Derivation, derive_factorization
from symutp.derive.matrix.algebra import Algebra, expression
from symutp.derive.matrix.nodes import Convolution, Outside, Reciprocals, Sylvester, Triangle, d, k
from symutp.formulas.page import Equations, Page, Prose

_RULES = {
    "isolate": "One unknown term remains, and its base factor is multiplied away.",
    "substitute": "This is a Sylvester equation with a triangular factor, which substitution solves.",
    "split": "The unknowns have complementary structures, so masks separate them.",
    "sylvester": "This is a Sylvester equation with diagonal factors, which a Hadamard product solves.",
}


def _sides(equations: Iterable[Eq]) -> Equations:
    return [(equation.lhs, equation.rhs) for equation in equations]


def matrix_page(record: Factorization, degree: int | None) -> Page:
    """Return the page of a record, with the steps written out up to `degree` if that is given."""
    derivation = derive_factorization(record)
    structured = [matrix for matrix in record.matrices if matrix.structure is not Structure.GENERAL]
    unknowns = " and ".join(["{}"] * len(record.unknowns)).replace(" and ", ", ", max(len(record.unknowns) - 2, 0))
    parts: dict[str, list[Any]] = {
        "Defining equations": [
            _sides(record.equations),
            Prose(
                f"These define {unknowns}."
                + "".join(
                    f" Here {{}} is {m.structure.value}." if m is structured[0] else f" {{}} is {m.structure.value}."
                    for m in structured
                ),
                *(matrix.symbol for matrix in (*record.unknowns, *structured)),
            ),
            *([Prose("It follows that"), _sides(record.consequences)] if record.consequences else []),
        ],
        "One coefficient": [
            Prose(
                "Coefficient {} is linear in the unknowns' coefficient {}, with known terms on the right:",
                d,
                d,
            ),
            _sides(derivation.coefficient),
            *(
                [Prose("Write each unknown relative to its base,"), _sides(derivation.relative)]
                if derivation.relative
                else []
            ),
            *(
                [Prose("and multiply the base factors away:"), _sides(derivation.reduced)]
                if derivation.relative
                else []
            ),
            Prose(_RULES[derivation.rule]),
        ],
        "The solved step": [_sides(derivation.step), *_legend(derivation)],
    }
    for order in range(1, (degree or 0) + 1):
        parts.setdefault(f"Coefficients to degree {degree}", []).append(_written_out(derivation, order))
    parts["Pullback"] = [
        Prose(
            "The step for {}, with all columns treated alike, transposed:"
            if any(equation.has(ISOLATED) for equation in derivation.step)
            else "The step for {}, transposed:",
            Eq(d, 1, evaluate=False),
        ),
        _sides(derivation.pullbacks[0].steps),
    ]
    parts["Cost"] = [_cost(derivation)]
    return Page(record.name, record.title, parts, {})


def _legend(derivation: Derivation) -> list[Prose]:
    values = [equation.rhs for equation in derivation.step]
    notes = []
    if any(value.has(Triangle) for value in values):
        masks = (Triangle(d, side, 0) for side in ("lower", "upper"))
        notes.append(Prose("The masks {} and {} are one strictly below and strictly above the diagonal.", *masks))
    solutions = {part for value in values for part in value.atoms(Sylvester)}
    notes += [Prose("The matrix {} is its solution.", solution) for solution in solutions]
    first, second = (sympy.Indexed("l", index) for index in sympy.symbols("i j"))
    for weights in sorted({part for value in values for part in value.atoms(Reciprocals)}, key=str):
        text = "For the diagonal {} of {}, the matrix {} has the entries {}" + (
            ", and zero at ties." if weights.of_gaps else "."
        )
        notes.append(Prose(text, sympy.Symbol("l"), weights.args[0], weights, 1 / (second + weights.args[1] * first)))
    if any(value.has(TIES) for value in values):
        notes.append(Prose("The mask {} is one on the diagonal and where two values are tied.", TIES))
        if any(value.has(ISOLATED) for value in values):
            text = (
                "The mask {} is one where the column's value is farther from its neighbours than the row's, zero where "
                "it is nearer, and a half otherwise. So no vector reads the larger coefficients of a less isolated one."
            )
            notes.append(Prose(text, ISOLATED))
            notes.append(Prose("Each cluster of ties leaves a block, which is decomposed in turn, one order higher."))
    return notes


def _written_out(derivation: Derivation, order: int) -> Equations:
    def terms(total: Convolution) -> sympy.MatrixExpr:
        summands = [total.args[0].xreplace({k: sympy.Integer(index)}) for index in range(1, order)]
        return MatAdd(*summands) if summands else ZeroMatrix(*total.shape)

    algebra, lines = Algebra(derivation.record), []
    for equation in derivation.step:
        left, right = (
            side.replace(lambda part: isinstance(part, Convolution), terms).xreplace({d: sympy.Integer(order)})
            for side in equation.args
        )
        summands = algebra.terms(right)
        lines.append((left, expression(summands) if summands else sympy.S.Zero))
    return lines


def _cost(derivation: Derivation) -> Prose:
    algebra, products, solves = Algebra(derivation.record), sympy.S.Zero, 0
    for equation in derivation.step:
        products += 2 * len(equation.rhs.atoms(Outside))
        solves += len(equation.rhs.atoms(Sylvester))
        for term in algebra.terms(equation.rhs):
            is_sum = isinstance(term[0], Convolution)
            factors = MatMul.make_args(term[0].args[0]) if is_sum else term
            if len(factors) == 2 and not any(map(algebra.is_diagonal, factors)):
                if any(isinstance(factor, Inverse) for factor in factors):
                    solves += 1
                else:
                    products += (d - 1) / (2 if is_sum and term[0].is_hermitian else 1) if is_sum else 1
    solving = {0: "", 1: " and one solve with a base factor"}.get(solves, f" and {solves} solves with base factors")
    return Prose(f"Coefficient {{}} takes {{}} matrix products{solving}.", d, sympy.expand(products))
