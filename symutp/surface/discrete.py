"""Functions whose results are truth values or indices. Like comparisons, they look at base values."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from symutp import ops
from symutp.core import UTPM, Array, Operation, callers, implements
from symutp.core.types import Value, ValueLike
from symutp.ops.layout import common_axes
from symutp.ops.selection import disagreement, predicate

_ufunc: Any
for _ufunc in (np.signbit, np.logical_and, np.logical_or, np.logical_xor, np.logical_not):
    predicate(_ufunc)
for _ufunc in (np.bitwise_and, np.bitwise_or, np.bitwise_xor, np.invert):
    predicate(_ufunc)


def _discrete(function: Callable[..., Any], arity: int = 1) -> None:
    """Register a function of `arity` arrays. Any other argument counts as an array too if it is differentiated."""

    def plain(*operands: Value, places: tuple[int | str, ...], others: tuple[tuple[int | str, Any], ...]) -> Value:
        given = dict([*zip(places, operands, strict=True), *others])
        arguments = [given.pop(place) for place in range(len(given)) if place in given]
        return np.asarray(function(*arguments, **given))[()]  # type: ignore[arg-type]

    def taylor(*operands: Value, **params: Any) -> Value:
        points = (
            [x.data[0, p % x.data.shape[1]] if isinstance(x, UTPM) else x for x in operands]
            for p in range(common_axes(operands)[1])
        )
        first, *others = (plain(*point, **params) for point in points)
        if not all(np.array_equal(first, other) for other in others):
            raise disagreement(function.__name__)
        return first

    operation = Operation(function.__name__, plain, taylor, None)

    @implements(function)
    def call(*arguments: Any, **options: Any) -> Value:
        given: dict[int | str, Any] = {**dict(enumerate(arguments)), **options}  # type: ignore[dict-item]
        given |= {place: ops.asarray(x) for place, x in given.items() if type(x) is np.ndarray and x.dtype == object}
        places = tuple(place for place, x in given.items() if place in range(arity) or isinstance(x, Array))
        return operation(*[given.pop(place) for place in places], places=places, others=tuple(given.items()))


_function: Any
for _function in (np.argmax, np.argmin, np.argsort, np.argpartition, np.nanargmax, np.nanargmin, np.count_nonzero):
    _discrete(_function)
for _function in (np.isreal, np.iscomplex, np.linalg.matrix_rank):
    _discrete(_function)
for _function in (np.isclose, np.allclose, np.array_equal, np.searchsorted, np.digitize):
    _discrete(_function, 2)


def _is_infinite(end: float, x: Value, out: Value | None = None) -> Value:
    if x.dtype.kind == "c":
        raise TypeError(f"expected real values, whose infinities have a sign, not {x.dtype}")
    return np.equal(x, end, out=out)  # type: ignore[arg-type]


implements(np.isposinf)(functools.partial(_is_infinite, np.inf))
implements(np.isneginf)(functools.partial(_is_infinite, -np.inf))


def _truth(a: Value) -> Value:
    return a if a.dtype == bool else a != 0


# The shapes of these depend on the values, so a trace has to fix the mask.
for _function in (np.nonzero, np.flatnonzero, np.argwhere):
    implements(_function)(lambda a, function=_function: function(np.asarray(_truth(a))))


@implements(np.trim_zeros)
def trim_zeros(filt: Value, trim: str = "fb", axis: int | tuple[int, ...] | None = None) -> Value:
    """`np.poly1d` gets objects, among which a zero with derivatives is kept."""
    if callers.module_of(sys._getframe(1)) == "numpy.lib._polynomial_impl":
        return np.trim_zeros(np.array(filt), trim)  # type: ignore[arg-type]
    mask = np.asarray(_truth(filt))
    options = {} if axis is None else {"axis": axis}  # Older NumPy has no such parameter.
    kept, rest = (np.shape(np.trim_zeros(mask, ends, **options)) for ends in (trim, "f"))  # type: ignore[arg-type]
    starts = [whole - left if "f" in trim.lower() else 0 for whole, left in zip(mask.shape, rest, strict=True)]
    window = tuple(slice(start, start + length) for start, length in zip(starts, kept, strict=True))
    return filt[window] if window else filt


@implements(np.any)
def any_true(
    a: ValueLike, axis: int | tuple[int, ...] | None = None, *, keepdims: bool = False, where: Value | bool = True
) -> Value:
    truth = _truth(ops.asarray(a))
    if not isinstance(truth, Array) and not isinstance(where, Array):
        return np.any(truth, axis, keepdims=keepdims, where=where)
    return ops.sum(ops.where(truth, 1.0, 0.0), axis, keepdims=keepdims, where=where) > 0


@implements(np.all)
def all_true(
    a: ValueLike, axis: int | tuple[int, ...] | None = None, *, keepdims: bool = False, where: Value | bool = True
) -> Value:
    return np.logical_not(any_true(np.logical_not(ops.asarray(a)), axis, keepdims=keepdims, where=where))
