"""AlgoPy's functions of matrices, where their arguments or results differ from those of `symutp.linalg`."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg

from symutp import linalg, ops
from symutp.core import UTPM
from symutp.core.types import Plain, Value, ValueLike


def eigh(A: ValueLike, *arguments: Any, epsilon: float | None = None, **options: Any) -> Any:
    """Return `symutp.linalg.eigh`, with `epsilon` for its `tolerance`."""
    options.setdefault("tolerance", epsilon)
    return linalg.eigh(A, *arguments, **options)


def svd(
    a: ValueLike, full_matrices: bool = True, compute_uv: bool = True, *, epsilon: float | None = None, **options: Any
) -> Any:
    """Return U, the singular values and V. This is AlgoPy's convention: `symutp.linalg.svd` returns Vᴴ instead."""
    options.setdefault("tolerance", epsilon)
    result = linalg.svd(a, full_matrices, compute_uv, **options)
    return (result.U, result.S, ops.conj(result.Vh.mT)) if compute_uv else result


def _pivots(a: Plain) -> Plain:
    return np.vectorize(lambda a: scipy.linalg.lu_factor(a)[1].astype(a.real.dtype), signature="(n,n)->(n)")(a)


def lu2(A: Value) -> tuple[Value, ...]:
    """Return LAPACK's pivots as a constant, L and U."""
    return (ops.at_base(A, function=_pivots), *linalg.lu(A)[1:])


def lu_factor(A: Value) -> tuple[Value, Value]:
    """Return L and U in one matrix, and LAPACK's pivots as a constant."""
    pivots, l, u = lu2(A)
    return np.tril(l, -1) + u, pivots


def _per_direction(function: Callable[[Plain], object], piv: UTPM) -> UTPM:
    base = np.array([function(row.real.astype(int)) for row in piv.data[0]], piv.dtype)
    return UTPM(np.concatenate([base[None], np.zeros((piv.degree, *base.shape), base.dtype)]))


def piv2mat(piv: UTPM | Plain) -> Value:
    """Return P with A = P L U, from the pivots of `scipy.linalg.lu_factor`."""
    if isinstance(piv, UTPM):
        return _per_direction(piv2mat, piv)
    order = np.arange(len(piv))
    for row, other in enumerate(piv):
        order[[row, other]] = order[[other, row]]
    return np.eye(len(piv))[:, order]


def piv2det(piv: UTPM | Plain) -> UTPM | int:
    """Return the determinant of that P."""
    if isinstance(piv, UTPM):
        return _per_direction(piv2det, piv)
    return (-1) ** int(np.count_nonzero(piv != np.arange(len(piv))))


def expm_pade(A: ValueLike, q: int) -> Value:
    """Return the diagonal Padé approximant of order `q` to the exponential."""
    terms = [math.comb(q, k) / math.perm(2 * q, k) * linalg.matrix_power(A, k) for k in range(q + 1)]
    return np.linalg.solve(sum((-1) ** k * term for k, term in enumerate(terms)), sum(terms))


def expm_higham_2005(A: ValueLike) -> Value:
    """Return `symutp.linalg.expm`."""
    return linalg.expm(A)
