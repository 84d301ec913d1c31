"""Reductions, scans and differences along axes."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from symutp import ops
from symutp.core import Operation, implements
from symutp.ops.layout import is_complex
from symutp.ops.shapes import linear
from symutp.surface.ranking import flatten_axes, largest, smallest
from symutp.surface.shapes import along, flip

_running_sum: Operation = linear(
    "cumsum",
    lambda x, axis: np.cumsum(x, axis),
    lambda data, axis: np.cumsum(data, axis + 2),
    lambda bar, _, axis: flip(_running_sum(flip(bar, axis), axis=axis), axis),
)


def _typed(a: Any, dtype: Any) -> Any:
    return a if dtype is None else ops.astype(a, dtype, copy=False)


def _for_scan(a: Any, axis: int | None, dtype: Any) -> tuple[Any, int]:
    a = _typed(ops.reshape(a, -1) if axis is None else a, dtype)
    return a, normalize_axis_index(axis or 0, a.ndim)


@implements(np.cumsum)
def cumsum(a: Any, axis: int | None = None, dtype: Any = None) -> Any:
    a, axis = _for_scan(a, axis, dtype)
    return _running_sum(a, axis=axis)


def _scan(ufunc: np.ufunc, a: Any, axis: int | None = 0, dtype: Any = None) -> Any:
    """Accumulate an associative function by pairs, in O(n) work and O(log n) steps, without dividing."""
    a, axis = _for_scan(a, axis, dtype)
    length = a.shape[axis]
    if length < 2:
        return a.copy()
    odd = _scan(ufunc, ufunc(along(a, axis, slice(0, -1, 2)), along(a, axis, slice(1, None, 2))), axis)
    even = ufunc(along(odd, axis, slice((length - 1) // 2)), along(a, axis, slice(2, None, 2)))
    order = np.argsort(np.r_[0:length:2, 1:length:2])
    return along(ops.concatenate([along(a, axis, slice(1)), even, odd], axis), axis, order)


def _fold(ufunc: np.ufunc, a: Any, axis: Any = 0, dtype: Any = None, *, keepdims: bool = False) -> Any:
    """Reduce with an associative and commutative function by halves."""
    flat, shape, kept = flatten_axes(_typed(a, dtype), axis)
    if flat.shape[-1] == 0:
        return np.full_like(flat, ufunc.reduce(np.empty(0)), shape=kept if keepdims else shape)
    flat = flat.copy() if flat.shape[-1] == 1 else flat
    while (length := flat.shape[-1]) > 1:
        paired = ufunc(flat[..., : length // 2], flat[..., length // 2 : length - length % 2])
        flat = ops.concatenate([paired, flat[..., -1:]], -1) if length % 2 else paired
    return flat.reshape(kept if keepdims else shape)


def _outer(ufunc: np.ufunc, a: Any, b: Any) -> Any:
    a, b = ops.asarray(a), ops.asarray(b)
    return ufunc(ops.reshape(a, a.shape + (1,) * b.ndim), b)


def _from_first_axis(reduction: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, axis=0, dtype=None, **options: reduction(_typed(a, dtype), axis, **options)


def _in_turn(ufunc: np.ufunc, a: Any, axis: int = 0, dtype: Any = None) -> Any:
    return functools.reduce(ufunc, np.moveaxis(_typed(a, dtype), axis, 0))


_ufunc: Any
for _ufunc in (np.multiply, np.maximum, np.minimum, np.logaddexp, np.logaddexp2, np.hypot):
    implements((_ufunc, "reduce"))(functools.partial(_fold, _ufunc))
    implements((_ufunc, "accumulate"))(functools.partial(_scan, _ufunc))
for _ufunc in (np.subtract, np.divide):
    implements((_ufunc, "reduce"))(functools.partial(_in_turn, _ufunc))
for _ufunc in (np.add, np.subtract, np.multiply, np.divide, np.power, np.maximum, np.minimum, np.hypot, np.logaddexp):
    implements((_ufunc, "outer"))(functools.partial(_outer, _ufunc))
for _ufunc, _reduction in ((np.add, ops.sum), (np.maximum, largest), (np.minimum, smallest)):
    implements((_ufunc, "reduce"))(_from_first_axis(_reduction))
implements((np.add, "accumulate"))(_from_first_axis(cumsum))
implements(np.prod)(lambda a, axis=None, dtype=None, **options: _fold(np.multiply, a, axis, dtype, **options))
implements(np.cumprod)(lambda a, axis=None, dtype=None: _scan(np.multiply, a, axis, dtype))
implements(np.nansum)(lambda a, *given, **options: ops.sum(ops.where(np.isnan(a), 0.0, a), *given, **options))


@implements(np.mean)
def mean(a: Any, axis: Any = None, dtype: Any = None, *, keepdims: bool = False) -> Any:
    total = ops.sum(a, axis, dtype, keepdims=keepdims)
    return total / (a.size // max(total.size, 1))


@implements(np.average)
def average(a: Any, axis: Any = None, weights: Any = None, *, keepdims: bool = False) -> Any:
    a = ops.asarray(a)
    if weights is None:
        return mean(a, axis, keepdims=keepdims)
    weights = ops.asarray(weights)
    if weights.shape != a.shape:
        if not isinstance(axis, int) or weights.shape != (a.shape[axis],):
            raise ValueError(f"expected weights of shape {a.shape}, or along one axis, not of shape {weights.shape}")
        weights = ops.reshape(weights, (-1, *(1,) * (a.ndim - 1 - axis % a.ndim)))
    return ops.sum(a * weights, axis, keepdims=keepdims) / ops.sum(
        ops.broadcast_to(weights, a.shape), axis, keepdims=keepdims
    )


@implements(np.var)
def var(
    a: Any, axis: Any = None, dtype: Any = None, *, ddof: float = 0, keepdims: bool = False, correction: float = 0
) -> Any:
    deviation = _typed(a, dtype) - mean(a, axis, dtype, keepdims=True)
    squares = ops.real(deviation * ops.conj(deviation)) if is_complex(deviation) else ops.square(deviation)
    total = ops.sum(squares, axis, keepdims=keepdims)
    return total / max(a.size // max(total.size, 1) - ddof - correction, 0)


implements(np.std)(lambda *given, **options: ops.sqrt(var(*given, **options)))


@implements(np.cov)
def cov(m: Any, y: Any = None, rowvar: bool = True, bias: bool = False, ddof: int | None = None) -> Any:
    given = [np.float_power(x, 1) for x in (m, y) if x is not None]
    rows = np.vstack([x if rowvar else x.T for x in given])
    deviation = rows - mean(rows, 1, keepdims=True)
    return np.squeeze(deviation @ ops.conj(deviation).T / (rows.shape[1] - (int(not bias) if ddof is None else ddof)))


@implements(np.diff)
def diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    if n < 0:
        raise ValueError(f"expected an order that is not negative, not {n}")
    a = ops.asarray(a)
    if n and (prepend is not None or append is not None):
        edge = [1 if each == axis % a.ndim else length for each, length in enumerate(a.shape)]
        parts = [ops.asarray(part) for part in (prepend, a, append) if part is not None]
        a = ops.concatenate([part if part.ndim else ops.broadcast_to(part, edge) for part in parts], axis)
    for _ in range(n):
        a = along(a, axis, slice(1, None)) - along(a, axis, slice(-1))
    return a


@implements(np.trapezoid)
def trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    y = ops.asarray(y)
    if x is not None:
        x = ops.asarray(x)
        dx = diff(x, axis=axis) if x.ndim > 1 else ops.reshape(diff(x), (-1, *(1,) * (y.ndim - 1 - axis % y.ndim)))
    return ops.sum(dx * (along(y, axis, slice(1, None)) + along(y, axis, slice(-1))), axis) / 2
