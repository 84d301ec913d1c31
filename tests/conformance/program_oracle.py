"""The derivatives of a program from plain NumPy alone, each with a bound on its error.

The program runs at the Chebyshev points of a short line. The lower half of the interpolant gives its Taylor
coefficients. The upper half shows the rounding noise of each entry, or else a kink, a jump or a pole nearby.
"""

import itertools
import math
import warnings
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

DEGREE = 4
REFUSALS = (ArithmeticError, IndexError, TypeError, ValueError)
_NODES, _KEPT = 19, 13
_RADII = (2.0**-4, 2.0**-7)
_SMOOTH = 1e-12
_EPSILON = np.finfo(float).eps

_POINTS = np.sin(np.pi * np.arange(-(_NODES // 2), _NODES // 2 + 1) / _NODES)
_FIT = np.linalg.inv(chebyshev.chebvander(_POINTS, _NODES - 1))
_TAYLOR = np.array(
    [chebyshev.chebval(0, chebyshev.chebder(np.eye(_KEPT), d)) / math.factorial(d) for d in range(DEGREE + 1)]
)


class Estimate(NamedTuple):
    value: np.ndarray
    error: np.ndarray


class Derivatives(NamedTuple):
    """`series` holds the Taylor coefficients along each of the `lines`, with the axes (degree, line, result)."""

    jacobian: Estimate
    hessian: Estimate
    series: Estimate


def lines(size):
    """Return two directions along which no entries stay tied."""
    return np.array([[0.75, -0.5, 0.3125], [-0.375, -0.875, 0.5625]])[:, :size]


def steps(program, x):
    """Return every variable of the program and its result, or None where NumPy refuses."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return program.reference(x.copy(), steps=True)
    except REFUSALS:
        return None


def _series(program, x, direction):
    """Return the coefficients of the result, or None unless every variable on the way is smooth."""
    for radius in _RADII:
        runs = [steps(program, x + radius * t * direction) for t in _POINTS]
        if any(run is None for run in runs):
            continue
        samples = np.array([np.concatenate([np.ravel(value) for value in run], dtype=float) for run in runs])
        if not np.isfinite(samples).all():
            continue
        fit, sizes = _FIT @ (samples - samples[_NODES // 2]), np.maximum(abs(samples).max(axis=0), 1)
        noise = abs(fit[_KEPT:]).max(axis=0)
        if (noise <= _SMOOTH * sizes).all():
            results, scales = slice(-len(runs[0][-1]), None), radius ** -np.arange(DEGREE + 1.0)[:, None]
            value = _TAYLOR @ fit[:_KEPT, results] * scales
            value[0] = samples[_NODES // 2, results]
            gain = abs(_TAYLOR).sum(axis=1, keepdims=True) * scales
            return Estimate(value, 10 * gain * (noise + 4 * _EPSILON * sizes)[results])
    return None


def derivatives(program, x):
    """Return the derivatives of the program's result, or None if it is not smooth around `x`."""
    axes, places = np.eye(len(x)), list(itertools.combinations(range(len(x)), 2))
    found = []
    for direction in [*lines(len(x)), *axes, *(axes[i] + axes[j] for i, j in places)]:
        found.append(_series(program, x, direction))
        if found[-1] is None:
            return None
    parts = []
    # Coefficient 2 along e_i + e_j is H_ij plus those along e_i and e_j. The errors of all three add up.
    for table, sign in zip(zip(*found, strict=True), (-1, 1), strict=True):
        along_lines, along_axes, along_pairs = np.split(np.array(table), [2, 2 + len(x)])
        hessian = 2 * along_axes[:, 2].T[:, :, None] * axes
        for (i, j), series in zip(places, along_pairs, strict=True):
            hessian[:, i, j] = hessian[:, j, i] = series[2] + sign * (along_axes[i, 2] + along_axes[j, 2])
        parts.append((along_axes[:, 1].T, hessian, along_lines.swapaxes(0, 1)))
    return Derivatives(*map(Estimate, *parts))
