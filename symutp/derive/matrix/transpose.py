"""The pullback: the step of coefficient 1 is a chain of linear maps, and this is that chain transposed."""

from sympy import Adjoint, HadamardProduct, MatrixExpr, MatrixSymbol

from symutp.catalogue.factorizations import Factorization, Structure
from symutp.derive.matrix.algebra import Algebra, Terms, combine, expression, scale, single
from symutp.derive.matrix.nodes import Coefficient, Convolution, Outside, Reciprocals, Sylvester, Triangle, d


def bar(matrix: MatrixExpr) -> MatrixSymbol:
    """The symbol for the adjoint of a matrix."""
    name = (matrix.series if isinstance(matrix, Coefficient) else matrix).name
    if name.startswith(r"\Delta "):
        return MatrixSymbol(rf"\bar{{{name[-1]}}}", *matrix.shape)
    stem, underscore, subscript = name.partition("_")
    return MatrixSymbol(rf"\bar{{{stem}}}{underscore}{subscript}", *matrix.shape)


def transpose(
    record: Factorization, algebra: Algebra, steps: dict[MatrixExpr, Terms], seeded: tuple[MatrixSymbol, ...]
) -> dict[MatrixExpr, MatrixExpr]:
    """Assignments that lead from the adjoints of the ``seeded`` unknowns to those of the knowns."""
    tangents = _tangent_steps(algebra, steps)
    knowns = [Coefficient(matrix.symbol, d) for matrix in record.knowns]
    sweep = _Sweep(algebra, {*tangents, *knowns})
    for symbol in seeded:
        if algebra.is_diagonal(symbol):
            algebra.declare(bar(symbol), algebra.structure(symbol))
        sweep.adjoints[Coefficient(symbol, d)] = single(bar(symbol))

    assignments: dict[MatrixExpr, Terms] = {}
    for target, value in reversed(tangents.items()):
        adjoint = sweep.adjoints.get(target, {})
        if len(adjoint) > 1 or any(not isinstance(f, MatrixSymbol) or p[1:] for p in adjoint for f in p):
            assignments[bar(target)] = adjoint
            adjoint = single(bar(target))
        if adjoint:
            sweep.pull(value, adjoint)
    for known in knowns:
        adjoint = sweep.adjoints[known]
        if algebra.structure(known) in (Structure.LOWER, Structure.UPPER):
            adjoint = algebra.mask(Triangle(known.rows, algebra.structure(known).name.lower(), 1), adjoint)
        assignments[bar(known)] = adjoint

    bases = {Coefficient(matrix.symbol, 0): matrix.symbol for matrix in record.matrices}
    return {target: expression(value).xreplace(bases) for target, value in assignments.items()}


def _tangent_steps(algebra: Algebra, steps: dict[MatrixExpr, Terms]) -> dict[MatrixExpr, Terms]:
    """The steps at d = 1, where the convolutions are empty, with zeros and plain copies substituted away."""
    replaced: dict[MatrixExpr, Terms] = {}
    tangents = {}
    for target, value in steps.items():
        value = algebra.substitute({p: w for p, w in value.items() if not isinstance(p[0], Convolution)}, replaced)
        is_copy = len(value) == 1 and all(
            isinstance(f, MatrixSymbol | Coefficient) and not p[1:] for p in value for f in p
        )
        if not value or (is_copy and not isinstance(target, Coefficient)):
            replaced[target] = value
        else:
            tangents[target] = value
    return tangents


class _Sweep:
    """Accumulates adjoints under the pairing Re tr(bar^H X)."""

    def __init__(self, algebra: Algebra, variables: set[MatrixExpr]) -> None:
        self.adjoints: dict[MatrixExpr, Terms] = {}
        self._algebra = algebra
        self._variables = variables

    def pull(self, value: Terms, adjoint: Terms) -> None:
        algebra = self._algebra
        for product, weight in value.items():
            (position,) = (i for i, factor in enumerate(product) if factor.has(*self._variables))
            left, right = (algebra.adjoint(single(*side)) for side in (product[:position], product[position + 1 :]))
            self._pull_factor(product[position], scale(weight, algebra.multiply(left, adjoint, right)))

    def _pull_factor(self, factor: MatrixExpr, adjoint: Terms) -> None:
        algebra = self._algebra
        if isinstance(factor, Adjoint):
            self._pull_factor(factor.arg, algebra.adjoint(adjoint))
        elif isinstance(factor, HadamardProduct):
            weights, inner = factor.args
            if isinstance(weights, Reciprocals):
                weights = Reciprocals(expression(algebra.adjoint(single(weights.args[0]))), weights.args[1])
            self.pull(algebra.terms(inner), algebra.mask(weights, adjoint))
        elif isinstance(factor, Outside):
            self.pull(algebra.terms(factor.args[0]), single(Outside(expression(adjoint), factor.args[1])))
        elif isinstance(factor, Sylvester):
            self.pull(algebra.terms(factor.args[0]), single(Sylvester(expression(adjoint), Adjoint(factor.args[1]))))
        else:
            self.adjoints[factor] = combine(self.adjoints.get(factor, {}), adjoint)
