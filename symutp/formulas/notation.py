"""Print SymPy's expressions as a textbook would: in LaTeX, and in plain text."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping

import sympy
from sympy.printing.latex import LatexPrinter, greek_letters_set

from symutp.codegen.matrix_names import TextPrinter
from symutp.derive.unroll import Grouped

_ESCAPES = {
    **{mark: f"\\{mark}" for mark in "_%&#${}"},
    "\\": r"\backslash ",
    "^": r"\wedge ",
    "~": r"\sim ",
    " ": r"\ ",
    "-": r"\mbox{-}",
}


def operator_name(name: str) -> str:
    """Return any text as the name of an operator, so that LaTeX reads none of it as a command."""

    def escaped(character: str) -> str:
        if character.isascii():
            return _ESCAPES.get(character, character if character.isalnum() else f"{{{character}}}")
        words = unicodedata.name(character, "").lower().replace("lamda", "lambda").split()
        if words[:3] == ["greek", "small", "letter"] and words[3] in greek_letters_set - {"omicron"}:
            return f"\\{words[3]} "
        return f"[{ord(character):X}]"

    return rf"\operatorname{{{''.join(map(escaped, name))}}}"


def _parts_of(name: str) -> tuple[str, str, str]:
    """Split a name of the derivation into its letter, its number and its ornament."""
    letter, number, ornament = re.fullmatch(r"(.*?)(\d*)(tilde|bar|gap|)", name).groups()  # type: ignore[union-attr]
    return ("g", number, "") if ornament == "gap" else (letter or number, number if letter else "", ornament)


def _is_bracketed(factor: sympy.Expr) -> bool:
    is_long_sum = factor.is_Add and factor.has(sympy.Indexed) and not factor.is_number
    return isinstance(factor, Grouped | sympy.Sum) or is_long_sum


class Latex(LatexPrinter):
    """Keeps long sums out of fractions and out of stretching brackets, so that lines can be broken."""

    def __init__(self, labels: Mapping[str, str]) -> None:
        super().__init__({"inv_trig_style": "full", "ln_notation": True})
        self._labels = labels

    def _name(self, name: str, *indices: sympy.Expr) -> str:
        letter, number, ornament = _parts_of(name)
        stem = super()._print_Symbol(sympy.Symbol(letter))
        below = ",".join([*filter(None, [number]), *map(self._print, indices)])
        return (rf"\{ornament}{{{stem}}}" if ornament else stem) + (f"_{{{below}}}" if below else "")

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        return self._name(symbol.name)

    def _print_MatrixSymbol(self, symbol: sympy.MatrixSymbol) -> str:
        return str(symbol.name)

    def _print_Indexed(self, indexed: sympy.Indexed) -> str:
        return self._name(indexed.base.name, *indexed.indices)

    def _print_Grouped(self, group: Grouped) -> str:
        return str(self._print(group.args[0]))

    def _print_Derivative(self, derivative: sympy.Derivative) -> str:
        return rf"\frac{{\partial {self._print(derivative.expr)}}}{{\partial {self._print(derivative.variables[0])}}}"

    def _print_Sum(self, total: sympy.Expr) -> str:
        index, first, last = map(self._print, total.limits[0])
        return rf"\sum_{{{index}={first}}}^{{{last}}} {self._print(total.function)}"

    def _print_floor(self, floor: sympy.floor, exp: str | None = None) -> str:
        above, below = sympy.fraction(sympy.together(floor.args[0]))
        return rf"\lfloor {self.parenthesize(above, 50)}/{below} \rfloor"

    def _print_Relational(self, relation: sympy.Rel) -> str:
        if isinstance(relation.lhs, sympy.Mod):
            return rf"\text{{even }} {self._print(relation.lhs.args[0])}"
        return str(super()._print_Relational(relation))

    def _print_Add(self, total: sympy.Expr, order: str | None = None) -> str:
        terms = sorted(total.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())
        return self._joined(terms)

    def _joined(self, terms: list[sympy.Expr]) -> str:
        printed = [
            f"- {self._term(-term)}" if term.as_coeff_Mul()[0].is_negative else f"+ {self._print(term)}"
            for term in terms
        ]
        return " ".join(printed).removeprefix("+ ")

    def _term(self, term: sympy.Expr) -> str:
        return self._bracketed(term) if term.is_Add or isinstance(term, Grouped) else str(self._print(term))

    def _bracketed(self, factor: sympy.Expr) -> str:
        size = "Big" if factor.has(sympy.Sum) else "big"
        text = self._print(factor)
        if factor.has(sympy.Piecewise):
            return rf"\left({text}\right)"
        return str(text) if isinstance(factor, sympy.Sum) else rf"\{size}l({text}\{size}r)"

    def _print_Mul(self, product: sympy.Expr) -> str:
        long = [factor for factor in sympy.Mul.make_args(product) if _is_bracketed(factor)]
        if not long:
            return re.sub(r"^d (?=[a-z])", r"d\\,", super()._print_Mul(product))  # "d x" would read as a differential
        rest = sympy.Mul(*(factor for factor in product.args if factor not in long))
        front = "-" if rest == -1 else "" if rest == 1 else self._term(rest)
        return " ".join([front, *map(self._bracketed, long)]).strip()

    def _print_Function(self, call: sympy.Function, exp: str | None = None) -> str:
        name = call.func.__name__
        simple = {
            "log1p": lambda u: sympy.log(1 + u),
            "expm1": lambda u: sympy.exp(u) - 1,
            "exp2": lambda u: 2**u,
            "Cbrt": sympy.cbrt,
            "hypot": lambda a, b: sympy.sqrt(a**2 + b**2),
        }
        power = f"^{{{exp}}}" if exp else ""
        if name in simple:
            spelled = simple[name](*call.args)
            text = str(self._print(spelled))
            return text if exp is None and not spelled.is_Add else rf"\left({text}\right){power}"
        if name in self._labels or name in ("log2", "log10"):
            head = operator_name(self._labels[name]) if name in self._labels else rf"\log_{{{name[3:]}}}"
            return rf"{head}{power}\left({', '.join(map(self._print, call.args))}\right)"
        return str(super()._print_Function(call, exp))

    _print_log1p = _print_expm1 = _print_exp2 = _print_Function
    _print_Cbrt = _print_hypot = _print_log2 = _print_log10 = _print_Function

    def _print_polygamma(self, call: sympy.Function, exp: str | None = None) -> str:
        order, argument = map(self._print, call.args)
        text = rf"\psi{'' if order == '0' else f'^{{({order})}}'}\left({argument}\right)"
        return rf"\left({text}\right)^{{{exp}}}" if exp else text

    def _print_hyper(self, call: sympy.Function, exp: str | None = None) -> str:
        return rf"\,{super()._print_hyper(call, exp)}"  # or its first index would seem to belong to the factor before

    def _print_Identity(self, _: sympy.Identity) -> str:
        return "I"

    def _print_Adjoint(self, matrix: sympy.MatrixExpr) -> str:
        return rf"{self._matrix(matrix.arg)}^{{\mathsf{{H}}}}"

    def _print_Inverse(self, matrix: sympy.MatrixExpr) -> str:
        if isinstance(matrix.arg, sympy.Adjoint):
            return rf"{self._matrix(matrix.arg.arg)}^{{-\mathsf{{H}}}}"
        return f"{self._matrix(matrix.arg)}^{{-1}}"

    def _print_HadamardProduct(self, product: sympy.Expr) -> str:
        return r" \circ ".join(map(self._matrix, product.args))

    def _print_MatMul(self, product: sympy.Expr) -> str:
        weight, factors = product.as_coeff_matrices()
        front = {1: "", -1: "-"}.get(weight, self._print(weight).replace(r"\frac", r"\tfrac"))
        return " ".join([front, *map(self._matrix, factors)]).strip()

    def _print_MatAdd(self, total: sympy.Expr) -> str:
        printed = sorted((self._print(term) for term in total.args), key=lambda term: term.startswith("-"))
        return " + ".join(printed).replace("+ -", "-")

    def _matrix(self, matrix: sympy.MatrixExpr) -> str:
        is_compound = isinstance(matrix, sympy.MatAdd | sympy.MatMul | sympy.HadamardProduct)
        return rf"\bigl({self._print(matrix)}\bigr)" if is_compound else str(self._print(matrix))


class Text(TextPrinter):
    """For a terminal."""

    _ORNAMENTS = {"": "", "tilde": "\N{COMBINING TILDE}", "bar": "\N{COMBINING MACRON}"}  # noqa: RUF012
    _LETTERS = {"Delta ": "Δ", "Lambda": "Λ", "Sigma": "Σ", "Omega": "Ω", "Psi": "Ψ"}  # noqa: RUF012

    def __init__(self, labels: Mapping[str, str]) -> None:
        super().__init__()
        self._labels = labels

    def doprint(self, expression: sympy.Basic) -> str:
        """Return the text, with ^ for powers and a space for products."""
        return str(super().doprint(expression)).replace("**", "^").replace("*", " ")

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        letter, number, ornament = _parts_of(symbol.name)
        return letter + self._ORNAMENTS[ornament] + number

    def _print_MatrixSymbol(self, symbol: sympy.MatrixSymbol) -> str:
        name = re.sub(r"\\([A-Z]\w+ ?)", lambda found: self._LETTERS[found[1]], symbol.name)
        return re.sub(r"\\bar\{(.*)\}", "\\1\N{COMBINING MACRON}", name)

    def _print_Indexed(self, indexed: sympy.Indexed) -> str:
        return f"{self._print(indexed.base.label)}[{', '.join(map(self._print, indexed.indices))}]"

    def _print_Grouped(self, group: Grouped) -> str:
        return f"({self._print(group.args[0])})"

    def _print_Derivative(self, derivative: sympy.Derivative) -> str:
        return f"∂{derivative.expr}/∂{derivative.variables[0]}"

    def _print_Sum(self, total: sympy.Expr) -> str:
        return "sum({}, {}={}..{})".format(*map(self._print, (total.function, *total.limits[0])))

    def _print_Piecewise(self, cases: sympy.Piecewise) -> str:
        *first, last = (
            self._print(value) if when == sympy.true else f"{self._print(value)} if {self._print(when)}"
            for value, when in cases.args
        )
        return f"({' else '.join([*first, last])})"

    def _print_Relational(self, relation: sympy.Rel) -> str:
        if isinstance(relation.lhs, sympy.Mod):
            return f"{relation.lhs.args[0]} is even"
        return f"{self._print(relation.lhs)} {relation.rel_op.replace('==', '=')} {self._print(relation.rhs)}"

    def _print_Function(self, call: sympy.Function) -> str:
        name = re.sub(r"\\operatorname|[{}]", "", call.func.__name__)
        return f"{self._labels.get(name, name)}({', '.join(map(self._print, call.args))})"
