"""Special functions, with the signatures of `scipy.special`, whose ufuncs call these by themselves.

Orders and other parameters are constants. `scipy.special.polygamma` offers no hook, so call `polygamma` from here.
"""

import functools
from collections.abc import Callable
from typing import Any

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
from symutp.compat import functions as old
from symutp.core import Array, implements

digamma = psi
botched_clip, dpm_hyp1f1, dpm_hyp2f0, hyp2f0 = old.botched_clip, old.dpm_hyp1f1, old.dpm_hyp2f0, old.hyp2f0


def airy(z: Any) -> tuple[Any, ...]:
    """Return Ai, Ai', Bi and Bi'."""
    return generated.airyai(z), generated.airyaiprime(z), generated.airybi(z), generated.airybiprime(z)


def lambertw(z: Any, k: int = 0, tol: float = 1e-8) -> Any:
    """Return branch `k` of Lambert's W. As in SciPy, the result is complex. It has full precision whatever `tol` is."""
    return generated.lambertw(ops.asarray(k).astype("float32"), ops.add(z, 0j))


def xlogy(x: Any, y: Any) -> Any:
    """Return x log(y), which is 0 where x is 0."""
    if not isinstance(y, Array):
        return generated.xlogy(x, y)
    if not isinstance(x, Array):
        return ops.multiply(x, ops.log(ops.where(ops.asarray(x) == 0, 1.0, y)))
    with np.errstate(all="ignore"):
        if x.dtype.kind == "c" or y.dtype.kind == "c" or ops.all_finite(ops.log(ops.constant_part(y))):
            return generated.xlogy(x, y)
    # Under `jit`, x may be a constant after all. Where it is 0, there is a derivative by y and none by x.
    is_idle = (x == 0) & (y <= 0)
    idle = ops.log(ops.power(ops.where(is_idle, y, 1.0), ops.where(is_idle, x, 0.0)))
    return ops.where(is_idle, idle, generated.xlogy(x, ops.where(is_idle, 1.0, y)))


__all__ = [
    "airy", "betaln", "dawsn", "digamma", "erf", "erfc", "erfcx", "erfi", "erfinv", "exp1", "expi", "expit", "gamma",
    "gammaln", "hyp0f1", "hyp1f1", "hyp2f1", "hyperu", "iv", "jv", "kv", "lambertw", "log_expit", "log_ndtr", "logit",
    "ndtr", "polygamma", "psi", "xlogy", "yv",
]  # fmt: skip


def _stand_in(name: str, function: Callable[..., object]) -> None:
    """With SCIPY_ARRAY_API set, SciPy's public function is a wrapper, and the ufunc under it is what dispatches."""
    original = getattr(scipy.special, name, function)
    implements(original, getattr(original, "__wrapped__", original))(function)


for _function in (*(getattr(generated, _name) for _name in generated.__all__), airy, xlogy):
    _stand_in(_function.__name__, _function)
# `scipy.special.lambertw` hands its arguments on to this ufunc.
implements(scipy.special._ufuncs._lambertw)(lambertw)
for _family in (jv, yv, iv, kv):
    for _order in (0, 1):
        _stand_in(f"{_family.name[0]}{_order}", functools.partial(_family, _order))
