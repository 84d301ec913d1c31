"""AlgoPy's conversions between polynomials and plain arrays."""

import numpy as np
from numpy.typing import ArrayLike

from symutp.compat.factorizations import piv2det, piv2mat
from symutp.compat.functions import as_utpm as ndarray2utpm
from symutp.compat.functions import symvec, vecsym
from symutp.core import UTPM
from symutp.core.types import Plain

__all__ = [
    "base_and_dirs2utpm",
    "ndarray2utpm",
    "piv2det",
    "piv2mat",
    "symvec",
    "utpm2base_and_dirs",
    "utpm2dirs",
    "vecsym",
]


def utpm2dirs(u: UTPM) -> Plain:
    """Return the coefficients in the shape ``(*shape, P, D)``."""
    return np.moveaxis(u.data, (0, 1), (-1, -2)).copy()


def utpm2base_and_dirs(u: UTPM) -> tuple[Plain, Plain]:
    """Return the first direction's base value, and the higher coefficients in the shape ``(*shape, P, D - 1)``."""
    return u.data[0, 0].copy(), utpm2dirs(u)[..., 1:]


def base_and_dirs2utpm(x: ArrayLike, V: Plain) -> UTPM:
    """Return the polynomial with the base `x` and the higher coefficients `V`, of shape ``(*x.shape, P, D - 1)``."""
    higher = np.moveaxis(V, (-1, -2), (0, 1))
    return UTPM(np.concatenate([np.broadcast_to(x, (1, *higher.shape[1:])), higher]))
