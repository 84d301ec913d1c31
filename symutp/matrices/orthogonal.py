"""The QR factorization."""

from __future__ import annotations

import contextlib
from typing import Any, NamedTuple

import numpy as np

from symutp import ops
from symutp.core import Array, implements
from symutp.core.types import Plain, Value, ValueLike
from symutp.matrices import primitives
from symutp.matrices.arguments import as_matrices
from symutp.matrices.complement import complete
from symutp.matrices.errors import MatrixError, named
from symutp.matrices.least_squares import lstsq, pinv
from symutp.matrices.pivoting import has_small_last_pivot
from symutp.matrices.primitives import adjoint, identity_like, matmul
from symutp.ops.layout import is_complex

__all__ = ["QRResult", "lstsq", "pinv", "qr", "qr_full"]  # Stored pickles name lstsq and pinv by this module.


class QRResult(NamedTuple):
    """The matrix is ``Q @ R``."""

    Q: Any
    R: Any


def _householder_frame(a: Plain, q: Plain) -> Plain:
    """Return the frame from which `complete` gives LAPACK's further columns, at the base point and near it.

    That is diag(-I, I), unless LAPACK skips a reflection or rounding decides its sign. Its result jumps there, so any
    smooth continuation will do.
    """
    rows, columns = a.shape[-2:]
    reflecting, whole = identity_like(a, rows), np.linalg.qr(a, "complete")[0]
    reflecting[:, :columns] *= -1
    has_skipped = (np.linalg.qr(a, "raw")[1] == 0).any(axis=-1)
    has_turned = (np.sum(q.conj() * whole[..., :columns], axis=-2).real < 0.5).any(axis=-1)
    return np.where(
        (has_skipped | has_turned)[..., None, None], np.concatenate([q, whole[..., columns:]], -1), reflecting
    )


def _last_column(a: Plain) -> Plain:
    return np.linalg.qr(a)[0][..., -1:]


def _lost_pivot(r: Plain) -> Plain:
    """Return the last pivot where it is mere rounding. Once that is taken away, solving with R is an error."""
    noise = 4 * r.shape[-1] * np.finfo(r.dtype).eps * abs(r[..., -1]).max(axis=-1)
    lost = np.zeros_like(r)
    lost[..., -1, -1] = np.where(abs(r[..., -1, -1]) <= noise, r[..., -1, -1], 0)
    return lost


def _tall_or_square(a: Value) -> tuple[Value, Value]:
    if a.shape[-1] != a.shape[-2] or is_complex(a):
        return primitives.qr(a)
    with contextlib.suppress(MatrixError):
        q, r = primitives.qr(a)
        if not ops.decide(r, function=has_small_last_pivot):
            return q, r
    # The last column of a real, square Q follows from the others, whatever the last column of the matrix is.
    q, _ = primitives.qr(ops.concatenate([a[..., :-1], ops.at_base(a, function=_last_column)], -1))
    r = ops.where(np.tri(a.shape[-1], dtype=bool).T, matmul(q.mT, a), 0.0)
    return q, r - ops.at_base(r, function=_lost_pivot)


@implements(np.linalg.qr)
@named
def qr(a: ValueLike, mode: str = "reduced") -> Any:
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
        q = complete(q, ops.at_base(a, q, function=_householder_frame))
        r = ops.concatenate([r, np.zeros((*a.shape[:-2], rows - columns, columns), a.dtype)], -2)
    return r if mode == "r" else QRResult(q, r)


def qr_full(A: ValueLike) -> QRResult:
    """Return the complete QR factorization. The name is AlgoPy's."""
    return qr(A, "complete")
