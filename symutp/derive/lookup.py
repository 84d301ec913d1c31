"""Find the record behind a function application."""

from __future__ import annotations

from collections.abc import Mapping

import sympy
from sympy.core.function import AppliedUndef

from symutp.catalogue import Record


def is_arithmetic(expression: sympy.Expr) -> bool:
    """Tell whether the outermost operation is a sum, a product or a whole power."""
    return bool(expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer))


def find_record(application: sympy.Expr, known: Mapping[str, Record]) -> tuple[Record, tuple[sympy.Expr, ...]]:
    """Return the record of the outermost function in `application`, and the arguments that it is given."""
    if isinstance(application, AppliedUndef) and application.name in known:
        return known[application.name], application.args
    if application.is_Pow and application.exp == sympy.S.Half:
        return known["sqrt"], (application.base,)
    for record in known.values():
        is_defined = record.partials or record.routine  # A composition only spells out other functions.
        if (
            len(application.args) == len(record.arguments)
            and record.value.func == application.func
            and record.value.args == record.arguments
            and is_defined
        ):
            return record, application.args
    raise ValueError(f"{application.func.__name__} is not a function of the catalogue; define it first")
