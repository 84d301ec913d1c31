"""The Python bases of the compiled classes. A compiled class is immutable, so later stages add their methods here."""

from __future__ import annotations

from types import FrameType
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import DTypeLike

from symutp.core import callers
from symutp.core.conversion import DROPS_DERIVATIVES, check_conversion

if TYPE_CHECKING:
    from symutp.core.dispatch import Array


def stored(x: object) -> np.ndarray:
    """Return a plain array that lies in memory as `x` does. Its entries are not to be read."""
    while isinstance(x, ArrayMethods) and not isinstance(x, PolynomialMethods):
        x = x.value  # type: ignore[attr-defined]
    return x.data[0, 0, ...] if isinstance(x, PolynomialMethods) else np.asarray(x)  # type: ignore[attr-defined]


class ArrayMethods:
    """The methods of `Array` that are not compiled."""

    __slots__ = ()

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        # An array of objects is what lets np.array([x[0] * x[1], 2.0]) keep its derivatives.
        if dtype is not None and np.dtype(dtype) != object:
            raise TypeError(DROPS_DERIVATIVES)
        x = cast("Array", self)
        is_pandas = check_conversion(x.dtype.kind == "c")
        x.is_entry = True  # NumPy keeps this very object if it finds it in a list.
        entries = np.empty_like(stored(x), object)
        for index in np.ndindex(x.shape) if x.shape else [()]:
            entries[index] = x[index] if index else x
        if is_pandas and x.shape:  # pandas knows only a plain NaN as missing.
            entries[np.asarray(np.isnan(x))] = np.nan
        # Whoever did not ask for a copy expects a write to reach this array, which it cannot.
        entries.flags.writeable = bool(copy)
        return entries

    def _apparent_class(self, frame: FrameType) -> type:
        """Return the `__class__` that a frame sees. What passed for a float would be handed to `math` as one."""
        x = cast("Array", self)
        is_asked = callers.asks_isinstance(frame) and (x.is_array or x.shape)
        return np.ndarray if is_asked and callers.expects_an_array(frame) else type(x)


class PolynomialMethods:
    """The methods that only a `UTPM` has."""

    __slots__ = ()


def attach(cls: type, name: str, value: object) -> None:
    """Give `Array` or `UTPM` an attribute, without the core importing the stage that defines it."""
    setattr(cls.__bases__[-1], name, value)
