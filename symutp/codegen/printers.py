"""Print scalar SymPy expressions as Cython over SIMD lanes, or as Python over the library's operations."""

from __future__ import annotations

import functools
from collections.abc import Mapping

import sympy
from sympy import Basic, Expr
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import BooleanAtom
from sympy.printing.c import known_functions_C99

from symutp.catalogue import BUILT_IN, Record
from symutp.catalogue.record import TINY, IsNaN
from symutp.derive.lookup import find_record, is_arithmetic
from symutp.derive.unroll import Grouped, variables

_COMPARISONS = {
    "==": "equal",
    "!=": "not_equal",
    "<": "less",
    "<=": "less_equal",
    ">": "greater",
    ">=": "greater_equal",
}


class _Printer:
    """Sums, products and whole powers, which both languages spell alike."""

    def __init__(self) -> None:
        self.age: dict[Expr, int] = {}

    def number(self, value: Expr) -> str:
        raise NotImplementedError

    def leaf(self, expression: Basic) -> str:
        raise NotImplementedError

    def __call__(self, expression: Basic) -> str:
        if isinstance(expression, Grouped):
            return self(expression.args[0])
        if isinstance(expression, Expr) and expression.is_number and not expression.has(AppliedUndef):
            return self.number(expression)
        if expression.is_Add:
            return self._sum(expression)
        if expression.is_Mul or (is_arithmetic(expression) and expression.exp.is_negative):
            return self._product(expression)
        return self.leaf(expression)

    def _sum(self, expression: Expr) -> str:
        # The term with the newest variable comes last, so the processor can start on the sum before it is known.
        def newest(term: Expr) -> tuple[int, bool]:
            return max((self.age.get(variable, 0) for variable in variables(term)), default=0), _is_negative(term)

        first, *rest = sorted(expression.as_ordered_terms(), key=newest)
        return self(first) + "".join(
            f" - {self.factor(-term, True)}" if _is_negative(term) else f" + {self(term)}" for term in rest
        )

    def _product(self, expression: Expr) -> str:
        factors = expression.as_ordered_factors()
        constant = sympy.Mul(*(factor for factor in factors if factor.is_number))
        if _is_negative(constant):
            return f"-{self.factor(-expression, constant == -1)}"
        varying = [factor for factor in factors if not factor.is_number]
        below = [factor for factor in varying if factor.is_Pow and factor.exp.is_Integer and factor.exp < 0]
        above = [self.factor(factor) for factor in varying if factor not in below]
        if constant != 1 or not above:
            above.insert(0, self.number(constant) if above else self.operand(constant))
        return " / ".join([" * ".join(above), *(self.factor(1 / factor) for factor in below)])

    def factor(self, expression: Expr, is_term: bool = False) -> str:
        """Print, in parentheses where the expression binds less tightly than a factor or a term."""
        loose = expression.is_Add or isinstance(expression, Grouped) or (expression.is_Mul and not is_term)
        return f"({self(expression)})" if loose and not expression.is_number else self(expression)

    def operand(self, expression: Basic) -> str:
        """Print the argument of a call."""
        return self(expression)

    def call(self, name: str, *arguments: Basic) -> str:
        return f"{name}({', '.join(map(self.operand, arguments))})"


