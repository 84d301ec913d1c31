"""Find the units in which the variables of a function have like effects, from its partial derivatives.

A variable may show only in a product, or only from the second order on. So all orders count: the steps s are those for
which the terms |∂^i f| s^i are most nearly equal.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence

import numpy as np

from symutp import ops
from symutp.core.types import Indices, Plain, Value
from symutp.transforms.polarization import multisets

_REWEIGHTINGS = 12
# This weight keeps a unit as it is if no derivative says otherwise.
_INERTIA = 1e-6


def natural_steps(sizes: Sequence[Value], variables: int) -> Value:
    """Return a power of two for each variable.

    `sizes` holds those of the partial derivatives of orders 1, 2, ..., by rank. One that is not known is zero.
    """
    return ops.at_base(ops.concatenate(sizes), function=functools.partial(_for_each_point, variables, len(sizes)))


def _for_each_point(variables: int, order: int, sizes: Plain) -> Plain:
    # One more variable fills the lower orders up. Its step stands for the common size of the terms.
    lines = np.concatenate(
        [
            np.pad(multisets(variables, k), [(0, 0), (0, order - k)], constant_values=variables)
            for k in range(1, order + 1)
        ]
    )
    exponents = np.apply_along_axis(_exponents, -1, sizes, lines, variables)
    reach = np.finfo(sizes.dtype).maxexp // (2 * order)
    return np.ldexp(sizes.dtype.type(1), np.clip(np.rint(exponents), -reach, reach).astype(int))


def _exponents(sizes: Plain, lines: Indices, variables: int) -> Plain:
    """Fit the logarithms by least absolute deviations, so that a derivative which is small by chance is outvoted."""
    logarithms, lines, count = np.log2(sizes[sizes > 0], dtype=float), lines[sizes > 0], variables + 1
    if not len(lines):
        return np.zeros(variables)
    differences = np.eye(variables, count) - np.eye(count)[-1]
    weights = np.ones(len(lines))
    for _ in range(_REWEIGHTINGS):
        pairs = itertools.product(lines.T, repeat=2)
        normal = sum(np.bincount(a * count + b, weights, count**2) for a, b in pairs)
        right = sum(np.bincount(a, weights * logarithms, count) for a in lines.T)
        fitted = -np.linalg.solve(np.reshape(normal, (count, count)) + _INERTIA * differences.T @ differences, right)
        weights = 1 / np.maximum(abs(logarithms + fitted[lines].sum(axis=1)), 1)
    return differences @ fitted
