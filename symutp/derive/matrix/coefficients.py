"""Coefficient d of the defining equations: linear in the unknowns' coefficient d, with known terms on the right."""

from dataclasses import dataclass

from sympy import MatMul, MatrixSymbol

from symutp.catalogue.factorizations import Factorization, Structure
from symutp.derive.matrix.algebra import Algebra, Product, Terms, combine, partition, scale, single
from symutp.derive.matrix.nodes import Coefficient, Convolution, d, k


@dataclass(frozen=True)
class LinearEquation:
    """``linear = residual``, where the symbol ``residual`` stands for the sum ``known``."""

    linear: Terms
    residual: MatrixSymbol
    known: Terms


def linearize(record: Factorization, algebra: Algebra) -> list[LinearEquation]:
    """Take coefficient d > 0 of each defining equation, and then of each consequence."""
    unknowns = [Coefficient(matrix.symbol, d) for matrix in record.unknowns]
    equations = []
    for letter, equation in zip("FGHJ", record.equations + record.consequences, strict=False):
        difference = combine(algebra.terms(equation.lhs), scale(-1, algebra.terms(equation.rhs)))
        coefficient = combine(*(scale(weight, _cauchy(product, algebra)) for product, weight in difference.items()))
        linear, known = partition(coefficient, unknowns)
        residual = MatrixSymbol(rf"\Delta {letter}", *equation.lhs.shape)
        if difference == algebra.adjoint(difference):
            algebra.declare(residual, Structure.HERMITIAN)
        equations.append(LinearEquation(linear, residual, scale(-1, known)))
    return equations


def _cauchy(product: Product, algebra: Algebra) -> Terms:
    if len(product) < 2:
        return combine(*(single(algebra.at(factor, d)) for factor in product))
    left, right = product
    if algebra.structure(left) is Structure.CONSTANT:
        return single(left, algebra.at(right, d))
    return combine(
        single(algebra.at(left, d), algebra.at(right, 0)),
        single(algebra.at(left, 0), algebra.at(right, d)),
        single(Convolution(MatMul(algebra.at(left, k), algebra.at(right, d - k)))),
    )
