"""Linear algebra with the signatures and results of `numpy.linalg` and `scipy.linalg`.

Each function takes plain arrays, `UTPM`s and traced values, and stacks of matrices. The functions of `numpy.linalg`
call these by themselves. Where a series does not exist, `numpy.linalg.LinAlgError` names the cause.
"""

from numpy import transpose as transpose
from numpy.linalg import LinAlgError

from symutp.core import registry
from symutp.matrices.determinants import det, logdet, slogdet
from symutp.matrices.exponential import expm
from symutp.matrices.least_squares import lstsq, pinv
from symutp.matrices.norms import cond, matrix_norm, norm, vector_norm
from symutp.matrices.orthogonal import qr
from symutp.matrices.orthogonal import qr_full as qr_full
from symutp.matrices.products import dot, matmul, matrix_power, multi_dot, outer, tensordot
from symutp.matrices.products import matrix_trace as trace
from symutp.matrices.roots import logm, sqrtm
from symutp.matrices.spectral import eig, eigh, eigvals, eigvalsh, svd, svdvals
from symutp.matrices.spectral import eigh1 as eigh1
from symutp.matrices.systems import cho_factor, cho_solve, cholesky, inv, lu, solve, solve_triangular

__all__ = [
    "LinAlgError", "cho_factor", "cho_solve", "cholesky", "cond", "det", "dot", "eig", "eigh", "eigvals", "eigvalsh",
    "expm", "inv", "logdet", "logm", "lstsq", "lu", "matmul", "matrix_norm", "matrix_power", "multi_dot", "norm",
    "outer", "pinv", "qr", "slogdet", "solve", "solve_triangular", "sqrtm", "svd", "svdvals", "tensordot", "trace",
    "vector_norm",
]  # fmt: skip

registry.offer("linalg", __all__)
