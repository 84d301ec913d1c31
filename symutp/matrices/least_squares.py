"""The pseudo-inverse and least squares, through QR factorizations."""

from __future__ import annotations

from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from symutp import ops
from symutp.core import Array, implements
from symutp.core.types import Indices, Mask, Plain, Value
from symutp.matrices import primitives
from symutp.matrices.arguments import as_floating, as_matrices, tie_tolerance
from symutp.matrices.errors import named, require_none
from symutp.matrices.primitives import adjoint, identity_like, matmul
from symutp.matrices.rank import of_constant_rank
from symutp.matrices.spectral import svdvals


def _kept(values: Plain, cutoff: ArrayLike) -> Mask:
    return values > np.asarray(cutoff)[..., None] * values[..., :1]


def _ranks(a: Plain, cutoff: ArrayLike) -> Indices:
    return np.sum(_kept(np.linalg.svdvals(a), cutoff), axis=-1)


def _is_truncated(a: Plain, cutoff: ArrayLike) -> Mask:
    values = np.linalg.svdvals(a)
    return np.any(_kept(values, tie_tolerance(None, a.dtype)) & ~_kept(values, cutoff), axis=-1)


def _subspaces(a: Plain, cutoff: ArrayLike) -> tuple[Plain, Plain, Plain]:
    u, _, vh = np.linalg.svd(a, full_matrices=False)
    return u, adjoint(vh), _kept(np.linalg.svdvals(a), cutoff).astype(a.real.dtype)[..., None, :]


def _of_full_rank(a: Value, b: Value | None) -> Value:
    if a.shape[-2] >= a.shape[-1]:
        q, r = primitives.qr(a)
        return primitives.solve_upper(r, adjoint(q) if b is None else matmul(adjoint(q), b))
    q, r = primitives.qr(adjoint(a))
    return matmul(q, primitives.solve_lower(adjoint(r), identity_like(r) if b is None else b))


def _of_deficient_rank(a: Value, b: Value | None, cutoff: ArrayLike) -> Value:
    """With Q for the range, A⁺ = (QᴴA)⁺Qᴴ. Constant columns fill each factorization up, so a stack may mix ranks."""
    require_none("truncated", partial(_is_truncated, cutoff=cutoff), a)
    u, v, kept = ops.at_base(a, function=partial(_subspaces, cutoff=cutoff))
    q = primitives.qr(matmul(a, v) * kept + u * (1 - kept))[0] * kept
    a = of_constant_rank(a, q, matmul(adjoint(q), a))
    z, r = primitives.qr(matmul(adjoint(a), q) + v * (1 - kept))
    return matmul(z * kept, primitives.solve_lower(adjoint(r), adjoint(q) if b is None else matmul(adjoint(q), b)))


def _times_pseudo_inverse(a: Value, b: Value | None, cutoff: ArrayLike) -> tuple[Value, Indices]:
    """Return A⁺ B, and the rank of each matrix."""
    ranks = np.asarray(ops.decide(a, function=partial(_ranks, cutoff=cutoff)))
    if ranks.ndim == a.ndim - 1 and np.all(ranks == ranks[0]):  # one for each direction
        ranks = ranks[0]
    return _of_full_rank(a, b) if np.all(ranks == min(a.shape[-2:])) else _of_deficient_rank(a, b, cutoff), ranks


@implements(np.linalg.pinv)
@named
def pinv(
    a: ArrayLike | Value,
    rcond: ArrayLike | None = None,
    hermitian: bool = False,
    *,
    rtol: ArrayLike | Literal["unset"] | None = "unset",
) -> Value:
    """Return the pseudo-inverse, as `numpy.linalg.pinv` does. A rank that is deficient must stay the same.

    The cutoff `rcond` or `rtol` may remove singular values that are zero to working precision, but no others.
    """
    a = as_matrices(a)
    if isinstance(rtol, str):
        rtol = 1e-15 if rcond is None else rcond
    elif rcond is not None:
        raise ValueError("expected `rcond` or `rtol`, not both")
    cutoff = max(a.shape[-2:]) * np.finfo(a.dtype).eps if rtol is None else rtol
    if not isinstance(a, Array):
        return np.linalg.pinv(a, np.asarray(cutoff), hermitian)
    return _times_pseudo_inverse(primitives.hermitian(a, upper=False)[0] if hermitian else a, None, cutoff)[0]


@implements(np.linalg.lstsq)
@named
def lstsq(
    a: ArrayLike | Value, b: ArrayLike | Value, rcond: float | None = None
) -> tuple[Value, Value, int | Indices, Value]:
    """Return the least-squares solution, residuals, rank and singular values, as `numpy.linalg.lstsq` does.

    `pinv` has the conditions on the rank. The matrix may be a stack; if its ranks differ, they are an array.
    """
    a, b = as_matrices(a), as_floating(b)
    rows, columns = a.shape[-2:]
    eps = np.finfo(np.result_type(a.dtype, b.dtype)).eps
    cutoff = eps * max(rows, columns) if rcond is None else rcond if 0 <= rcond < 1 else eps
    right = b[:, None] if b.ndim == 1 else b
    x, ranks = _times_pseudo_inverse(a, right, cutoff)
    misfit = right - matmul(a, x)
    residuals = ops.sum(ops.real(primitives.conjugate(misfit) * misfit), axis=-2)
    least = int(ranks.min(initial=min(rows, columns)))
    return (
        x[..., 0] if b.ndim == 1 else x,
        residuals if rows > columns == least else residuals[..., :0],
        least if np.all(ranks == least) else ranks,
        svdvals(a),
    )
