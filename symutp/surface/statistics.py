"""Means and spreads."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.typing import DTypeLike

from symutp import ops
from symutp.core import implements
from symutp.core.types import Axes, Operand, Value
from symutp.ops.layout import is_complex, result_type
from symutp.ops.shapes import reduced_axes


def _inexact(a: Value, dtype: DTypeLike | None) -> Value:
    if dtype is None and a.dtype.kind in "fc":
        return a
    return ops.astype(a, float if dtype is None else dtype, copy=False)


def _count(a: Value, axis: Axes, keepdims: bool, where: Operand) -> Operand:
    """Return how many entries go into each result, in a form that does not widen the dtype."""
    if where is True:
        return math.prod(a.shape[each] for each in reduced_axes(axis, a.ndim))
    ones = ops.astype(ops.broadcast_to(ops.where(where, 1, 0), a.shape), np.intp)
    return ops.astype(ops.sum(ones, axis, keepdims=keepdims), np.finfo(a.dtype).dtype)


@implements(np.mean)
def mean(
    a: Value, axis: Axes = None, dtype: DTypeLike | None = None, *, keepdims: bool = False, where: Operand = True
) -> Value:
    a = _inexact(ops.asarray(a), dtype)
    return ops.sum(a, axis, keepdims=keepdims, where=where) / _count(a, axis, keepdims, where)


def _along(weights: Value, a: Value, axis: Axes) -> Value:
    """Return weights for some axes in a shape that broadcasts against the whole array."""
    axes = () if axis is None else normalize_axis_tuple(axis, a.ndim)
    if axis is None or weights.shape != tuple(a.shape[each] for each in axes):
        raise ValueError(f"expected weights of shape {a.shape}, or along `axis`, not of shape {weights.shape}")
    shape = [length if each in axes else 1 for each, length in enumerate(a.shape)]
    return ops.reshape(ops.transpose(weights, np.argsort(axes).tolist()), shape)


@implements(np.average)
def average(
    a: Value, axis: Axes = None, weights: Value | None = None, returned: bool = False, *, keepdims: bool = False
) -> Value | tuple[Value, Value]:
    a = ops.asarray(a)
    if weights is None:
        result = mean(a, axis, keepdims=keepdims)
        return (
            (result, np.full(result.shape, _count(a, axis, keepdims, True), result.dtype)[()]) if returned else result
        )
    weights = ops.asarray(weights)
    weights = ops.astype(weights, result_type((_inexact(a, None), weights)), copy=False)
    weights = weights if weights.shape == a.shape else _along(weights, a, axis)
    total = ops.sum(weights, axis, keepdims=keepdims)
    if np.any(total == 0):
        raise ZeroDivisionError("expected weights whose sum is not zero")
    result = ops.sum(a * weights, axis, keepdims=keepdims) / total
    return (result, ops.broadcast_to(total, result.shape).copy()) if returned else result


def _spread(is_root: bool) -> object:
    def spread(
        a: Value,
        axis: Axes = None,
        dtype: DTypeLike | None = None,
        *,
        ddof: float = 0,
        keepdims: bool = False,
        where: Operand = True,
        correction: float | None = None,
        **centre: Operand,
    ) -> Value:
        if correction is not None and ddof != 0:
            raise ValueError("expected `ddof` or `correction`, not both")
        a = ops.asarray(a)
        dtype = float if dtype is None and a.dtype.kind not in "fc" else dtype
        middle = centre["mean"] if centre.get("mean") is not None else mean(a, axis, dtype, keepdims=True, where=where)
        deviation = _inexact(a - middle, None)
        if where is not True:
            deviation = ops.where(where, deviation, 0.0)
        count = _count(deviation, axis, keepdims, where)
        excess = count - float(ddof if correction is None else correction)
        freedom = max(excess, 0.0) if isinstance(excess, float) else ops.maximum(excess, 0.0)
        if is_root:
            # A norm has a series where all deviations vanish, and their squares need not be in the range of the dtype.
            axes = reduced_axes(axis, deviation.ndim)
            result = np.linalg.vector_norm(deviation, axis=axes, keepdims=keepdims) / freedom**0.5
            if not ops.all_finite(result):  # A length is infinite even beside NaN.
                result = ops.where(np.any(np.isnan(deviation), axes, keepdims=keepdims), np.nan, result)
            if not centre and (where is not True or count == 1):  # One entry never deviates, so there is no kink.
                result = ops.where(count == 1, ops.constant_part(result), result)
        else:
            squares = ops.real(deviation * ops.conj(deviation)) if is_complex(deviation) else ops.square(deviation)
            result = ops.sum(squares, axis, keepdims=keepdims) / freedom
        return result if dtype is None else ops.astype(result, dtype, copy=False)

    return implements(np.std if is_root else np.var)(spread)


var, std = _spread(is_root=False), _spread(is_root=True)


def _observation_weights(count: int, fweights: Value | None, aweights: Value | None) -> Value:
    weights: Value = np.ones(count)
    for name, given in (("fweights", fweights), ("aweights", aweights)):
        if given is not None:
            given = ops.asarray(given)
            if given.shape != (count,) or np.any(given < 0):
                raise ValueError(f"expected {name} as {count} numbers that are not negative")
            if name == "fweights" and np.any(given != np.rint(given)):
                raise TypeError("expected whole numbers as fweights")
            weights = weights * given
    return weights


@implements(np.cov)
def cov(
    m: Value,
    y: Value | None = None,
    rowvar: bool = True,
    bias: bool = False,
    ddof: int | None = None,
    fweights: Value | None = None,
    aweights: Value | None = None,
    *,
    dtype: DTypeLike | None = None,
) -> Value:
    given = [ops.asarray(x) for x in (m, y) if x is not None]
    if any(x.ndim > 2 for x in given):
        raise ValueError(f"expected vectors or matrices, not shapes {[x.shape for x in given]}")
    dtype = result_type([*given, np.float64(1)]) if dtype is None else dtype
    # As in NumPy, a `y` of one row is one variable, whatever `rowvar` says.
    are_rows = (rowvar, rowvar or np.shape(given[-1])[:1] == (1,))
    parts = [ops.astype(x if is_rows else x.T, dtype, copy=False) for x, is_rows in zip(given, are_rows, strict=False)]
    if parts[0].shape[:-1] == (0,):
        return np.empty((0, 0))
    rows, lost = np.vstack(parts), int(not bias) if ddof is None else int(ddof)
    if fweights is None and aweights is None:
        deviation = rows - mean(rows, 1, keepdims=True)
        return np.squeeze(deviation @ ops.conj(deviation).T / max(rows.shape[1] - lost, 0))
    weights = _observation_weights(rows.shape[1], fweights, aweights)
    centre, total = average(rows, 1, weights, keepdims=True), ops.sum(weights)
    deviation = ops.astype(rows - centre, dtype, copy=False)
    freedom = total - (lost if aweights is None else lost * ops.sum(weights * ops.asarray(aweights)) / total)
    return np.squeeze(deviation @ ops.conj(deviation * weights).T / ops.maximum(freedom, 0.0))
