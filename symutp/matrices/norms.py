"""Norms of vectors and of matrices."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Literal, TypeAlias, cast

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from symutp import ops
from symutp.core import UTPM, Array, Operation, implements
from symutp.core.types import Axes, Plain, Shape, Value, ValueLike, Wanted
from symutp.matrices.arguments import as_floating
from symutp.matrices.spectral import svdvals
from symutp.ops.layout import is_complex
from symutp.ops.lengths import weights_in_norm
from symutp.ops.singular import factor_out_zero, leading_order
from symutp.tracing.kinks import are_equal, meet

Order: TypeAlias = float | Literal["fro", "nuc"] | None


def _squares(x: Value) -> Value:
    return ops.square(ops.real(x)) + ops.square(ops.imag(x)) if is_complex(x) else ops.square(x)


def _scaled_length(*entries: UTPM) -> UTPM:
    x = ops.stack(entries, -1)
    scale = abs(x.data[0]).max(axis=-1, keepdims=True)
    scale[(scale == 0) | ~np.isfinite(scale)] = 1
    return UTPM(ops.sqrt.regular(ops.sum(_squares(UTPM(x.data / scale)), axis=-1)).data * scale[..., 0])


def _norm_of_entries(*entries: UTPM, order: float) -> UTPM:
    return cast(UTPM, _by_powers(ops.stack(entries, -1), order, (1,)))


def _careful_value(x: Plain, order: float | None = None) -> Plain:
    return np.asarray(_by_powers(x, order, (x.ndim - 1,)))[()] if order else np.hypot.reduce(abs(x), axis=-1)


def _careful_pullback(
    bar: Value, result: Value, operands: tuple[Value], _wanted: Wanted, order: float | None = None
) -> tuple[Value]:
    unit = operands[0] / result[..., None]
    return (bar[..., None] * (unit * weights_in_norm(unit, order) if order else unit),)


def _careful_series(x: UTPM, order: float | None = None) -> UTPM:
    entries = [entry.reshape(len(entry), 1, -1) for entry in np.moveaxis(x.data, -1, 0)]
    base = _careful_value(x.data[0], order).ravel()
    data = factor_out_zero(partial(_norm_of_entries, order=order) if order else _scaled_length, entries, 1, base)
    data[:, :, leading_order(*entries) == len(data)] = 0
    return UTPM(data.reshape(x.data.shape[:-1]))


_careful_length = Operation("length", _careful_value, _careful_series, _careful_pullback)
"""The length along the last axis, Euclidean or of an `order` above 2, where its power is zero or out of range."""


def _length(x: Value, axes: tuple[int, ...]) -> Value:
    with np.errstate(all="ignore"):
        total = ops.sum(_squares(x), axis=axes)
        base, margin = ops.constant_part(total), float(np.finfo(total.dtype).eps) ** -2
        if ops.all_finite(margin * base + margin / base):
            return ops.sqrt(total)
    return _careful_length(_as_rows(x, axes))


def _as_rows(x: Value, axes: tuple[int, ...]) -> Value:
    kept = [axis for axis in range(x.ndim) if axis not in axes]
    return ops.transpose(x, [*kept, *axes]).reshape(*(x.shape[axis] for axis in kept), -1)


def _dominant_entry(x: Plain, order: float, axes: tuple[int, ...]) -> Plain:
    sizes = abs(x)
    found = sizes.max(axes, keepdims=True, initial=0) if order > 0 else sizes.min(axes, keepdims=True, initial=np.inf)
    return np.where((found > 0) & (found < np.inf), found, 1)


def _of_powers(x: Value, order: float, axes: tuple[int, ...]) -> Value:
    if order > 2 and meet(ops.sum(ops.where(are_equal(x, 0.0), 0.0, 1.0), axis=axes), 0.0):
        return _careful_length(_as_rows(x, axes), order=order)
    return _by_powers(x, order, axes)


def _by_powers(x: Value, order: float, axes: tuple[int, ...]) -> Value:
    """Take the powers in units of the dominant entry, so that they stay in range. An even one has no kink at zero."""
    scale = ops.at_base(x, function=partial(_dominant_entry, order=order, axes=tuple(axis - x.ndim for axis in axes)))
    powers = _squares(x / scale) ** (order / 2) if order % 2 == 0 else abs(x / scale) ** order
    total = ops.sum(powers, axis=axes)
    return total ** (1 / order) * ops.reshape(scale, total.shape) if x.size else total + np.inf


def _of_vectors(x: Value, ord: Order, axes: tuple[int, ...]) -> Value:
    if isinstance(ord, str):
        raise ValueError(f"expected a number as the order of a vector norm, not {ord!r}")
    if x.size == 0 and (ord is None or ord > 0):
        return ops.sum(ops.absolute(x), axis=axes)
    if ord is None or ord == 2:
        return _length(x, axes)
    if abs(ord) == np.inf:
        return (np.max if ord > 0 else np.min)(ops.absolute(x), axis=axes)
    if ord == 0:
        return ops.sum(ops.absolute(ops.sign(x)), axis=axes)
    return ops.sum(ops.absolute(x), axis=axes) if ord == 1 else _of_powers(x, float(ord), axes)


def _of_matrices(x: Value, ord: Order, axes: tuple[int, ...]) -> Value:
    if ord in (None, "fro", "f") or (x.size == 0 and ord in (1, 2, np.inf)):
        return _of_vectors(x, 2, axes)
    x = ops.transpose(x, [*(axis for axis in range(x.ndim) if axis not in axes), *axes])
    if ord in (2, -2, "nuc"):
        return ops.sum(svdvals(x), axis=-1) if ord == "nuc" else svdvals(x)[..., 0 if ord == 2 else -1]
    if ord not in (1, -1, np.inf, -np.inf):
        raise ValueError(f"expected 'fro', 'nuc', ±1, ±2 or ±inf as the order of a matrix norm, not {ord!r}")
    sums = ops.sum(ops.absolute(x), axis=-2 if abs(ord) == 1 else -1)
    return (np.max if ord > 0 else np.min)(sums, axis=-1)


def _reduced(
    norm_of: Callable[[Value, Order, Shape], Value], x: Value, ord: Order, axes: tuple[int, ...], keepdims: bool
) -> Value:
    result = norm_of(x, ord, axes)
    return ops.reshape(result, [1 if axis in axes else n for axis, n in enumerate(x.shape)]) if keepdims else result


@implements(np.linalg.norm)
def norm(x: ValueLike, ord: Order = None, axis: int | tuple[int, ...] | None = None, keepdims: bool = False) -> Value:
    """Return a norm of vectors or of matrices, as `numpy.linalg.norm` does."""
    x = as_floating(x)
    if not isinstance(x, Array):
        return np.linalg.norm(x, ord, axis, keepdims)
    axes = tuple(range(x.ndim)) if axis is None else normalize_axis_tuple(axis, x.ndim)
    if len(axes) not in (1, 2) and not (ord is None and axis is None):
        raise ValueError(f"expected a norm along one or two axes, not {len(axes)}")
    return _reduced(_of_matrices if len(axes) == 2 else _of_vectors, x, ord, axes, keepdims)


@implements(np.linalg.vector_norm)
def vector_norm(x: ValueLike, *, axis: Axes = None, keepdims: bool = False, ord: Order = 2) -> Value:
    """Return a norm of vectors, as `numpy.linalg.vector_norm` does."""
    x = as_floating(x)
    axes = tuple(range(x.ndim)) if axis is None else normalize_axis_tuple(axis, x.ndim)
    return _reduced(_of_vectors, x, ord, axes, keepdims)


@implements(np.linalg.matrix_norm)
def matrix_norm(x: ValueLike, *, keepdims: bool = False, ord: Order = "fro") -> Value:
    """Return a norm of each matrix of a stack, as `numpy.linalg.matrix_norm` does."""
    return norm(x, ord, (-2, -1), keepdims)


@implements(np.linalg.cond)
def cond(x: Value, p: Order = None) -> Value:
    """Return the condition number, as `numpy.linalg.cond` does."""
    if p not in (None, 2, -2):
        return matrix_norm(x, ord=p) * matrix_norm(np.linalg.inv(x), ord=p)
    values = svdvals(x)
    return values[..., -1] / values[..., 0] if p == -2 else values[..., 0] / values[..., -1]
