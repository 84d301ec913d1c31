"""Functions whose results are truth values or indices. Like comparisons, they look at base values."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from symutp import ops
from symutp.core import UTPM, Array, Operation, implements
from symutp.ops.layout import common_axes
from symutp.ops.selection import disagreement, predicate

_ufunc: Any
for _ufunc in (np.signbit, np.logical_and, np.logical_or, np.logical_xor, np.logical_not):
    predicate(_ufunc)
for _ufunc in (np.bitwise_and, np.bitwise_or, np.bitwise_xor, np.invert):
    predicate(_ufunc)


def _discrete(function: Callable[..., Any], arity: int = 1) -> None:
    """Register a function of `arity` arrays whose other arguments are plain."""

    def plain(*operands: Any, rest: tuple[Any, ...], options: tuple[tuple[str, Any], ...]) -> Any:
        return function(*operands, *rest, **dict(options))

    def taylor(*operands: Any, **params: Any) -> Any:
        points = (
            [x.data[0, p % x.data.shape[1]] if isinstance(x, UTPM) else x for x in operands]
            for p in range(common_axes(operands)[1])
        )
        first, *others = (plain(*point, **params) for point in points)
        if not all(np.array_equal(first, other) for other in others):
            raise disagreement(function.__name__)
        return first

    operation = Operation(function.__name__, plain, taylor, None)
    implements(function)(
        lambda *given, **options: operation(*given[:arity], rest=given[arity:], options=tuple(options.items()))
    )


_function: Any
for _function in (np.argmax, np.argmin, np.argsort, np.argpartition, np.nanargmax, np.nanargmin, np.count_nonzero):
    _discrete(_function)
for _function in (np.isposinf, np.isneginf, np.isreal, np.iscomplex, np.linalg.matrix_rank):
    _discrete(_function)
for _function in (np.isclose, np.allclose, np.array_equal, np.searchsorted, np.digitize):
    _discrete(_function, 2)


def _truth(a: Any) -> Any:
    return a if a.dtype == bool else a != 0


# The shapes of these depend on the values, so a trace has to fix the mask.
for _function in (np.nonzero, np.flatnonzero, np.argwhere):
    implements(_function)(lambda a, function=_function: function(np.asarray(_truth(a))))


@implements(np.any)
def any_true(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    truth = _truth(a)
    if not isinstance(truth, Array):
        return np.any(truth, axis, keepdims=keepdims)
    return ops.sum(ops.where(truth, 1.0, 0.0), axis, keepdims=keepdims) > 0


@implements(np.all)
def all_true(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return np.logical_not(any_true(np.logical_not(a), axis, keepdims=keepdims))
