"""Objectives for the design of experiments. All of them can be differentiated, nested and compiled.

J is the Jacobian of the weighted measurements with respect to the parameters, and C the covariance of their estimate.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symutp import linalg, ops, transforms
from symutp.core.types import Plain, Value, ValueLike
from symutp.matrices import primitives
from symutp.matrices.arguments import as_floating
from symutp.matrices.errors import named
from symutp.matrices.primitives import adjoint
from symutp.matrices.rank import independent_rows

__all__ = [
    "a_criterion",
    "control_robust",
    "covariance",
    "d_criterion",
    "e_criterion",
    "m_criterion",
    "parameter_robust",
]


@named
def covariance(jacobian: ValueLike, constraints: ValueLike | None = None, method: str = "qr") -> Value:
    """Return the covariance of a least-squares estimate: (JᵀJ)⁻¹, within the null space of any constraints.

    Parameters
    ----------
    jacobian
        J, with a row for each measurement and a column for each parameter.
    constraints
        The Jacobian of equality constraints on the parameters, with fewer rows than columns. They may be dependent,
        as long as their rank stays the same.
    method
        "qr" never forms JᵀJ, which would square the condition number. "bordered" inverts that matrix, bordered with
        the constraints.

    Examples
    --------
    >>> import symutp as su
    >>> su.design.covariance([[1.0, 0.0], [0.0, 2.0]]).diagonal()
    array([1.  , 0.25])
    """
    jacobian = as_floating(jacobian)
    if jacobian.ndim != 2 or method not in ("qr", "bordered"):
        raise ValueError(
            f"expected a matrix and the method 'qr' or 'bordered', not shape {jacobian.shape} and {method!r}"
        )
    size = jacobian.shape[1]
    border = np.zeros((0, size), jacobian.dtype) if constraints is None else as_floating(constraints)
    if border.ndim != 2 or border.shape[1] != size or len(border) >= size:
        raise ValueError(f"expected fewer than {size} constraints, each with {size} columns, not shape {border.shape}")
    border = independent_rows(border) if len(border) else border
    if len(jacobian) + len(border) < size:
        raise linalg.LinAlgError(
            f"covariance: {size} parameters need as many measurements and independent constraints together"
        )
    if method == "bordered":
        corner = np.zeros((len(border),) * 2, border.dtype)
        bordered = np.block([[adjoint(jacobian) @ jacobian, adjoint(border)], [border, corner]])
        return linalg.inv(bordered)[:size, :size]
    # Unlike NumPy's, this QR factorization refuses plain arrays too if their columns are dependent.
    if len(border) == 0:
        root = linalg.inv(primitives.qr(jacobian)[1])
    else:
        free = _free_directions(jacobian, border)
        root = free @ linalg.inv(primitives.qr(jacobian @ free)[1])
    return root @ adjoint(root)


def _units(jacobian: Plain, constraints: Plain) -> tuple[Plain, Plain]:
    """Return powers of two for the constraints and for the parameters, with which all columns of J are of one size.

    A parameter that is not measured gets a large unit, so that the constraints are solved for it.
    """
    measured, one = abs(jacobian).max(axis=-2, keepdims=True, initial=0), jacobian.real.dtype.type(1)
    columns = np.where(measured > 0, np.ldexp(one, -np.frexp(measured)[1]), 0)
    rows = np.ldexp(one, -np.frexp(abs(constraints * columns).max(axis=-1, keepdims=True))[1])
    constrained = abs(constraints * rows).max(axis=-2, keepdims=True)
    return rows, np.where(measured > 0, columns, np.ldexp(4 * one, -np.frexp(constrained)[1]))


def _free_directions(jacobian: Value, constraints: Value) -> Value:
    """Return a basis of the null space by elimination, since a rotation would mix parameters of unlike units."""
    rows, columns = ops.at_base(jacobian, constraints, function=_units)
    scaled, count = constraints * rows * columns, len(constraints)
    basis = primitives.eliminators(scaled)[1]
    reduced = scaled @ basis
    return columns.T * (basis[:, count:] - basis[:, :count] @ linalg.solve(reduced[:, :count], reduced[:, count:]))


def _one_matrix(covariance: ArrayLike | Value) -> Value:
    matrix = as_floating(covariance)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"expected one square matrix as the covariance, not an array of shape {matrix.shape}")
    return matrix


def a_criterion(covariance: ValueLike) -> Value:
    """Return the mean variance, tr(C) / n."""
    covariance = _one_matrix(covariance)
    return np.trace(covariance) / len(covariance)


def d_criterion(covariance: ValueLike, projection: Value | None = None) -> Value:
    """Return the geometric mean of the eigenvalues of C, or of KᵀCK if a projection K makes a singular C regular."""
    covariance = _one_matrix(covariance)
    regular = covariance if projection is None else np.transpose(projection) @ covariance @ projection
    return np.exp(2 * np.mean(np.log(np.diagonal(linalg.cholesky(regular)))))


def e_criterion(covariance: ValueLike) -> Value:
    """Return the largest eigenvalue of C."""
    return linalg.eigvalsh(_one_matrix(covariance))[-1]


def m_criterion(covariance: ValueLike) -> Value:
    """Return the largest standard deviation."""
    return np.sqrt(np.max(np.real(np.diagonal(_one_matrix(covariance)))))


def _times(spread: Any, x: Value) -> Value:
    """Multiply by a covariance that is a matrix, its diagonal, or one variance for all."""
    return spread @ x if np.ndim(spread) == 2 else (x.T * spread).T


def parameter_robust(objective: Callable[..., Any], spread: ValueLike, weight: float = 1.0) -> Callable[..., Any]:
    """Return ``(q, p) -> Φ + weight * ‖∂Φ/∂p‖``, for a design q whose parameters p are not well known.

    Parameters
    ----------
    objective
        ``Φ(q, p)``, with p a vector.
    spread
        The covariance Σ of p, in the norm sqrt(gᵀΣg): a matrix, its diagonal, or one variance for all.
    weight
        The number of standard deviations to guard against.
    """

    def robust(q: Value, p: Value) -> Value:
        value, slope = transforms.value_and_grad(objective, argnums=1)(q, p)
        return value + weight * np.sqrt(np.sum(slope * _times(spread, slope)))

    return robust


def control_robust(objective: Callable[..., Any], spread: ValueLike) -> Callable[..., Any]:
    """Return ``q -> Φ + ½ tr(HΣ)``: to second order, the mean of Φ if the controls scatter about q.

    Parameters
    ----------
    objective
        ``Φ(q, *args)``, with q a scalar or a vector.
    spread
        The covariance Σ of q: a matrix, its diagonal, or one variance for all.
    """

    def robust(q: Value, *args: object) -> Value:
        hessian = np.atleast_2d(transforms.hessian(objective)(q, *args))
        return objective(q, *args) + np.trace(_times(spread, hessian)) / 2

    return robust
