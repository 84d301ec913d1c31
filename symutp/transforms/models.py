"""Derivatives of a derivative tensor at a tie of a matrix, or at the origin of a length.

No sweep passes back through the series that determine a tensor there. But the tensors of the next orders are its
derivatives, so the enclosing transforms are given its Taylor polynomial instead.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from symutp import ops
from symutp.core.types import Function, Value
from symutp.ops.layout import is_complex
from symutp.tracing import Program, Traced, trace
from symutp.tracing.graph import ACTIVE, forgiving
from symutp.tracing.rewriting import further_orders, is_differentiated, outer_values, replay_with
from symutp.transforms.ties import LENGTHS, MATRIX_TIES, has_tie

_MOST_ENTRIES = 1 << 18


def needs_model(program: Program) -> bool:
    """Return whether an enclosing transform will differentiate what is computed at such a point."""
    return (
        bool(ACTIVE.get()) and has_tie(program, MATRIX_TIES | LENGTHS, only_live=True) and further_orders(program) > 0
    )


def modelled(tensor: Callable[[Function, int], Function], function: Function, x: Value, order: int) -> Value | None:
    """Return `tensor(function, order)(x)` as a polynomial in all that is differentiated, or None if there is none."""
    program = trace(lambda x: [function(x)], [x], degree=order)
    outer = {key: value for key, value in outer_values(program).items() if is_differentiated(value)}
    parts, further = [x, *outer.values()], further_orders(program)
    count = sum(part.size for part in parts)
    if count ** (order + further) > _MOST_ENTRIES or any(is_complex(v) or v.dtype != x.dtype for v in parts):
        return None
    point = ops.concatenate([ops.reshape(part, -1) for part in parts])
    base = point
    while isinstance(base, Traced) and not base.graph.guarded:
        base = base.value
    if is_differentiated(base):
        return None

    def joint(z: Value) -> Value:
        pieces = np.split(z, np.cumsum([part.size for part in parts])[:-1])
        first, *others = (piece.reshape(part.shape) for piece, part in zip(pieces, parts, strict=True))
        return replay_with(program, [first], dict(zip(outer, others, strict=True)))[0]

    # Nothing below belongs to the transforms that differentiate, so their polynomials cannot be met.
    token = ACTIVE.set(tuple(graph for graph in ACTIVE.get() if graph.guarded))
    try:
        with forgiving(np.linalg.LinAlgError):
            tensors = [tensor(joint, order + k)(base) for k in range(further + 1)]
    except np.linalg.LinAlgError:
        return None
    finally:
        ACTIVE.reset(token)
    step, total = point - base, tensors[-1]
    for k in reversed(range(further)):
        total = tensors[k] + ops.sum(total * step, axis=-1) / (k + 1)
    result = total[(..., *[slice(x.size)] * order)]
    shape = program.values[0].shape + x.shape * order
    return result.reshape(shape) if shape else result[(0,) * result.ndim]
