"""Estimate the rounding error of a program's result, entry by entry and in any units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from symutp import ops
from symutp.core import UTPM, Operation
from symutp.core.types import Operand, Plain, Value
from symutp.tracing.graph import Program, item
from symutp.tracing.replay import replay

_TRIALS = 3
# These round nothing, and a replay treats them specially.
_EXACT = (None, item, ops.assigned, ops.getitem)


def rounding_errors(program: Program, arguments: Sequence[Value]) -> Plain:
    """Return how far the one output moves, to first order, if the first input and all results from it are rounded.

    Each of those values gets a slope of about its own size, with a random sign. An error that has no slope counts as 0.
    """
    random = np.random.default_rng(0)
    nodes = [node if node.op in _EXACT else node._replace(op=_Rounded(node.op, random)) for node in program.nodes]
    first, *others = arguments
    start = np.zeros((2, _TRIALS, *first.shape), first.dtype)
    start[0] = first
    (result,) = replay(replace(program, nodes=nodes), [_perturbed(UTPM(start), random), *others])
    if not isinstance(result, UTPM):
        return np.zeros(result.shape, np.finfo(result.dtype).dtype)
    errors = abs(result.data[1])
    return np.max(errors, axis=0, where=np.isfinite(errors), initial=0)


class _Rounded(Operation):
    """An operation whose results are perturbed. It is none of the registry, and no graph records it."""

    def __init__(self, op: Operation | None, random: np.random.Generator) -> None:
        assert op is not None
        self.op, self.random = op, random

    def __call__(self, *operands: Operand, **params: object) -> Value | tuple[Value, ...]:
        result = self.op(*operands, **params)
        if isinstance(result, tuple):
            return tuple(_perturbed(each, self.random) for each in result)
        return result if self.op.pullback is None else _perturbed(result, self.random)


def _perturbed(value: Value, random: np.random.Generator) -> Value:
    if not isinstance(value, UTPM):
        return value
    base, slope = value.data
    weights = random.uniform(-0.5, 0.5, (_TRIALS, *value.shape))
    rounding = np.finfo(base.dtype).eps * (weights + np.copysign(0.5, weights)) * base
    # A slope that is not finite would hide the errors of all later steps.
    return UTPM(np.array(np.broadcast_arrays(base, np.where(np.isfinite(slope), slope, 0) + rounding), base.dtype))
