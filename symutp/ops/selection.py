"""Comparisons, which look at base values, and `where`, which chooses by them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from symutp.core import UTPM, Array, Operation, as_operand, implements
from symutp.core.types import Operand, Shares, Value, ValueLike, Wanted
from symutp.ops.layout import broadcast_operands, common_axes, result_type, shape_of, with_rank
from symutp.ops.order import keeping_order


def disagreement(name: str) -> ValueError:
    """Return the error for a question about base values that has no single answer."""
    return ValueError(
        f"{name} has different answers at the base points of different directions; "
        "evaluate those directions one at a time"
    )


def predicate(function: Callable[..., Any]) -> Operation:
    """Make NumPy's elementwise `function` answer for base values, with one plain result for all directions."""

    def taylor(*operands: Value) -> Value:
        common_axes(operands)
        ndim = len(np.broadcast_shapes(*map(shape_of, operands)))
        answers = function(*(with_rank(x.data, ndim)[0] if isinstance(x, UTPM) else x for x in operands))
        if len(answers) > 1 and (answers != answers[0]).any():
            raise disagreement(function.__name__)
        return answers[0]

    return implements(function)(Operation(function.__name__, function, taylor, None))


for _function in (np.less, np.less_equal, np.equal, np.not_equal, np.greater, np.greater_equal):
    predicate(_function)
for _test in (np.isfinite, np.isnan, np.isinf):
    predicate(_test)


@keeping_order
def _choose(condition: Value, x: Operand, y: Operand) -> UTPM:
    shape = np.broadcast_shapes(shape_of(condition), shape_of(x), shape_of(y))
    return UTPM(np.where(condition, *broadcast_operands((x, y), shape)).astype(result_type((x, y)), copy=False))


def _choose_pullback(bar: Value, _result: Value, operands: tuple[Value, ...], wanted: Wanted) -> Shares:
    condition = operands[0]
    return None, _where(condition, bar, 0.0) if wanted[1] else None, _where(condition, 0.0, bar) if wanted[2] else None


_where: Operation = Operation("where", lambda *operands: np.where(*operands)[()], _choose, _choose_pullback)


@implements(np.where)
def where(condition: object, x: ValueLike | None = None, y: ValueLike | None = None) -> Any:
    """Take `x` where `condition` holds and `y` elsewhere, as `numpy.where` does."""
    condition = as_operand(condition)
    if x is None and y is None:
        return np.nonzero(condition)
    return _where(condition != 0 if isinstance(condition, Array) and condition.dtype != bool else condition, x, y)
