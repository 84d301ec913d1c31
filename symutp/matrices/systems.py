"""Linear systems, and the triangular factorizations that solve them."""

from __future__ import annotations

import contextlib

import numpy as np
import scipy.linalg

from symutp import ops
from symutp.core import Array, Operation, implements
from symutp.core.types import Plain, Value, ValueLike
from symutp.matrices import primitives
from symutp.matrices.arguments import as_floating, as_matrices
from symutp.matrices.errors import MatrixError, named
from symutp.matrices.pivoting import has_small_last_pivot
from symutp.matrices.primitives import adjoint, identity_like, matmul

_HERMITIAN, _SYMMETRIC = ("her", "hermitian", "pos", "positive definite"), ("sym", "symmetric")


@implements(np.linalg.inv)
@named
def inv(a: ValueLike) -> Value:
    """Return the inverse of a matrix, or of each in a stack.

    Examples
    --------
    >>> import symutp as su
    >>> print(su.inv(su.UTPM.variable([[1.0]], degree=2))[0, 0])
    1 - 1 t + 1 t^2 + O(t^3)
    """
    return primitives.inv(as_matrices(a, square=True))


def _solved(operation: Operation, a: Value, b: ValueLike) -> Value:
    b = as_floating(b)
    if b.ndim == 0:
        raise ValueError("expected a vector or a matrix as the right side, not a scalar")
    return operation(a, b[:, None])[..., 0] if b.ndim == 1 else operation(a, b)


@implements(np.linalg.solve)
@named
def solve(a: ValueLike, b: ValueLike, *, lower: bool = False, assume_a: str | None = None) -> Value:
    """Solve a x = b, as `numpy.linalg.solve` does: `b` is one vector, or a stack of matrices.

    As in SciPy, `assume_a` may name a structure of `a`, and then only that part of it is read.
    """
    a = as_matrices(a, square=True)
    if assume_a in ("upper triangular", "lower triangular"):
        return solve_triangular(a, b, lower=assume_a == "lower triangular")
    if assume_a in _HERMITIAN or (assume_a in _SYMMETRIC and a.dtype.kind == "f"):
        a, _ = primitives.hermitian(a, upper=not lower)
    elif assume_a in _SYMMETRIC:
        a = ops.where(np.tri(a.shape[-1], dtype=bool), *((a, a.mT) if lower else (a.mT, a)))
    elif assume_a == "diagonal":
        a = ops.where(np.eye(a.shape[-1], dtype=bool), a, 0.0)
    elif assume_a not in (None, "gen", "general"):
        raise ValueError(
            "expected assume_a to be 'gen', 'sym', 'her', 'pos', 'diagonal', 'upper triangular' or 'lower triangular', "
            f"not {assume_a!r}"
        )
    return _solved(primitives.solve, a, b)


@named
def solve_triangular(
    a: ValueLike,
    b: ValueLike,
    trans: int | str = 0,
    lower: bool = False,
    unit_diagonal: bool = False,
    overwrite_b: bool = False,
    check_finite: bool = True,
) -> Value:
    """Solve a x = b with one triangle of `a`, as `scipy.linalg.solve_triangular` does. Nothing is overwritten."""
    a = as_matrices(a, square=True)
    if trans not in (0, 1, 2, "N", "T", "C"):
        raise ValueError(f"expected trans to be 0, 1, 2, 'N', 'T' or 'C', not {trans!r}")
    if trans not in (0, "N"):
        a, lower = adjoint(a) if trans in (2, "C") else a.mT, not lower
    read = np.tri(a.shape[-1], k=-unit_diagonal, dtype=bool)
    a = ops.where(read if lower else read.T, a, identity_like(a))
    return _solved(primitives.solve_lower if lower else primitives.solve_upper, a, b)


