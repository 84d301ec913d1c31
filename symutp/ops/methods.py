"""The methods that `UTPM`s and traced values share with NumPy's arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from symutp.core import Array, attach
from symutp.ops import parts, shapes


def _through_numpy(function: Callable[..., Any]) -> Callable[..., Any]:
    def method(self: Array, *arguments: Any, **options: Any) -> Any:
        return function(self, *arguments, **options)

    method.__name__, method.__doc__ = function.__name__, f"See `numpy.{function.__name__}`."
    return method


def _reshape(self: Array, *shape: Any, order: str = "C") -> Any:
    """See `numpy.reshape`; the lengths may also be given one by one."""
    return shapes.reshape(self, shape[0] if len(shape) == 1 else shape, order)


def _transpose(self: Array, *axes: Any) -> Any:
    """See `numpy.transpose`; the axes may also be given one by one."""
    return shapes.transpose(self, axes[0] if len(axes) == 1 else axes or None)


def _sort(self: Array, axis: int = -1, kind: Any = None) -> None:
    """Sort in place."""
    self[...] = np.sort(self, axis)


def _tolist(self: Array) -> Any:
    """Return the entries in nested lists. They keep their derivatives."""
    return [_tolist(row) for row in self] if self.ndim else self


def _item(self: Array, *index: int) -> Any:
    """Return one entry, which keeps its derivatives."""
    return self[index] if len(index) > 1 else shapes.reshape(self, -1)[index] if index else shapes.reshape(self, ())


_SAME_AS_FUNCTIONS = (
    "all any argmax argmin argsort clip conjugate cumprod cumsum diagonal dot max mean min nonzero prod ravel repeat "
    "round searchsorted squeeze std sum swapaxes take trace var"
)

_ATTRIBUTES = {
    "T": property(shapes.transpose),
    "mT": property(shapes.matrix_transpose),
    "real": property(parts.real, doc="The real part."),
    "imag": property(parts.imag, doc="The imaginary part."),
    "reshape": _reshape,
    "transpose": _transpose,
    "astype": parts.astype,
    "conj": _through_numpy(np.conjugate),
    "flatten": lambda self, order="C": shapes.reshape(self, -1, order).copy(),
    "flat": property(lambda self: shapes.broadcast_to(shapes.reshape(self, -1), self.size), doc="A read-only vector."),
    "fill": lambda self, value: self.__setitem__(..., value),
    "sort": _sort,
    "tolist": _tolist,
    "item": _item,
    "__round__": lambda self, decimals=0: np.round(self, decimals),
    **{name: _through_numpy(getattr(np, name)) for name in _SAME_AS_FUNCTIONS.split()},
}

for _name, _attribute in _ATTRIBUTES.items():
    attach(Array, _name, _attribute)
