"""Families whose derivative is a combination of neighbouring members, so that differentiating never closes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import sympy
from sympy import Expr

from symutp.catalogue import Record
from symutp.derive.lookup import find_record, is_arithmetic


class Step(NamedTuple):
    """The derivative has the term `weight` * f(*(parameters + `shifts`), x)."""

    shifts: tuple[int, ...]
    weight: Expr


def derive_ladder(record: Record, known: Mapping[str, Record]) -> tuple[Step, ...]:
    """Return the steps of the ladder of derivatives, or nothing if the record is not of such a family."""
    *parameters, variable = record.arguments
    if not parameters or any(slope is not None for slope in record.partials[:-1]) or not record.partials:
        return ()
    steps = []
    for term in sympy.Add.make_args(record.partials[-1]):
        weight, member = term.as_independent(variable, as_Add=False)
        if member.is_Atom or is_arithmetic(member):
            return ()
        found, (*given, argument) = find_record(member, known)
        if found.name != record.name or argument != variable:
            return ()
        shifts = [new - old for new, old in zip(given, parameters, strict=True)]
        if not all(shift.is_Integer for shift in shifts) or not weight.free_symbols <= set(parameters):
            return ()
        steps.append(Step(tuple(map(int, shifts)), weight))
    return tuple(steps)
