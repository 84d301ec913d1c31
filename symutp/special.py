"""Special functions, with the signatures of `scipy.special`, whose ufuncs call these by themselves.

Orders and other parameters are constants. `scipy.special.polygamma` offers no hook, so call `polygamma` from here.
"""

import functools
from collections.abc import Callable

import numpy as np
import scipy.special

from symutp import ops
from symutp._generated import special as generated
from symutp._generated.special import (
    betaln,
    dawsn,
    erf,
    erfc,
    erfcx,
    erfi,
    erfinv,
    exp1,
    expi,
    expit,
    gamma,
    gammaln,
    hyp0f1,
    hyp1f1,
    hyp2f1,
    hyperu,
    iv,
    jv,
    kv,
    log_expit,
    log_ndtr,
    logit,
    ndtr,
    polygamma,
    psi,
    yv,
)
from symutp.core import Array, as_operand, implements, registry
from symutp.core.types import Operand, Value, ValueLike
from symutp.ops.layout import result_type

digamma = psi


def airy(z: ValueLike) -> tuple[Value, ...]:
    """Return Ai, Ai', Bi and Bi'."""
    return generated.airyai(z), generated.airyaiprime(z), generated.airybi(z), generated.airybiprime(z)


def lambertw(z: ValueLike, k: int = 0, tol: float = 1e-8) -> Value:
    """Return branch `k` of Lambert's W. As in SciPy, the result is complex. It has full precision whatever `tol` is."""
    return generated.lambertw(ops.asarray(k).astype("float32"), ops.add(z, 0j))


def xlogy(x: ValueLike, y: ValueLike) -> Value:
    """Return x log(y), which is 0 where x is 0."""
    if not isinstance(y, Array):
        return generated.xlogy(x, y)
    if not isinstance(x, Array):
        x = as_operand(x)
        # Beside a complex x, a negative y has a logarithm.
        return ops.multiply(x, ops.log(ops.where(x == 0, 1.0, ops.astype(y, result_type((x, y)), copy=False))))
    with np.errstate(all="ignore"):
        if x.dtype.kind == "c" or y.dtype.kind == "c" or ops.all_finite(ops.log(ops.constant_part(y))):
            return generated.xlogy(x, y)
    # Under `jit`, x may be a constant after all. Where it is 0, there is a derivative by y and none by x.
    is_idle = (x == 0) & (y <= 0)
    idle = ops.log(ops.power(ops.where(is_idle, y, 1.0), ops.where(is_idle, x, 0.0)))
    return ops.where(is_idle, idle, generated.xlogy(x, ops.where(is_idle, 1.0, y)))


def hyp2f0(a1: float, a2: float, x: Operand) -> Operand:
    """Return ₂F₀(a1, a2; x), where it is a polynomial or x is negative."""
    degrees = [-int(a) for a in (a1, a2) if a <= 0 and a == int(a)]
    if not degrees:
        return (-1 / x) ** a1 * hyperu(a1, 1 + a1 - a2, -1 / x)
    total = 1 + 0 * x
    for k in reversed(range(min(degrees))):
        total = 1 + (a1 + k) * (a2 + k) / (k + 1) * x * total
    return total


def botched_clip(a_min: ValueLike, a_max: ValueLike, x: ValueLike) -> Value:
    """Return ``np.clip(x, a_min, a_max)``. The name is AlgoPy's, like those that start with dpm."""
    return np.clip(x, a_min, a_max)


def dpm_hyp1f1(a: float, b: float, x: ValueLike) -> Value:
    """Return `hyp1f1`."""
    return hyp1f1(a, b, x)


dpm_hyp2f0 = hyp2f0

__all__ = [
    "airy", "betaln", "dawsn", "digamma", "erf", "erfc", "erfcx", "erfi", "erfinv", "exp1", "expi", "expit", "gamma",
    "gammaln", "hyp0f1", "hyp1f1", "hyp2f1", "hyperu", "iv", "jv", "kv", "lambertw", "log_expit", "log_ndtr", "logit",
    "ndtr", "polygamma", "psi", "xlogy", "yv",
]  # fmt: skip


def _undecorated(function: Callable[..., object]) -> Callable[..., object]:
    """With SCIPY_ARRAY_API set, SciPy's public function is a wrapper, and what is under it dispatches."""
    return getattr(function, "__wrapped__", function)


def _stand_in(name: str, function: Callable[..., object]) -> None:
    original = getattr(scipy.special, name, function)
    implements(original, _undecorated(original))(function)


for _function in (*(getattr(generated, _name) for _name in generated.__all__), airy, xlogy):
    _stand_in(_function.__name__, _function)
implements(registry.ufunc_behind(_undecorated(scipy.special.lambertw)))(lambertw)
for _family in (jv, yv, iv, kv):
    for _order in (0, 1):
        _stand_in(f"{_family.name[0]}{_order}", functools.partial(_family, _order))
registry.offer("special", __all__)
