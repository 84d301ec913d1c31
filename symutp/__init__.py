"""Exact derivatives of any order for NumPy programs, matrix factorizations included.

The names in `__all__` are the public interface. The other modules are stages of the pipeline, and may change.
"""

from symutp import ops as _ops  # noqa: F401
from symutp._generated import elementary as _elementary
from symutp._generated.elementary import *  # noqa: F403
from symutp.core import UTPM
from symutp.ops import conj, imag, real, sum

abs = _elementary.absolute
conjugate = conj

__all__ = ["UTPM", "abs", "conj", "conjugate", "imag", "real", "sum"]
__all__ += _elementary.__all__
