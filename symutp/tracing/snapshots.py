"""Copies of what a graph is given, which the program may change after the graph has recorded it."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, TypeVar

import numpy as np

from symutp.core import Array, Tracer
from symutp.core.types import Operand, Plain, Value

# Below this many elements, a copy is cheaper than the search for an earlier one.
_SHARED_SIZE = 1024


_Constant = TypeVar("_Constant", bound=Operand)


def snapshot(value: _Constant, copies: dict[Hashable, Plain]) -> _Constant | Value:
    """Return a private copy of a constant operand. A large array that a loop uses unchanged is copied once."""
    if not isinstance(value, np.ndarray):
        return value.copy("K") if isinstance(value, Array) else value
    if value.size < _SHARED_SIZE:
        return np.array(value)
    key = (value.__array_interface__["data"][0], value.shape, value.strides, value.dtype)
    earlier = copies.get(key)
    if earlier is None or not np.array_equal(earlier, value):
        earlier = copies[key] = np.array(value)
    return earlier


def snapshot_parameter(value: object) -> Any:
    """Return a private copy of an index, a shape or an axis, with plain values in place of traced ones."""
    if type(value) in _IMMUTABLE:
        return value
    if isinstance(value, tuple):
        return tuple(map(snapshot_parameter, value))
    if isinstance(value, list):
        return list(map(snapshot_parameter, value))
    if isinstance(value, np.ndarray):
        return value.copy()
    if isinstance(value, Tracer):
        return value.concrete()  # type: ignore[attr-defined]
    if isinstance(value, slice) and not _IMMUTABLE.issuperset(map(type, (value.start, value.stop, value.step))):
        return slice(*snapshot_parameter((value.start, value.stop, value.step)))
    return value


_IMMUTABLE = frozenset((int, bool, float, type(None), type(Ellipsis)))
