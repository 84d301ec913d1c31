"""New arrays that can hold derivatives, and writing into them."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import DTypeLike

from symutp import ops
from symutp.core import UTPM, Array, as_operand, implements
from symutp.core.types import Operand, Plain, Value
from symutp.ops.layout import result_type
from symutp.ops.order import as_order, axes_in_order, copy_along, in_order, inverse, is_in_order, stored
from symutp.ops.parts import require_cpu

Lengths = int | Sequence[int] | None


def _beside(like: Value, zeros: Plain) -> Value:
    """Return zeros in the same memory order, which can hold what `like` can."""
    if zeros.dtype.kind not in "fc" or not isinstance(like, Array):
        return zeros
    if not isinstance(like, UTPM):
        return like.beside(zeros)  # type: ignore[attr-defined]
    if zeros.flags.c_contiguous:
        return UTPM(np.zeros(like.data.shape[:2] + zeros.shape, zeros.dtype))
    axes = axes_in_order(zeros, "K")
    return _beside(like, zeros.transpose(axes)).transpose(inverse(axes))


@implements(np.zeros_like, np.empty_like)
def zeros_like(
    a: Value,
    dtype: DTypeLike | None = None,
    order: str | None = "K",
    subok: bool = True,
    shape: Lengths = None,
    *,
    device: str | None = None,
) -> Value:
    return _beside(a, np.zeros_like(stored(a), dtype, order, shape=shape, device=device))  # type: ignore[arg-type, misc]


@implements(np.full_like)
def full_like(a: Value, fill_value: Operand, *arguments: object, **options: object) -> Value:
    result = zeros_like(a, *arguments, **options)  # type: ignore[arg-type]
    result[...] = fill_value
    return result


implements(np.ones_like)(lambda a, *arguments, **options: full_like(a, 1, *arguments, **options))
implements(np.copy)(lambda a, order="K", subok=False: copy_along(a, axes_in_order(a, as_order(order, "K"))))
implements(np.iscomplexobj)(lambda x: x.dtype.kind == "c")
implements(np.isrealobj)(lambda x: x.dtype.kind != "c")
implements(np.result_type)(lambda *given: np.result_type(*(x.dtype if isinstance(x, Array) else x for x in given)))


@implements(np.copyto)
def copyto(dst: Value, src: Operand, casting: str = "same_kind", where: Operand = True) -> None:
    src = as_operand(src)
    np.copyto(np.empty((), dst.dtype), np.zeros((), src.dtype) if hasattr(src, "dtype") else src, casting)  # type: ignore[arg-type]
    dst[...] = src if where is True else ops.where(ops.broadcast_to(where, dst.shape), src, dst)


@implements(np.fill_diagonal)
def fill_diagonal(a: Value, val: Operand, wrap: bool = False) -> None:
    if a.ndim < 2 or (a.ndim > 2 and len(set(a.shape)) > 1):
        raise ValueError(f"expected a matrix, or an array whose lengths are all equal, not shape {a.shape}")
    step = sum(math.prod(a.shape[axis + 1 :]) for axis in range(a.ndim))
    places, val = np.arange(0, a.size, step)[: None if wrap else min(a.shape)], ops.asarray(val)
    if val.size and a.size:
        a[np.unravel_index(places, a.shape)] = np.resize(val, len(places)) if val.ndim else val


@implements((np.add, "at"))
def add_at(a: Value, indices: object, b: Operand) -> None:
    room = np.empty(a.shape, dtype=[])[indices].shape  # type: ignore[call-overload]
    before = ops.asarray(a) if a.dtype == object else a
    a[...] = before + ops.scatter(ops.broadcast_to(_promoted(b, before), room), index=indices, shape=a.shape)


def _promoted(x: Operand, *others: Operand) -> Value:
    return ops.astype(ops.asarray(x), result_type([as_operand(x), *others]), copy=False)


@implements(np.linspace)
def linspace(
    start: Operand,
    stop: Operand,
    num: int = 50,
    endpoint: bool = True,
    retstep: bool = False,
    dtype: DTypeLike | None = None,
    axis: int = 0,
    *,
    device: str | None = None,
) -> Value | tuple[Value, Operand]:
    require_cpu(device)
    start, stop = as_operand(start), as_operand(stop)
    first, last = _promoted(start, stop, 1.0), _promoted(stop, start, 1.0)
    span, intervals = last - first, operator.index(num) - bool(endpoint)
    fractions = np.linspace(0, 1, num, endpoint, dtype=np.finfo(span.dtype).dtype).reshape(-1, *(1,) * span.ndim)
    points = first + span * fractions
    if endpoint and num > 1:  # The sum need not round to the end.
        points = ops.where(fractions == 1, last, points)
    points = np.moveaxis(points, 0, axis) if axis else points  # type: ignore[type-var]
    points = points if dtype is None else ops.astype(points, dtype, copy=False)
    return (points, span / intervals if intervals > 0 else np.nan) if retstep else points


def _holding(like: Value, contents: Value) -> Value:
    result = _beside(like, np.zeros_like(stored(contents)))
    result[...] = contents
    return result


def _in_double(contents: object) -> object:
    """Give Python's numbers in nested lists the precision that NumPy's arrays do."""
    if isinstance(contents, list | tuple):
        return [_in_double(part) for part in contents]
    return np.asarray(contents) if isinstance(contents, int | float | complex) else contents


@implements((np.array, "like"))
def _array(
    like: Value,
    object: Operand,
    dtype: DTypeLike | None = None,
    *,
    copy: bool | None = True,
    order: str | None = "K",
    subok: bool = False,
    ndmin: int = 0,
    ndmax: int = 0,
) -> Value:
    contents, order = ops.asarray(_in_double(object)), as_order(order, "K")
    if isinstance(object, list | tuple) and order != "F":
        order = "C"
    if 0 < ndmax < contents.ndim:
        raise ValueError(f"expected at most {ndmax} axes, not shape {contents.shape}")
    result = contents if dtype is None else ops.astype(contents, dtype, copy=False)
    is_new = result is not object or not is_in_order(result, order)
    if is_new and copy is not None and not copy:
        raise ValueError("this array cannot be made without a copy; pass copy=None")
    if (
        is_new
        or copy
        or getattr(result, "level", None) != getattr(like, "level", None)
        or not isinstance(result, Array)
    ):
        result = _holding(like, in_order(result, "K" if order == "A" and not is_in_order(result, "A") else order))
    return result[(None,) * (ndmin - result.ndim)] if ndmin > result.ndim else result


@implements((np.asarray, "like"))
def _asarray(
    like: Value,
    a: Operand,
    dtype: DTypeLike | None = None,
    order: str | None = None,
    *,
    device: str | None = None,
    copy: bool | None = None,
) -> Value:
    require_cpu(device)
    return _array(like, a, dtype, copy=copy, order=order)


@implements((np.full, "like"))
def _full(
    like: Value,
    shape: int | Sequence[int],
    fill_value: Operand,
    dtype: DTypeLike | None = None,
    order: str = "C",
    *,
    device: str | None = None,
) -> Value:
    fill_value = ops.asarray(fill_value)
    zeros = np.zeros(shape, fill_value.dtype if dtype is None else dtype, order, device=device)  # type: ignore[call-overload]
    result = _beside(like, zeros)
    result[...] = fill_value
    return result


def _created(function: Callable[..., Plain], like: Value, *arguments: object, **options: object) -> Value:
    contents = function(*arguments, **options)
    return _beside(like, contents) if function is np.zeros else _holding(like, contents)


for _function in (np.eye, np.identity, np.ones, np.zeros):
    implements((_function, "like"))(functools.partial(_created, _function))  # type: ignore[arg-type]
implements((np.empty, "like"))(functools.partial(_created, np.zeros))  # type: ignore[arg-type]
