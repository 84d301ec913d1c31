"""Values that are read off the base point and carry no derivative: pivots, scales, bases of subspaces, decisions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from symutp.core import UTPM, Operation
from symutp.core.types import Plain, Value
from symutp.ops.layout import common_axes, shape_of, with_rank
from symutp.ops.order import keeping_order


def _bases(operands: tuple[Value, ...]) -> list[Value]:
    """Return the base values with a leading axis of directions."""
    _, directions = common_axes(operands)
    ranked = (x.data[0] if isinstance(x, UTPM) else np.asarray(x)[None] for x in operands)
    return [np.broadcast_to(x, (directions, *x.shape[1:])) for x in ranked]


def _as_constant(value: Plain, count: int) -> UTPM:
    data = np.zeros((count, *value.shape), value.dtype)
    data[0] = value
    return UTPM(data)


def _at_base(*operands: Value, function: Callable[..., Any]) -> UTPM | tuple[UTPM, ...]:
    count, result = common_axes(operands)[0], function(*_bases(operands))
    return tuple(_as_constant(x, count) for x in result) if isinstance(result, tuple) else _as_constant(result, count)


at_base = Operation("at_base", lambda *operands, function: function(*operands), _at_base, None)
"""`at_base(*operands, function=)` is a function of base values, as a constant. It must map over leading axes."""

decide = Operation(
    "decide",
    lambda *operands, function: function(*operands),
    lambda *operands, function: function(*_bases(operands)),
    None,
)
"""`decide(*operands, function=)` is one NumPy integer or boolean from the base values of all directions."""

constant_part = Operation(
    "constant_part", lambda x: np.array(x)[()], lambda x: _as_constant(x.data[0], len(x.data)), None
)
"""The base value, as a constant."""

all_finite = Operation("all_finite", lambda x: np.isfinite(x).all(), lambda x: np.isfinite(x.data).all(), None)
"""Whether every coefficient of every entry is finite."""


def stepwise(function: Callable[..., Any]) -> Operation:
    """Return NumPy's elementwise, piecewise constant `function` as an operation.

    On polynomials it is constant. Where the arguments start on a jump and move, it has NumPy's value and then NaN.
    """

    @keeping_order
    def taylor(*operands: Value, **params: Any) -> UTPM:
        ndim = len(np.broadcast_shapes(*map(shape_of, operands)))
        given = [with_rank(x.data, ndim) if isinstance(x, UTPM) else np.asarray(x)[None] for x in operands]
        bases = [data[0] if isinstance(x, UTPM) else x for x, data in zip(operands, given, strict=True)]
        result = _as_constant(function(*bases, **params), common_axes(operands)[0])
        for position, x in enumerate(operands):
            if isinstance(x, UTPM) and x.dtype.kind == "f":
                nearby = (
                    [*bases[:position], np.nextafter(bases[position], end), *bases[position + 1 :]] for end in _ENDS
                )
                on_jump = np.not_equal(*(function(*point, **params) for point in nearby))
                has_moved = np.logical_or.accumulate(given[position][1:] != 0)
                np.copyto(result.data[1:], np.nan, where=on_jump & has_moved)
        return result

    return Operation(function.__name__, function, taylor, None)


_ENDS = (-np.inf, np.inf)


def with_base(value: Value, base: Value) -> Value:
    """Return `value` with its derivatives, and with a constant that is equal to rounding as its base value."""
    return base + (value - constant_part(value))
