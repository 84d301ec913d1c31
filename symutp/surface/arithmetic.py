"""Elementwise functions that are steps, or short compositions of those in the catalogue."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from symutp import ops
from symutp.core import Array, implements
from symutp.ops.constants import stepwise
from symutp.ops.layout import is_complex, result_type

for _ufunc in (np.floor, np.ceil, np.rint, np.trunc, np.floor_divide, np.heaviside):
    implements(_ufunc)(stepwise(_ufunc))

_rounded = stepwise(np.round)
_sign_bit = stepwise(np.copysign)

implements(np.round, np.around)(lambda a, decimals=0: _rounded(a, decimals=decimals))
implements(np.remainder)(lambda a, b: a - np.floor_divide(a, b) * b)
implements(np.divmod)(lambda a, b: (np.floor_divide(a, b), np.remainder(a, b)))
implements(np.fmod)(lambda a, b: a - np.trunc(a / b) * b)
implements(np.fabs)(ops.absolute)
implements(np.copysign)(lambda a, b: ops.absolute(a) * _sign_bit(1.0, b))
implements(np.deg2rad, np.radians)(lambda x: x * (math.pi / 180))
implements(np.rad2deg, np.degrees)(lambda x: x * (180 / math.pi))
implements(np.logaddexp2)(lambda a, b: ops.logaddexp(a * math.log(2), b * math.log(2)) / math.log(2))
implements(np.fmax)(lambda a, b: ops.maximum(ops.where(np.isnan(a), b, a), ops.where(np.isnan(b), a, b)))
implements(np.fmin)(lambda a, b: ops.minimum(ops.where(np.isnan(a), b, a), ops.where(np.isnan(b), a, b)))


@implements(np.float_power)
def float_power(a: Any, b: Any) -> Any:
    return ops.astype(ops.asarray(a), result_type((a, b, np.float64(1))), copy=False) ** b


@implements(np.angle)
def angle(z: Any, deg: bool = False) -> Any:
    radians = ops.arctan2(ops.imag(z) if is_complex(z) else 0.0, ops.real(z))
    return np.degrees(radians) if deg else radians


@implements(np.clip)
def clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    low, high = min if a_min is None else a_min, max if a_max is None else a_max
    raised = ops.positive(a) if low is None else ops.maximum(a, low)
    return raised if high is None else ops.minimum(raised, high)


@implements(np.nan_to_num)
def nan_to_num(
    x: Any, copy: bool = True, nan: float = 0.0, posinf: float | None = None, neginf: float | None = None
) -> Any:
    if not copy:
        x[...] = nan_to_num(x, True, nan, posinf, neginf)
        return x
    if is_complex(x):
        real, imag = (nan_to_num(part(x), nan=nan, posinf=posinf, neginf=neginf) for part in (ops.real, ops.imag))
        return real + 1j * imag
    largest = float(np.finfo(x.dtype).max)
    x = ops.where(x == np.inf, largest if posinf is None else posinf, x)
    return ops.where(np.isnan(x), nan, ops.where(x == -np.inf, -largest if neginf is None else neginf, x))


@implements(np.select)
def select(condlist: Sequence[Any], choicelist: Sequence[Any], default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = ops.where(condition, choice, default)
    return default


@implements(np.polyval)
def polyval(p: Any, x: Any) -> Any:
    p, x = ops.asarray(p), ops.asarray(x)
    value = np.zeros(x.shape, result_type((p, x)))
    for coefficient in p:
        value = value * x + coefficient
    return value


@implements(np.vander)
def vander(x: Any, N: int | None = None, increasing: bool = False) -> Any:
    x, powers = float_power(x, 1), range(len(x) if N is None else N)
    return ops.stack([x**power for power in (powers if increasing else reversed(powers))], -1)


@implements(np.interp)
def interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: float | None = None) -> Any:
    x, xp, fp = map(ops.asarray, (x, xp, fp))
    if xp.ndim != 1 or xp.shape != fp.shape or not len(xp):
        raise ValueError(f"expected knots and values as vectors of one length, not shapes {xp.shape} and {fp.shape}")
    if period is not None:
        x, order = x % period, np.asarray(np.argsort(xp % period))
        knots, fp = (xp % period)[order], fp[[order[-1], *order, order[0]]]
        return interp(x, ops.concatenate([knots[-1:] - period, knots, knots[:1] + period]), fp)
    # The piece that starts at or before x, and the one before it: at a knot, the direction decides between them.
    after = np.asarray(np.searchsorted(xp, x, side="right"))
    knot, below, above = (np.clip(after + shift, 0, len(xp) - 1) for shift in (-1, -2, 0))
    offset = x - xp[knot]
    value = fp[knot] + _slope(xp, fp, knot, above) * ops.where(knot == above, 0.0, ops.maximum(offset, 0.0))
    if isinstance(offset, Array):
        value = value + _slope(xp, fp, below, knot) * ops.where(below == knot, 0.0, offset - ops.maximum(offset, 0.0))
    value = value * ops.defined(x)
    value = value if left is None else ops.where(x < xp[0], left, value)
    return value if right is None else ops.where(x > xp[-1], right, value)


def _slope(xp: Any, fp: Any, first: Any, last: Any) -> Any:
    width = xp[last] - xp[first]
    return (fp[last] - fp[first]) / ops.where(width == 0, 1.0, width)
