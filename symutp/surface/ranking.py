"""Selection by size. Entries that are tied at the base point are ranked as for small t > 0, in each direction."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from symutp import ops
from symutp.core import UTPM, Operation, implements
from symutp.ops.layout import as_coefficients, common_axes
from symutp.ops.shapes import reduced_axes


def _ranks(key: NDArray[Any], pick: str) -> NDArray[np.intp]:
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
    def on_coefficients(x: NDArray[Any], key: NDArray[Any], pick: str) -> NDArray[Any]:
        ranks = _ranks(key, pick)[None]
        if not is_transposed:
            return np.take_along_axis(x, ranks, -1)
        result = np.zeros((len(x), max(x.shape[1], key.shape[1]), *key.shape[2:]), x.dtype)
        np.put_along_axis(result, ranks, x, -1)
        return result

    def taylor(x: Any, key: Any, pick: str) -> UTPM:
        count, _ = common_axes((x, key))
        return UTPM(on_coefficients(as_coefficients(x, count, x.dtype), as_coefficients(key, 1, key.dtype), pick))

    def pullback(bar: Any, _result: Any, operands: tuple[Any, Any], _wanted: Any, pick: str) -> tuple[Any, None]:
        return (_take if is_transposed else _put)(bar, operands[1], pick=pick), None

    return Operation(
        name, lambda x, key, pick: on_coefficients(x[None, None], key[None, None], pick)[0, 0], taylor, pullback
    )


_take = _ranked("take_ranked", is_transposed=False)
"""`_take(x, key, pick=)` takes the entries of `x` where `key` has its "max" or "min", or all in "sorted" order."""
_put = _ranked("put_ranked", is_transposed=True)


def flatten_axes(a: Any, axis: Any) -> tuple[Any, tuple[int, ...], tuple[int, ...]]:
    """Merge the axes of a reduction into the last. Return that, and the result's shape without and with `keepdims`."""
    axes = reduced_axes(axis, a.ndim)
    others = [each for each in range(a.ndim) if each not in axes]
    shape = tuple(a.shape[each] for each in others)
    flat = ops.transpose(a, [*others, *axes]).reshape((*shape, int(np.prod([a.shape[each] for each in axes]))))
    return flat, shape, tuple(1 if each in axes else length for each, length in enumerate(a.shape))


def _extreme(pick: str) -> Any:
    def extreme(a: Any, axis: Any = None, *, keepdims: bool = False, initial: Any = None) -> Any:
        flat, shape, kept = flatten_axes(a, axis)
        if initial is not None:
            flat = ops.concatenate([flat, np.full_like(a, initial, shape=(*shape, 1))], -1)
        return _take(flat, flat, pick=pick).reshape(kept if keepdims else shape)

    return extreme


largest = implements(np.max, np.amax)(_extreme("max"))
smallest = implements(np.min, np.amin)(_extreme("min"))
implements(np.ptp)(lambda a, axis=None, **options: largest(a, axis, **options) - smallest(a, axis, **options))


@implements(np.sort)
def sort(a: Any, axis: int | None = -1, kind: Any = None, *, stable: Any = None) -> Any:
    if axis is None:
        return sort(ops.reshape(a, -1))
    last = ops.swapaxes(a, axis, -1)
    return ops.swapaxes(_take(last, last, pick="sorted"), axis, -1)


@implements(np.median)
def median(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    flat, shape, kept = flatten_axes(a, axis)
    ordered, length = sort(flat), flat.shape[-1]
    # NaN sorts last, and NumPy's median is NaN if there is one.
    middle = (ordered[..., (length - 1) // 2] + ordered[..., length // 2]) / 2 * ops.defined(ordered[..., -1])
    return middle.reshape(kept if keepdims else shape)
