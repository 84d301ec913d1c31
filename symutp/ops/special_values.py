"""Base values of the special functions: SciPy's routines, and the few that it lacks."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.special

from symutp.core.types import Plain

# The start of the continued fraction is forgotten at the rate exp(-2 x sqrt(2 n)), and 1.5 * 2 * 13 > log(2**53).
_FRACTION_FROM, _FRACTION_MARGIN = 1.5, 13
_MOST_CANCELLATION = 8


def _ierfcx(n: Plain, x: Plain) -> Plain:
    """Return g(n), which is exp(x²) times the n-th repeated integral of erfc.

    Use 2 n g(n) = g(n - 2) - 2 x g(n - 1), upward where that is stable and as a continued fraction elsewhere.
    """
    n, x = np.broadcast_arrays(np.real(n), x)
    highest, value = int(n.max(initial=0)), np.asarray(scipy.special.erfcx(x))
    before = np.full_like(value, 2 / math.sqrt(math.pi))
    is_far = (x.real > _FRACTION_FROM) | ((x.real >= 0) & (abs(x) > 7))
    # Left of the imaginary axis, the fraction only lacks a multiple of exp(x²).
    is_far |= abs(x.imag) > np.hypot(x.real, 10)
    result, far, orders, product, ratio = value.copy(), x[is_far], n[is_far], value[is_far], 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        for order in range(1, highest + 1):
            before, value = value, (before - 2 * x * value) / (2 * order)
            np.copyto(result, value, where=n == order)
    for order in range(int((math.sqrt(2 * highest) + _FRACTION_MARGIN) ** 2 / 2) if far.size else 0, 0, -1):
        ratio = 1 / (2 * far + 2 * (order + 1) * ratio)
        if order <= highest:
            np.multiply(product, ratio, out=product, where=order <= orders)
    result[is_far] = product
    return result


def _polygamma_gap(n: Plain, a: Plain, b: Plain) -> Plain:
    """Return polygamma(n, a) - polygamma(n, a + b). For a short step b, integrate the derivative instead."""
    n, a, b = (each.astype(float) for each in np.broadcast_arrays(n, a, b))
    with np.errstate(invalid="ignore"):
        # By the reflection formula, the poles of the two terms cancel if b is whole.
        is_reflected = (b % 1 == 0) & (a <= 0) & (a + b <= 0)
        a, b = np.where(is_reflected, 1 - a, a), np.where(is_reflected, -b, b)
        sign = np.where(is_reflected, (-1) ** n, 1)
        gap = np.asarray(scipy.special.polygamma(n, a) - scipy.special.polygamma(n, a + b))
        is_short = 2 * (n + 1) * abs(b) < np.where(a > 0, a, abs(a - np.rint(a)))
    n, a, b = n[is_short], a[is_short], b[is_short]
    nodes, weights = _gauss_legendre()
    gap[is_short] = -b / 2 * (weights @ scipy.special.polygamma(n + 1, a + b / 2 * (1 + nodes[:, None])))
    return sign * gap


@functools.cache
def _gauss_legendre() -> tuple[Plain, Plain]:
    # The nearest pole is at least three half steps from the middle, so the error is (3 + √8)**(-2 * 12).
    return np.polynomial.legendre.leggauss(12)


def _spherical(bessel: Callable[..., Plain], n: Plain, x: Plain) -> Plain:
    """Return a spherical Bessel function of any order. SciPy's own take no negative one, which the ladder reaches."""
    is_first_kind, is_mirrored = bessel is scipy.special.jv, (x.real < 0) & (n % 1 == 0)
    x = np.where(is_mirrored, -x, x)
    with np.errstate(divide="ignore", invalid="ignore"):
        value = math.sqrt(math.pi / 2) * bessel(n + 0.5, x) / np.sqrt(x)
    # For whole orders, y(n) = (-1)**(n + 1) j(-n - 1), and j(n) starts with x**n.
    power = n if is_first_kind else -n - 1
    value = np.where((x == 0) & (n % 1 == 0) & (power >= 0), power == 0, value)
    return np.where(is_mirrored & (power % 2 == 1), -value, value)


def _sin_pi(n: Plain, x: Plain) -> Plain:
    """Return sin(π (x + n / 2)) for a whole n. Quarter turns are counted before the product with π is rounded."""
    with np.errstate(invalid="ignore"):
        turns = np.rint(2 * x)
        angle, quarter = np.pi * (x - turns / 2), (turns % 4 + n) % 4
        return np.where(quarter < 2, 1, -1) * np.where(quarter % 2 == 0, np.sin(angle), np.cos(angle))


def _hazard(x: Plain) -> Plain:
    scaled = scipy.special.erfcx(-x / math.sqrt(2))
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(scaled), 0, math.sqrt(2 / math.pi) / scaled)


def _hyp1f1(a: Plain, b: Plain, x: Plain) -> Plain:
    """Far from the positive real axis, SciPy's complex routine loses up to all digits. mpmath takes over there.

    SciPy also reports the pole at a whole b <= 0 for some series that end before they reach it.
    """
    value = np.where(a == 0, 1, scipy.special.hyp1f1(a, b, x))
    if np.iscomplexobj(x):
        a, b, x = np.broadcast_arrays(a, b, x)
        is_far, ends_first = abs(x) - np.nan_to_num(x.real) > _MOST_CANCELLATION, (a % 1 == 0) & (b <= a) & (a < 0)
        is_lost = np.isfinite(a + b + x) & np.where((b > 0) | (b % 1 != 0), is_far, ends_first)
        if is_lost.any():
            import mpmath  # It is slow to import.

            with mpmath.workprec(53):
                points = zip(a[is_lost].tolist(), b[is_lost].tolist(), x[is_lost].tolist(), strict=True)
                value[is_lost] = [complex(mpmath.hyp1f1(*point, zeroprec=1100)) for point in points]
    return value


def _lambertw(branch: Any, x: Any) -> Any:
    return scipy.special.lambertw(x, np.real(branch).astype(int), tol=1e-15)


def _with_real_parameters(routine: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: routine(*map(np.real_if_close, arguments[:-1]), arguments[-1])


_ROUTINES: dict[str, Callable[..., Any]] = {
    "ierfcx": _ierfcx,
    "hazard": _hazard,
    "hyp1f1": _with_real_parameters(_hyp1f1),
    "polygamma_gap": _polygamma_gap,
    "spherical_jn": _with_real_parameters(functools.partial(_spherical, scipy.special.jv)),
    "spherical_yn": _with_real_parameters(functools.partial(_spherical, scipy.special.yv)),
    "sin_pi": _sin_pi,
    "lambertw": _lambertw,
    "airyai": lambda x: scipy.special.airy(x)[0],
    "airyaiprime": lambda x: scipy.special.airy(x)[1],
    "airybi": lambda x: scipy.special.airy(x)[2],
    "airybiprime": lambda x: scipy.special.airy(x)[3],
}


def find_routine(name: str) -> Callable[..., Any]:
    """Return the routine that a record names."""
    return _ROUTINES.get(name) or _with_real_parameters(getattr(scipy.special, name))
