"""New arrays that can hold derivatives, and writing into them."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from symutp import ops
from symutp.core import UTPM, Array, implements
from symutp.ops.layout import result_type, shape_of
from symutp.ops.order import as_order, axes_in_order, copy_along


@implements(np.full_like)
def full_like(
    a: Any, fill_value: Any, dtype: Any = None, order: str = "K", subok: bool = True, shape: Any = None
) -> Any:
    result = zeros_like(a, dtype, shape=shape)
    result[...] = fill_value
    return result


@implements(np.zeros_like, np.empty_like)
def zeros_like(a: Any, dtype: Any = None, order: str = "K", subok: bool = True, shape: Any = None) -> Any:
    zeros = np.zeros(a.shape if shape is None else shape, a.dtype if dtype is None else dtype)
    if zeros.dtype.kind not in "fc" or not isinstance(a, Array):
        return zeros
    if isinstance(a, UTPM):
        return UTPM(np.zeros(a.data.shape[:2] + zeros.shape, zeros.dtype))
    return a.beside(zeros)  # type: ignore[attr-defined]


@implements(np.ones_like)
def ones_like(a: Any, dtype: Any = None, order: str = "K", subok: bool = True, shape: Any = None) -> Any:
    return full_like(a, 1, dtype, shape=shape)


implements(np.copy)(lambda a, order="K", subok=False: copy_along(a, axes_in_order(a, as_order(order, "K"))))
implements(np.result_type)(lambda *operands: result_type(operands))
implements(np.iscomplexobj)(lambda x: x.dtype.kind == "c")
implements(np.isrealobj)(lambda x: x.dtype.kind != "c")


@implements(np.copyto)
def copyto(dst: Any, src: Any, casting: str = "same_kind", where: Any = True) -> None:
    dst[...] = src if where is True else ops.where(where, src, dst)


@implements(np.fill_diagonal)
def fill_diagonal(a: Any, val: Any) -> None:
    steps = np.arange(min(a.shape))
    a[(steps,) * a.ndim] = val


@implements((np.add, "at"))
def add_at(a: Any, indices: Any, b: Any) -> None:
    a[...] = a + ops.scatter(ops.broadcast_to(b, shape_of(a[indices])), index=indices, shape=a.shape)


@implements(np.linspace)
def linspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True, retstep: bool = False) -> Any:
    span = ops.subtract(stop, start)
    fractions, step = np.linspace(0, 1, num, endpoint, retstep=True, dtype=np.finfo(span.dtype).dtype)
    points = start + span * fractions.reshape(-1, *(1,) * span.ndim)
    return (points, span * float(step)) if retstep else points


def _created(function: Any, like: Any, *arguments: Any, **options: Any) -> Any:
    if function in (np.array, np.asarray):
        contents = ops.asarray(arguments[0])
        contents = ops.astype(contents, *arguments[1:2] or [options.get("dtype") or contents.dtype], copy=False)
    else:
        contents = function(*arguments, **options)
    return full_like(like, contents, contents.dtype, shape=contents.shape)


_function: Any
for _function in (np.array, np.asarray, np.empty, np.eye, np.full, np.identity, np.ones, np.zeros):
    implements((_function, "like"))(functools.partial(_created, _function))
