"""The page of an elementwise function."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import sympy
from sympy import Expr, Function, Indexed, Piecewise, Symbol
from sympy.core.function import AppliedUndef

from symutp.catalogue import Record
from symutp.catalogue.record import D, IsNaN, y
from symutp.derive.adjoint import derivatives, derive_adjoints
from symutp.derive.ladder import derive_ladder
from symutp.derive.recurrence import Assignment, Recurrence, coefficient, d, find_recurrence, k
from symutp.derive.unroll import count_operations, unroll
from symutp.formulas.page import Equations, Page, Prose

_t, _j = sympy.symbols("t j")

_AT_SINGULARITY = {
    "homogeneous": "Where the value is zero, the lowest power of {} is first factored out of the arguments.",
    "jump": "At the jump, the coefficients are not a number from the first power of {} that moves the argument.",
    "tie": "At a tie, the first power of {} in which the arguments differ decides.",
    "power": "Whole exponents are multiplied out instead, and at a zero base the lowest power of {} is factored out.",
    "removable": "Near zero, where the quotient cancels, the function's own power series is composed with that in {}.",
    "rewrite": "In the tail, where these sums cancel, the series in {} comes from an equivalent form.",
    "far": "Far out, where these sums overflow, the series in {} comes from an equivalent form.",
}


def scalar_page(
    name: str, record: Record, known: Mapping[str, Record], labels: dict[str, str], degree: int | None
) -> Page:
    """Return the page of a record, with the coefficients written out up to `degree` if that is given."""

    def shown(lines: Iterable[tuple[sympy.Basic, sympy.Basic]]) -> Equations:
        return [(left, _readable(right, known)) for left, right in lines if right is not None]

    variables = [u for u, slope in zip(record.arguments, derivatives(record, known), strict=True) if slope is not None]
    value = Function(record.name)(*record.arguments) if record.routine and record.is_users else _notation(record)
    slopes = zip((sympy.Derivative(y, u) for u in record.arguments), derivatives(record, known), strict=True)
    parts: dict[str, list[Any]] = {"Definition": [shown([(y, value), *slopes])]}
    recurrence = find_recurrence(record, False, known)
    if recurrence is None:
        parts["Coefficients"] = _without_recurrence(record, known, variables, degree)
    else:
        supplied = [
            (Function(x.symbol.name)(_t), x.value.xreplace({u: Function(u.name)(_t) for u in variables}))
            for x in recurrence.prelude
            if x.is_series
        ]
        parts["Recurrence"] = [
            *(
                [
                    Prose("Differentiating does not close, so this comes from its ladder of derivatives:"),
                    shown(supplied),
                ]
                if supplied
                else []
            ),
            Prose("The base values are"),
            shown(_inlined(recurrence, recurrence.base)),
            Prose("and for {},", d >= Symbol("1")),
            shown(_inlined(recurrence, recurrence.step)),
            *([Prose(_AT_SINGULARITY[record.singularity.kind], _t)] if record.singularity else []),
        ]
        if degree is not None:
            parts[f"Coefficients to degree {degree}"] = [shown(_inlined(recurrence, unroll(recurrence, degree)))]
    bars = (Symbol(f"{u.name}bar") for u in record.arguments)
    parts["Pullback"] = [shown(zip(bars, derive_adjoints(record, known), strict=True))]
    parts["Cost"] = [_cost(recurrence, degree)]
    return Page(name, "", parts, labels)


def _notation(record: Record) -> Expr:
    return record.value if record.notation is None else record.notation


def _readable(expression: sympy.Basic, known: Mapping[str, Record]) -> sympy.Basic:
    """Replace the names of records by their mathematics, and leave out the cases that only carry NaN."""

    def spelled_out(call: AppliedUndef) -> sympy.Expr:
        record = known[call.name]
        if record.is_users and isinstance(record.value, AppliedUndef):
            return call
        given = dict(zip(record.arguments, call.args, strict=True))
        return _notation(record).xreplace(given) if record.routine or not record.is_users else call

    named = expression.replace(lambda part: isinstance(part, AppliedUndef) and part.name in known, spelled_out)
    return named.replace(Piecewise, lambda *pieces: Piecewise(*(piece for piece in pieces if not piece[1].has(IsNaN))))


def _inlined(recurrence: Recurrence, lines: Iterable[Assignment]) -> list[tuple[sympy.Basic, sympy.Basic]]:
    """Put back what a kernel keeps in a variable or is handed: pivots, their reciprocals, and base values."""
    at_base = {u: coefficient(u, 0) for u, is_series in recurrence.operands if is_series}
    given = {coefficient(x.symbol, 0): x.value.xreplace(at_base) for x in recurrence.prelude if not x.is_series}
    given |= {target: value for target, value in recurrence.base if str(target).endswith(("pivot", "inverse"))}
    return [(target, value.xreplace(given)) for target, value in lines if target not in given]


def _without_recurrence(
    record: Record, known: Mapping[str, Record], variables: list[Symbol], degree: int | None
) -> list[Prose | Equations]:
    if not derive_ladder(record, known):
        if not record.partials:
            return [Prose("There is no single recurrence. The definition is evaluated on the series, step by step.")]
        slopes = {u: Symbol(f"g{place + 1}") for place, u in enumerate(variables)}
        total = sum(sympy.Sum(k * coefficient(u, k) * coefficient(g, d - k), (k, 1, d)) for u, g in slopes.items())
        return [
            Prose(
                "Differentiating does not close, so the derivatives {} are expanded anew for each coefficient:",
                sympy.Tuple(*slopes.values()),
            ),
            [(coefficient(y, d), total / d)],
        ]
    *parameters, x = record.arguments
    rung, power = (lambda order, *at: Function(f"c_{{{order}}}")(*at)), sympy.IndexedBase("p")
    shifted = (
        step.weight * rung("j-1", *map(sympy.Add, parameters, step.shifts)) for step in derive_ladder(record, known)
    )
    parts: list[Prose | Equations] = [
        Prose(
            "Differentiating does not close, but goes on to other members of the family. That gives the ladder of "
            "derivatives at the base point, each over its factorial:"
        ),
        [
            (rung(0, *parameters), _notation(record).xreplace({x: coefficient(x, 0)})),
            (rung("j", *parameters), sympy.Add(*shifted) / _j),
        ],
        Prose(
            "The ladder is composed with the argument. With {} for coefficient {} of {},",
            power[_j, d],
            d,
            (x - coefficient(x, 0)) ** _j,
        ),
        [(coefficient(y, d), sympy.Sum(rung("j", *parameters) * power[_j, d], (_j, 1, d)))],
    ]
    if degree:
        series = [coefficient(x, order) for order in range(1, degree + 1)]
        scaled = [term * sympy.factorial(order) for order, term in enumerate(series, 1)]
        explicit = [
            (
                coefficient(y, n),
                sympy.expand(
                    sum(Indexed("c", j) * sympy.factorial(j) * sympy.bell(n, j, scaled) for j in range(1, n + 1))
                    / sympy.factorial(n)
                ),
            )
            for n in range(1, degree + 1)
        ]
        parts += [Prose("Written out,"), explicit]
    return parts


def _cost(recurrence: Recurrence | None, degree: int | None) -> Prose:
    if recurrence is None:
        return Prose("At most of the order of {} operations for each entry.", D**3)
    low, middle, high = (count_operations(unroll(recurrence, n)) for n in (4, 6, 8))
    count = high if degree is None else count_operations(unroll(recurrence, degree))
    curvature = sympy.Rational(high - 2 * middle + low, 8)
    growth = curvature * D**2 if curvature else sympy.Rational(high - middle, 2) * D
    text = f"{count} operation{'s' * (count != 1)} for each entry at degree {8 if degree is None else degree}"
    return Prose(f"{text}, and about {{}} for many coefficients.", growth) if growth else Prose(f"{text}.")
