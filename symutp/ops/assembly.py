"""Build one array from many."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.typing import DTypeLike

from symutp.core import UTPM, Array, Operation, as_operand, implements
from symutp.core.types import Operand, Plain, Shares, Value, ValueLike, Wanted
from symutp.ops.indexing import getitem
from symutp.ops.layout import common_axes, result_type, shape_of
from symutp.ops.order import ordered_like
from symutp.ops.parts import astype, require_cast
from symutp.ops.shapes import reshape

_EVERY = slice(None)


def _slots(parts: tuple[Value, ...], axis: int, stacked: bool) -> list[tuple[Any, ...]]:
    """Return the index of each part in the whole."""
    if stacked:
        return [(*(_EVERY,) * axis, position) for position in range(len(parts))]
    ends = itertools.accumulate((part.shape[axis] for part in parts), initial=0)
    return [(*(_EVERY,) * axis, slice(start, stop)) for start, stop in itertools.pairwise(ends)]


def _joining(name: str, join: Callable[..., Plain], stacked: bool) -> Operation:
    def taylor(*parts: Value, axis: int) -> UTPM:
        # NumPy checks the shapes, on arrays that take no memory.
        shape = join([np.empty(shape_of(part), dtype=[]) for part in parts], axis).shape
        data = np.zeros(common_axes(parts) + shape, result_type(parts))
        for part, slot in zip(parts, _slots(parts, axis, stacked), strict=True):
            if isinstance(part, UTPM):
                data[(_EVERY, _EVERY, *slot)] = part.data
            else:
                data[0][(_EVERY, *slot)] = part
        return UTPM(data)

    def plain(*parts: Value, axis: int) -> Value:
        return join(parts, axis, dtype=result_type(parts), casting="unsafe")

    def pullback(bar: Value, _result: Value, parts: tuple[Value, ...], wanted: Wanted, axis: int) -> Shares:
        slots = zip(_slots(parts, axis, stacked), wanted, strict=True)
        return tuple(getitem(bar, index=slot) if is_wanted else None for slot, is_wanted in slots)

    return Operation(name, plain, taylor, pullback)


_concatenate = _joining("concatenate", np.concatenate, stacked=False)
_stack = _joining("stack", np.stack, stacked=True)


def _operands(arrays: Iterable[ValueLike], dtype: DTypeLike | None, casting: str) -> list[Value]:
    parts = [as_operand(array) for array in arrays]
    if not parts:
        raise ValueError("expected one array at least")
    if dtype is None and casting == "same_kind":
        return parts
    target = result_type(parts) if dtype is None else dtype
    for part in parts:
        require_cast(result_type([part]), target, casting)
    return [astype(part, target, copy=False) for part in parts]


@implements(np.concatenate)
def concatenate(
    arrays: Iterable[ValueLike], axis: int | None = 0, *, dtype: DTypeLike | None = None, casting: str = "same_kind"
) -> Any:
    """Join arrays along an axis that they have, as `numpy.concatenate` does."""
    parts = _operands(arrays, dtype, casting)
    if axis is None:
        common = result_type(parts)
        parts, axis = [reshape(part if hasattr(part, "dtype") else common.type(part), -1) for part in parts], 0
    return _concatenate(*parts, axis=normalize_axis_index(axis, len(shape_of(parts[0]))))


def stack(
    arrays: Iterable[ValueLike], axis: int = 0, *, dtype: DTypeLike | None = None, casting: str = "same_kind"
) -> Any:
    """Join arrays of one shape along a new axis. A Python number takes the precision of the others."""
    parts = _operands(arrays, dtype, casting)
    return _stack(*parts, axis=normalize_axis_index(axis, len(shape_of(parts[0])) + 1))


@implements(np.stack)
def _stack_as_numpy(arrays: Iterable[Operand], axis: int = 0, **options: Any) -> Value:
    """NumPy makes an array of each part first, so a Python number counts as double."""
    return stack([part if isinstance(part, Array) else asarray(part) for part in arrays], axis, **options)


@implements(np.asarray)
def asarray(a: object) -> Any:
    """Return numbers, polynomials or traced values in nested lists or an object array as one array."""
    if isinstance(a, np.ndarray) and a.dtype == object:
        if not a.size:
            return np.empty(a.shape)
        entries = asarray(a.tolist())
        return ordered_like(entries, a) if entries.ndim == a.ndim else entries
    if not isinstance(a, list | tuple):
        operand = as_operand(a)
        return operand if isinstance(operand, Array) else np.asarray(operand)
    parts = [part if type(part) is float else as_operand(part) for part in a]
    if any(isinstance(part, Array) for part in parts):
        return stack(parts)
    plain = np.array(parts)
    # Python's integers have no bound, and NumPy keeps the large ones as objects.
    is_huge = plain.dtype == object and all(isinstance(part, numbers.Real) for part in parts)
    return plain.astype(float) if is_huge else plain
