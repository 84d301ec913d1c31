"""Reading and writing by NumPy's indices of every kind."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.typing import NDArray

from symutp.core import UTPM, Operation, Tracer, as_operand, implements
from symutp.core.types import Index, Operand, Plain, Shares, Value, ValueLike, Wanted
from symutp.ops.layout import as_coefficients, common_axes, is_complex, shape_of, with_rank
from symutp.ops.order import axes_in_order, copy_along
from symutp.ops.shapes import Shape, linear, reshape, transpose

_EVERY = slice(None)
_BASIC = (int, slice, type(None), type(Ellipsis))


def _parts(index: Index) -> tuple[Any, ...]:
    return index if isinstance(index, tuple) else (index,)


def is_basic(index: Index) -> bool:
    """Tell whether an index holds no arrays, so that it names no element twice."""
    return all(type(part) in _BASIC or isinstance(part, np.integer) for part in _parts(index))


def _series_last(data: Plain) -> Plain:
    return data.transpose((*range(2, data.ndim), 0, 1))


def _locate(data: Plain, index: Index) -> tuple[NDArray[Any], tuple[Any, ...]]:
    """Return a view with D and P last, where NumPy never moves index arrays past them, and the index into it."""
    return _series_last(data), (*_parts(index), _EVERY, _EVERY)


def _pick(data: Plain, index: Index) -> Plain:
    try:
        if is_basic(index):
            picked = data[(_EVERY, _EVERY, *_parts(index))]
            # NumPy gives a scalar here, which later writes to the array do not change.
            is_entry = picked.ndim == 2 and Ellipsis not in _parts(index)
            return picked.copy() if is_entry or data.ndim == 2 < picked.ndim else picked
        view, where = _locate(data, index)
        picked = view[where]
    except IndexError:
        np.empty(data.shape[2:], dtype=[])[index]  # Raises the same error, with the axes counted as the user does.
        raise
    return np.ascontiguousarray(picked.transpose((picked.ndim - 2, picked.ndim - 1, *range(picked.ndim - 2))))


def _incoming(target: UTPM, index: Index, value: Operand) -> Plain:
    """Check that `value` fits into `target[index]`, and return its coefficients with D and P last."""
    if isinstance(value, Tracer):
        raise TypeError("a UTPM cannot hold a traced value; make the buffer with np.zeros_like(x) from a traced x")
    count, directions = common_axes((target, value))
    if directions != target.data.shape[1]:
        raise ValueError(f"expected a value with P = 1 to store in a UTPM with P = 1, not P = {directions}")
    if is_complex(value) and not is_complex(target):
        raise TypeError(f"a UTPM of {target.dtype} cannot hold a complex value; convert it with astype(complex) first")
    room, given = np.empty(target.shape, dtype=[])[index].shape, shape_of(value)
    if given != room and given:
        extra = max(len(given) - len(room), 0)
        lengths = zip(reversed(given), (*reversed(room), *(1,) * extra), strict=False)
        if any(length not in (1, available) for length, available in lengths):
            raise ValueError(f"expected a value that broadcasts to shape {room}, not one of shape {given}")
        value = reshape(value, given[extra:])
    return _series_last(with_rank(as_coefficients(value, count, target.dtype), len(room)))


@implements(operator.setitem)
def _store(target: UTPM, index: Index, value: Value) -> None:
    incoming = _incoming(target, index, as_operand(value))
    view, where = _locate(target.data, index)
    view[where] = incoming.copy() if np.may_share_memory(view, incoming) else incoming


def add_at(target: Any, index: Any, values: Operand) -> None:
    """Add `values` to `target[index]` in place, once for each time that the index names an element."""
    if isinstance(target, UTPM):
        values = _incoming(target, index, values)
        array, where = _locate(target.data, index)
    else:
        array, where = target, index
    if is_basic(index):
        array[where] += values
    else:
        np.add.at(array, where, values)


def _scatter(values: Value, index: Index, shape: Shape) -> Value:
    if isinstance(values, UTPM):
        total: Any = UTPM(np.zeros(values.data.shape[:2] + shape, values.dtype))
    else:
        total = np.zeros(shape, np.result_type(values))
    add_at(total, index, values)
    return total


def _assign_plain(x: Plain, value: Plain, index: Index) -> Plain:
    result = np.array(x)
    result[index] = value
    return result


def _assign_series(x: Value, value: Value, index: Index) -> UTPM:
    count, directions = common_axes((x, value))
    data = as_coefficients(x, count, np.result_type(x.dtype, np.float32))
    result: Any = copy_along(UTPM(np.broadcast_to(data, (count, directions, *data.shape[2:]))), axes_in_order(x, "K"))
    _store(result, index, value)
    return result


def assigned_adjoint(bar: Value, index: Index, shape: Shape) -> Value:
    """Return the adjoint of a value of `shape` that was written at `index`, before its broadcast axes are summed."""
    picked = getitem(bar, index=index)
    if not is_basic(index):
        # Where an element is named twice, the last write wins.
        order = np.arange(picked.size).reshape(picked.shape)
        written = np.empty(bar.shape, np.intp)
        written[index] = order
        picked = picked * (written[index] == order)
    extra = len(shape) - len(picked.shape)
    return reshape(picked, (1,) * extra + picked.shape) if extra > 0 else picked


def _assign_pullback(bar: Value, _result: Value, operands: tuple[Value, ...], wanted: Wanted, index: Index) -> Shares:
    return (
        assigned(bar, 0.0, index=index) if wanted[0] else None,
        assigned_adjoint(bar, index, shape_of(operands[1])) if wanted[1] else None,
    )


getitem: Operation = linear(
    "getitem",
    lambda x, index: np.asarray(x)[index],
    _pick,
    lambda bar, given, index: scatter(bar, index=index, shape=given),
    view=True,
)
"""`getitem(x, index=)` is `x[index]`."""

scatter: Operation = Operation(
    "scatter", _scatter, _scatter, lambda bar, *_, index, shape: (getitem(bar, index=index),)
)
"""`scatter(values, index=, shape=)` adds `values` into zeros: the transpose of `getitem`."""


def _spread_diagonal(bar: Value, given: Shape, offset: int) -> Value:
    steps = np.arange(bar.shape[-1])
    return scatter(bar, index=(..., steps + max(-offset, 0), steps + max(offset, 0)), shape=given)


def _last_diagonal(x: Plain, offset: int) -> Plain:
    return np.diagonal(x, offset, -2, -1)


_diagonal = linear("diagonal", _last_diagonal, _last_diagonal, _spread_diagonal, view=True)


@implements(np.diagonal)
def diagonal(a: ValueLike, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Value:
    """Return a read-only view of a diagonal in two axes, as `numpy.diagonal` does."""
    a = as_operand(a)
    axes = normalize_axis_tuple((axis1, axis2), len(shape_of(a)))
    order = [*(axis for axis in range(a.ndim) if axis not in axes), *axes]
    return _diagonal(a if order == sorted(order) else transpose(a, order), offset=operator.index(offset))


assigned = Operation("assigned", _assign_plain, _assign_series, _assign_pullback)
"""`assigned(x, value, index=)` is a copy of `x` after `x[index] = value`."""
