"""Bring operands into the layout (D, P, *shape)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from symutp.core import UTPM


def shape_of(value: Any) -> tuple[int, ...]:
    """Return the shape of an operand, which may be a Python number."""
    return getattr(value, "shape", ())


def is_complex(value: Any) -> bool:
    """Tell whether an operand has a complex dtype."""
    dtype = getattr(value, "dtype", None)
    return isinstance(value, complex) if dtype is None else dtype.kind == "c"


def result_type(operands: Sequence[Any]) -> np.dtype[Any]:
    """Promote as NumPy does, with Python numbers taking the precision of the rest."""
    return np.result_type(*(getattr(operand, "dtype", operand) for operand in operands))


def common_axes(operands: Sequence[Any]) -> tuple[int, int]:
    """Return the D and P that the polynomials among `operands` agree on."""
    shapes = [operand.data.shape for operand in operands if isinstance(operand, UTPM)]
    counts, directions = {shape[0] for shape in shapes}, {shape[1] for shape in shapes}
    if len(counts) > 1:
        raise ValueError(f"expected operands with the same number of coefficients D, not {sorted(counts)}")
    if len(directions - {1}) > 1:
        raise ValueError(f"expected operands with the same number of directions P, or 1, not {sorted(directions)}")
    return counts.pop(), max(directions)


def with_rank(data: NDArray[Any], ndim: int) -> NDArray[Any]:
    """View coefficients with `ndim` axes after D and P, so that NumPy's broadcasting lines them up."""
    missing = ndim + 2 - data.ndim
    return data[(slice(None), slice(None), *(None,) * missing)] if missing > 0 else data


def as_coefficients(operand: Any, count: int, dtype: DTypeLike) -> NDArray[Any]:
    """Return the coefficients of a polynomial, or those of a constant with one direction."""
    if isinstance(operand, UTPM):
        return operand.data
    data = np.zeros((count, 1, *shape_of(operand)), dtype)
    data[0] = operand
    return data


def broadcast_operands(operands: Sequence[Any], shape: tuple[int, ...]) -> list[NDArray[Any]]:
    """Return read-only coefficients of shape (D, P, *shape) for each operand."""
    axes, dtype = common_axes(operands), result_type(operands)
    ranked = (with_rank(as_coefficients(operand, axes[0], dtype), len(shape)) for operand in operands)
    return [np.broadcast_to(data, axes + shape) for data in ranked]
