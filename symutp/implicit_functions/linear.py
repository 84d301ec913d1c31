"""Linear systems with ∂F/∂y, whose pivots must not depend on the units of the equations."""

from __future__ import annotations

import numpy as np

from symutp import ops
from symutp.core import Array
from symutp.core.types import Plain, Value
from symutp.implicit_functions.residual import Blocks


def singular() -> np.linalg.LinAlgError:
    """Return the error for a slope that has no inverse."""
    return np.linalg.LinAlgError(
        "implicit: ∂F/∂y is singular, so the equation defines no smooth function here; try another guess or point"
    )


def row_scales(slope: Plain, unknowns: Plain, defect: Plain | float = 0.0) -> Plain:
    """Return a power of two for each equation that brings its terms near 1.

    An unknown that is zero counts as just too small to matter anywhere. Equations of such unknowns alone then give the
    pivots for them, and no rounding error of the others leaks in.
    """
    slope, sizes, limits = abs(slope), abs(unknowns)[..., None, :], np.finfo(slope.dtype)
    with np.errstate(all="ignore"):
        terms = (np.sum(slope * sizes, axis=-1) + abs(defect))[..., None]
        matters = np.min(terms / slope, axis=-2, where=(terms > 0) & (slope > 0), initial=np.inf, keepdims=True)
        stand_in = limits.eps * np.where(np.isfinite(matters), matters, 1)
        terms = np.sum(slope * np.where(sizes > 0, sizes, stand_in), axis=-1) + abs(defect)
        # However small the unknowns are, no scaled entry may overflow.
        terms = np.maximum(terms, np.max(slope, axis=-1, initial=0) * limits.tiny**0.5)
    return np.ldexp(slope.dtype.type(1), -np.clip(np.frexp(terms)[1], limits.minexp, -limits.minexp))


def solve(slope: Value, unknowns: Value, right: Blocks, *, transposed: bool = False) -> Blocks:
    """Solve with the matrix of each block, which is ∂F/∂y at `unknowns`."""
    if slope.shape[-1] == 1:
        if not isinstance(slope, Array) and not np.all(slope):
            raise singular()
        return ops.reshape(right / slope[..., 0], right.shape)
    scales = ops.at_base(slope, unknowns, function=row_scales)
    if transposed:
        # Now the rows belong to the unknowns, and the solution has about the size of the scales.
        slope = ops.matrix_transpose(slope)
        scales = ops.at_base(slope, scales, function=row_scales)
    matrix, given = scales[..., None] * slope, (scales * right)[..., None]
    try:
        columns = np.linalg.solve(matrix, given)
        # An unknown near zero dictates its pivot, however small that is. One refinement undoes the loss.
        columns = columns + np.linalg.solve(matrix, given - matrix @ columns)
    except np.linalg.LinAlgError:
        raise singular() from None
    return ops.reshape(columns, right.shape)