def _is_negative(term: Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


class LanePrinter(_Printer):
    """Cython in which every variable holds one SIMD register of elements; see `templates/lanes.h`.

    Attributes
    ----------
    routines
        The C library's functions that were printed so far, with their number of arguments.
    """

    def __init__(self, unrolled: bool) -> None:
        super().__init__()
        self.unrolled = unrolled
        self.routines: dict[str, int] = {}

    def number(self, value: Expr) -> str:
        """Print a constant in the working precision."""
        if value in (sympy.nan, sympy.zoo):
            return "<real>NAN"
        if value.is_infinite:
            return "<real>INFINITY" if value > 0 else "-<real>INFINITY"
        if complex(value).imag:
            real, imaginary = value.as_real_imag()
            return f"({self.number(real)} + times_i(splat({self.number(imaginary)})))"
        # GCC multiplies float lanes by an exact double only if that is a bare literal.
        if value.is_Integer and 0 <= value < 2**24:
            return str(value)
        if value.is_Integer and abs(value) < 2**24:
            return f"<real>{value}"
        if value.is_Rational and max(abs(value.p), value.q) < 2**24:
            return f"<real>({value.p}.0 / {value.q})"
        return f"<real>{float(value.evalf(30))!r}".replace("inf", "INFINITY")

    def operand(self, expression: Basic) -> str:
        """Print as lanes, even if all of them are the same."""
        if isinstance(expression, Expr) and all(map(_is_counter, variables(expression))):
            is_complex = expression.is_number and expression.is_real is False and expression.is_finite
            return self(expression) if is_complex else f"splat({self(expression)})"
        return self(expression)

    def _product(self, expression: Expr) -> str:
        if expression.is_Mul and sympy.I in expression.args and not _is_negative(expression):
            return self.call("times_i", expression / sympy.I)
        if expression.is_Pow and _is_counter(expression.base):
            return f"<real>(1.0 / {print_index(1 / expression)})"
        counters = [factor for factor in expression.args if factor.is_Pow and _is_counter(factor.base)]
        if expression.is_Mul and counters:
            return f"{self.factor(expression / counters[0], True)} * {self(counters[0])}"
        return super()._product(expression)

    def leaf(self, expression: Basic) -> str:
        """Print a variable, a condition or a call."""
        if isinstance(expression, BooleanAtom):
            return f"everywhere({bool(expression)})"
        if isinstance(expression, sympy.Indexed):
            name, index = expression.base.name, expression.indices[0]
            return f"{name}_{index}" if self.unrolled else f"{name}[{print_index(index)}]"
        if expression.is_Symbol:
            return f"<real>{expression}" if expression.is_integer else expression.name
        if expression.is_Pow:
            return self._power(*expression.args)
        if isinstance(expression, sympy.Piecewise):
            *cases, (otherwise, _) = expression.args
            printed = self.operand(otherwise)
            for value, condition in reversed(cases):
                printed = f"choose({self(condition)}, {self.operand(value)}, {printed})"
            return printed
        if expression.is_Relational:
            if all(map(_is_counter, variables(expression))):
                return f"everywhere({print_index(expression.lhs)} {expression.rel_op} {print_index(expression.rhs)})"
            return self.call(_COMPARISONS[expression.rel_op], *expression.args)
        if expression.func in _FOLDED:
            name = _FOLDED[expression.func]
            return functools.reduce(lambda left, right: f"{name}({left}, {right})", map(self.operand, expression.args))
        if expression.func in _HELPERS:
            return self.call(_HELPERS[expression.func], *expression.args)
        name = known_functions_C99.get(expression.func.__name__)
        if not isinstance(name, str):
            raise ValueError(f"the C library has no routine for {expression.func.__name__}")
        return self._routine(name, *expression.args)

    def _power(self, base: Expr, exponent: Expr) -> str:
        if exponent == 2:
            return self.call("square", base)
        if exponent == sympy.S.Half:
            return self._routine("sqrt", base)
        return self._routine("pow", base, exponent)

    def _routine(self, name: str, *arguments: Expr) -> str:
        self.routines[name] = len(arguments)
        return self.call(name, *arguments)


_FOLDED = {sympy.Max: "maximum", sympy.Min: "minimum", sympy.And: "both", sympy.Or: "either"}
_HELPERS = {IsNaN: "is_nan", sympy.Abs: "absolute", sympy.sign: "sign", sympy.floor: "floor"}


def _is_counter(variable: Expr) -> bool:
    """Tell whether a variable is one number for all lanes, as d, k and D are."""
    return isinstance(variable, sympy.Symbol) and bool(variable.is_integer or variable == TINY)


def print_index(index: Expr) -> str:
    """Print integer arithmetic."""
    if isinstance(index, sympy.floor):
        above, below = sympy.fraction(sympy.together(index.args[0]))
        return f"({above}) // {below}" if above.is_Add else f"{above} // {below}"
    if isinstance(index, sympy.Mod):
        return f"{index.args[0]} % {index.args[1]}"
    if index.is_Add and index.has(sympy.floor):
        return " + ".join(map(print_index, index.as_ordered_terms()))
    return str(index)


class OperationPrinter(_Printer):
    """Python in the library's own operations, which serves arrays, Taylor polynomials and traced values alike."""

    def __init__(self, known: Mapping[str, Record] = BUILT_IN) -> None:
        super().__init__()
        self.known = known

    def number(self, value: Expr) -> str:
        """Print a Python number, which takes the precision of whatever it meets."""
        number = complex(value.evalf(30))
        return repr(number if number.imag else number.real).replace("inf", "np.inf").replace("nan", "np.nan")

    def leaf(self, expression: Basic) -> str:
        """Print a variable or a call."""
        if expression.is_Symbol:
            return str(expression.name)
        if isinstance(expression, AppliedUndef):
            return self.call(expression.name, *expression.args)
        if isinstance(expression, sympy.Piecewise):
            printed = "np.nan"
            for value, condition in reversed(expression.args):
                piece = self(value)
                printed = piece if condition == sympy.true else f"where({self(condition)}, {piece}, {printed})"
            return printed
        if expression.is_Relational:
            return self.call(f"np.{_COMPARISONS[expression.rel_op]}", *expression.args)
        if isinstance(expression, sympy.And | sympy.Or):
            return f"({(' & ' if isinstance(expression, sympy.And) else ' | ').join(map(self, expression.args))})"
        if expression.is_Pow and expression.exp == 2:
            return self.call("square", expression.base)
        record, arguments = find_record(expression, self.known)
        return self.call(record.name, *arguments)


class MaskPrinter(OperationPrinter):
    """A condition on plain arrays, in NumPy."""

    def leaf(self, expression: Basic) -> str:
        """Print a variable, a condition or a call."""
        if isinstance(expression, IsNaN):
            return self.call("np.isnan", *expression.args)
        if isinstance(expression, sympy.floor):
            return f"np.floor(np.real({self(expression.args[0])}))"
        return super().leaf(expression)
