"""Turn a user's SymPy expressions into records, or say why not. None of the user's names enters a record."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef, ArgumentIndexError

from symutp.catalogue import BUILT_IN, Record
from symutp.catalogue.record import a, b, x, y
from symutp.codegen.functions import identity
from symutp.derive.lookup import find_record, is_arithmetic

MAX_ARGUMENTS = 8
MAX_DEPTH = 60
MAX_NODES = 2000

_call = sp.Function
_REWRITTEN: dict[Any, Any] = {
    sp.sec: lambda u: 1 / sp.cos(u),
    sp.csc: lambda u: 1 / sp.sin(u),
    sp.cot: lambda u: 1 / sp.tan(u),
    sp.sech: lambda u: 1 / sp.cosh(u),
    sp.csch: lambda u: 1 / sp.sinh(u),
    sp.coth: lambda u: 1 / sp.tanh(u),
    sp.asec: lambda u: sp.acos(1 / u),
    sp.acsc: lambda u: sp.asin(1 / u),
    sp.acot: lambda u: sp.atan(1 / u),
    sp.asech: lambda u: sp.acosh(1 / u),
    sp.acsch: lambda u: sp.asinh(1 / u),
    sp.acoth: lambda u: sp.atanh(1 / u),
    sp.sinc: lambda u: _call("sinc")(u / sp.pi),
    sp.Heaviside: lambda u, at_zero=None: (
        (1 + sp.sign(u)) / 2 if at_zero == sp.S.Half else sp.Piecewise((0, u < 0), (1, u > 0), (at_zero, True))
    ),
    sp.Max: lambda *parts: functools.reduce(_call("maximum"), parts),
    sp.Min: lambda *parts: functools.reduce(_call("minimum"), parts),
    sp.LambertW: lambda u, branch=0: _call("lambertw")(branch, u),
    sp.factorial: lambda u: sp.gamma(u + 1),
}


def require_modest(expression: sp.Basic) -> None:
    """Refuse an expression whose derivation would take minutes, without recursing into it."""
    level, count = [expression], 0
    for _ in range(MAX_DEPTH):
        level = [part for node in level for part in node.args]
        count += len(level)
        if count > MAX_NODES or not level:
            break
    if level:
        raise ValueError(
            f"a definition may have {MAX_NODES} nodes and {MAX_DEPTH} levels, and this one has more; write it as a "
            "Python function of NumPy's, and compile that with su.jit"
        )


def canonical_arguments(count: int) -> tuple[sp.Symbol, ...]:
    """Return the symbols that stand for a function's arguments in its record."""
    if not 1 <= count <= MAX_ARGUMENTS:
        raise ValueError(f"expected a function of 1 to {MAX_ARGUMENTS} variables, not {count}")
    return {1: (x,), 2: (a, b)}.get(count) or sp.symbols(f"x1:{count + 1}")


class Catalogue:
    """The records that one definition needs, beyond those that are built in.

    Attributes
    ----------
    adopted
        The records of SymPy's functions that the catalogue lacks, whose derivatives are SymPy's.
    """

    def __init__(self, given: Iterable[Record]) -> None:
        self.known = BUILT_IN | {record.name: record for record in given}
        self.adopted: list[Record] = []

    def record(
        self,
        arguments: Sequence[sp.Symbol],
        value: sp.Expr | None,
        partials: Sequence[Any],
        constants: Sequence[Any],
        serial: int,
    ) -> Record:
        """Return the record of a composition `value`, or if that is None, of a routine with these derivatives."""
        slopes = tuple(slope if slope is None else self.translate(slope) for slope in partials)
        value = sp.S.Zero if value is None else self.translate(value)
        parts = [part for whole in (value, *filter(None, slopes)) for part in whole.atoms(sp.Function)]
        real_only = any(
            isinstance(f, sp.Piecewise) or not find_record(f, self.known)[0].has_complex_kernel for f in parts
        )
        record = Record(
            "", value, slopes, tuple(arguments), real_only=real_only, constants=tuple(constants), is_users=True
        )
        name = f"user_{identity(record)}_{serial}"
        if slopes:
            record = replace(record, value=_call(name)(*arguments), routine=name)
        self.known[name] = replace(record, name=name)
        return self.known[name]

    def translate(self, expression: Any) -> Any:
        """Rewrite an expression in functions that have records, and make those that SymPy has the means for."""
        if expression.is_Atom:
            if expression in (sp.zoo, sp.nan):
                raise ValueError(f"the definition holds {expression}, which is not a number")
            return expression
        if isinstance(expression, sp.hyper) and (name := f"hyp{len(expression.ap)}f{len(expression.bq)}") in BUILT_IN:
            return _call(name)(*map(self.translate, (*expression.ap, *expression.bq, expression.argument)))
        if isinstance(expression, sp.Piecewise):
            return sp.Piecewise(*(tuple(map(self.translate, piece)) for piece in expression.args))
        if expression.is_number and expression.is_comparable and not (is_arithmetic(expression) or expression.is_Pow):
            return expression.evalf(30)
        parts = [self.translate(part) for part in expression.args]
        if expression.func in _REWRITTEN:
            return _REWRITTEN[expression.func](*parts)
        if expression.is_Pow and expression.exp.is_Integer and abs(expression.exp) > 64:
            return _call("power")(*parts)
        if not (
            expression.is_Pow
            or is_arithmetic(expression)
            or expression.is_Relational
            or isinstance(expression, sp.And | sp.Or)
        ):
            self._require_record(expression)
        return expression.func(*parts)

    def _require_record(self, application: sp.Expr) -> None:
        try:
            record, arguments = find_record(application, self.known)
        except ValueError:
            self._adopt(application)
            return
        if len(arguments) != len(record.arguments):
            raise ValueError(f"{application.func} takes {len(record.arguments)} argument(s), not {len(arguments)}")

    def _adopt(self, application: sp.Expr) -> None:
        kind = application.func
        if isinstance(application, AppliedUndef) or not isinstance(application, sp.Function):
            raise ValueError(
                f"the definition holds {kind.__name__}, which is an unknown function; define it with su.elementary "
                "first and use what that returns, or call .doit() on a sum, an integral or a derivative"
            )
        arguments = canonical_arguments(len(application.args))
        value = kind(*arguments)
        partials = [_partial(value, position) for position in range(1, len(arguments) + 1)]
        if partials[-1] is None and not any(partials):
            raise ValueError(f"SymPy does not know the derivative of {kind.__name__}; give `value` and `derivative`")
        name = f"user_{identity(Record('', value, tuple(partials), arguments))}"
        record = self.known[name] = Record(name, value, (), arguments, routine=name, is_users=True)
        slopes = tuple(slope if slope is None else self.translate(slope).xreplace({value: y}) for slope in partials)
        self.known[name] = replace(record, partials=slopes)
        self.adopted.append(self.known[name])


def _partial(value: sp.Function, position: int) -> sp.Expr | None:
    try:
        slope = value.fdiff(position)
    except (ArgumentIndexError, NotImplementedError):
        return None
    variable = value.args[position - 1]
    if slope.has(sp.Derivative, sp.Subs, sp.meijerg, sp.DiracDelta):
        return None
    return sp.sinc(variable) if slope == sp.sin(variable) / variable else slope
