"""Turn a user's SymPy expressions into records, or say why not. None of the user's names enters a record."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef, ArgumentIndexError

from symutp.catalogue import BUILT_IN, Record, elementary
from symutp.catalogue.record import a, b, x, y
from symutp.codegen.functions import identity
from symutp.derive.lookup import find_record, is_arithmetic
from symutp.user import base_values, reflections
from symutp.user.pieces import with_isolated_points

MAX_ARGUMENTS = 8
MAX_DEPTH = 60
MAX_NODES = 2000

_USERS_CLASSES: dict[str, list[type]] = {}

_call = sp.Function
_REWRITTEN: dict[Any, Any] = {
    sp.sec: lambda u: 1 / sp.cos(u),
    sp.csc: lambda u: 1 / sp.sin(u),
    sp.cot: lambda u: sp.cos(u) / sp.sin(u),
    sp.sech: elementary.sech,
    sp.csch: elementary.csch,
    sp.coth: elementary.coth,
    sp.asec: lambda u: sp.acos(1 / u),
    sp.acsc: lambda u: sp.asin(1 / u),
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
    # SymPy's derivatives of these are quotients, which cancel near a zero of the divisor.
    sp.jn: _call("spherical_jn"),
    sp.yn: _call("spherical_yn"),
    sp.hn1: lambda n, u: _call("spherical_jn")(n, u) + sp.I * _call("spherical_yn")(n, u),
    sp.hn2: lambda n, u: _call("spherical_jn")(n, u) - sp.I * _call("spherical_yn")(n, u),
    sp.legendre: lambda n, u: _call("hyp2f1")(-n, n + 1, 1, (1 - u) / 2),
    sp.chebyshevu: lambda n, u: (n + 1) * _call("hyp2f1")(-n, n + 2, 3 * sp.S.Half, (1 - u) / 2),
}
_COMPLETE_ELLIPTIC = {sp.elliptic_k: sp.S.Half, sp.elliptic_e: -sp.S.Half}
"""Each is π/2 ₂F₁(a, 1/2; 1; m) with this a."""
_SLOPES = {sp.Si: sp.sinc, sp.Shi: lambda u: _call("hyp0f1")(3 * sp.S.Half, u**2 / 4)}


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


class Adopted(NamedTuple):
    """A class of SymPy's or of the user's. `is_guess` says that only its name speaks for the routine."""

    label: str
    routine: base_values.Function
    is_guess: bool = False


class Catalogue:
    """The records that one definition needs, beyond those that are built in.

    Attributes
    ----------
    adopted
        What the functions that the catalogue lacks need besides their records, by the names of those.
    """

    def __init__(self, given: Iterable[Record]) -> None:
        self.known = BUILT_IN | {record.name: record for record in given}
        self.adopted: dict[str, Adopted] = {}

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

    def translate(self, expression: sp.Basic) -> sp.Basic:
        """Rewrite an expression in functions that have records, and make those that SymPy has the means for."""
        if expression.is_Atom:
            if expression in (sp.zoo, sp.nan):
                raise ValueError(f"the definition holds {expression}, which is not a number")
            return expression
        if isinstance(expression, sp.hyper) and (name := f"hyp{len(expression.ap)}f{len(expression.bq)}") in BUILT_IN:
            return _call(name)(*map(self.translate, (*expression.ap, *expression.bq, expression.argument)))
        if isinstance(expression, sp.Piecewise):
            pieces = with_isolated_points(expression)
            return sp.Piecewise(*((self.translate(value), self.translate(when)) for value, when in pieces))
        if _is_to_evaluate(expression):
            return expression.evalf(30)
        parts = [self.translate(part) for part in expression.args]
        if expression.func in _COMPLETE_ELLIPTIC and len(parts) == 1:
            return sp.pi / 2 * _call("hyp2f1")(_COMPLETE_ELLIPTIC[expression.func], sp.S.Half, 1, *parts)
        if expression.func in _REWRITTEN:
            return _REWRITTEN[expression.func](*parts)
        if expression.func is sp.binomial:
            return reflections.binomial(parts[0], parts[1], lambda: self._adopt(expression))
        if expression.is_Pow and parts[0].func is sp.gamma and expression.exp.is_Integer and expression.exp < 0:
            return reflections.reciprocal_gamma(*parts[0].args) ** -expression.exp
        if expression.is_Pow and expression.exp.is_Integer and abs(expression.exp) > 64:
            return _call("power")(*parts)
        if not (
            expression.is_Pow
            or is_arithmetic(expression)
            or expression.is_Relational
            or isinstance(expression, sp.And | sp.Or)
        ):
            return self._with_record(expression, parts)
        return expression.func(*parts)

    def _with_record(self, application: sp.Expr, parts: list[sp.Expr]) -> sp.Expr:
        kind = application.func
        if isinstance(application, AppliedUndef) and hasattr(kind, "_imp_"):
            raise ValueError(f"SymPy does not know the derivative of {kind.__name__}; give `value` and `derivative`")
        try:
            record, arguments = find_record(application, self.known)
        except ValueError:
            return self._adopt(application)(*parts)
        if len(arguments) != len(record.arguments):
            raise ValueError(f"{kind} takes {len(record.arguments)} argument(s), not {len(arguments)}")
        return kind(*parts)

    def _adopt(self, application: sp.Expr) -> Callable[..., sp.Expr]:
        """Make the record of a class, with SymPy's derivatives. Return what stands for it in other records."""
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
        if not _is_sympys(kind):
            # SymPy prints, evaluates and hashes a class by its name, which may be that of another.
            namesakes = _USERS_CLASSES.setdefault(name, [])
            namesakes += [kind] * (kind not in namesakes)
            name = f"{name}_class{namesakes.index(kind)}"
        elif any(_may_cancel(slope, u) for slope, u in zip(partials, arguments, strict=True) if slope is not None):
            return self._adopt_derivatives(name, value, partials)
        stand_in = kind if _is_sympys(kind) else _call(name)
        if name not in self.adopted:
            routine = base_values.from_sympy(value) if _is_sympys(kind) else base_values.from_class(value)
            self.adopted[name] = Adopted(kind.__name__, routine or base_values.from_name(value), routine is None)
            partials = [slope if slope is None else slope.xreplace({value: y}) for slope in partials]
            value = stand_in(*arguments)
            record = self.known[name] = Record(name, value, (), arguments, routine=name, is_users=True)
            slopes = tuple(slope if slope is None else self.translate(slope).xreplace({value: y}) for slope in partials)
            self.known[name] = replace(record, partials=slopes)
        return stand_in

    def _adopt_derivatives(self, name: str, value: sp.Expr, partials: list[sp.Expr | None]) -> Callable[..., sp.Expr]:
        """Make one record for all derivatives of a function, whose first arguments are their orders."""
        orders = {u: sp.Symbol(f"n{j + 1}") for j, u in enumerate(value.args) if partials[j] is not None}
        member, arguments = _call(name), (*orders.values(), *value.args)
        slopes = (member(*arguments).xreplace({orders[u]: orders[u] + 1}) if u in orders else None for u in arguments)
        self.known[name] = Record(name, member(*arguments), tuple(slopes), arguments, routine=name, is_users=True)
        routine = base_values.by_differences(value, [value.args.index(u) for u in orders])
        self.adopted[name] = Adopted(f"derivative of {value.func.__name__}", routine)
        return functools.partial(member, *[sp.S.Zero] * len(orders))


