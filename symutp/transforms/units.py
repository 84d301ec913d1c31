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
from symutp.multivariate import dividing, propagate
from symutp.tracing import Program
from symutp.transforms.polarization import multisets
from symutp.transforms.ties import MATRIX_TIES

_REWEIGHTINGS = 12
# This weight keeps a unit as it is if no derivative says otherwise.
_INERTIA = 1e-6


def natural_steps(sizes: Sequence[Value], variables: int, common: Value | None = None) -> Value:
    """Return a power of two for each variable.

    `sizes` holds those of the partial derivatives of orders 1, 2, ..., by rank. One that is not known is zero.
    `common` is a size that the terms should have.
    """
    first = np.zeros(1, sizes[0].dtype) if common is None else ops.reshape(common, (1,))
    return ops.at_base(
        ops.concatenate([first, *sizes]), function=functools.partial(_for_each_point, variables, len(sizes))
    )


def steps_of_matrices(program: Program, x: Value, order: int) -> Value:
    """Return the steps for which all variables move the matrices of a program's decompositions alike.

    These derivatives are not interpolated, and so none is lost beside another.
    """
    nodes = [node for node in program.nodes if node.op is not None and node.op.name in MATRIX_TIES]
    matrices = Program(
        program.nodes, program.inputs, *zip(*((n.parents[0], n.operands[0]) for n in nodes), strict=True)
    )
    monomials = dividing(multisets(x.size, order))
    axes = np.eye(monomials.count, x.size, dtype=x.dtype).reshape(-1, *x.shape)
    with np.errstate(all="ignore"):
        tails = ops.concatenate([t.reshape(len(t), -1) for t in propagate(matrices, monomials, [axes])], axis=1)
    sizes = np.max(ops.where(np.isfinite(tails), ops.absolute(tails), 0.0), axis=1)
    base = np.max(ops.stack([np.max(ops.absolute(a)) for a in matrices.values]))
    return natural_steps([sizes[monomials.rows_of(k + 1)] for k in range(order)], x.size, base)


def _for_each_point(variables: int, order: int, sizes: Plain) -> Plain:
    # One more variable fills the lower orders up. Its step stands for the common size of the terms.
    lines = np.concatenate(
        [np.pad(multisets(variables, k), [(0, 0), (0, order - k)], constant_values=variables) for k in range(order + 1)]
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
