"""AlgoPy's functions that NumPy lacks, or whose arguments or results differ from NumPy's."""

from __future__ import annotations

import importlib
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from symutp import ops
from symutp.core import UTPM, Array
from symutp.core.types import Operand, Plain, Value, ValueLike
from symutp.ops.layout import broadcast_operands

abs = fabs = ops.absolute
pow = ops.power
div, mul, neg, sub = ops.divide, ops.multiply, ops.negative, ops.subtract
as_utpm = ops.asarray
diag, tile, tril, triu, prod, reshape, transpose = np.diag, np.tile, np.tril, np.triu, np.prod, np.reshape, np.transpose
zeros_like, ones_like, fft, ifft = np.zeros_like, np.ones_like, np.fft.fft, np.fft.ifft


def zeros(shape: int | Sequence[int], dtype: Any = float, order: str = "C") -> Value:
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


def ones(shape: int | Sequence[int], dtype: Any = float, order: str = "C") -> Value:
    """Return ones, on the terms of `zeros`."""
    result = zeros(shape, dtype, order)
    result[...] = 1
    return result


def broadcast(x: Value, y: Value) -> tuple[UTPM, ...]:
    """Return both polynomials with the same shape and directions."""
    return tuple(map(UTPM, broadcast_operands((x, y), np.broadcast_shapes(x.shape, y.shape))))


def combine_blocks(blocks: Iterable[Iterable[Value]]) -> Value:
    """Join rows of blocks into one matrix."""
    return np.block([list(row) for row in blocks])


def build_PL(size: int) -> Plain:
    """Return ones strictly below the diagonal."""
    return np.tri(size, k=-1)


def build_PU(size: int) -> Plain:
    """Return ones strictly above the diagonal."""
    return build_PL(size).T


def iouter(x: Value, y: Value, out: Value) -> Value:
    """Add the outer product of `x` and `y` to `out`."""
    out += np.outer(x, y)
    return out


def sincos(x: Operand) -> tuple[Value, Value]:
    """Return sin x and cos x."""
    return ops.sin(x), ops.cos(x)


def sinhcosh(x: Operand) -> tuple[Value, Value]:
    """Return sinh x and cosh x."""
    return ops.sinh(x), ops.cosh(x)


def tansec2(x: Operand) -> tuple[Value, Value]:
    """Return tan x and sec² x."""
    return ops.tan(x), ops.cos(x) ** -2


def symvec(A: ValueLike, UPLO: str = "F") -> Value:
    """Return the upper triangle by rows of the symmetric matrix that `A` holds in full ("F"), or in "L" or "U"."""
    if UPLO not in ("F", "L", "U"):
        raise ValueError(f"expected UPLO to be 'F', 'L' or 'U', not {UPLO!r}")
    A = ops.asarray(A)
    return ((A + A.T) / 2 if UPLO == "F" else A.T if UPLO == "L" else A)[np.triu_indices(len(A))]


def vecsym(v: Value) -> Value:
    """Return the symmetric matrix whose upper triangle by rows is `v`."""
    size = math.isqrt(2 * len(v))
    if size * (size + 1) != 2 * len(v):
        raise ValueError(f"expected n (n + 1) / 2 entries, not {len(v)}")
    places = np.zeros((size, size), int)
    places[np.triu_indices(size)] = np.arange(len(v))
    return ops.asarray(v)[np.maximum(places, places.T)]


_MOVED = {
    "symutp.compat.factorizations": "eigh expm_higham_2005 expm_pade lu2 lu_factor svd",
    "symutp.linalg": "eigh1 qr_full",
    "symutp.special": "botched_clip dpm_hyp1f1 hyp2f0",
}


def __getattr__(name: str) -> object:
    """Find the functions that stored pickles name by this module. They load SciPy, which is slow."""
    for module, names in _MOVED.items():
        if name in names.split():
            return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
