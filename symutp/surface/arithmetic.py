"""Elementwise functions that are steps, or short compositions of those in the catalogue."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from symutp import ops
from symutp.core import as_operand, implements
from symutp.core.registry import ufunc_behind
from symutp.core.types import Operand, Value, ValueLike
from symutp.ops.constants import stepwise
from symutp.ops.layout import is_complex, result_type

for _ufunc in (np.floor, np.ceil, np.rint, np.trunc, np.floor_divide):
    implements(_ufunc)(stepwise(_ufunc))

_rounded = stepwise(np.round)
_sign_bit = stepwise(np.copysign)
_step = stepwise(np.heaviside)


def _inexact(*operands: Operand) -> list[Value]:
    """Return the operands of a real function in the dtype of its result, which for a small integer is small too."""
    given = list(map(as_operand, operands))
    dtype = np.promote_types(result_type(given), np.float16)
    if dtype.kind == "c":
        raise TypeError(f"expected real arguments, not {dtype}")
    return [ops.astype(ops.asarray(x), dtype, copy=False) for x in given]


implements(np.round, np.around)(lambda a, decimals=0: _rounded(a, decimals=decimals))
implements(np.fabs)(lambda x: ops.absolute(*_inexact(x)))
implements(np.deg2rad, np.radians)(lambda x: _inexact(x)[0] * (math.pi / 180))
implements(np.rad2deg, np.degrees)(lambda x: _inexact(x)[0] * (180 / math.pi))
implements(np.fmax)(lambda a, b: ops.maximum(ops.where(np.isnan(a), b, a), ops.where(np.isnan(b), a, b)))
implements(np.fmin)(lambda a, b: ops.minimum(ops.where(np.isnan(a), b, a), ops.where(np.isnan(b), a, b)))


@implements(np.copysign)
def copysign(x1: Operand, x2: Operand) -> Value:
    size, sign = _inexact(x1, x2)
    return ops.absolute(size) * _sign_bit(1.0, sign)


@implements(np.heaviside)
def heaviside(x1: Operand, x2: Operand) -> Value:
    x, at_zero = _inexact(x1, x2)
    return _step(x, 0.0) + ops.where(x == 0, at_zero, 0.0)


@implements(np.logaddexp2)
def logaddexp2(x1: Operand, x2: Operand) -> Value:
    a, b = (x * math.log(2) for x in _inexact(x1, x2))
    return ops.logaddexp(a, b) / math.log(2)


@implements(np.float_power)
def float_power(a: ValueLike, b: ValueLike) -> Value:
    a, b = ops.asarray(a), as_operand(b)
    return ops.astype(a, result_type((a, b, np.float64(1))), copy=False) ** b


@implements(np.angle)
def angle(z: Value, deg: bool = False) -> Value:
    radians = ops.arctan2(ops.imag(z) if is_complex(z) else 0, ops.real(z))
    return np.degrees(radians) if deg else radians


@implements(np.clip, ufunc_behind(lambda bound: np.zeros(1).clip(bound, bound)))
def clip(
    a: ValueLike,
    a_min: ValueLike | None = None,
    a_max: ValueLike | None = None,
    *,
    min: ValueLike | None = None,
    max: ValueLike | None = None,
    **options: Any,
) -> Value:
    if (a_min is not None or a_max is not None) and (min is not None or max is not None):
        raise ValueError("expected the bounds as a_min and a_max, or as min and max, not as both")
    if "where" in options:
        raise TypeError("here clip takes no `where`; write np.where(where, np.clip(...), out)")
    low, high, a = min if a_min is None else a_min, max if a_max is None else a_max, ops.asarray(a)
    low, high = (bound if bound is None else as_operand(bound) for bound in (low, high))
    if a.dtype.kind not in "fc":
        a = ops.astype(a, result_type([x for x in (a, low, high) if x is not None]), copy=False)
    if low is None and high is None:
        return np.positive(a, **options)
    raised = a if low is None else np.maximum(a, low, **options)
    return raised if high is None else np.minimum(raised, high, **options)


@implements(np.nan_to_num)
def nan_to_num(
    x: Value, copy: bool | None = True, nan: float = 0.0, posinf: float | None = None, neginf: float | None = None
) -> Value:
    if not copy and (x.ndim or getattr(x, "is_array", False)):
        x[...] = nan_to_num(x, True, nan, posinf, neginf)
        return x if x.ndim else x.copy()
    if not copy and copy is not None:
        raise ValueError("nan_to_num cannot write into a scalar; leave out copy=False")
    if x.dtype.kind not in "fc":
        return x.copy("K")
    if is_complex(x):
        real, imag = (nan_to_num(part(x), nan=nan, posinf=posinf, neginf=neginf) for part in (ops.real, ops.imag))
        return real + 1j * imag
    largest, result = np.finfo(x.dtype).max, x
    for found, given, usual in (
        (np.isnan(x), nan, 0),
        (x == np.inf, posinf, largest),
        (x == -np.inf, neginf, -largest),
    ):
        result = ops.where(found, ops.astype(ops.asarray(usual if given is None else given), x.dtype), result)
    return result


@implements(np.select)
def select(condlist: Sequence[Value], choicelist: Sequence[Value], default: ValueLike = 0) -> Value:
    *choices, default = map(as_operand, (*choicelist, default))
    result = ops.astype(ops.asarray(default), result_type([*choices, default]), copy=False)
    for condition, choice in reversed(list(zip(condlist, choices, strict=True))):
        result = ops.where(condition, choice, result)
    return result


@implements(np.polyval)
def polyval(p: ValueLike, x: ValueLike) -> Value:
    p, x = ops.asarray(p), ops.asarray(x)
    value = np.zeros(x.shape, x.dtype)
    for coefficient in p:
        value = value * x + coefficient
    return value


@implements(np.vander)
def vander(x: Value, N: int | None = None, increasing: bool = False) -> Value:
    count = len(x) if N is None else N
    if x.ndim != 1 or count < 0:
        raise ValueError(f"expected a vector and a number of columns, not shape {x.shape} and {count}")
    x = ops.astype(x, np.promote_types(x.dtype, int), copy=False)
    columns = [x**power for power in range(count)] or [x]
    return ops.stack(columns if increasing else columns[::-1], -1)[:, :count]
