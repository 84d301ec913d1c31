"""What the series at a tie of a matrix are worth, if the values that count as tied are not quite equal.

Their vectors are those of the exactly tied matrix, so each direction deals the base values out in another way.
"""

from __future__ import annotations

import copy

import numpy as np

from symutp import ops
from symutp.core import OPERATIONS, Operation
from symutp.core.types import Plain, Value
from symutp.tracing import Node, Program
from symutp.transforms.expansion import Expansion
from symutp.transforms.ties import MATRIX_TIES, as_test

# Two ways to compute one matrix differ by a few roundings, and so do its values.
_ULPS = 4


def _is_spectral(node: Node) -> bool:
    return node.op is not None and node.op.name in MATRIX_TIES


def _clusters(node: Node) -> tuple[Value, Value, Value]:
    """Return the values of a decomposition, its matrix T of ties, and the mask of those that count as zero."""
    results = node.result
    is_svd = len(results) == 3
    values, factors = ops.constant_part(results[is_svd]), (results[not is_svd], results[-1])
    options = {"tolerance": node.params["tolerance"], "upper": is_svd}
    tied, zero = OPERATIONS["clusters"](values, *node.operands, *factors, **options)
    return values, tied, zero


def _shifts(node: Node) -> Value:
    """Return a shift for each tied value, of about the width of its cluster. They keep the order of the values."""
    values, tied, zero = _clusters(node)
    size, eps = values.shape[-1], np.finfo(values.dtype).eps
    distances = abs(values[..., None] - values[..., None, :]) + _ULPS * eps * abs(values[..., None])
    own = ops.sum(tied * (1 - np.eye(size, dtype=values.dtype)) * distances, axis=-1) + zero * values
    ramp = np.sqrt(np.arange(1, size + 1, dtype=values.dtype))
    return np.max(tied * own[..., None, :], axis=-1, initial=0) * (ramp[::-1] if len(node.result) == 3 else ramp)


class _Shifted(Operation):
    """A decomposition that adds constants to its values. It is not in the registry, and no graph records it."""

    def __init__(self, node: Node, multiple: int) -> None:
        self._node, self._shifts = node, multiple * _shifts(node)

    def __call__(self, a: Value, **params: object) -> tuple[Value, ...]:
        assert self._node.op is not None
        *before, values, vectors = self._node.op(a, **params)
        return (*before, values + self._shifts, vectors)


def _shifted(expansion: Expansion, multiple: int) -> Expansion:
    program, result = expansion.program, copy.copy(expansion)
    nodes = [node._replace(op=_Shifted(node, multiple)) if _is_spectral(node) else node for node in program.nodes]
    result.program = Program(nodes, program.inputs, program.outputs, program.values)
    return result


def drift(expansion: Expansion, directions: Plain, multiple: int) -> Value:
    """Return how the series change while the tied values move by a multiple of the widths of their clusters.

    The move starts away from the tie, so that a jump there, as in the slope of `abs`, does not count.
    """
    return _shifted(expansion, 2 * multiple).along(directions) - _shifted(expansion, multiple).along(directions)


def _is_close_but_untied(values: Plain, tied: Plain) -> np.bool_:
    closest = np.sqrt(np.finfo(values.dtype).eps) * abs(values).max(axis=-1, keepdims=True, initial=0)
    return np.any((abs(np.diff(values)) <= closest) & (np.diagonal(tied, 1, -2, -1) == 0))


_has_untied_pair = as_test("has_untied_pair", _is_close_but_untied)


def has_untied_pair(program: Program) -> bool:
    """Return whether a decomposition divides by a gap that costs at least half the digits."""
    return any(_has_untied_pair(*_clusters(node)[:2]) for node in program.nodes if _is_spectral(node))
