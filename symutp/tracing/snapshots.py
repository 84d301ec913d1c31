"""Copies of what a graph is given, which the program may change after the graph has recorded it."""

from __future__ import annotations

from typing import Any

import numpy as np

from symutp.core import Array, Tracer

# Below this many elements, a copy is cheaper than the search for an earlier one.
_SHARED_SIZE = 1024


def snapshot(value: Any, graph: Any) -> Any:
    """Return a private copy of a constant operand. A large array that a loop uses unchanged is copied once."""
    if not isinstance(value, np.ndarray):
        return value.copy() if isinstance(value, Array) else value
    if value.size < _SHARED_SIZE:
        return np.array(value)
    key = (value.__array_interface__["data"][0], value.shape, value.strides, value.dtype)
    earlier = graph.arrays.get(key)
    if earlier is None or not np.array_equal(earlier, value):
        earlier = graph.arrays[key] = np.array(value)
    return earlier


def snapshot_parameter(value: Any) -> Any:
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
