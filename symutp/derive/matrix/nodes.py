"""The matrix expressions that SymPy lacks. Each prints itself as LaTeX."""

from typing import Self

from sympy import Adjoint, Expr, Integer, MatrixExpr, MatrixSymbol, Symbol, sympify
from sympy.core.symbol import Str
from sympy.printing.printer import Printer

d = Symbol("d", integer=True, positive=True)
k = Symbol("k", integer=True, positive=True)


class _Node(MatrixExpr):
    """An expression with the shape of its first argument."""

    def __new__(cls, *args: Expr | int) -> Self:
        return super().__new__(cls, *(sympify(argument) for argument in args))

    @property
    def shape(self) -> tuple[Expr, Expr]:
        rows, columns = self.args[0].shape
        return rows, columns


class Coefficient(_Node):
    """``Coefficient(X, i)``: Taylor coefficient i of the matrix X."""

    @property
    def series(self) -> MatrixSymbol:
        return self.args[0]

    @property
    def index(self) -> Expr:
        return self.args[1]

    def _latex(self, printer: Printer) -> str:
        return f"{printer._print(self.series)}_{{{printer._print(self.index)}}}"

    def _sympystr(self, printer: Printer) -> str:
        index = printer._print(self.index)
        return f"{printer._print(self.series)}_{index if self.index.is_Atom else f'({index})'}"


class Convolution(_Node):
    """``Convolution(term)``: the sum of a term over k = 1, ..., d - 1."""

    @property
    def is_hermitian(self) -> bool:
        """Whether terms k and d - k are each other's adjoint."""
        left, right = self.args[0].args
        return bool(left == Adjoint(right.xreplace({d - k: k})) or right == Adjoint(left.xreplace({k: d - k})))

    def _latex(self, printer: Printer) -> str:
        return rf"\sum_{{k=1}}^{{d-1}} {printer._print(self.args[0])}"

    def _sympystr(self, printer: Printer) -> str:
        return f"sum({printer._print(self.args[0])}, k=1..d-1)"


class Outside(_Node):
    """``Outside(X, Q)``: the part of X outside the range of Q, whose columns are orthonormal."""

    def _latex(self, printer: Printer) -> str:
        matrix, basis = (printer._print(argument) for argument in self.args)
        return rf"\left(I - {basis} {printer._print(Adjoint(self.args[1]))}\right) {matrix}"

    def _sympystr(self, printer: Printer) -> str:
        matrix, basis = (printer._print(argument) for argument in self.args)
        return f"(I - {basis}*{basis}ᴴ)*{matrix}"


class Sylvester(_Node):
    """``Sylvester(C, X)``: the solution Y of X Y + Y X = C, for a triangular X."""

    def _latex(self, printer: Printer) -> str:
        right, matrix = (printer._print(argument) for argument in self.args)
        return rf"\mathcal{{S}}\!\left({matrix}, {right}\right)"

    def _sympystr(self, printer: Printer) -> str:
        right, matrix = (printer._print(argument) for argument in self.args)
        return f"S({matrix}, {right})"


class Reciprocals(_Node):
    """``Reciprocals(L, sign)``: entries 1 / (l_j + sign * l_i) for L = diag(l), and zero where that vanishes."""

    @property
    def of_gaps(self) -> bool:
        return bool(self.args[1] == Integer(-1))

    def _latex(self, printer: Printer) -> str:
        return rf"H^{{{'-' if self.of_gaps else '+'}}}\!\left({printer._print(self.args[0])}\right)"

    def _sympystr(self, printer: Printer) -> str:
        return f"H{'⁻' if self.of_gaps else '⁺'}({printer._print(self.args[0])})"


class Triangle(MatrixExpr):
    """``Triangle(n, side, weight)``: ones strictly on the "lower" or "upper" side, and a weight on the diagonal."""

    def __new__(cls, size: Expr, side: str | Str, weight: Expr | int) -> Self:
        return super().__new__(cls, size, Str(str(side)), sympify(weight))

    @property
    def shape(self) -> tuple[Expr, Expr]:
        return self.args[0], self.args[0]

    @property
    def side(self) -> str:
        return str(self.args[1])

    @property
    def weight(self) -> Expr:
        return self.args[2]

    def _latex(self, printer: Printer) -> str:
        strict = f"P_{self.side[0].upper()}"
        if self.weight == 0:
            return strict
        scale = "" if self.weight == 1 else printer._print(self.weight).replace(r"\frac", r"\tfrac")
        return rf"\left({strict} + {scale} I\right)"

    def _sympystr(self, printer: Printer) -> str:
        strict = f"P_{self.side[0].upper()}"
        return strict if self.weight == 0 else f"({strict} + I{'' if self.weight == 1 else f'/{1 / self.weight}'})"