@implements(np.linalg.cholesky)
@named
def cholesky(a: ValueLike, lower: bool | None = None, *, upper: bool = False) -> Value:
    """Return L with L Lᴴ = a, as `numpy.linalg.cholesky` does, or Lᴴ if `upper` is true or SciPy's `lower` is false."""
    upper = bool(upper) if lower is None else not lower
    factor = primitives.cholesky(primitives.hermitian(as_matrices(a, square=True), upper=upper)[0])
    return adjoint(factor) if upper else factor


@named
def cho_factor(
    a: ValueLike, lower: bool = False, overwrite_a: bool = False, check_finite: bool = True
) -> tuple[Value, bool]:
    """Return the Cholesky factor and `lower`, for `cho_solve`, as `scipy.linalg.cho_factor` does."""
    return cholesky(a, lower=lower), lower


@named
def cho_solve(
    c_and_lower: tuple[ValueLike, bool], b: ValueLike, overwrite_b: bool = False, check_finite: bool = True
) -> Value:
    """Solve a x = b from the Cholesky factor of a, as `scipy.linalg.cho_solve` does."""
    factor, lower = c_and_lower
    b = as_floating(b)
    if b.ndim == 1:
        return cho_solve(c_and_lower, b[:, None])[..., 0]
    halfway = solve_triangular(factor, b, "N" if lower else "C", lower)
    return solve_triangular(factor, halfway, "C" if lower else "N", lower)


def _pivoting(a: Plain) -> Plain:
    """Return the matrix that orders the rows as LAPACK does."""
    if a.size == 0:
        return np.broadcast_to(identity_like(a, a.shape[-2]), (*a.shape[:-1], a.shape[-2]))
    order = scipy.linalg.lu(a, p_indices=True, check_finite=False)[0].reshape(a.shape[:-1])
    return identity_like(a, a.shape[-2])[order].swapaxes(-1, -2)


def _lu_by_blocks(a: Value) -> tuple[Value, Value, Value]:
    """Factor a rectangular matrix, or one whose last pivot is small, from a square block with nonzero pivots."""
    rows, columns = a.shape[-2:]
    size = max(0, min(rows - 1, columns))
    order = ops.at_base(a, function=_pivoting)
    b = matmul(order, a)
    exchange, l, u = primitives.lu(b[..., :size, :size])
    order = ops.concatenate([matmul(ops.real(exchange), order[..., :size, :]), order[..., size:, :]], -2)
    right = primitives.solve_lower(l, matmul(exchange, b[..., :size, size:]))
    below = primitives.solve_lower(u.mT, b[..., size:, :size].mT).mT
    l, u = ops.concatenate([l, below], -2), ops.concatenate([u, right], -1)
    if 0 < rows <= columns:
        last = ops.concatenate([np.zeros(below.shape, a.dtype), b[..., size:, size:] - matmul(below, right)], -1)
        unit = np.broadcast_to(identity_like(a, rows)[:, size:], (*l.shape[:-1], 1))
        l, u = ops.concatenate([l, unit], -1), ops.concatenate([u, last], -2)
    return order, l, u


def _factored(a: Value) -> tuple[Value, Value, Value]:
    if a.shape[-1] == a.shape[-2]:
        with contextlib.suppress(MatrixError):
            order, l, u = primitives.lu(a)
            if not ops.decide(u, function=has_small_last_pivot):
                return order, l, u
    return _lu_by_blocks(a)


@named
def lu(
    a: ValueLike, permute_l: bool = False, overwrite_a: bool = False, check_finite: bool = True, p_indices: bool = False
) -> tuple[Value, ...]:
    """Return P, L and U with a = P L U, as `scipy.linalg.lu` does.

    The pivots come from the base value, so P is constant, and may differ between directions.
    """
    a = as_matrices(a)
    if not isinstance(a, Array):
        return tuple(scipy.linalg.lu(a, permute_l, False, check_finite, p_indices))  # type: ignore[call-overload]
    order, l, u = _factored(a)
    p = ops.constant_part(ops.real(order).mT)
    if permute_l:
        return matmul(p, l), u
    return np.asarray(p > 0) @ np.arange(p.shape[-1]) if p_indices else p, l, u
