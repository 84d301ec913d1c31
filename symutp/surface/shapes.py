"""Functions that only move entries. NumPy itself works out where to, on a stand-in for the array."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple

from symutp import ops
from symutp.core import Array, implements
from symutp.core.types import Axes, Plain, Shape, Value, ValueLike
from symutp.ops.layout import shape_of
from symutp.ops.order import as_order, axes_in_order, in_order, stored

Function = Callable[..., Any]


def stand_in(a: Value) -> Plain:
    """Return an array of the same shape that takes no memory."""
    return np.empty(shape_of(a), dtype=[])


def plain(value: Any) -> Any:
    """Return an index, a count or a mask as a plain value, even if it was traced."""
    if isinstance(value, Array) and value.dtype.kind in "fc":
        raise TypeError("expected integers or booleans here, not a differentiated value")
    return np.asarray(value) if isinstance(value, Array) else value


def reshaping(function: Function) -> None:
    """Register a function that keeps the entries in their order."""

    def reshaped(a: Value, *arguments: Any, **options: Any) -> Value:
        return ops.reshape(a, function(stand_in(a), *arguments, **options).shape)

    implements(function)(reshaped)


def permuting(function: Function) -> None:
    """Register a function that permutes the axes."""

    def permuted(a: Value, *arguments: Any, **options: Any) -> Value:
        return ops.transpose(a, function(np.empty(range(a.ndim), dtype=[]), *arguments, **options).shape)

    implements(function)(permuted)


def _gather(function: Function, a: Value, *arguments: Any, **options: Any) -> Value:
    """Apply a function to the positions of the entries, counted from 1, so that a zero that it fills in shows."""
    a = ops.asarray(a)
    given = {name: plain(value) for name, value in options.items()}
    positions = function(np.arange(1, a.size + 1).reshape(a.shape), *map(plain, arguments), **given)
    if a.size == 0:
        return np.zeros_like(a, shape=positions.shape)
    taken = ops.reshape(a, -1)[positions - 1]
    return taken if positions.all() else ops.where(positions > 0, taken, False)


def gathering(function: Function) -> None:
    """Register a function that copies entries of its first argument, and may fill in zeros."""
    implements(function)(lambda a, *arguments, **options: _gather(function, a, *arguments, **options))


_function: Any
for _function in (np.squeeze, np.expand_dims):
    reshaping(_function)
for _function in (np.moveaxis, np.rollaxis):
    permuting(_function)
for _function in (np.tile, np.repeat, np.roll, np.take, np.take_along_axis, np.delete, np.resize, np.diagflat):
    gathering(_function)
for _function in (np.shape, np.ndim, np.size):
    implements(_function)(lambda a, *axis, _function=_function, **options: _function(stand_in(a), *axis, **options))


@implements(np.ravel)
def ravel(a: Value, order: str | None = "C") -> Value:
    order = as_order(order, "C")
    if order != "C":
        a = ops.transpose(a, _axes_as_read(a) if order == "K" else axes_in_order(a, order))
    return ops.reshape(in_order(a, "C"), -1)


def _axes_as_read(a: Value) -> Shape:
    """Return the axes in the order of NumPy's iterator, which unlike a copy gives no place to a broadcast axis."""
    array = stored(a)
    if array.size == 0 or 0 not in array.strides:
        return axes_in_order(a, "K")
    return axes_in_order(np.nditer([array[(slice(2),) * a.ndim], None]).operands[1], "K")


def at_least(function: Function, array: ValueLike) -> Value:
    """Apply one of `numpy.atleast_1d` and its kin to one array."""
    array = ops.asarray(array)
    return ops.reshape(array, function(stand_in(array)).shape)


for _function in (np.atleast_1d, np.atleast_2d, np.atleast_3d):
    implements(_function)(
        lambda *arrays, f=_function: tuple(at_least(f, a) for a in arrays) if arrays[1:] else at_least(f, *arrays)
    )


@implements(np.broadcast_arrays)
def broadcast_arrays(*arrays: Value, subok: bool = False) -> tuple[Value, ...]:
    given = [ops.asarray(array) for array in arrays]
    shape = np.broadcast_shapes(*map(shape_of, given))
    return tuple(array if array.shape == shape else ops.broadcast_to(array, shape) for array in given)


def along(a: Value, axis: int, index: Any) -> Value:
    """Index one axis."""
    return a[(*(slice(None),) * normalize_axis_index(axis, a.ndim), index)]


@implements(np.flip)
def flip(m: Value, axis: Axes = None) -> Value:
    axes = range(m.ndim) if axis is None else normalize_axis_tuple(axis, m.ndim)
    return m[tuple(slice(None, None, -1 if each in axes else 1) for each in range(m.ndim))]


implements(np.flipud)(lambda m: flip(m, 0))
implements(np.fliplr)(lambda m: flip(m, 1))


@implements(np.rot90)
def rot90(m: Value, k: int = 1, axes: tuple[int, int] = (0, 1)) -> Value:
    if len(set(normalize_axis_tuple(axes, m.ndim))) != 2:
        raise ValueError(f"expected the two axes of a plane, not {axes}")
    for _ in range(k % 4):
        m = ops.swapaxes(flip(m, axes[1]), *axes)
    return m[...]


@implements(np.diag)
def diag(v: Value, k: int = 0) -> Value:
    return ops.diagonal(v, k) if v.ndim == 2 else _gather(np.diag, v, k)


implements(np.linalg.diagonal)(lambda x, offset=0: ops.diagonal(x, offset, -2, -1))
implements(np.tril)(lambda m, k=0: ops.where(np.tri(m.shape[-2:][0], m.shape[-1], k, dtype=bool), m, False))
implements(np.triu)(lambda m, k=0: ops.where(np.tri(m.shape[-2:][0], m.shape[-1], k - 1, dtype=bool), False, m))


@implements(np.compress)
def compress(condition: Value, a: Value, axis: int | None = None) -> Value:
    return _gather(lambda positions: np.compress(plain(condition), positions, axis), a)


@implements(np.pad)
def pad(array: Value, pad_width: Any, mode: str = "constant", **options: Any) -> Value:
    if mode not in ("constant", "edge", "reflect", "symmetric", "wrap") or options.get("reflect_type") == "odd":
        raise ValueError(f"pad differentiates only the modes that copy entries, unlike {mode!r}; use np.concatenate")
    values = options.pop("constant_values", None) if mode == "constant" else None  # NumPy refuses it otherwise.
    padded = _gather(np.pad, array, pad_width, mode, **options)
    if values is None or not array.ndim:
        return padded
    values = ops.broadcast_to(ops.asarray(values), (array.ndim, 2))
    slots = np.arange(1, values.size + 1).reshape(-1, 2)
    border = np.pad(np.zeros(array.shape, int), pad_width, constant_values=slots)
    filling = ops.reshape(values, -1)[border - 1]
    return ops.where(border > 0, ops.astype(filling, array.dtype), padded)
