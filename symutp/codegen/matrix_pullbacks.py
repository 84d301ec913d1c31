"""Print the pullback of each factorization as Python in the library's own operations."""

from __future__ import annotations

from dataclasses import dataclass

from sympy import Adjoint, HadamardProduct, Inverse, MatrixExpr

from symutp.catalogue.factorizations import FACTORIZATIONS, Factorization, Structure
from symutp.codegen.environment import render
from symutp.codegen.matrix_names import DIAGONALS, definition, identifier, signature
from symutp.derive.matrix import derive_factorization
from symutp.derive.matrix.algebra import Algebra, Product, core, expression
from symutp.derive.matrix.nodes import Outside, Reciprocals, Sylvester, Triangle
from symutp.derive.matrix.transpose import bar

_IS_LOWER = {Structure.LOWER: True, Structure.UNIT_LOWER: True, Structure.UPPER: False}


@dataclass(frozen=True)
class _Case:
    seeded: tuple[str, ...]
    lines: tuple[str, ...]


@dataclass(frozen=True)
class _Function:
    """What the template needs of one factorization."""

    name: str
    definition: str
    signature: str
    arguments: tuple[str, ...]
    results: tuple[str, ...]
    cases: tuple[_Case, ...]


def generate_modules() -> dict[str, str]:
    """Return the module of all matrix pullbacks."""
    functions = [_PullbackPrinter(record).function() for record in FACTORIZATIONS.values()]
    return {"matrix_pullbacks.py": render("matrix/pullbacks.py.j2", functions=functions)}


class _PullbackPrinter:
    """Prints in the words of `symutp.matrices.primitives.Vocabulary`."""

    def __init__(self, record: Factorization) -> None:
        self.record = record
        self.algebra = Algebra(record)
        for matrix in record.unknowns:
            if matrix.structure in DIAGONALS:
                self.algebra.declare(bar(matrix.symbol), matrix.structure)

    def function(self) -> _Function:
        record = self.record
        results = tuple(identifier(bar(matrix.symbol)) for matrix in record.knowns)
        cases = []
        for pullback in derive_factorization(record).pullbacks:
            lines = []
            for step in pullback.steps:
                name = identifier(step.lhs)
                wanted = f" if wanted[{results.index(name)}] else None" if name in results and results[1:] else ""
                lines.append(f"{name} = {self._sum(step.rhs)}{wanted}")
            cases.append(_Case(tuple(identifier(bar(symbol)) for symbol in pullback.seeded), tuple(lines)))
        symbols = [*(bar(matrix.symbol) for matrix in record.unknowns), *(matrix.symbol for matrix in record.matrices)]
        arguments = tuple(map(identifier, symbols))
        return _Function(record.name, definition(record), signature(record), arguments, results, tuple(cases))

    def _sum(self, value: MatrixExpr) -> str:
        text = ""
        for product, weight in sorted(self.algebra.terms(value).items(), key=lambda term: bool(term[1] < 0)):
            term = self._product(product) if abs(weight) == 1 else f"{abs(float(weight))} * ({self._product(product)})"
            text += f" {'-' if weight < 0 else '+'} {term}" if text else f"-({term})" if weight < 0 else term
        return text

    def _product(self, product: Product) -> str:
        match product:
            case (only,):
                return f"m.diagonal_matrix({self._factor(only)})" if self._is_vector(only) else self._factor(only)
            case (Inverse() as inverse, other):
                return f"m.solve({self._factor(inverse.arg)}, {self._product((other,))}{self._side(inverse.arg)})"
            case (other, Inverse() as inverse) if self._is_vector(inverse):
                return f"m.over_values({self._factor(other)}, {self._factor(inverse.arg)})"
            case (other, Inverse() as inverse):
                adjoint = expression(self.algebra.adjoint(self.algebra.terms(inverse.arg)))
                return f"m.adjoint({self._product((Inverse(adjoint), Adjoint(other)))})"
            case (left, right) if self._is_vector(right):
                return f"{self._factor(left)} * {self._factor(right)}[..., None, :]"
            case (left, right):
                return f"m.matmul({self._factor(left)}, {self._factor(right)})"
        raise NotImplementedError(f"no operation computes the product {product}")

    def _is_vector(self, factor: MatrixExpr) -> bool:
        return self.algebra.structure(factor) in DIAGONALS

    def _side(self, matrix: MatrixExpr) -> str:
        lower = _IS_LOWER.get(self.algebra.structure(matrix))
        return "" if lower is None else f", lower={lower != isinstance(matrix, Adjoint)}"

    def _factor(self, factor: MatrixExpr) -> str:
        if isinstance(factor, Adjoint):
            return f"m.{'conjugate' if self._is_vector(factor) else 'adjoint'}({self._factor(factor.arg)})"
        if isinstance(factor, Outside):
            return f"m.outside({self._sum(factor.args[0])}, {self._factor(factor.args[1])})"
        if isinstance(factor, Sylvester):
            assert isinstance(factor.args[1], Adjoint), factor
            return f"m.adjoint_sylvester({self._factor(factor.args[1].arg)}, {self._sum(factor.args[0])})"
        if not isinstance(factor, HadamardProduct):
            return identifier(core(factor))
        weights, inner = factor.args[0], self._sum(factor.args[1])
        if isinstance(weights, Triangle):
            return f"m.triangle({inner}, lower={weights.side == 'lower'}, diagonal={float(weights.weight)})"
        assert isinstance(weights, Reciprocals)
        return f"m.{'over_gaps' if weights.of_gaps else 'over_sums'}({inner}, {self._factor(weights.args[0])})"
