"""The order of an array's entries in memory, which decides what `order="K"` reads and which reshapes are views."""

from __future__ import annotations

import functools
from collections.abc import Callable

from symutp.core import UTPM
from symutp.core.mixins import stored as stored
from symutp.core.types import Operand, Shape, Value
from symutp.core.utpm import in_common_order


def as_order(order: str | None, default: str) -> str:
    """Return one of the letters C, F, A and K for any of NumPy's spellings."""
    letter = default if order is None else order.upper() if isinstance(order, str) else None
    if letter not in ("C", "F", "A", "K"):
        raise ValueError(f"expected the order 'C', 'F', 'A' or 'K', not {order!r}")
    return letter


def axes_in_order(x: Operand, order: str) -> Shape:
    """Return the axes of a copy of `x` in that order, from the slowest in memory to the fastest."""
    array = stored(x)
    axes = range(array.ndim)
    if order == "C" or (order != "F" and array.flags.c_contiguous):
        return tuple(axes)
    if order == "F" or array.flags.f_contiguous:
        return tuple(reversed(axes))
    return tuple(axes if order == "A" else sorted(axes, key=lambda axis: -abs(array.strides[axis])))


def is_in_order(x: Operand, order: str) -> bool:
    """Tell whether NumPy would find no need to copy `x` for that order."""
    flags = stored(x).flags
    return order == "K" or (order != "F" and flags.c_contiguous) or (order != "C" and flags.f_contiguous)


def inverse(axes: Shape) -> Shape:
    """Return the permutation that undoes another."""
    return tuple(map(axes.index, range(len(axes))))


def copy_along(x: Value, axes: Shape) -> Value:
    """Return a copy whose axes lie in memory in the given order."""
    return x.copy() if list(axes) == sorted(axes) else x.transpose(axes).copy().transpose(inverse(axes))


def in_order(x: Value, order: str) -> Value:
    """Return `x`, or a copy if it is not in that order."""
    return x if is_in_order(x, order) else copy_along(x, axes_in_order(x, order))


def ordered_like(x: Value, model: Value) -> Value:
    """Return `x`, or a copy if its axes do not lie in memory as those of `model` do."""
    if x.ndim < 2 or (axes := axes_in_order(model, "K")) == axes_in_order(x, "K"):
        return x
    return copy_along(x, axes)


def keeping_order(taylor: Callable[..., UTPM]) -> Callable[..., UTPM]:
    """Let an elementwise rule whose results are in C order follow the order of its operands, as a ufunc does."""

    def rule(*operands: Operand, **params: object) -> UTPM:
        result = in_common_order(functools.partial(taylor, **params), operands)
        return taylor(*operands, **params) if result is None else result

    return rule
