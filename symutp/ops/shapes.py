"""Linear operations on axes: reshaping, permuting, broadcasting, and its transpose, the sum."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple
from numpy.typing import DTypeLike

from symutp.core import UTPM, Operation, as_operand, implements
from symutp.core.types import Operand, Value, ValueLike, Wanted
from symutp.ops.layout import shape_of, with_rank
from symutp.ops.order import as_order, inverse, stored
from symutp.ops.parts import astype

Shape = tuple[int, ...]


def linear(
    name: str,
    plain: Callable[..., Any],
    on_data: Callable[..., Any],
    transposed: Callable[..., Any],
    view: bool = False,
) -> Operation:
    """Return a linear operation of one operand.

    `on_data(data, **params)` acts on all coefficients at once, and `transposed(bar, shape, **params)` maps an adjoint
    back to the operand's shape.
    """

    def pullback(
        bar: Value, _result: Value, operands: tuple[Value, ...], _wanted: Wanted, **params: Any
    ) -> tuple[Value]:
        return (transposed(bar, shape_of(operands[0]), **params),)

    return Operation(name, plain, lambda x, **params: UTPM(on_data(x.data, **params)), pullback, view)


def _shifted(axes: Shape) -> Shape:
    return tuple(axis + 2 for axis in axes)


def _as_shape(shape: int | Iterable[int]) -> Shape:
    return tuple(map(operator.index, shape)) if np.iterable(shape) else (operator.index(shape),)


def _spread(bar: Value, given: Shape, axes: Shape, keepdims: bool) -> Value:
    if not keepdims and axes != tuple(range(len(axes))):
        bar = reshape(bar, tuple(1 if axis in axes else length for axis, length in enumerate(given)))
    return _broadcast(bar, shape=given)


_reshape: Operation = linear(
    "reshape",
    lambda x, shape: np.asarray(x).reshape(shape),
    # A scalar has no views in NumPy.
    lambda data, shape: (data if data.ndim > 2 else data.copy()).reshape(data.shape[:2] + shape),
    lambda bar, given, shape: _reshape(bar, shape=given),
    view=True,
)
_transpose: Operation = linear(
    "transpose",
    lambda x, axes: np.asarray(x).transpose(axes),
    lambda data, axes: data.transpose((0, 1, *_shifted(axes))),
    lambda bar, _, axes: _transpose(bar, axes=inverse(axes)),
    view=True,
)
_broadcast = linear(
    "broadcast_to",
    np.broadcast_to,
    lambda data, shape: np.broadcast_to(with_rank(data, len(shape)), data.shape[:2] + shape),
    lambda bar, _, shape: bar,
    view=True,
)
_sum = linear(
    "sum",
    lambda x, axes, keepdims: np.add.reduce(x, axes, keepdims=keepdims),
    lambda data, axes, keepdims: np.add.reduce(data, _shifted(axes), keepdims=keepdims),
    _spread,
)


@implements(np.reshape)
def reshape(a: ValueLike, shape: int | Sequence[int], order: str | None = "C", *, copy: bool | None = None) -> Any:
    """Give the elements another shape, as `numpy.reshape` does."""
    a = as_operand(a)
    # NumPy resolves -1 and words the errors, on an array that takes no memory.
    target = np.empty(shape_of(a), dtype=[]).reshape(shape).shape
    if order != "C":
        order = as_order(order, "C")
        if order == "K":
            raise ValueError("expected the order 'C', 'F' or 'A' to reshape in, not 'K'")
        if order == "F" or (order == "A" and np.isfortran(stored(a))):
            return transpose(reshape(transpose(a), target[::-1], copy=copy))
    if copy is None:
        return _reshape(a, shape=target)
    if not copy and (array := stored(a)).size and not np.may_share_memory(array, array.reshape(target)):
        raise ValueError(f"an array in this memory order cannot take the shape {target} without a copy")
    return _reshape(a.copy() if copy else a, shape=target)


@implements(np.transpose)
def transpose(a: ValueLike, axes: Sequence[int] | None = None) -> Value:
    """Permute the axes, or reverse them, as `numpy.transpose` does."""
    a = as_operand(a)
    ndim = len(shape_of(a))
    order = tuple(reversed(range(ndim))) if axes is None else normalize_axis_tuple(axes, ndim)
    if len(order) != ndim:
        raise ValueError(f"expected a permutation of {ndim} axes, not {axes}")
    return _transpose(a, axes=order)


@implements(np.swapaxes)
def swapaxes(a: ValueLike, axis1: int, axis2: int) -> Value:
    """Exchange two axes, as `numpy.swapaxes` does."""
    a = as_operand(a)
    order = list(range(len(shape_of(a))))
    first, second = normalize_axis_index(axis1, len(order)), normalize_axis_index(axis2, len(order))
    order[first], order[second] = second, first
    return _transpose(a, axes=tuple(order))


@implements(np.matrix_transpose, np.linalg.matrix_transpose)
def matrix_transpose(x: Value) -> Any:
    """Exchange the last two axes, as `numpy.matrix_transpose` does."""
    ndim = len(shape_of(x))
    if ndim < 2:
        raise ValueError(f"expected a matrix or a stack of them, not an array of shape {shape_of(x)}")
    return _transpose(x, axes=(*range(ndim - 2), ndim - 1, ndim - 2))


@implements(np.broadcast_to)
def broadcast_to(array: ValueLike, shape: int | Sequence[int], subok: bool = False) -> Value:
    """Return a read-only view of a larger shape, as `numpy.broadcast_to` does."""
    array, target = as_operand(array), _as_shape(shape)
    if np.broadcast_shapes(shape_of(array), target) != target:
        raise ValueError(f"expected a shape that {shape_of(array)} broadcasts to, not {target}")
    return _broadcast(array, shape=target)


def reduced_axes(axis: int | Sequence[int] | None, ndim: int) -> Shape:
    """Return the axes that a reduction runs along. NumPy lets it name the first or the last axis of a scalar."""
    if axis is None or (ndim == 0 and axis in (0, -1)):
        return tuple(range(ndim))
    return normalize_axis_tuple(axis, ndim)


@implements(np.sum)
def sum(
    a: ValueLike,
    axis: int | Sequence[int] | None = None,
    dtype: DTypeLike | None = None,
    *,
    keepdims: bool = False,
    initial: ValueLike | None = None,
    where: Operand = True,
) -> Any:
    """Add the elements along some axes, or along all, as `numpy.sum` does.

    Examples
    --------
    >>> print(sum(UTPM.variable([1.0, 2.0], degree=1)))
    3 + 2 t + O(t^2)
    """
    a = as_operand(a) if dtype is None else astype(as_operand(a), dtype, copy=False)
    axes = reduced_axes(axis, len(shape_of(a)))
    if where is not True:
        a = np.where(broadcast_to(where, shape_of(a)), a, False)
    total = _sum(a, axes=axes, keepdims=bool(keepdims))
    if initial is not None:
        total = total + astype(as_operand(initial), total.dtype, copy=False)
    return total if dtype is None else astype(total, dtype, copy=False)
