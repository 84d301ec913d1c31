"""What is raised where the series of a matrix function does not exist."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from symutp import ops
from symutp.core.stacks import STATUSES
from symutp.core.types import Mask, Value

_Function = TypeVar("_Function", bound=Callable[..., Any])

CAUSES = {
    "singular": "is singular or rank-deficient to working precision at the base point; regularize it, or drop the "
    "dependent rows or columns",
    "indefinite": "is not positive definite to working precision at the base point; regularize it",
    "not finite": "has an entry that is NaN or infinite",
    "not converged": "could not be factored, because LAPACK's iteration did not converge",
    "not smooth": "has repeated eigenvalues or singular values, or a zero singular value, and the adjoints do not "
    "determine the derivative there; use only simple values and their vectors, a symmetric function of the tied "
    "values, or sqrtm, logm and expm, or lower `tolerance` if the values are distinct",
    "not simple": "has a repeated or defective eigenvalue, at which eig has no series; use eigh if it is Hermitian",
    "on the cut": "has an eigenvalue that is zero or real and negative to working precision, so it is not positive "
    "definite and the principal branch has no series there; shift or rotate its spectrum",
    "not resolved": "has entries of such different sizes that LAPACK does not resolve its small eigenvalues; choose "
    "units in which its diagonal is of one size",
    "changes rank": "is singular or rank-deficient at the base point but not beside it, so the result jumps; "
    "regularize it, or drop the dependent rows or columns",
    "truncated": "counts as rank-deficient only because the cutoff removes singular values that are not zero; lower "
    "`rcond`, or truncate the result of svd yourself",
}


class MatrixError(np.linalg.LinAlgError):
    """Its `args` are the operation and what is wrong."""

    def __str__(self) -> str:
        return ": ".join(self.args)


def failure(operation: str, cause: str, failed: NDArray[np.bool_], has_directions: bool) -> MatrixError:
    """Return the error for the first matrix that `failed` marks. Its axes are the stack's, after P if there is one."""
    place = [int(position) for position in np.argwhere(failed)[0]]
    direction = f" in direction {place[0]}" if has_directions and len(failed) > 1 else ""
    index = place[has_directions:]
    return MatrixError(
        operation, f"{f'matrix {index} of the stack' if index else 'the matrix'}{direction} {CAUSES[cause]}"
    )


def require_none(cause: str, test: Callable[..., Mask], a: Value, *others: Value) -> None:
    """Raise the error for the first matrix of the stack `a` whose base value `test` marks. `named` names it."""
    failed = np.asarray(ops.decide(a, *others, function=test))
    if failed.any():
        raise failure("linalg", cause, failed, failed.ndim == a.ndim - 1)


def raise_for(operation: str, statuses: NDArray[np.uint8]) -> None:
    """Raise the error that a kernel's statuses, of shape (P, *stack), stand for, if there is one."""
    for cause, bit in STATUSES.items():
        if cause != "tied" and (statuses & bit).any():
            if cause == "no memory":
                raise MemoryError(f"{operation}: there is no room for LAPACK's workspace")
            raise failure(operation, cause, (statuses & bit) != 0, True)


def named(function: _Function) -> _Function:
    """Make errors from the steps of a function name the function that the user called, and accept SciPy's hints."""

    @functools.wraps(function)
    def renaming(*arguments: Any, **options: Any) -> object:
        for hint in ("check_finite", "overwrite_a", "overwrite_b") if options else ():
            options.pop(hint, None)
        try:
            return function(*arguments, **options)
        except MatrixError as error:
            raise MatrixError(function.__name__, error.args[1]) from None

    return cast(_Function, renaming)
