"""Names and plain text for the symbols of a matrix derivation."""

from __future__ import annotations

import re

from sympy import Basic, Eq
from sympy.printing.str import StrPrinter

from symutp.catalogue.factorizations import Factorization, Structure

DIAGONALS = (Structure.DIAGONAL, Structure.REAL_DIAGONAL)


def identifier(symbol: Basic) -> str:
    r"""Turn a LaTeX name such as ``\bar{M}_H`` or ``\Delta F`` into a variable's."""
    return re.sub(r"\\bar\{(.*)\}(.*)", r"\1\2bar", str(symbol.name)).replace("\\Delta ", "d").replace("\\", "")


class TextPrinter(StrPrinter):
    """Prints matrix expressions with the usual marks."""

    def _print_MatrixSymbol(self, symbol: Basic) -> str:
        return identifier(symbol)

    def _print_Identity(self, _: Basic) -> str:
        return "I"

    def _print_Adjoint(self, matrix: Basic) -> str:
        return f"{self._operand(matrix.args[0])}ᴴ"

    def _print_Inverse(self, matrix: Basic) -> str:
        return f"{self._operand(matrix.args[0])}⁻¹"

    def _print_HadamardProduct(self, product: Basic) -> str:
        return f"{self._print(product.args[0])} ∘ {self._operand(product.args[1])}"

    def _operand(self, matrix: Basic) -> str:
        text = self._print(matrix)
        return f"({text})" if type(matrix).__name__ in ("MatAdd", "MatMul", "HadamardProduct") else text


def as_text(equation: Eq) -> str:
    """Print an equation for a comment or a terminal."""
    return " = ".join(TextPrinter({"order": "none"}).doprint(side).replace("*", " ") for side in equation.args)


def definition(record: Factorization) -> str:
    """Return the defining equations on one line."""
    return ", ".join(map(as_text, record.equations))


def signature(record: Factorization) -> str:
    """Return the axes of the operands and the results, as in ``mn->mn,nn``. A diagonal matrix has one."""
    sides = (
        ",".join("".join(map(str, m.symbol.shape[m.structure in DIAGONALS :])) for m in matrices)
        for matrices in (record.knowns, record.unknowns)
    )
    return "->".join(sides)
