"""Selection by size. Entries that are tied at the base point are ranked as for small t > 0, in each direction."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symutp import ops
from symutp.core import UTPM, Array, Operation, implements
from symutp.core.types import Axes, Operand, Plain, Shape, Value, Wanted
from symutp.ops.layout import as_coefficients, common_axes
from symutp.ops.order import ordered_like
from symutp.ops.shapes import reduced_axes


def _ranks(key: Plain, pick: str) -> NDArray[np.intp]:
    """Return indices into the last axis, from coefficients of shape (D, P, ...)."""
    if pick == "sorted":
        return np.lexsort(key[::-1], axis=-1)
    chosen = (np.argmax if pick == "max" else np.argmin)(key[0], axis=-1, keepdims=True)
    tied = key[0] == np.take_along_axis(key[0], chosen, -1)
    if len(key) > 1 and np.count_nonzero(tied) > chosen.size:
        order = np.lexsort([*(-key[:0:-1] if pick == "max" else key[:0:-1]), ~tied], axis=-1)[..., :1]
        chosen = np.where(tied.any(axis=-1, keepdims=True), order, chosen)
    return chosen


def _ranked(name: str, is_transposed: bool) -> Operation:
    def on_coefficients(x: Plain, key: Plain, pick: str) -> Plain:
        ranks = _ranks(key, pick)[None]
        if not is_transposed:
            return np.take_along_axis(x, ranks, -1)
        result = np.zeros((len(x), max(x.shape[1], key.shape[1]), *key.shape[2:]), x.dtype)
        np.put_along_axis(result, ranks, x, -1)
        return result

    def taylor(x: Value, key: Value, pick: str) -> UTPM:
        count, _ = common_axes((x, key))
        return UTPM(on_coefficients(as_coefficients(x, count, x.dtype), as_coefficients(key, 1, key.dtype), pick))

    def pullback(
        bar: Value, _result: Value, operands: tuple[Value, Value], _wanted: Wanted, pick: str
    ) -> tuple[Any, None]:
        return (_take if is_transposed else _put)(bar, operands[1], pick=pick), None

    return Operation(
        name, lambda x, key, pick: on_coefficients(x[None, None], key[None, None], pick)[0, 0], taylor, pullback
    )


_take = _ranked("take_ranked", is_transposed=False)
"""`_take(x, key, pick=)` takes the entries of `x` where `key` has its "max" or "min", or all in "sorted" order."""
_put = _ranked("put_ranked", is_transposed=True)


def flatten_axes(a: Value, axis: Axes, initial: Operand | None = None) -> tuple[Value, Shape, Shape]:
    """Merge the axes of a reduction into the last, after `initial` if there is one.

    Return that, and the result's shape without and with `keepdims`.
    """
    axes = reduced_axes(axis, a.ndim)
    others = [each for each in range(a.ndim) if each not in axes]
    shape = tuple(a.shape[each] for each in others)
    flat = ops.transpose(a, [*others, *axes]).reshape((*shape, math.prod(a.shape[each] for each in axes)))
    if initial is not None:
        flat = ops.concatenate([ops.broadcast_to(_scalar_like(a, initial), (*shape, 1)), flat], -1)
    return flat, shape, tuple(1 if each in axes else length for each, length in enumerate(a.shape))


def _scalar_like(a: Value, value: Operand) -> Value:
    return ops.astype(ops.reshape(ops.asarray(value), ()), a.dtype, copy=False)


def require_initial(name: str, initial: Operand | None) -> None:
    """Refuse a reduction that may meet no entry, and has nothing to start from."""
    if initial is None:
        raise ValueError(f"{name} has no identity, so it needs `initial` for an empty array or with `where`")


def _extreme(pick: str) -> Callable[..., Value]:
    def extreme(
        a: Value, axis: Axes = None, *, keepdims: bool = False, initial: Operand | None = None, where: Operand = True
    ) -> Value:
        a = ops.asarray(a)
        if where is not True:
            require_initial(pick, initial)
            a = ops.where(ops.broadcast_to(where, a.shape), a, _scalar_like(a, initial))  # type: ignore[arg-type]
        flat, shape, kept = flatten_axes(a, axis, initial)
        if flat.shape[-1] == 0:
            require_initial(pick, initial)
        return _take(flat, flat, pick=pick).reshape(kept if keepdims else shape)

    return extreme


largest = implements(np.max, np.amax)(_extreme("max"))
smallest = implements(np.min, np.amin)(_extreme("min"))
implements(np.ptp)(lambda a, axis=None, **options: largest(a, axis, **options) - smallest(a, axis, **options))


@implements(np.sort)
def sort(a: Value, axis: int | None = -1, *arguments: str | None, **options: str | bool | None) -> Value:
    if arguments or options:  # NumPy checks them. This sort is stable, which serves every kind.
        np.sort(np.empty(0), -1, *arguments, **options)  # type: ignore[arg-type]
    if axis is None:
        return sort(ops.reshape(a, -1))
    last = ops.swapaxes(a, axis, -1)
    return ordered_like(ops.swapaxes(_take(last, last, pick="sorted"), axis, -1), a)


@implements(np.median)
def median(a: Value, axis: Axes = None, *, overwrite_input: bool = False, keepdims: bool = False) -> Value:
    """`overwrite_input` is a permission, of which no use is made."""
    flat, shape, kept = flatten_axes(ops.asarray(a), axis)
    ordered, length = sort(flat), flat.shape[-1]
    middle = np.mean(ordered[..., (length - 1) // 2 : length // 2 + 1], -1)
    if length and flat.dtype.kind in "fc":  # NaN sorts last, and NumPy's median is NaN if there is one.
        middle = middle * ops.defined(ops.real(ordered[..., -1]))
    result = middle.reshape(kept if keepdims else shape)
    if (
        keepdims and not kept and isinstance(result, Array)
    ):  # NumPy keeps even no axes by indexing, which gives an array.
        result.is_array = True
    return result
