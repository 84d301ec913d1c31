"""Objectives for the design of experiments. All of them can be differentiated, nested and compiled.

J is the Jacobian of the weighted measurements with respect to the parameters, and C the covariance of their estimate.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symutp import linalg, ops, transforms
from symutp.core import UTPM, Array
from symutp.core.types import Function, Plain, Value, ValueLike
from symutp.matrices import primitives
from symutp.matrices.arguments import as_floating
from symutp.matrices.errors import named
from symutp.matrices.pivoting import selection
from symutp.matrices.primitives import adjoint
from symutp.matrices.rank import independent_rows
from symutp.tracing.claims import claim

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


def _solved_for_first(jacobian: Plain, constraints: Plain) -> Plain:
    """Return the order of the parameters, as a matrix, in which the constraints are best solved for the first ones."""
    rows, columns = _units(jacobian, constraints)
    # The eliminator of the columns is a triangular matrix whose rows are permuted.
    places = np.argmax(primitives.eliminators(constraints * rows * columns)[1] != 0, axis=-1)
    return selection(places, constraints)


def _free_directions(jacobian: Value, constraints: Value) -> Value:
    """Return a basis of the null space by elimination.

    The base values only choose the order. A rotation would mix parameters of unlike units, and so would constant
    multipliers where a small entry does not stay small.
    """
    order, count = ops.at_base(jacobian, constraints, function=_solved_for_first), len(constraints)
    ordered = constraints @ order
    return order[:, count:] - order[:, :count] @ linalg.solve(ordered[:, :count], ordered[:, count:])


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


@dataclass(frozen=True)
class _StaysZero:
    """The claim that the parameters make no difference near a design at which they make none."""

    def check(self, a: UTPM, b: UTPM, *others: UTPM) -> None:
        if a.data.any():
            raise self.error()

    def error(self) -> Exception:
        return linalg.LinAlgError(
            "parameter_robust: the norm of the slope by the parameters is zero here but not nearby, so it may have a "
            "kink; differentiate at another point"
        )


def _is_clear_of_zero(x: Value) -> bool:
    with np.errstate(all="ignore"):
        return bool(ops.all_finite(1 / ops.constant_part(x)))


def _largest(x: Plain) -> Plain:
    """Return the power of two above the largest modulus, or 1 if that is zero."""
    return np.ldexp(x.real.dtype.type(1), np.frexp(abs(x).max(axis=-1, initial=0))[1])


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
    return partial(_parameter_robust, objective, spread, weight)


def _parameter_robust(objective: Function, spread: ValueLike, weight: float, /, q: Value, p: Value) -> Value:
    def scattered(q: Value, p: Value) -> Value:
        slope = weight * transforms.grad(objective, argnums=1)(q, p)
        return slope if isinstance(spread, Array) else _times(spread, slope)

    value, slope = transforms.value_and_grad(objective, argnums=1)(q, p)
    variance = np.sum(slope * _times(spread, slope))
    if _is_clear_of_zero(variance):
        return value + weight * np.sqrt(variance)
    watched = scattered(q, p)
    if watched.data.any() if isinstance(watched, UTPM) else ops.decide(watched, function=np.any):
        unit = ops.at_base(np.ravel(slope), function=_largest)  # The square may have underflowed.
        return value + weight * unit * np.sqrt(np.sum(slope / unit * _times(spread, slope / unit)))
    # The root has no slope at zero, but is constant if its argument stays there. A reverse sweep checks a claim
    # to first order only, so the same is claimed of the slopes.
    mixture = np.random.default_rng(0).normal(size=np.shape(slope)).astype(variance.dtype)
    moving = tuple(position for position, x in enumerate((q, p)) if isinstance(x, Array))
    slopes = transforms.grad(lambda q, p: np.sum(mixture * scattered(q, p)), moving)(q, p) if moving else ()
    return value + sum(np.sum(claim(x, 0 * x, terms=_StaysZero())) for x in (watched, *slopes))


def control_robust(objective: Callable[..., Any], spread: ValueLike) -> Callable[..., Any]:
    """Return ``q -> Φ + ½ tr(HΣ)``: to second order, the mean of Φ if the controls scatter about q.

    Parameters
    ----------
    objective
        ``Φ(q, *args)``, with q a scalar or a vector.
    spread
        The covariance Σ of q: a matrix, its diagonal, or one variance for all.
    """
    return partial(_control_robust, objective, spread)


def _control_robust(objective: Function, spread: ValueLike, /, q: Value, *args: object) -> Value:
    hessian = np.atleast_2d(transforms.hessian(objective)(q, *args))
    return objective(q, *args) + np.trace(_times(spread, hessian)) / 2