def _may_cancel(slope: sp.Expr, variable: sp.Symbol) -> bool:
    """Tell whether a derivative divides further special functions by something that vanishes with the variable."""
    divides = any(power.exp.is_negative and power.base.has(variable) for power in slope.atoms(sp.Pow))
    built_in = {record.value.func for record in BUILT_IN.values()}
    return divides and any(call.func not in built_in and call.has(variable) for call in slope.atoms(sp.Function))


def _is_sympys(kind: type) -> bool:
    return kind.__module__.startswith("sympy.") and getattr(sys.modules[kind.__module__], kind.__name__, None) is kind


def _is_to_evaluate(expression: sp.Basic) -> bool:
    """Tell whether an expression is a number that needs a function, or a complex one that does not show its I."""
    if not expression.is_number or is_arithmetic(expression):
        return False
    if not all(_is_sympys(call.func) for call in expression.atoms(sp.Function)):
        return False
    return bool(expression.is_real is False if expression.is_Pow else expression.is_comparable)


def _partial(value: sp.Function, position: int) -> sp.Expr | None:
    if value.func in _SLOPES:
        return _SLOPES[value.func](*value.args)
    try:
        slope = sp.sympify(value.fdiff(position), strict=True)
    except (ArgumentIndexError, NotImplementedError, sp.SympifyError):
        return None
    if slope.has(sp.Derivative, sp.Subs, sp.meijerg, sp.DiracDelta, sp.Sum):
        return None
    variable = value.args[position - 1]
    return sp.sinc(variable) if slope == sp.sin(variable) / variable else slope
