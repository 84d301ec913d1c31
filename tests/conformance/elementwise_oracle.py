"""Taylor coefficients of mpmath's functions, each to its own size, and whether they exist at all.

The function is never evaluated at the point itself. Its differences are taken at two distances from it, both far below
rounding. A coefficient that is the same at both is the limit, one that shrinks is zero, and any other does not exist.
"""

import functools
import itertools
import math
from typing import NamedTuple

import mpmath as mp
import numpy as np

_FAR_BITS, _NEAR_BITS, _STEP_BITS = 110, 126, 6
_AGREEMENT_BITS = 60
_LIMIT_BITS = 40  # A limit may be approached as slowly as by a square root.
_BELOW_EVERY_DOUBLE = mp.ldexp(1, -1600)
_FOR_INFINITY = 2.0**400


class Expansion(NamedTuple):
    """Coefficients by their orders in the variables, on two opposite sides of a point. NaN marks those that lack."""

    sides: tuple[dict, dict]

    def is_smooth(self, order):
        """Tell whether all coefficients up to this order exist, and are the same on both sides."""
        first, second = self.sides
        return all(_agree(first[at], second[at]) for at in first if sum(at) <= order)


def _agree(first, second, bits=_AGREEMENT_BITS):
    return abs(first - second) <= mp.ldexp(abs(first), -bits)


def _orders(count, degree):
    return [at for at in itertools.product(range(degree + 1), repeat=count) if sum(at) <= degree]


def _value(function, point, is_real):
    try:
        value = mp.mpmathify(function(*point))
    except (ZeroDivisionError, ValueError):
        return mp.nan
    if is_real and isinstance(value, mp.mpc):
        return value.real if abs(value.imag) <= mp.ldexp(abs(value), 20 - mp.mp.prec) else mp.nan
    return value


def _differences(function, point, offsets, degree, is_real):
    """Return the coefficients at `point` + `offsets`, with as many bits as the smallest of them needs."""
    orders = _orders(len(point), degree)
    step = mp.ldexp(1, mp.mag(offsets[0]) - _STEP_BITS)
    bits = -(degree + 1) * mp.mag(step) + 100 + max(0, *(mp.mag(x) for x in point if x != 0), 0)
    while True:
        with mp.workprec(bits):
            start = [x + offset for x, offset in zip(point, offsets, strict=True)]
            values = {
                at: _value(function, [x + n * step for x, n in zip(start, at, strict=True)], is_real) for at in orders
            }
            if not all(map(mp.isfinite, values.values())):
                return dict.fromkeys(orders, mp.nan)
            noise, table, is_resolved = mp.ldexp(max(map(abs, values.values())), 20 - bits), {}, True
            for at in orders:
                total = mp.fsum(
                    (-1) ** (sum(at) - sum(node)) * math.prod(map(math.comb, at, node)) * values[node]
                    for node in itertools.product(*(range(n + 1) for n in at))
                )
                is_resolved &= abs(total) > mp.ldexp(noise, 70) or noise < _BELOW_EVERY_DOUBLE * step ** sum(at)
                scale = step ** sum(at) * math.prod(map(math.factorial, at))
                table[at] = total / scale if abs(total) > max(noise, _BELOW_EVERY_DOUBLE * scale) else mp.mpf(0)
        if is_resolved or not noise:
            return table
        bits += 800


def _limit(far, near):
    return {
        at: near[at]
        if _agree(far[at], near[at], _LIMIT_BITS)
        else mp.mpf(0)
        if 2 * abs(near[at]) < abs(far[at])
        else mp.nan
        for at in far
    }


def _tables(function, point, degree, scale, is_real):
    def table(bits, side):
        # The offsets lie on no axis and no diagonal, so they leave every tie and every branch cut.
        slants = [1, -0.625, 0.375] if is_real else [1 + 0.5j, -0.625 + 0.25j, 0.375 + 0.75j]
        offsets = [mp.ldexp(scale, -bits) * side * slant for slant in slants[: len(point)]]
        return _differences(function, [mp.mpmathify(x) for x in point], offsets, degree, is_real)

    return table


def _scale(numbers):
    return min([1.0, *(abs(x) for x in numbers if x != 0)])


def finite(point):
    """Put a huge number in the place of an infinite one."""
    return tuple(math.copysign(_FOR_INFINITY, x) if np.isinf(x) else x for x in point)


def expansion(function, point, varying, degree):
    """Expand `function` about `point` in the arguments at the positions `varying`."""

    def restricted(*values):
        given = dict(zip(varying, values, strict=True))
        return function(*(given.get(j, mp.mpmathify(x)) for j, x in enumerate(point)))

    table = _tables(restricted, [point[j] for j in varying], degree, _scale(point), not np.iscomplexobj(point))
    with mp.workprec(200):
        far, opposite = table(_FAR_BITS, 1), table(_NEAR_BITS, -1)
        if Expansion((far, opposite)).is_smooth(degree):
            return Expansion((opposite, opposite))
        return Expansion((_limit(far, table(_NEAR_BITS, 1)), _limit(table(_FAR_BITS, -1), opposite)))


def one_sided(function, curves, degree):
    """Return the coefficients for small t > 0 along polynomials, with NaN from the first that does not exist."""

    def along(t):
        value = function(*(mp.polyval([mp.mpmathify(c) for c in curve[::-1]], t) for curve in curves))
        return value if np.iscomplexobj(curves[0]) else _value(lambda: value, (), True)

    def table(bits):
        return _differences(along, [mp.mpf(0)], [mp.ldexp(_scale([c[0] for c in curves]), -bits)], degree, False)

    with mp.workprec(200):
        found = list(_limit(table(_FAR_BITS), table(_NEAR_BITS)).values())
    return [mp.nan if any(map(mp.isnan, found[: d + 1])) else found[d] for d in range(degree + 1)]


def sizes(table, point):
    """Return what an error in each coefficient is measured by: itself, and its change if the arguments are rounded."""
    found = {}
    for at, entry in table.items():
        moved = [(*at[:j], at[j] + 1, *at[j + 1 :]) for j in range(len(at))]
        if moved[0] in table:
            changes = [abs(x * (n + 1) * table[above]) for x, n, above in zip(point, at, moved, strict=True)]
            found[at] = abs(entry) + mp.fsum(change for change in changes if not mp.isnan(change))
    return found


def _times(first, second):
    return [mp.fdot(first[: d + 1], second[d::-1]) for d in range(len(first))]


@functools.lru_cache(1000)
def _monomial(curves, orders):
    """Return the series of the product of (curve - its base value) ** order."""
    j = next((j for j, order in enumerate(orders) if order), None)
    if j is None:
        return [1, *[0] * (len(curves[0]) - 1)]
    return _times(_monomial(curves, (*orders[:j], orders[j] - 1, *orders[j + 1 :])), [0, *curves[j]][: len(curves[0])])


def composed(table, curves, degree):
    """Return the series of the polynomial `table` along curves, whose base values it is expanded about."""
    steps, series = tuple((*curve[1:], 0) for curve in curves), [mp.mpf(0)] * (degree + 1)
    for at, entry in table.items():
        for d, weight in enumerate(_monomial(steps, at) if entry and sum(at) <= degree else ()):
            series[d] += entry * weight if weight else 0
    return series
