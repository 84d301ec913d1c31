"""The four rules that solve the linear equations of coefficient d.

``isolate``     One unknown term: multiply its base factors away.
``substitute``  T X + X T = K with T triangular: substitution solves it, entry by entry.
``split``       X + Y = K, where X and Y have complementary structures: masks solve it.
``sylvester``   a L X + b X L + L_d = K with L diagonal: a Hadamard product solves it.

The last two first write each unknown relative to its base, Q_d = Q_0 X or R_d = Y R_0.
"""

from sympy import Adjoint, MatrixExpr, MatrixSymbol, Rational

from symutp.catalogue.factorizations import TIES, Factorization, Structure
from symutp.derive.matrix.algebra import Algebra, Terms, combine, core, expression, partition, scale, single
from symutp.derive.matrix.coefficients import LinearEquation
from symutp.derive.matrix.nodes import Coefficient, Outside, Reciprocals, Sylvester, Triangle, d

HALF = Rational(1, 2)
_TRIANGLES = {Structure.LOWER: ("lower", 1), Structure.UNIT_LOWER: ("lower", 0), Structure.UPPER: ("upper", 1)}


class Solver:
    """Solves the linear equations of one factorization, and keeps each stage of the work."""

    def __init__(self, record: Factorization, algebra: Algebra, equations: list[LinearEquation]) -> None:
        self.algebra = algebra
        self.steps: dict[MatrixExpr, Terms] = {equation.residual: equation.known for equation in equations}
        self.relative: dict[MatrixExpr, Terms] = {}
        self.reduced: list[tuple[Terms, Terms]] = []
        self._factor_of: dict[MatrixExpr, Coefficient] = {}
        self._hermitian_sums: dict[MatrixExpr, MatrixSymbol] = {}
        self._unknowns = [Coefficient(m.symbol, d) for m in record.unknowns if m.structure is not Structure.CONSTANT]
        main, *normalizations = equations[: len(record.equations)]
        if len(main.linear) == 1:
            self.rule = "isolate"
            self._isolate(main)
            return
        if record.knowns[0].structure is Structure.TRIANGULAR_BASE:
            self.rule = "substitute"
            self._substitute(main)
            return
        self._write_relative(normalizations)
        linear, right = self._multiply_bases_away(main)
        has_diagonal = any(algebra.is_diagonal(factor) for product in linear for factor in product)
        self.rule = "sylvester" if has_diagonal else "split"
        if not has_diagonal:
            self._split(linear, right)
        elif self._hermitian_sums:
            self._solve_orthonormal(linear, right, main.residual, equations[len(record.equations) :])
        else:
            self._divide(linear, right)
            self.steps.update(self.relative)

    def _let(self, name: str, value: Terms) -> MatrixSymbol:
        symbol = MatrixSymbol(name, *expression(value).shape)
        self.steps[symbol] = value
        return symbol

    def _isolate(self, equation: LinearEquation) -> None:
        (((*bases, unknown), weight),) = equation.linear.items()
        if bases:
            self.steps[unknown] = scale(1 / weight, single(*map(self.algebra.inverse, bases), equation.residual))
        else:
            self.steps[unknown] = scale(1 / weight, self.steps.pop(equation.residual))

    def _substitute(self, equation: LinearEquation) -> None:
        (unknown,) = self._unknowns
        (base,) = {factor for product in equation.linear for factor in product} - {unknown}
        if equation.linear != combine(single(base, unknown), single(unknown, base)):
            raise NotImplementedError(f"no rule solves {expression(equation.linear)}")
        self.steps[unknown] = single(Sylvester(equation.residual, base))

    def _write_relative(self, normalizations: list[LinearEquation]) -> None:
        factors = [u for u in self._unknowns if not self.algebra.is_diagonal(Coefficient(u.series, 0))]
        for name, unknown in zip("XY", factors, strict=False):
            base, symbol = Coefficient(unknown.series, 0), MatrixSymbol(name, unknown.cols, unknown.cols)
            upper = self.algebra.structure(unknown) is Structure.UPPER
            self.relative[unknown] = single(symbol, base) if upper else single(base, symbol)
            self._factor_of[symbol] = unknown
        for equation in normalizations:
            linear = self.algebra.substitute(equation.linear, self.relative)
            symbol = core(next(iter(linear))[0])
            if linear != combine(single(symbol), single(Adjoint(symbol))):
                raise NotImplementedError(f"no rule solves the normalization {expression(equation.linear)}")
            self._hermitian_sums[symbol] = equation.residual
            self.reduced.append((linear, single(equation.residual)))

    def _multiply_bases_away(self, equation: LinearEquation, name: str = "K") -> tuple[Terms, Terms]:
        linear = self.algebra.substitute(equation.linear, self.relative)
        right = equation.residual
        if len(last := {product[-1] for product in linear}) == 1:
            linear = {product[:-1]: weight for product, weight in linear.items()}
            right = self._let("W", single(right, self.algebra.inverse(last.pop())))
        if len(first := {product[0] for product in linear}) == 1:
            linear = {product[1:]: weight for product, weight in linear.items()}
            right = self._let(name, single(self.algebra.inverse(first.pop()), right))
        self.reduced.insert(len(self.reduced) - len(self._hermitian_sums), (linear, single(right)))
        return linear, single(right)

    def _split(self, linear: Terms, right: Terms) -> None:
        algebra = self.algebra
        triangular = [symbol for symbol in self._factor_of if symbol not in self._hermitian_sums]
        if len(triangular) == 1:
            # Adding the adjoint equation leaves Y + Y^H, which holds Y's triangle once and its real diagonal twice.
            both = combine(
                right, algebra.adjoint(right), *(scale(-1, single(s)) for s in self._hermitian_sums.values())
            )
            right = both if self._hermitian_sums else scale(HALF, both)
        for symbol in triangular:
            unknown = self._factor_of[symbol]
            side, weight = _TRIANGLES[algebra.structure(unknown)]
            self.steps[symbol] = algebra.mask(Triangle(symbol.rows, side, weight if triangular[1:] else HALF), right)
            self.steps[unknown] = self.relative[unknown]
        for symbol in self._hermitian_sums:
            # Q_0 times the reduced equation, with Q_d for Q_0 X, also holds outside the range of Q_0.
            unknown = self._factor_of[symbol]
            others = algebra.multiply(single(Coefficient(unknown.series, 0)), partition(linear, [symbol])[1])
            self.steps[unknown] = combine(single(MatrixSymbol("W", *unknown.shape)), scale(-1, others))

    def _solve_orthonormal(
        self, linear: Terms, right: Terms, residual: MatrixSymbol, consequences: list[LinearEquation]
    ) -> None:
        """Treat all columns alike. That needs no consequences, and gives the shortest pullback."""
        algebra = self.algebra
        # Only the skew part of an orthonormal factor's X is unknown. With two such factors, the sum and the
        # difference of their skew parts separate the equation into its Hermitian and its skew half.
        skew = [MatrixSymbol(name, *TIES.shape) for name, _ in zip((r"\Omega", r"\Psi"), self._factor_of, strict=False)]
        parts = {}
        for symbol, sign in zip(self._hermitian_sums, (1, -1), strict=False):
            unknown_part = combine(single(skew[0]), *(scale(sign, single(other)) for other in skew[1:]))
            parts[symbol] = combine(scale(HALF, single(self._hermitian_sums[symbol])), unknown_part)
        for symbol in skew:
            algebra.declare_skew(symbol)
        unknown_terms, known = partition(algebra.substitute(linear, parts), skew + self._unknowns)
        right = single(self._let("M", combine(right, scale(-1, known))))
        for name, sign, _ in zip(("M_H", "M_S"), (1, -1), skew, strict=False):
            halves = [scale(HALF, combine(s, scale(sign, algebra.adjoint(s)))) for s in (unknown_terms, right)]
            self.reduced.append((halves[0], single(self._let(name, halves[1]))))
            self._divide(*self.reduced[-1])
        for symbol, unknown in self._factor_of.items():
            self.steps[symbol] = parts[symbol]
            self.steps[unknown] = combine(self.relative[unknown], self._outside(symbol, linear, residual))

    def _divide(self, linear: Terms, right: Terms, is_hermitian: bool = False) -> None:
        """Solve a L X + b X L + c L_d = right. Entry (i, j) reads (a l_i + b l_j) X_ij + c (L_d)_ij = right_ij.

        If L_d `is_hermitian`, the skew part of `right` within a tie belongs to the other two terms.
        """
        products = {product: weight for product, weight in linear.items() if len(product) == 2}
        unknown, diagonal = next(product for product in products if self.algebra.is_diagonal(product[1]))
        before, after = products[diagonal, unknown], products[unknown, diagonal]
        self.steps[unknown] = self.algebra.mask(Reciprocals(diagonal, before / after), scale(1 / after, right))
        for product, weight in linear.items():
            if len(product) == 1:
                block = scale(HALF, combine(right, self.algebra.adjoint(right))) if is_hermitian else right
                self.steps[product[0]] = self.algebra.mask(TIES, scale(1 / weight, block))

    def _outside(self, symbol: MatrixSymbol, linear: Terms, residual: MatrixSymbol) -> Terms:
        """The part of a rectangular factor's coefficient that its base does not span."""
        unknown = self._factor_of[symbol]
        if unknown.rows == unknown.cols:
            return {}
        (((_, cofactor), weight),) = partition(linear, [symbol])[0].items()
        whole = self._let("W", scale(1 / weight, single(residual, self.algebra.inverse(cofactor))))
        return single(Outside(whole, Coefficient(unknown.series, 0)))
