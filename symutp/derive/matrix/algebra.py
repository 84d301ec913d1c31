"""A normal form for matrix expressions that knows the structure of their symbols."""

from collections.abc import Iterable
from functools import reduce

from sympy import (
    Adjoint,
    Expr,
    HadamardProduct,
    Identity,
    Integer,
    Inverse,
    MatAdd,
    MatMul,
    MatPow,
    MatrixExpr,
    ZeroMatrix,
)

from symutp.catalogue.factorizations import TIES, Factorization, Structure
from symutp.derive.matrix.nodes import Coefficient, Outside, Sylvester

Product = tuple[MatrixExpr, ...]
Terms = dict[Product, Expr]
"""A sum of products of matrices, each with a rational weight. The empty product is the identity."""

_SELF_ADJOINT = (Structure.HERMITIAN, Structure.REAL_DIAGONAL)
_DIAGONAL = (Structure.DIAGONAL, Structure.REAL_DIAGONAL)


def combine(*parts: Terms) -> Terms:
    """Add sums, collecting like terms."""
    total: Terms = {}
    for part in parts:
        for product, weight in part.items():
            total[product] = total.get(product, 0) + weight
    return {product: weight for product, weight in total.items() if weight != 0}


def scale(weight: Expr | int, terms: Terms) -> Terms:
    return {product: weight * own for product, own in terms.items()}


def single(*factors: MatrixExpr) -> Terms:
    return {factors: Integer(1)}


def expression(terms: Terms) -> MatrixExpr:
    """Write a non-empty sum as a SymPy expression, in the order given."""
    summands = []
    for product, weight in terms.items():
        factors = product if weight == 1 else (weight, *product)
        summands.append(factors[0] if len(factors) == 1 else MatMul(*factors))
    return summands[0] if len(summands) == 1 else MatAdd(*summands)


def core(factor: MatrixExpr) -> MatrixExpr:
    """A factor without its inverse and adjoint."""
    while isinstance(factor, Adjoint | Inverse):
        factor = factor.args[0]
    return factor


class Algebra:
    """Simplifies with the structures and base equations of one factorization, and the symmetries declared since."""

    def __init__(self, record: Factorization) -> None:
        self._structures = {matrix.symbol: matrix.structure for matrix in record.matrices}
        self._skew: set[MatrixExpr] = set()
        self._rewrites: dict[Product, Product] = {}
        for equation in record.equations + record.consequences:
            left, right = (list(self.terms(self.at(side, 0))) for side in equation.args)
            if len(left) > 1 or any(self.structure(factor) is Structure.CONSTANT for factor in right[0]):
                continue
            if len(right) == 1 and right[0] == ():
                self._rewrites[left[0]] = ()
            elif len(right) == 1 and len(left[0]) == len(right[0]) == 2:
                self._rewrites[right[0]] = left[0]

    def declare(self, symbol: MatrixExpr, structure: Structure) -> None:
        self._structures[symbol] = structure

    def declare_skew(self, symbol: MatrixExpr) -> None:
        self._skew.add(symbol)

    def structure(self, factor: MatrixExpr) -> Structure:
        atom = core(factor)
        return self._structures.get(atom.series if isinstance(atom, Coefficient) else atom, Structure.GENERAL)

    def is_diagonal(self, factor: MatrixExpr) -> bool:
        return self.structure(factor) in _DIAGONAL

    def at(self, matrix: MatrixExpr, index: Expr | int) -> MatrixExpr:
        """Replace each matrix that varies with t by one of its coefficients."""
        varying = (symbol for symbol, structure in self._structures.items() if structure is not Structure.CONSTANT)
        return matrix.xreplace({symbol: Coefficient(symbol, index) for symbol in varying})

    def terms(self, matrix: MatrixExpr) -> Terms:
        """Multiply out and simplify."""
        if isinstance(matrix, ZeroMatrix):
            return {}
        if isinstance(matrix, Identity):
            return single()
        if isinstance(matrix, MatAdd):
            return combine(*map(self.terms, matrix.args))
        if isinstance(matrix, MatMul):
            weight, factors = matrix.as_coeff_matrices()
            return scale(weight, self.multiply(*map(self.terms, factors)))
        if isinstance(matrix, Adjoint):
            return self.adjoint(self.terms(matrix.arg))
        if isinstance(matrix, MatPow) and not isinstance(matrix, Inverse):
            return self.multiply(*[self.terms(matrix.base)] * int(matrix.exp))
        if isinstance(matrix, HadamardProduct):
            return self.mask(matrix.args[0], self.terms(matrix.args[1]))
        return single(matrix)

    def multiply(self, *sums: Terms) -> Terms:
        def pair(left: Terms, right: Terms) -> Terms:
            return combine(*({self._rewrite(p + q): v * w} for p, v in left.items() for q, w in right.items()))

        return reduce(pair, sums)

    def adjoint(self, terms: Terms) -> Terms:
        return combine(
            *(
                scale(weight, self.multiply(single(), *map(self._adjoint, reversed(product))))
                for product, weight in terms.items()
            )
        )

    def inverse(self, factor: MatrixExpr) -> MatrixExpr:
        """A left inverse: one that the base equations name, if there is one."""
        for product, result in self._rewrites.items():
            if result == () and factor in product and self.structure(factor) is not Structure.CONSTANT:
                return product[1 - product.index(factor)]
        return Inverse(factor)

    def mask(self, weights: MatrixExpr, terms: Terms) -> Terms:
        """The Hadamard product of a matrix of weights with a sum."""
        if not terms or (weights == TIES and all(self.is_diagonal(f) for product in terms for f in product)):
            return terms
        weight = next(iter(terms.values()))
        return scale(weight, single(HadamardProduct(weights, expression(scale(1 / weight, terms)))))

    def substitute(self, terms: Terms, values: dict[MatrixExpr, Terms]) -> Terms:
        """Replace matrices by sums, inside masks, projections and equations too."""

        def replace(factor: MatrixExpr) -> Terms:
            if isinstance(factor, Adjoint):
                return self.adjoint(replace(factor.arg))
            if isinstance(factor, HadamardProduct):
                return self.mask(factor.args[0], self.substitute(self.terms(factor.args[1]), values))
            if isinstance(factor, Outside | Sylvester):
                inner = self.substitute(self.terms(factor.args[0]), values)
                return single(factor.func(expression(inner), factor.args[1])) if inner else {}
            return values.get(factor, single(factor))

        return combine(*(scale(w, self.multiply(single(), *map(replace, product))) for product, w in terms.items()))

    def _adjoint(self, factor: MatrixExpr) -> Terms:
        if isinstance(factor, Adjoint):
            return single(factor.arg)
        if isinstance(factor, Inverse):
            return single(Inverse(expression(self._adjoint(factor.arg))))
        if factor in self._skew:
            return scale(-1, single(factor))
        return single(factor if self.structure(factor) in _SELF_ADJOINT else Adjoint(factor))

    def _rewrite(self, product: Product) -> Product:
        for start in range(len(product) - 1):
            if (pair := product[start : start + 2]) in self._rewrites:
                return self._rewrite(product[:start] + self._rewrites[pair] + product[start + 2 :])
        return product


def partition(terms: Terms, unknowns: Iterable[MatrixExpr]) -> tuple[Terms, Terms]:
    """Split a sum into the terms that hold one of the unknowns and the rest."""
    sought = set(unknowns)
    holding = {p: w for p, w in terms.items() if any(core(f) in sought for f in p)}
    return holding, {product: weight for product, weight in terms.items() if product not in holding}
