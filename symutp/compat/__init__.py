"""The spellings that AlgoPy programs use, thin over the rest of the library.

Importing this package gives `UTPM` and `Function` their further methods. Each is loaded at its first use.
"""

from __future__ import annotations

import importlib
from typing import Any

from symutp.core import UTPM, Array, attach

_PULLBACKS = (
    "Id __add__ __getitem__ __iadd__ __mul__ __neg__ __pow__ __sub__ __truediv__ absolute add botched_clip cholesky "
    "conjugate cos dawsn det diag dot dpm_hyp1f1 dpm_hyp2f0 eig eigh erf erfi exp expit expm expm1 fft gammaln getitem "
    "hyp0f1 hyp1f1 hyp2f0 hyperu ifft imag inv log log1p logdet logit logm lu lu2 mul neg negative outer pinv "
    "polygamma pow prod psi qr qr_full real reciprocal reshape sign sin sincos slogdet solve solve_triangular sqrt "
    "sqrtm square sub sum svd symvec tan tile trace transpose truediv vecsym"
)

# By module: the names that are methods of every differentiated value, and those that are static methods of UTPM.
_METHODS = {
    "symutp.compat.functions": (
        "abs diag div fabs fft ifft mul neg ones_like sincos sinhcosh sub symvec tansec2 tile tril triu vecsym "
        "zeros_like"
    ),
    "symutp.compat.factorizations": "eigh lu2 lu_factor svd",
    "symutp.linalg": "cholesky det eig eigh1 expm inv logdet lu outer qr qr_full solve",
    "symutp.special": (
        "botched_clip dawsn dpm_hyp1f1 dpm_hyp2f0 erf erfi expit gammaln hyp0f1 hyp1f1 hyp2f0 hyperu logit polygamma "
        "psi"
    ),
    "symutp.compat.coefficients": "FtoJT JTtoF clone coeff_op set_zero shift",
}
_STATIC_METHODS = {
    "symutp.compat.functions": "as_utpm broadcast build_PL build_PU combine_blocks iouter zeros",
    "symutp.compat.drivers": (
        "extract_hess_vec extract_hessian extract_jac_vec extract_jacobian extract_tensor init_hess_vec init_hessian "
        "init_jac_vec init_jacobian init_tensor"
    ),
    "symutp.compat.factorizations": "piv2det piv2mat",
}


class _Deferred:
    def __init__(self, module: str, name: str, binds: bool) -> None:
        self._module, self._name, self._binds = module, name, binds

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        module = importlib.import_module(self._module)
        function = module.pullback(self._name[3:]) if self._name.startswith("pb_") else getattr(module, self._name)
        if instance is None or not self._binds:
            return function
        return lambda *arguments, **options: function(instance, *arguments, **options)


def _attach_all(cls: type, table: dict[str, str], binds: bool) -> None:
    for module, names in table.items():
        for name in names.split():
            attach(cls, name, _Deferred(module, name, binds))


_attach_all(Array, _METHODS, binds=True)
_attach_all(
    UTPM,
    _STATIC_METHODS | {"symutp.compat.pullbacks": " ".join(f"pb_{name}" for name in _PULLBACKS.split())},
    binds=False,
)
attach(UTPM, "owndata", property(lambda self: self.data.flags.owndata, doc="Whether `data` is not a view."))
