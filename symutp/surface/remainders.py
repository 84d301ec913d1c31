"""The two remainders. NumPy computes them exactly, which a - n b does not."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from symutp import ops
from symutp.core import UTPM, Operation, implements
from symutp.core.types import Operand, Value
from symutp.ops.layout import broadcast_operands, shape_of
from symutp.ops.order import keeping_order


def _quotient(a: Operand, b: Operand, remainder: Value) -> Value:
    return np.rint((a - remainder) / b)


def _remainder(function: np.ufunc, jumps_at_zero: bool) -> Callable[..., Value]:
    @keeping_order
    def taylor(a: Operand, b: Operand) -> UTPM:
        top, bottom = broadcast_operands((a, b), np.broadcast_shapes(shape_of(a), shape_of(b)))
        value = function(top[0], bottom[0])
        with np.errstate(all="ignore"):
            higher = top[1:] - _quotient(top[0], bottom[0], value) * bottom[1:]
        # On a jump, the series ends where the remainder would first move.
        on_jump = (value == 0) & (jumps_at_zero | (top[0] != 0))
        higher[on_jump & np.logical_or.accumulate(higher != 0)] = np.nan
        return UTPM(np.concatenate([value[None], higher]))

    def pullback(
        bar: Value, result: Value, operands: tuple[Operand, Operand], wanted: tuple[bool, bool]
    ) -> tuple[Value | None, Value | None]:
        return (
            bar * ops.defined(result) if wanted[0] else None,
            -bar * _quotient(*operands, result) if wanted[1] else None,
        )

    return implements(function)(Operation(function.__name__, function, taylor, pullback))


fmod = _remainder(np.fmod, jumps_at_zero=False)
remainder = _remainder(np.remainder, jumps_at_zero=True)
implements(np.divmod)(lambda a, b: (np.floor_divide(a, b), remainder(a, b)))
