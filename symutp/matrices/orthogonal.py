"""The QR factorization, and least squares through it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from symutp import ops
from symutp.core import Array, implements
from symutp.matrices import primitives
from symutp.matrices.arguments import as_floating, as_matrices
from symutp.matrices.complement import complete
from symutp.matrices.errors import MatrixError, failure, named
from symutp.matrices.primitives import adjoint, identity_like, matmul
from symutp.matrices.spectral import svdvals
from symutp.ops.layout import is_complex


class QRResult(NamedTuple):
    """The matrix is ``Q @ R``."""

    Q: Any
    R: Any


def _householder_frame(a: Any) -> Any:
    """Return the frame from which `complete` gives LAPACK's further columns, at the base point and near it.

    That is diag(-I, I), unless LAPACK skips a reflection. Its result jumps there, so any smooth continuation will do.
    """
    rows, columns = a.shape[-2:]
    reflecting = identity_like(a, rows)
    reflecting[:, :columns] *= -1
    has_skipped = (np.linalg.qr(a, "raw")[1] == 0).any(axis=-1)
    return np.where(has_skipped[..., None, None], np.linalg.qr(a, "complete")[0], reflecting)


def _last_column(a: Any) -> Any:
    return np.linalg.qr(a)[0][..., -1:]


def _lost_pivot(r: Any) -> Any:
    """Return the last pivot where it is mere rounding. Once that is taken away, solving with R is an error."""
    noise = 4 * r.shape[-1] * np.finfo(r.dtype).eps * abs(r[..., -1]).max(axis=-1)
    lost = np.zeros_like(r)
    lost[..., -1, -1] = np.where(abs(r[..., -1, -1]) <= noise, r[..., -1, -1], 0)
    return lost


def _tall_or_square(a: Any) -> tuple[Any, Any]:
    try:
        return primitives.qr(a)
    except MatrixError:
        if a.shape[-1] != a.shape[-2] or is_complex(a):
            raise
    # The last column of a real, square Q follows from the others, whatever the last column of the matrix is.
    q, _ = primitives.qr(ops.concatenate([a[..., :-1], ops.at_base(a, function=_last_column)], -1))
    r = ops.where(np.tri(a.shape[-1], dtype=bool).T, matmul(q.mT, a), 0.0)
    return q, r - ops.at_base(r, function=_lost_pivot)


@implements(np.linalg.qr)
@named
def qr(a: Any, mode: str = "reduced") -> Any:
    """Return Q and R, as `numpy.linalg.qr` does, for the modes "reduced", "complete" and "r".

    The leading min(m, n) columns must be independent at the base point, except the last of a real matrix with m ≤ n.

    Examples
    --------
    >>> import symutp as su
    >>> Q, R = su.qr(su.UTPM.variable([[3.0], [4.0]], degree=1, direction=[[0.0], [1.0]]))
    >>> print(R[0, 0])
    -5 - 0.8 t + O(t^2)
    """
    a = as_matrices(a)
    mode = {"economic": "reduced", "full": "complete"}.get(mode, mode)  # SciPy's names
    if mode not in ("reduced", "complete", "r"):
        raise ValueError(f"expected the mode 'reduced', 'complete' or 'r', not {mode!r}")
    if not isinstance(a, Array):
        return np.linalg.qr(a, mode)  # type: ignore[call-overload]
    rows, columns = a.shape[-2:]
    q, r = _tall_or_square(a[..., :rows] if rows < columns else a)
    if rows < columns:
        r = ops.concatenate([r, matmul(adjoint(q), a[..., rows:])], -1)
    if rows > columns and mode == "complete":
        q = complete(q, ops.at_base(a, function=_householder_frame))
        r = ops.concatenate([r, np.zeros((*a.shape[:-2], rows - columns, columns), a.dtype)], -2)
    return r if mode == "r" else QRResult(q, r)


def _is_deficient(values: Any, cutoff: Any) -> Any:
    return (values[..., -1:] <= np.asarray(cutoff)[..., None] * values[..., :1]).any(axis=-1)


def _require_full_rank(a: Any, cutoff: Any) -> None:
    """Refuse a matrix from which NumPy would cut singular values, since its result is not smooth in the matrix."""
    deficient = ops.decide(a, function=lambda a: _is_deficient(np.linalg.svd(a, compute_uv=False), cutoff))
    if np.any(np.asarray(deficient)):
        raise failure("pinv", "singular", np.asarray(deficient), deficient.ndim == a.ndim - 1)


def _times_pseudo_inverse(a: Any, b: Any | None) -> Any:
    if a.shape[-2] >= a.shape[-1]:
        q, r = primitives.qr(a)
        return primitives.solve_upper(r, adjoint(q) if b is None else matmul(adjoint(q), b))
    q, r = primitives.qr(adjoint(a))
    return matmul(q, primitives.solve_lower(adjoint(r), identity_like(r) if b is None else b))


@implements(np.linalg.pinv)
@named
def pinv(a: Any, rcond: Any = None, hermitian: bool = False, *, rtol: Any = None) -> Any:
    """Return the pseudo-inverse of a matrix of full rank, through its QR factorization.

    Singular values that `numpy.linalg.pinv` would cut off at `rcond` or `rtol` are an error.
    """
    a = as_matrices(a)
    cutoff = next(value for value in (rcond, rtol, 1e-15) if value is not None)
    if not isinstance(a, Array):
        return np.linalg.pinv(a, cutoff, hermitian)
    a = primitives.hermitian(a, upper=False)[0] if hermitian else a
    _require_full_rank(a, cutoff)
    return _times_pseudo_inverse(a, None)


@implements(np.linalg.lstsq)
@named
def lstsq(a: Any, b: Any, rcond: float | None = None) -> tuple[Any, Any, int, Any]:
    """Return the least-squares solution, residuals, rank and singular values, as `numpy.linalg.lstsq` does.

    The matrix must have full rank. It may be a stack.
    """
    a, b = as_matrices(a), as_floating(b)
    rows, columns = a.shape[-2:]
    eps = np.finfo(a.dtype).eps
    _require_full_rank(a, eps * max(rows, columns) if rcond is None else eps if rcond < 0 else rcond)
    right = b[:, None] if b.ndim == 1 else b
    x = _times_pseudo_inverse(a, right)
    misfit = right - matmul(a, x)
    residuals = ops.sum(ops.real(primitives.conjugate(misfit) * misfit), axis=-2)
    return (
        x[..., 0] if b.ndim == 1 else x,
        residuals if rows > columns else residuals[..., :0],
        min(rows, columns),
        svdvals(a),
    )
