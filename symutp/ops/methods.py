"""The methods that `UTPM`s and traced values share with NumPy's arrays."""

from __future__ import annotations

import operator
import os
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from symutp.core import UTPM, Array, Operation, attach
from symutp.core.scalars import as_array
from symutp.core.types import Operand, Value
from symutp.ops import constants, parts, shapes
from symutp.ops.order import as_order, axes_in_order, copy_along, is_in_order
from symutp.ops.selection import disagreement


def _through_numpy(function: Callable[..., Any]) -> Callable[..., Any]:
    def method(self: Array, *arguments: Any, **options: Any) -> Any:
        return function(self, *arguments, **options)

    method.__name__, method.__doc__ = function.__name__, f"See `numpy.{function.__name__}`."
    return method


def _reshape(self: Array, *shape: Any, order: str = "C", copy: bool | None = None) -> Any:
    """See `numpy.reshape`; the lengths may also be given one by one."""
    return as_array(shapes.reshape(self, shape[0] if len(shape) == 1 else shape, order, copy=copy), self)


def _astype(
    x: Array, dtype: DTypeLike, order: str = "K", casting: str = "unsafe", subok: bool = True, copy: bool = True
) -> Value:
    """Return the value in another dtype, which must be one that holds its derivatives."""
    if casting != "unsafe":
        parts.require_cast(x.dtype, dtype, casting)
    result = parts.astype(x, dtype, copy=copy)
    if order == "K" or (result is x and is_in_order(x, as_order(order, "K"))):
        return result
    return copy_along(result, axes_in_order(x, as_order(order, "K")))


def _transpose(self: Array, *axes: Any) -> Any:
    """See `numpy.transpose`; the axes may also be given one by one."""
    return shapes.transpose(self, axes[0] if len(axes) == 1 else axes or None)


def _sort(self: Array, axis: int = -1, *arguments: str | None, **options: str | bool | None) -> None:
    """Sort in place."""
    self[...] = np.sort(self, operator.index(axis), *arguments, **options)  # type: ignore[arg-type]


def _conjugate(self: Array) -> Value:
    """Return the complex conjugate, which for a real array is the array itself."""
    return parts.conj(self) if self.dtype.kind == "c" else self


def _part_setter(part: Operation) -> Callable[[Array, Operand], None]:
    def setter(self: Array, value: Operand) -> None:
        if not self.ndim or (part is parts.imag and self.dtype.kind != "c"):
            raise TypeError(f"the {part.name} part of a scalar or of a real array cannot be set; compute a new value")
        part(self)[...] = value

    return setter


def _fill(self: Array, value: Operand) -> None:
    """Set every entry to one value."""
    if np.ndim(value):
        raise ValueError(f"expected one value to fill with, not an array of shape {np.shape(value)}")
    self[...] = value


def _tolist(self: Array) -> Any:
    """Return the entries in nested lists. They keep their derivatives."""
    return [_tolist(row) for row in self] if self.ndim else self.copy()


def _item(self: Array, *index: int) -> Any:
    """Return one entry, which keeps its derivatives."""
    place = index[0] if len(index) == 1 and isinstance(index[0], tuple) else index
    entry = self[place] if len(place) > 1 else shapes.reshape(self, -1)[place] if place else self
    return shapes.reshape(entry, ()).copy()


def _view(self: Array, dtype: DTypeLike | None = None, type: type | None = None) -> Array:
    """Return a new array on the same entries. Their bits cannot be read as another dtype."""
    if type not in (None, np.ndarray) or not (dtype is None or dtype is np.ndarray or np.dtype(dtype) == self.dtype):
        raise TypeError("a view of another dtype or class would drop the derivatives; use astype, .real or .imag")
    return self if self.is_array and not self.ndim else self[...]


def _flatten(self: Array, order: str | None = "C") -> Value:
    """Return the entries as a new vector."""
    return np.ravel(self, order).copy()  # type: ignore[arg-type]


def _format(self: Array, specification: str) -> str:
    """Format the base value as NumPy would, if a format is given."""
    if not specification:
        return str(self)
    base = constants.constant_part(self)
    if not isinstance(base, UTPM):
        return format(np.asarray(base)[()], specification)
    first, *others = (format(value, specification) for value in base.data[0])
    if any(text != first for text in others):
        raise disagreement("format")
    return first


_SAME_AS_FUNCTIONS = (
    "all any argmax argmin argpartition argsort cumprod cumsum diagonal dot max mean min nonzero prod ravel "
    "repeat round searchsorted squeeze std sum swapaxes take trace var"
)

_ATTRIBUTES = {
    "T": property(shapes.transpose),
    "mT": property(shapes.matrix_transpose),
    "real": property(parts.real, _part_setter(parts.real), doc="The real part."),
    "imag": property(parts.imag, _part_setter(parts.imag), doc="The imaginary part."),
    "reshape": _reshape,
    "transpose": _transpose,
    "astype": _astype,
    "conj": _conjugate,
    "conjugate": _conjugate,
    "flatten": _flatten,
    "view": _view,
    "__format__": _format,
    "flat": property(lambda self: shapes.broadcast_to(shapes.reshape(self, -1), self.size), doc="A read-only vector."),
    "fill": _fill,
    "clip": lambda self, min=None, max=None, out=None, **options: np.clip(self, min, max, out, **options),
    "compress": lambda self, condition, *given, **options: np.compress(condition, self, *given, **options),
    "sort": _sort,
    "tolist": _tolist,
    "item": _item,
    "__round__": lambda self, decimals=0: np.round(self, decimals),
    **{name: _through_numpy(getattr(np, name)) for name in _SAME_AS_FUNCTIONS.split()},
}

for _name, _attribute in _ATTRIBUTES.items():
    attach(Array, _name, _attribute)


def _namespace(self: Array, *, api_version: str | None = None) -> ModuleType:
    """Return NumPy, in the form in which the caller knows it, since SciPy refuses arguments of two namespaces."""
    # SciPy wraps NumPy in a private copy of array_api_compat, which has no public name.
    scipy_tools = sys.modules.get("scipy._lib._array_api")
    return np if scipy_tools is None else scipy_tools.array_namespace(np.empty(0))


# With this set, SciPy converts every argument that has no namespace before its ufuncs can dispatch.
if os.environ.get("SCIPY_ARRAY_API"):
    attach(Array, "__array_namespace__", _namespace)
