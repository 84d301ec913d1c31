"""The Sylvester rule for orthonormal factors, in the form that keeps each column's rounding errors to itself.

Coefficient d of a vector can be as large as gap⁻ᵈ. Of two vectors, the more isolated one must not read the other's
coefficients, even in terms that cancel. So its entry of X comes from its own column of the main equations, and the
mirrored entry from X + Xᴴ = ΔG.
"""

from sympy import Adjoint, MatrixSymbol

from symutp.catalogue.factorizations import ISOLATED, TIES
from symutp.derive.matrix.algebra import Terms, combine, scale, single
from symutp.derive.matrix.coefficients import LinearEquation
from symutp.derive.matrix.rules import HALF, Solver


class ColumnSolver(Solver):
    """Solves as `Solver` does, but never adds an equation to its own adjoint outside the ties."""

    def _solve_orthonormal(
        self, linear: Terms, right: Terms, residual: MatrixSymbol, consequences: list[LinearEquation]
    ) -> None:
        algebra = self.algebra
        solutions = self._separate([(linear, right), *(self._multiply_bases_away(e, "L") for e in consequences)])
        for symbol, unknown in self._factor_of.items():
            own = single(self._let(f"Z_{symbol.name}", algebra.mask(ISOLATED, solutions[symbol])))
            skew = single(self._let(f"S_{symbol.name}", combine(own, scale(-1, algebra.adjoint(own)))))
            self.steps[symbol] = combine(algebra.mask(Adjoint(ISOLATED), single(self._hermitian_sums[symbol])), skew)
            self.steps[unknown] = combine(self.relative[unknown], self._outside(symbol, linear, residual))

    def _separate(self, equations: list[tuple[Terms, Terms]]) -> dict[MatrixSymbol, Terms]:
        """Solve column by column. With two factors, half their sum and half their difference have an equation each."""
        algebra = self.algebra
        names = (r"\Omega", r"\Psi")[: len(equations)]
        first, *others = (single(MatrixSymbol(name, *TIES.shape)) for name in names)
        solutions = {
            symbol: combine(first, *(scale(sign, other) for other in others))
            for symbol, sign in zip(self._factor_of, (1, -1), strict=False)
        }
        equations = [(algebra.substitute(linear, solutions), right) for linear, right in equations]
        if others:
            pairs, equations = list(zip(*equations, strict=True)), []
            for name, sign in (("M", 1), ("N", -1)):
                linear, right = (scale(HALF, combine(one, scale(sign, other))) for one, other in pairs)
                equations.append((linear, single(self._let(name, right))))
            self.reduced += equations
        for linear, right in equations:
            self._divide(linear, right, is_hermitian=True)
        return solutions
