"""Exact derivatives of any order for NumPy programs, matrix factorizations included.

The names in `__all__` are the public interface. The other modules are stages of the pipeline, and may change.
"""

import importlib as _importlib
import typing as _typing

from symutp import compat as _compat  # noqa: F401
from symutp import ops as _ops  # noqa: F401
from symutp._generated import elementary as _elementary
from symutp._generated.elementary import *  # noqa: F403
from symutp.core import UTPM
from symutp.core import registry as _registry
from symutp.ops import conj, imag, real, sum

_registry.PROVIDERS.extend(["symutp.surface", "symutp.linalg", "symutp.special"])

abs = _elementary.absolute
conjugate = conj

# Names that are imported at their first use, by the module that holds them, so that `import symutp` stays quick.
# A name listed under "symutp" is a public submodule. Editors and type checkers find them all in the block below.
_LAZY: dict[str, str] = {
    "symutp": "design exact_interpolation fft linalg special utils",
    "symutp.transforms": (
        "check_derivatives derivative grad hessian hvp jacobian jvp partial taylor tensor value_and_grad vjp"
    ),
    "symutp.implicit_functions": "implicit",
    "symutp.fusion": "jit",
    "symutp.user": "elementary",
    "symutp.formulas": "formula",
    "symutp.linalg": (
        "cho_solve cholesky det dot eig eigh eigvals eigvalsh expm inv logdet logm lstsq lu matmul matrix_power norm "
        "outer pinv qr slogdet solve solve_triangular sqrtm svdvals trace"
    ),
    "symutp.compat.cgraph": "CGraph Function gradient",
    "symutp.compat.coefficients": "Mtc UTP coeff_op",
    "symutp.compat.functions": (
        "diag eigh1 expm_higham_2005 expm_pade ones ones_like pow prod qr_full reshape svd symvec tile transpose tril "
        "triu vecsym zeros zeros_like"
    ),
}

if _typing.TYPE_CHECKING:
    from symutp import design, exact_interpolation, fft, linalg, special, utils
    from symutp.compat.cgraph import CGraph, Function, gradient
    from symutp.compat.coefficients import UTP, Mtc, coeff_op
    from symutp.compat.functions import (
        diag,
        eigh1,
        expm_higham_2005,
        expm_pade,
        ones,
        ones_like,
        pow,
        prod,
        qr_full,
        reshape,
        svd,
        symvec,
        tile,
        transpose,
        tril,
        triu,
        vecsym,
        zeros,
        zeros_like,
    )
    from symutp.formulas import formula
    from symutp.fusion import jit
    from symutp.implicit_functions import implicit
    from symutp.linalg import (
        cho_solve,
        cholesky,
        det,
        dot,
        eig,
        eigh,
        eigvals,
        eigvalsh,
        expm,
        inv,
        logdet,
        logm,
        lstsq,
        lu,
        matmul,
        matrix_power,
        norm,
        outer,
        pinv,
        qr,
        slogdet,
        solve,
        solve_triangular,
        sqrtm,
        svdvals,
        trace,
    )
    from symutp.transforms import (
        check_derivatives,
        derivative,
        grad,
        hessian,
        hvp,
        jacobian,
        jvp,
        partial,
        taylor,
        tensor,
        value_and_grad,
        vjp,
    )
    from symutp.user import elementary
else:

    def __getattr__(name: str) -> object:
        for module, names in _LAZY.items():
            if name in names.split():
                if module == __name__:
                    return _importlib.import_module(f"{module}.{name}")
                value = getattr(_importlib.import_module(module), name)
                setattr(_importlib.import_module(__name__), name, value)
                return value
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)


__all__ = [
    "UTP", "UTPM", "CGraph", "Function", "Mtc", "abs", "check_derivatives", "cho_solve", "cholesky", "coeff_op", "conj",
    "conjugate", "derivative", "design", "det", "diag", "dot", "eig", "eigh", "eigh1", "eigvals", "eigvalsh",
    "elementary", "exact_interpolation", "expm", "expm_higham_2005", "expm_pade", "fft", "formula", "grad", "gradient",
    "hessian", "hvp", "imag", "implicit", "inv", "jacobian", "jit", "jvp", "linalg", "logdet", "logm", "lstsq", "lu",
    "matmul", "matrix_power", "norm", "ones", "ones_like", "outer", "partial", "pinv", "pow", "prod", "qr", "qr_full",
    "real", "reshape", "slogdet", "solve", "solve_triangular", "special", "sqrtm", "sum", "svd", "svdvals", "symvec",
    "taylor", "tensor", "tile", "trace", "transpose", "tril", "triu", "utils", "value_and_grad", "vecsym", "vjp",
    "zeros", "zeros_like",
]  # fmt: skip
__all__ += _elementary.__all__
