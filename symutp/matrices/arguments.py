"""Checks and conversions that the functions of matrices share."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from symutp import ops
from symutp.core import Array
from symutp.core.types import Value, ValueLike
from symutp.core.utpm import floating


def as_floating(a: ValueLike) -> Value:
    """Return numbers, lists, polynomials or traced values as one array with a floating-point dtype."""
    a = a if isinstance(a, Array) else ops.asarray(a)
    if not isinstance(a, Array):
        return floating(a, "a matrix")
    return a if a.dtype.kind in "fc" else ops.astype(a, float)


def as_matrices(a: ValueLike, square: bool = False) -> Value:
    """Return a matrix or a stack of matrices, or raise NumPy's kind of error."""
    a = as_floating(a)
    if a.ndim < 2 or (square and a.shape[-1] != a.shape[-2]):
        kind = "square matrix" if square else "matrix"
        raise np.linalg.LinAlgError(f"expected a {kind} or a stack of them, not an array of shape {a.shape}")
    return a


def tie_tolerance(tolerance: float | None, dtype: np.dtype[Any]) -> float:
    """Return the gap, relative to the largest value, beyond which two values never count as tied."""
    if tolerance is None:
        return float(np.finfo(dtype).eps) ** (2 / 3)
    if not 0 <= tolerance < 1:
        raise ValueError(f"expected a relative tolerance from 0 to below 1, not {tolerance!r}")
    return float(tolerance)


def kernel_tolerance(tolerance: float | None, dtype: np.dtype[Any]) -> float:
    """Return what the kernels take for it. Infinity asks them to judge each value by its own noise."""
    return math.inf if tolerance is None else tie_tolerance(tolerance, dtype)
