"""pandas' rules for entries and their positions, apart from the class that carries labels."""

from __future__ import annotations

import sys
from typing import Any, TypeAlias

import numpy as np

from symutp import ops
from symutp.core import Array, as_operand
from symutp.core.types import Operand, Plain, Value
from symutp.surface.dressed import Argument, Call

Frame: TypeAlias = Any
"""A Series or a DataFrame."""

SCANS: dict[str, tuple[Call, float]] = {
    "cumsum": (np.cumsum, 0.0),
    "cumprod": (np.cumprod, 1.0),
    "cummax": (np.maximum.accumulate, -np.inf),
    "cummin": (np.minimum.accumulate, np.inf),
}
"""NumPy's function for each of pandas' methods, and what stands in for a missing entry."""


def is_frame(x: Argument) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(x, pandas.Series | pandas.DataFrame)


def holding(entries: Plain, frame: Frame) -> Frame:
    """Return plain entries under the labels of a frame."""
    if frame.ndim == 1:
        return sys.modules["pandas"].Series(entries, frame.index, name=frame.name)
    return sys.modules["pandas"].DataFrame(entries, frame.index, frame.columns)


def taken(entries: Value, positions: Argument) -> Value:
    """Return the entries at some flat positions, and NaN where a position is NaN."""
    places = np.asarray(positions, float)
    found = ops.reshape(entries, -1)[np.nan_to_num(places).astype(int)[()]]
    return ops.where(np.isnan(places), np.nan, found) if np.isnan(places).any() else found


def has_derivatives(frame: Frame) -> bool:
    """Tell whether a frame holds differentiated values, and otherwise only numbers."""
    entries = frame.to_numpy().ravel()
    return any(isinstance(x, Array) for x in entries) and all(isinstance(x, Array | float | int) for x in entries)


def _bound(given: Operand | None, missing: float) -> Operand:
    if given is None:
        return missing
    bound = as_operand(given)
    if not np.any(np.isnan(bound)):
        return bound
    return missing if type(bound) is float else ops.where(np.isnan(bound), missing, bound)


def clipped(entries: Value, lower: Operand | None, upper: Operand | None) -> Value:
    """Clip as pandas does, but by `maximum` and `minimum`, which unlike comparisons know the side of a tie."""
    low, high = _bound(lower, -np.inf), _bound(upper, np.inf)
    if lower is None or upper is None:
        return ops.minimum(entries, high) if lower is None else ops.maximum(entries, low)
    if np.ndim(low) or np.ndim(high):  # pandas sorts only scalar bounds, and compares each with the unclipped entry.
        return ops.where(np.greater(low, high) & (entries <= high), low, ops.minimum(ops.maximum(entries, low), high))
    if isinstance(low, Array) or isinstance(high, Array):
        low, high = ops.minimum(low, high), ops.maximum(low, high)
    elif np.greater(low, high):
        low, high = high, low
    return ops.minimum(ops.maximum(entries, low), high)
