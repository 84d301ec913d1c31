"""Base values of the special functions: SciPy's routines, and the few that it lacks."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.special

# The start of the continued fraction is forgotten at the rate exp(-2 x sqrt(2 n)), and 1.5 * 2 * 13 > log(2**53).
_FRACTION_FROM, _FRACTION_MARGIN = 1.5, 13


def _repeated_erfc(n: int, x: Any) -> Any:
    """Use 2 n g(n) = g(n - 2) - 2 x g(n - 1), upward where that is stable and as a continued fraction elsewhere."""
    before, value = 2 / math.sqrt(math.pi), scipy.special.erfcx(x)
    is_far = (x.real > _FRACTION_FROM) | ((x.real >= 0) & (abs(x) > 7))
    far, product, ratio = x[is_far], value[is_far], 0.0
    for order in range(1, n + 1):
        before, value = value, (before - 2 * x * value) / (2 * order)
    for order in range(int((math.sqrt(2 * n) + _FRACTION_MARGIN) ** 2 / 2) if n and far.size else 0, 0, -1):
        ratio = 1 / (2 * far + 2 * (order + 1) * ratio)
        product = product * ratio if order <= n else product
    value[is_far] = product
    return value


def _ierfcx(n: Any, x: Any) -> Any:
    """Return exp(x²) times the n-th repeated integral of erfc."""
    n, x = np.broadcast_arrays(np.real(n), x)
    result = np.empty(x.shape, x.dtype)
    for order in np.unique(n):
        result[n == order] = _repeated_erfc(int(order), x[n == order])
    return result


def _lambertw(branch: Any, x: Any) -> Any:
    return scipy.special.lambertw(x, np.real(branch).astype(int), tol=1e-15)


def _with_real_parameters(routine: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: routine(*map(np.real_if_close, arguments[:-1]), arguments[-1])


_ROUTINES: dict[str, Callable[..., Any]] = {
    "ierfcx": _ierfcx,
    "hazard": lambda x: math.sqrt(2 / math.pi) / scipy.special.erfcx(-x / math.sqrt(2)),
    "lambertw": _lambertw,
    "airyai": lambda x: scipy.special.airy(x)[0],
    "airyaiprime": lambda x: scipy.special.airy(x)[1],
    "airybi": lambda x: scipy.special.airy(x)[2],
    "airybiprime": lambda x: scipy.special.airy(x)[3],
}


def find_routine(name: str) -> Callable[..., Any]:
    """Return the routine that a record names."""
    return _ROUTINES.get(name) or _with_real_parameters(getattr(scipy.special, name))
