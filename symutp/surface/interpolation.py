"""`numpy.interp`."""

from __future__ import annotations

import numpy as np

from symutp import ops
from symutp.core import UTPM, Array, Operation, implements
from symutp.core.types import Indices, Operand, Value
from symutp.ops.layout import broadcast_operands, is_complex


def _replace_base(series: Value, base: Value) -> UTPM:
    higher, first = broadcast_operands((series, base), series.shape)
    return UTPM(np.concatenate([first[:1], higher[1:]]))


_with_value = Operation("with_value", lambda _, base: np.array(base)[()], _replace_base, lambda bar, *_: (bar, None))
"""`_with_value(series, base)` has the derivatives of the first and the value of the second, even if that is NaN."""


def _in_double(x: Operand) -> Value:
    x = ops.asarray(x)
    return ops.astype(x, complex if is_complex(x) else float, copy=False)


def _wrapped(x: Value, period: Operand) -> Value:
    """Return x % period. The interpolant goes on where that jumps, so this does not count it as a jump."""
    return x - period * ops.at_base(x, ops.broadcast_to(period, x.shape), function=np.floor_divide)


def _slope(xp: Value, fp: Value, first: Indices, last: Indices) -> Value:
    width = xp[last] - xp[first]
    return ops.where(first == last, 0.0, (fp[last] - fp[first]) / ops.where(width == 0, 1.0, width))


def _between_knots(x: Value, xp: Value, fp: Value) -> Value:
    # The piece that starts at or before x, and the one before it: at a knot, the direction decides between them.
    after = np.asarray(np.searchsorted(xp, x, side="right"))
    knot, below, above = (np.clip(after + shift, 0, len(xp) - 1) for shift in (-1, -2, 0))
    offset = x - xp[knot]
    ahead, is_on_knot = ops.maximum(offset, 0.0), offset == 0
    value = fp[knot] + _slope(xp, fp, knot, above) * ops.where(knot == above, 0.0, ahead)
    if isinstance(offset, Array):
        behind = ops.where(is_on_knot, offset - ahead, 0.0)
        value = value + ops.where(is_on_knot, _slope(xp, fp, below, knot), 0.0) * behind
    if not ops.all_finite(value):  # A knot has its own value, even beside an infinite one.
        beside = ops.where(np.isinf(fp[knot]), fp[knot] + fp[above], value)
        value = _with_value(value, ops.where(is_on_knot, fp[knot], beside))
    return value * ops.defined(x)


@implements(np.interp)
def interp(
    x: Value,
    xp: Value,
    fp: Value,
    left: Operand | None = None,
    right: Operand | None = None,
    period: Operand | None = None,
) -> Value:
    x, xp, fp = map(_in_double, (x, xp, fp))
    if xp.ndim != 1 or xp.shape != fp.shape or not len(xp):
        raise ValueError(f"expected knots and values as vectors of one length, not shapes {xp.shape} and {fp.shape}")
    if period is not None:
        if period == 0:
            raise ValueError("expected a period that is not zero")
        period = ops.absolute(period)
        knots = _wrapped(xp, period)
        order = np.asarray(np.argsort(knots))
        # The last knot comes again before the first, and the first two after it, for an x that rounds up to the period.
        turns, places = np.divmod(np.arange(-1, len(order) + 2), len(order))
        return interp(_wrapped(x, period), knots[order[places]] + period * turns, fp[order[places]])
    with np.errstate(invalid="ignore"):
        value = _between_knots(x, xp, fp)
    value = value if left is None else ops.where(x < xp[0], left, value)
    return value if right is None else ops.where(x > xp[-1], right, value)
