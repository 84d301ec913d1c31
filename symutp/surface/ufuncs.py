"""The keywords that every ufunc takes. NumPy itself resolves the dtypes, and words the errors."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from symutp import ops
from symutp.core import as_operand, implements, registry
from symutp.core.dispatch import write
from symutp.core.types import Operand, Value
from symutp.ops.layout import shape_of
from symutp.ops.order import as_order, in_order, stored


def _as_numpy_sees(x: Operand) -> type | np.dtype[np.generic]:
    """Return the dtype, or the class of a Python number, which has no precision of its own."""
    return type(x) if type(x) in (int, float, complex) else np.result_type(getattr(x, "dtype", x))


def _with_core_axes(
    ufunc: np.ufunc, *inputs: Value, axes: Sequence[int | Sequence[int]], keepdims: bool = False
) -> Value:
    """Move the given axes of each operand to its end, and those of the result back."""
    if len(axes) not in (ufunc.nin, ufunc.nin + 1):
        raise ValueError(f"expected axes for each operand of {ufunc.__name__} and for its result, not {axes}")
    *given, placed = (np.ravel(np.array(each, int)) for each in [*axes, ()][: ufunc.nin + 1])
    moved = (np.moveaxis(x, core, range(-len(core), 0)) for x, core in zip(inputs, given, strict=True))  # type: ignore[type-var]
    if keepdims:
        placed = placed if len(placed) else np.array([-1])
    result = ufunc(*moved, keepdims=True) if keepdims else ufunc(*moved)
    return np.moveaxis(result, range(-len(placed), 0), placed)


@implements(np.ufunc)
def call_with_keywords(
    ufunc: np.ufunc,
    *inputs: Operand,
    out: tuple[Value | None, ...] | None = None,
    where: Operand = True,
    casting: str = "same_kind",
    order: str | None = "K",
    dtype: DTypeLike | None = None,
    subok: bool = True,
    signature: str | tuple[DTypeLike | None, ...] | None = None,
    **of_core: object,
) -> Value | tuple[Value, ...]:
    """Call the stand-in for a ufunc. `subok` has no subclass to act on."""
    function, outs, given = registry.implementation(ufunc), out or (None,) * ufunc.nout, list(map(as_operand, inputs))
    if dtype is not None:
        signature = (*(None,) * ufunc.nin, *(np.dtype(dtype),) * ufunc.nout)
    dtypes = ufunc.resolve_dtypes(
        (*map(_as_numpy_sees, given), *(x if x is None else x.dtype for x in outs)),
        casting=casting,  # type: ignore[arg-type]
        **({} if signature is None else {"signature": signature}),  # type: ignore[arg-type]
    )
    order = as_order(order, "K")
    if order == "A":
        order = "F" if all(stored(x).flags.f_contiguous for x in (*given, where)) else "C"
    if signature is not None:
        given = [ops.astype(ops.asarray(x), each, copy=False) for x, each in zip(given, dtypes, strict=False)]
    if "axes" in of_core:
        function = functools.partial(_with_core_axes, ufunc)
    found, where = function(*given, **of_core), as_operand(where)
    results = [
        _delivered(result, target, where, order)
        for result, target in zip(found if ufunc.nout > 1 else (found,), outs, strict=True)
    ]
    return tuple(results) if ufunc.nout > 1 else results[0]


def _delivered(result: Value, out: Value | None, where: Operand, order: str) -> Value:
    if out is not None:
        return write(out, result if where is True else ops.where(where, result, out))
    if shape_of(where):  # The other entries are not defined, but they count in the shape.
        result = ops.where(where, result, result)
    return in_order(result, order)
