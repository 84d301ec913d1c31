"""Close a record into a system of series, each tied to the others by one equation of a few kinds."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import sympy
from sympy import Expr, Symbol
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symutp.catalogue import Record
from symutp.catalogue.record import y
from symutp.derive.ladder import derive_ladder
from symutp.derive.lookup import find_record, is_arithmetic


@dataclass(frozen=True)
class Quadratic:
    """w = `right` + const, with `right` of degree two at most in other series."""

    right: Expr


@dataclass(frozen=True)
class Quotient:
    """w * `divisor` = `right`."""

    right: Expr
    divisor: Symbol


@dataclass(frozen=True)
class Root:
    """w * w = `right`."""

    right: Expr


@dataclass(frozen=True)
class Flow:
    """`divisor` * w' = the sum of slope * u' over `terms`; a slope is a constant, or a constant times a series."""

    terms: tuple[tuple[Expr, Symbol], ...]
    divisor: Symbol | None = None


@dataclass(frozen=True)
class Choice:
    """w = `first` if `lead` - `trail` >= 0 for small t > 0, else `second`."""

    first: Expr
    second: Expr
    lead: Expr
    trail: Expr


Equation = Quadratic | Quotient | Root | Flow | Choice


@dataclass(frozen=True)
class Supplied:
    """An operand that is computed from the arguments before the kernel runs: a whole series, or else a base value."""

    symbol: Symbol
    value: Expr
    is_series: bool


class DoesNotClose(Exception):
    """No system of moderate size ties the function to its arguments."""


_MOST_SERIES = 300
_MOST_OPERANDS = 16


@dataclass(frozen=True)
class System:
    """Series and their equations.

    Attributes
    ----------
    operands
        The arguments that are series; the others are constants.
    bases
        The base value of every other series, and the value of every named constant, in an order to compute them in.
    equations
        The equation of each of those series. Coefficient d of one needs coefficient d of earlier ones only.
    prelude
        What the kernel of a special or a user's function is given besides its arguments.
    singular
        For such a function, where one that it is made of is singular.
    """

    operands: tuple[Symbol, ...]
    bases: Mapping[Symbol, Expr]
    equations: Mapping[Symbol, Equation]
    prelude: tuple[Supplied, ...]
    singular: tuple[Boolean, ...]


def close_system(record: Record, pattern: str, is_complex: bool, known: Mapping[str, Record]) -> System:
    """Return the system for `y`, with argument i a series where `pattern[i]` is "s" and a constant where it is "c"."""
    operands = tuple(argument for argument, kind in zip(record.arguments, pattern, strict=True) if kind == "s")
    closure = _Closure(record, operands, is_complex, known)
    result = closure.apply(record, record.arguments)
    if result not in closure.equations or result in closure.operands:
        result = closure.define(result, Quadratic(result))
    closure.close()
    return closure.finish(result)


def _fresh_names() -> Iterator[Symbol]:
    for number in itertools.count():
        yield from (Symbol(f"{letter}{number or ''}") for letter in "uvwpq")


class _Closure:
    """Names subexpressions until every derivative is quadratic in named series."""

    def __init__(
        self, record: Record, operands: tuple[Symbol, ...], is_complex: bool, known: Mapping[str, Record]
    ) -> None:
        self.record = record
        self.prelude: list[Supplied] = []
        self.singular: list[Boolean] = []
        self.meanings: dict[Symbol, Expr] = {}
        self.operands = operands
        self.is_complex = is_complex
        self.known = known
        self.bases: dict[Symbol, Expr] = {}
        self.equations: dict[Symbol, Equation] = {}
        self.named: dict[object, Expr] = {}
        self.open: list[tuple[Symbol, Record, tuple[Expr, ...]]] = []
        self.slopes: dict[Symbol, dict[Symbol, Expr]] = {}

    def varies(self, expression: Expr) -> bool:
        return any(symbol in self.equations or symbol in self.operands for symbol in expression.free_symbols)

    def define(self, base: Expr, equation: Equation | None) -> Symbol:
        """Name a series, or a constant if there is no equation."""
        symbol = Symbol(f"_{len(self.bases):04}")
        if len(self.bases) > _MOST_SERIES:
            raise DoesNotClose
        self.bases[symbol] = base
        self.meanings[symbol] = base.xreplace(self.meanings)
        if equation is not None:
            self.equations[symbol] = equation
        return symbol

    def intern(self, base: Expr, equation: Equation | None) -> Expr:
        """Like `define`, but share the name among equal expressions."""
        if (base, equation) not in self.named:
            self.named[base, equation] = self.define(base, equation)
        return self.named[base, equation]

    def apply(self, record: Record, arguments: tuple[Expr, ...]) -> Expr:
        """Return a constant, or a constant times a series, for a function at such arguments."""
        key = (record.name, arguments)
        if key not in self.named:
            found = self.named[key] = self._instantiate(record, arguments)
            if self.record.is_extended:
                self._annotate(record, arguments, found)
        return self.named[key]

    def _meaning(self, record: Record, arguments: tuple[Expr, ...]) -> Expr:
        """Return an application in terms of the arguments of the function that is being closed."""
        return sympy.Function(record.name)(*(argument.xreplace(self.meanings) for argument in arguments))

    def _annotate(self, record: Record, arguments: tuple[Expr, ...], found: Expr) -> None:
        if found in self.meanings and record.partials:
            self.meanings[found] = self._meaning(record, arguments)
        if record.singularity is not None and self.varies(arguments[0]):
            given = dict(zip(record.arguments, arguments, strict=True)) | {y: found}
            self.singular.append(record.singularity.where.xreplace(given))

    def supply(self, value: Expr, is_series: bool) -> Symbol:
        """Name a further operand."""
        symbol = Symbol(f"s{len(self.prelude) + 1}")
        is_circular = is_series and value.has(sympy.Function(self.record.name))
        if is_circular or len(self.record.arguments) + len(self.prelude) >= _MOST_OPERANDS:
            raise DoesNotClose
        self.prelude.append(Supplied(symbol, value, is_series))
        self.operands += (symbol,)
        self.meanings[symbol] = value
        return symbol

    def _instantiate(self, record: Record, arguments: tuple[Expr, ...]) -> Expr:
        given = dict(zip(record.arguments, arguments, strict=True))
        value = record.complex_value if self.is_complex and record.complex_value is not None else record.value
        base = value.xreplace(given)
        is_constant = not any(map(self.varies, arguments))
        if record.routine is not None and (self.is_complex or not record.in_libm):
            if not is_constant and derive_ladder(record, self.known):
                return self.supply(self._meaning(record, arguments), is_series=True)
            base = self.supply(self._meaning(record, arguments), is_series=False)
        elif not record.partials or (not is_constant and value.is_rational_function(*record.arguments) is True):
            return self.term(self.rational(base))
        if is_constant:
            return base if base.is_number else self.intern(base, None)
        if value.is_Pow and value.exp == sympy.S.Half and value.base.is_Symbol:
            return self.define(base, Root(self.quadratic(value.base.xreplace(given))))
        if isinstance(value, sympy.Abs | sympy.Max | sympy.Min) and all(u.is_Symbol for u in value.args):
            first, second = arguments if len(arguments) == 2 else (arguments[0], -arguments[0])
            lead, trail = (second, first) if isinstance(value, sympy.Min) else (first, second)
            return self.define(base, Choice(first, second, lead, trail))
        # The equation comes later, because derivatives refer to one another in circles (sin and cos).
        symbol = self.define(base, Flow(()))
        self.open.append((symbol, record, arguments))
        return symbol

    def rational(self, expression: Expr) -> Expr:
        """Replace every function application by its name."""
        if expression.is_Symbol or (expression.is_number and not expression.has(AppliedUndef)):
            return expression
        if isinstance(expression, sympy.Piecewise):
            raise DoesNotClose
        if is_arithmetic(expression):
            return expression.func(*map(self.rational, expression.args))
        record, arguments = find_record(expression, self.known)
        return self.apply(record, tuple(self.term(self.rational(argument)) for argument in arguments))

    def split(self, expression: Expr) -> tuple[Expr, Expr, Expr]:
        """Write a product as constant * numerator / denominator."""
        factors = sympy.Mul.make_args(expression)
        constant = sympy.Mul(*(factor for factor in factors if not self.varies(factor)))
        numerator, denominator = sympy.fraction(sympy.Mul(*filter(self.varies, factors)))
        return constant, numerator, denominator

    def term(self, expression: Expr) -> Expr:
        """Return a rational expression as a constant, or as a constant times one series."""
        if not self.varies(expression):
            return expression
        constant, numerator, denominator = self.split(expression)
        if denominator != 1:
            scale, divisor, _ = self.split(self.term(denominator))
            # The constant goes inside, so that the base value is rounded once.
            right = self.quadratic(constant * numerator / scale)
            return self.intern(right / divisor, Quotient(right, divisor))
        if numerator.is_Symbol:
            return expression
        if numerator.is_Add and (-numerator, Quadratic(-numerator)) in self.named:
            return -constant * self.named[-numerator, Quadratic(-numerator)]
        # (1 - x)(1 + x) is the accurate base value, and its expansion gives the higher coefficients at half cost.
        if numerator.is_Mul and len(numerator.free_symbols) == 1 and numerator.is_polynomial():
            expanded = sympy.Poly(numerator)
            if expanded.monoms() == [(2,), (0,)]:
                return constant * self.intern(numerator, Quadratic(expanded.as_expr()))
        right = self.quadratic(numerator)
        return constant * self.intern(right, Quadratic(right))

    def quadratic(self, expression: Expr) -> Expr:
        """Return a rational expression as a sum of constants times at most two series."""
        if expression.is_Add:
            return sympy.Add(*map(self.quadratic, expression.args))
        constant, numerator, denominator = self.split(expression)
        if denominator != 1 or numerator.is_Add or numerator.is_Atom:
            return self.term(expression)
        if numerator.is_Pow:
            half, odd = divmod(int(numerator.exp), 2)
            root = self.term(numerator.base)
            return constant * (self.term(root ** (2 * half)) * root if odd else self.term(root**half) ** 2)
        first, rest = numerator.as_two_terms()
        return constant * self.term(first) * self.term(rest)

    def close(self) -> None:
        while self.open:
            symbol, record, arguments = self.open.pop(0)
            given = dict(zip(record.arguments, arguments, strict=True)) | {y: symbol}
            slopes: dict[Symbol, Expr] = {}
            for partial, argument in zip(record.partials, arguments, strict=True):
                if self.varies(argument) and partial not in (0, None):
                    scale, series, _ = self.split(argument)
                    slope = self.rational(_in_terms_of_value(partial, record).xreplace(given))
                    slopes[series] = slopes.get(series, 0) + scale * slope
            self.equations[symbol] = self._through_companion(slopes) or self._flow(slopes)
            self.slopes[symbol] = slopes

    def _flow(self, slopes: Mapping[Symbol, Expr]) -> Flow:
        if len(slopes) == 1:
            ((series, slope),) = slopes.items()
            constant, numerator, denominator = self.split(slope)
            if denominator != 1:
                scale, divisor, _ = self.split(self.term(denominator))
                return Flow(((self.term(constant * numerator / scale), series),), divisor)
        return Flow(tuple((self.term(slope), series) for series, slope in slopes.items()))

    def _through_companion(self, slopes: Mapping[Symbol, Expr]) -> Equation | None:
        """Use w' = (dw/dv) v' for an earlier series v of the same argument, where that saves a sum."""
        if len(slopes) != 1:
            return None
        ((series, slope),) = slopes.items()
        for earlier, its_slopes in self.slopes.items():
            if list(its_slopes) != [series] or its_slopes[series] == 0:
                continue
            constant, ratio, denominator = self.split(slope / its_slopes[series])
            if denominator != 1:
                continue
            if ratio == 1:
                return Quadratic(constant * earlier)
            if ratio == earlier:
                return Quadratic(constant * earlier**2 / 2)
            if ratio.is_Symbol and self.split(slope)[2] != 1:
                return Flow(((constant * ratio, earlier),))
        return None

    def finish(self, result: Symbol) -> System:
        """Give the series their final, short names."""
        fresh = _fresh_names()
        names = {symbol: y if symbol == result else next(fresh) for symbol in self.bases}
        return System(
            self.operands,
            {names[symbol]: base.xreplace(names) for symbol, base in self.bases.items()},
            {names[symbol]: _renamed(equation, names) for symbol, equation in self.equations.items()},
            tuple(self.prelude),
            tuple(condition.xreplace(names) for condition in self.singular),
        )


def _renamed(equation: Equation, names: Mapping[Symbol, Symbol]) -> Equation:
    given = {field: part for field, part in vars(equation).items() if part is not None}
    return replace(equation, **{field: sympy.sympify(part).xreplace(names) for field, part in given.items()})


def _in_terms_of_value(partial: Expr, record: Record) -> Expr:
    """Write a**(b - 1) as y/a, without which the derivatives of a power never close."""
    value = record.value
    if not value.is_Pow:
        return partial
    return partial.replace(
        lambda part: part.is_Pow and part.base == value.base and (part.exp - value.exp).is_Integer,
        lambda part: y * value.base ** (part.exp - value.exp),
    )
