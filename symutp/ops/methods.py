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


_ATTRIBUTES = {
    "T": property(shapes.transpose),
    "mT": property(lambda self: shapes.swapaxes(self, -1, -2), doc="The last two axes exchanged."),
    "real": property(parts.real, doc="The real part."),
    "imag": property(parts.imag, doc="The imaginary part."),
    "reshape": _reshape,
    "transpose": _transpose,
    "astype": parts.astype,
    "conj": _through_numpy(np.conjugate),
    **{function.__name__: _through_numpy(function) for function in (np.conjugate, np.sum, np.swapaxes)},
}

for _name, _attribute in _ATTRIBUTES.items():
    attach(Array, _name, _attribute)
