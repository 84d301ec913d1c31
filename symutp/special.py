"""Special functions, with the signatures of `scipy.special`, whose ufuncs call these by themselves.

Orders and other parameters are constants. `scipy.special.polygamma` offers no hook, so call `polygamma` from here.
"""

import functools as _functools
import typing as _typing

import scipy.special as _scipy

from symutp import ops as _ops
from symutp._generated import special as _functions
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
from symutp.compat import functions as _old
from symutp.core import Array as _Array
from symutp.core import implements as _implements

digamma = psi
botched_clip, dpm_hyp1f1, dpm_hyp2f0, hyp2f0 = _old.botched_clip, _old.dpm_hyp1f1, _old.dpm_hyp2f0, _old.hyp2f0


def airy(z: _typing.Any) -> tuple[_typing.Any, ...]:
    """Return Ai, Ai', Bi and Bi'."""
    return _functions.airyai(z), _functions.airyaiprime(z), _functions.airybi(z), _functions.airybiprime(z)


def lambertw(z: _typing.Any, k: int = 0, tol: float = 1e-8) -> _typing.Any:
    """Return branch `k` of Lambert's W. As in SciPy, the result is complex. It has full precision whatever `tol` is."""
    return _functions.lambertw(_ops.asarray(k).astype("float32"), _ops.add(z, 0j))


def xlogy(x: _typing.Any, y: _typing.Any) -> _typing.Any:
    """Return x log(y), which is 0 where x is 0."""
    if isinstance(x, _Array) or not isinstance(y, _Array):
        return _functions.xlogy(x, y)
    return _ops.multiply(x, _ops.log(_ops.where(_ops.asarray(x) == 0, 1.0, y)))


__all__ = [
    "airy", "betaln", "dawsn", "digamma", "erf", "erfc", "erfcx", "erfi", "erfinv", "exp1", "expi", "expit", "gamma",
    "gammaln", "hyp0f1", "hyp1f1", "hyp2f1", "hyperu", "iv", "jv", "kv", "lambertw", "log_expit", "log_ndtr", "logit",
    "ndtr", "polygamma", "psi", "xlogy", "yv",
]  # fmt: skip

for _function in (*(getattr(_functions, _name) for _name in _functions.__all__), airy, xlogy):
    _implements(getattr(_scipy, _function.__name__, _function))(_function)
# `scipy.special.lambertw` hands its arguments on to this ufunc.
_implements(_scipy._ufuncs._lambertw)(lambertw)
for _family in (jv, yv, iv, kv):
    for _order in (0, 1):
        _implements(getattr(_scipy, f"{_family.name[0]}{_order}"))(_functools.partial(_family, _order))
