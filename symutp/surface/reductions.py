"""Reductions, scans and differences along axes."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.typing import DTypeLike

from symutp import ops
from symutp.core import Operation, implements
from symutp.core.types import Axes, Operand, Value, ValueLike
from symutp.ops.order import ordered_like
from symutp.ops.shapes import linear, reduced_axes
from symutp.surface.ranking import flatten_axes, largest, require_initial, smallest
from symutp.surface.shapes import along, flip

_running_sum: Operation = linear(
    "cumsum",
    lambda x, axis: np.cumsum(x, axis),
    lambda data, axis: np.cumsum(data, axis + 2),
    lambda bar, _, axis: flip(_running_sum(flip(bar, axis), axis=axis), axis),
)


def _typed(ufunc: np.ufunc, a: Value, dtype: DTypeLike | None) -> Value:
    """Return `a` in the dtype that NumPy accumulates in, which for sums and products of small integers is wider."""
    if dtype is None and a.dtype.kind not in "fc":
        dtype = ufunc.reduce(np.ones(1, a.dtype)).dtype
    return a if dtype is None else ops.astype(a, dtype, copy=False)


def _for_scan(ufunc: np.ufunc, a: Value, axis: int | None, dtype: DTypeLike | None) -> tuple[Value, int]:
    a = _typed(ufunc, ops.reshape(a, -1) if axis is None or not a.ndim else a, dtype)
    return a, normalize_axis_index(0 if axis is None else axis, a.ndim)


@implements(np.cumsum)
def cumsum(a: ValueLike, axis: int | None = None, dtype: DTypeLike | None = None) -> Value:
    a, axis = _for_scan(np.add, ops.asarray(a), axis, dtype)
    return ops.astype(_running_sum(a, axis=axis), a.dtype, copy=False)


def _for_pairs(ufunc: np.ufunc, a: Value) -> Callable[[Value, Value], Value]:
    """Return the ufunc in a form for any two entries of `a`. Two logarithms of zero have no slope to pass on."""
    if ufunc not in (np.logaddexp, np.logaddexp2) or not np.any(a == -np.inf):
        return ufunc

    def combine(first: Value, second: Value) -> Value:
        is_void = first == -np.inf
        return ops.where(is_void, second, ufunc(ops.where(is_void, 0.0, first), second))

    return combine


def _scan(ufunc: np.ufunc, a: Value, axis: int | None = 0, dtype: DTypeLike | None = None) -> Value:
    """Accumulate an associative function by pairs, in O(n) work and O(log n) steps, without dividing."""
    a, axis = _for_scan(ufunc, ops.asarray(a), axis, dtype)
    length = a.shape[axis]
    if length < 2:
        return a.copy()
    combine = _for_pairs(ufunc, a)
    odd = _scan(ufunc, combine(along(a, axis, slice(0, -1, 2)), along(a, axis, slice(1, None, 2))), axis, a.dtype)
    even = combine(along(odd, axis, slice((length - 1) // 2)), along(a, axis, slice(2, None, 2)))
    order = np.argsort(np.r_[0:length:2, 1:length:2])
    return ordered_like(along(ops.concatenate([along(a, axis, slice(1)), even, odd], axis), axis, order), a)


def _fold(
    ufunc: np.ufunc,
    a: Value,
    axis: Axes = 0,
    dtype: DTypeLike | None = None,
    *,
    keepdims: bool = False,
    initial: Operand | None = None,
    where: Operand = True,
) -> Value:
    """Reduce with an associative and commutative function by halves."""
    a = _typed(ufunc, ops.asarray(a), dtype)
    if where is not True:
        a = ops.where(ops.broadcast_to(where, a.shape), a, a.dtype.type(ufunc.identity))
    flat, shape, kept = flatten_axes(a, axis, initial)
    if flat.shape[-1] == 0:
        return np.full_like(flat, ufunc.identity, shape=kept if keepdims else shape)
    if ufunc is np.hypot:  # A pair of zeros would be a kink, which the whole need not have.
        return np.linalg.vector_norm(flat, axis=-1).reshape(kept if keepdims else shape)
    flat, combine = flat.copy() if flat.shape[-1] == 1 else flat, _for_pairs(ufunc, flat)
    while (length := flat.shape[-1]) > 1:
        paired = combine(flat[..., : length // 2], flat[..., length // 2 : length - length % 2])
        flat = ops.concatenate([paired, flat[..., -1:]], -1) if length % 2 else paired
    return flat.reshape(kept if keepdims else shape)


def _in_turn(
    ufunc: np.ufunc,
    a: Value,
    axis: Axes = 0,
    dtype: DTypeLike | None = None,
    *,
    keepdims: bool = False,
    initial: Operand | None = None,
    where: Operand = True,
) -> Value:
    """Reduce with a function whose operands cannot be reordered."""
    a = _typed(ufunc, ops.asarray(a), dtype)
    if len(reduced_axes(axis, a.ndim)) > 1:
        raise ValueError(f"{ufunc.__name__} depends on the order of its operands, so it reduces one axis at most")
    if where is not True:
        require_initial(ufunc.__name__, initial)
        a = ops.where(ops.broadcast_to(where, a.shape), a, ufunc is np.divide)
    flat, shape, kept = flatten_axes(a, axis, initial)
    if flat.shape[-1] == 0:
        require_initial(ufunc.__name__, initial)
    return functools.reduce(ufunc, np.moveaxis(flat, -1, 0)).reshape(kept if keepdims else shape).copy()  # type: ignore[type-var]


def _outer(ufunc: np.ufunc, a: Value, b: Value, **options: Any) -> Value:
    a, b = ops.asarray(a), ops.asarray(b)
    return ufunc(ops.reshape(a, a.shape + (1,) * b.ndim), b, **options)


def _from_first_axis(ufunc: np.ufunc, reduction: Callable[..., Value]) -> Callable[..., Value]:
    return lambda a, axis=0, dtype=None, **options: reduction(_typed(ufunc, ops.asarray(a), dtype), axis, **options)


_ufunc: Any
for _ufunc in (np.multiply, np.maximum, np.minimum, np.logaddexp, np.logaddexp2, np.hypot):
    implements((_ufunc, "reduce"))(functools.partial(_fold, _ufunc))
    implements((_ufunc, "accumulate"))(functools.partial(_scan, _ufunc))
for _ufunc in (np.subtract, np.divide):
    implements((_ufunc, "reduce"))(functools.partial(_in_turn, _ufunc))
for _ufunc in (np.add, np.subtract, np.multiply, np.divide, np.power, np.maximum, np.minimum, np.hypot, np.logaddexp):
    implements((_ufunc, "outer"))(functools.partial(_outer, _ufunc))
for _ufunc, _reduction in ((np.maximum, largest), (np.minimum, smallest)):
    implements((_ufunc, "reduce"))(_from_first_axis(_ufunc, _reduction))
implements((np.add, "reduce"))(lambda a, axis=0, **options: ops.sum(a, axis, **options))
implements((np.add, "accumulate"))(lambda a, axis=0, dtype=None: cumsum(a, axis, dtype))
implements(np.prod)(lambda a, axis=None, dtype=None, **options: _fold(np.multiply, a, axis, dtype, **options))
implements(np.cumprod)(lambda a, axis=None, dtype=None: _scan(np.multiply, a, axis, dtype))


@implements(np.nansum)
def nansum(a: Value, *arguments: Any, **options: Any) -> Value:
    a = ops.asarray(a)
    return ops.sum(ops.where(np.isnan(a), False, a), *arguments, **options)


@implements(np.diff)
def diff(
    a: ValueLike, n: int = 1, axis: int = -1, prepend: ValueLike | None = None, append: ValueLike | None = None
) -> Value:
    if n < 0:
        raise ValueError(f"expected an order that is not negative, not {n}")
    a = ops.asarray(a)
    if n and (prepend is not None or append is not None):
        edge = [1 if each == axis % a.ndim else length for each, length in enumerate(a.shape)]
        parts = [ops.asarray(part) for part in (prepend, a, append) if part is not None]
        a = ops.concatenate([part if part.ndim else ops.broadcast_to(part, edge) for part in parts], axis)
    for _ in range(n):
        a = (np.not_equal if a.dtype == bool else np.subtract)(
            along(a, axis, slice(1, None)), along(a, axis, slice(-1))
        )
    return a


@implements(np.trapezoid)
def trapezoid(y: ValueLike, x: ValueLike | None = None, dx: Operand = 1.0, axis: int = -1) -> Value:
    y = ops.asarray(y)
    if x is not None:
        x = ops.asarray(x)
        dx = diff(x, axis=axis) if x.ndim != 1 else ops.reshape(diff(x), (-1, *(1,) * (y.ndim - 1 - axis % y.ndim)))
    return ops.sum(dx * (along(y, axis, slice(1, None)) + along(y, axis, slice(-1))) / 2.0, axis)
