"""AlgoPy's ways to handle the coefficients themselves."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symutp.core import UTPM
from symutp.core.types import Plain, Value


def _data(x: Value) -> Plain:
    if not isinstance(x, UTPM):
        raise TypeError("only a UTPM has coefficients; for a derivative inside a recorded function, use su.jacobian")
    return x.data


def clone(x: Value) -> Value:
    """Return a copy."""
    return x.copy()


def set_zero(x: Value) -> Value:
    """Overwrite with zeros."""
    x[...] = 0
    return x


def shift(x: UTPM, s: int, out: UTPM | None = None) -> UTPM:
    """Multiply by tˢ, and drop the negative powers."""
    out = UTPM(np.zeros_like(_data(x))) if out is None else out
    kept = max(len(x.data) - abs(s), 0)
    out.data[max(s, 0) :][:kept] = x.data[max(-s, 0) :][:kept]
    return out


def coeff_op(x: UTPM, sl: slice | tuple[slice | int, ...], shp: tuple[int, ...]) -> UTPM:
    """Return the polynomial whose data are ``x.data[sl].reshape(shp)``."""
    return UTPM(_data(x)[sl].reshape(shp))


def FtoJT(x: UTPM) -> UTPM:
    """Drop coefficient 0, and turn the directions into the first axis: a transposed Jacobian."""
    return UTPM(_data(x)[1:, None])


def JTtoF(x: UTPM) -> UTPM:
    """Turn the first axis into the directions, and append a zero coefficient."""
    return UTPM(np.concatenate([_data(x)[:, 0], np.zeros_like(x.data[:1, 0])]))


def Mtc(X: ArrayLike, Xdot: Any = 0.0) -> UTPM:
    """Return X + t Xdot, in the spelling of the earliest AlgoPy. `Xdot` may have a first axis of directions."""
    slopes = Xdot if np.ndim(Xdot) > np.ndim(X) else [Xdot]
    return UTPM(np.concatenate([UTPM.variable(X, 1, slope).data for slope in slopes], axis=1))


class UTP(UTPM):
    """A `UTPM` whose coefficients have the shape (D, *shape), or (D, P, *shape) if it is `vectorized`."""

    __module__ = "symutp"  # Pickles name the class by this path, which is public and so will last.

    def __init__(self, X: ArrayLike, vectorized: bool = False) -> None:
        super().__init__(X if vectorized else np.asarray(X)[:, None])
        self.vectorized = vectorized

    @property
    def coeff(self) -> Plain:
        """The coefficients, as they were given."""
        return self.data if self.vectorized else self.data[:, 0]

    def __str__(self) -> str:
        return str(self.coeff)
