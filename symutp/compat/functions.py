"""AlgoPy's functions that NumPy lacks, or whose arguments or results differ from NumPy's."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from symutp import ops
from symutp.core import UTPM, Array
from symutp.ops.layout import broadcast_operands

abs = fabs = ops.absolute
pow = ops.power
div, mul, neg, sub = ops.divide, ops.multiply, ops.negative, ops.subtract
as_utpm = ops.asarray
diag, tile, tril, triu, prod, reshape, transpose = np.diag, np.tile, np.tril, np.triu, np.prod, np.reshape, np.transpose
zeros_like, ones_like, fft, ifft = np.zeros_like, np.ones_like, np.fft.fft, np.fft.ifft


def zeros(shape: Any, dtype: Any = float, order: str = "C") -> Any:
    """Return zeros. If `dtype` is a UTPM or a traced value, they can hold derivatives as that does.

    Examples
    --------
    >>> import symutp as su
    >>> def f(x):
    ...     y = su.zeros(2, dtype=x)
    ...     y[0] = x**2
    ...     return y
    >>> su.derivative(f)(3.0)
    array([6., 0.])
    """
    if isinstance(dtype, Array):
        return np.zeros(shape, dtype.dtype, order, like=dtype)  # type: ignore[call-overload]
    is_sample = isinstance(dtype, np.ndarray | int | float | complex | np.generic)
    return np.zeros(shape, np.result_type(dtype) if is_sample else dtype, order)  # type: ignore[call-overload]


def ones(shape: Any, dtype: Any = float, order: str = "C") -> Any:
    """Return ones, on the terms of `zeros`."""
    result = zeros(shape, dtype, order)
    result[...] = 1
    return result


def broadcast(x: Any, y: Any) -> tuple[UTPM, ...]:
    """Return both polynomials with the same shape and directions."""
    return tuple(map(UTPM, broadcast_operands((x, y), np.broadcast_shapes(x.shape, y.shape))))


def combine_blocks(blocks: Any) -> Any:
    """Join rows of blocks into one matrix."""
    return np.block([list(row) for row in blocks])


def build_PL(size: int) -> Any:
    """Return ones strictly below the diagonal."""
    return np.tri(size, k=-1)


def build_PU(size: int) -> Any:
    """Return ones strictly above the diagonal."""
    return build_PL(size).T


def iouter(x: Any, y: Any, out: Any) -> Any:
    """Add the outer product of `x` and `y` to `out`."""
    out += np.outer(x, y)
    return out


def sincos(x: Any) -> tuple[Any, Any]:
    """Return sin x and cos x."""
    return ops.sin(x), ops.cos(x)


def sinhcosh(x: Any) -> tuple[Any, Any]:
    """Return sinh x and cosh x."""
    return ops.sinh(x), ops.cosh(x)


def tansec2(x: Any) -> tuple[Any, Any]:
    """Return tan x and sec² x."""
    return ops.tan(x), ops.cos(x) ** -2


def botched_clip(a_min: Any, a_max: Any, x: Any) -> Any:
    """Return ``np.clip(x, a_min, a_max)``."""
    return np.clip(x, a_min, a_max)


def dpm_hyp1f1(a: Any, b: Any, x: Any) -> Any:
    """Return `symutp.special.hyp1f1`."""
    from symutp.special import hyp1f1

    return hyp1f1(a, b, x)


def hyp2f0(a1: float, a2: float, x: Any) -> Any:
    """Return ₂F₀(a1, a2; x), where it is a polynomial or x is negative."""
    from symutp.special import hyperu

    degrees = [-int(a) for a in (a1, a2) if a <= 0 and a == int(a)]
    if not degrees:
        return (-1 / x) ** a1 * hyperu(a1, 1 + a1 - a2, -1 / x)
    total = 1 + 0 * x
    for k in reversed(range(min(degrees))):
        total = 1 + (a1 + k) * (a2 + k) / (k + 1) * x * total
    return total


dpm_hyp2f0 = hyp2f0


def symvec(A: Any, UPLO: str = "F") -> Any:
    """Return the upper triangle by rows of the symmetric matrix that `A` holds in full ("F"), or in "L" or "U"."""
    if UPLO not in ("F", "L", "U"):
        raise ValueError(f"expected UPLO to be 'F', 'L' or 'U', not {UPLO!r}")
    A = ops.asarray(A)
    return ((A + A.T) / 2 if UPLO == "F" else A.T if UPLO == "L" else A)[np.triu_indices(len(A))]


def vecsym(v: Any) -> Any:
    """Return the symmetric matrix whose upper triangle by rows is `v`."""
    size = math.isqrt(2 * len(v))
    if size * (size + 1) != 2 * len(v):
        raise ValueError(f"expected n (n + 1) / 2 entries, not {len(v)}")
    places = np.zeros((size, size), int)
    places[np.triu_indices(size)] = np.arange(len(v))
    return ops.asarray(v)[np.maximum(places, places.T)]


def qr_full(A: Any) -> Any:
    """Return the complete QR factorization."""
    return np.linalg.qr(A, "complete")


def eigh(A: Any, *arguments: Any, epsilon: float | None = None, **options: Any) -> Any:
    """Return `symutp.linalg.eigh`, with `epsilon` for its `tolerance`."""
    from symutp import linalg

    options.setdefault("tolerance", epsilon)
    return linalg.eigh(A, *arguments, **options)


def eigh1(A: Any, epsilon: float | None = None) -> tuple[Any, Any, list[Any]]:
    """Return Λ as a matrix, Q, and for each direction the bounds of the clusters of tied base values."""
    from symutp.matrices.arguments import tie_tolerance

    values, vectors = eigh(A, epsilon=epsilon)
    closest = tie_tolerance(epsilon, values.dtype)
    gaps = ops.decide(values, function=lambda w: np.diff(w) > closest * np.abs(w).max(axis=-1, keepdims=True))
    return np.diag(values), vectors, [np.flatnonzero([True, *row, True]) for row in np.atleast_2d(np.asarray(gaps))]


def svd(
    a: Any, full_matrices: bool = True, compute_uv: bool = True, *, epsilon: float | None = None, **options: Any
) -> Any:
    """Return U, the singular values and V. This is AlgoPy's convention: `symutp.linalg.svd` returns Vᴴ instead."""
    from symutp import linalg

    options.setdefault("tolerance", epsilon)
    result = linalg.svd(a, full_matrices, compute_uv, **options)
    return (result.U, result.S, ops.conj(result.Vh.mT)) if compute_uv else result


def _pivots(a: Any) -> Any:
    import scipy.linalg

    return np.vectorize(lambda a: scipy.linalg.lu_factor(a)[1].astype(a.real.dtype), signature="(n,n)->(n)")(a)


def lu2(A: Any) -> tuple[Any, Any, Any]:
    """Return LAPACK's pivots as a constant, L and U."""
    from symutp import linalg

    return (ops.at_base(A, function=_pivots), *linalg.lu(A)[1:])


def lu_factor(A: Any) -> tuple[Any, Any]:
    """Return L and U in one matrix, and LAPACK's pivots as a constant."""
    pivots, l, u = lu2(A)
    return np.tril(l, -1) + u, pivots


def expm_pade(A: Any, q: int) -> Any:
    """Return the diagonal Padé approximant of order `q` to the exponential."""
    terms = [math.comb(q, k) / math.perm(2 * q, k) * np.linalg.matrix_power(A, k) for k in range(q + 1)]
    return np.linalg.solve(sum((-1) ** k * term for k, term in enumerate(terms)), sum(terms))


def expm_higham_2005(A: Any) -> Any:
    """Return `symutp.linalg.expm`."""
    from symutp import linalg

    return linalg.expm(A)
