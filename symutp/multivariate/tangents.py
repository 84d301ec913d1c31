"""The tangent map of one operation, as a program. It is the transpose of the operation's pullback."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from symutp.core.types import Value
from symutp.tracing import Node, Program, trace
from symutp.tracing.graph import CONSTANT, item
from symutp.tracing.transposition import tangent_map


def results_of(node: Node) -> tuple[Value, ...]:
    """Return the one result of a node, or its several."""
    return node.result if isinstance(node.result, tuple) else (node.result,)


def tangent_program(node: Node, positions: Sequence[int]) -> Program:
    """Record the map from (*operands, *perturbations, *results) to the perturbations of the results.

    The operands are those at `positions`. The perturbations have the base value zero.
    """
    count = len(positions)

    def tangent(*given: Value) -> list[Value]:
        alone = _alone(node, dict(zip(positions, given, strict=False)), given[2 * count :])
        return tangent_map(alone)(given[count : 2 * count])

    operands = [node.operands[position] for position in positions]
    zeros = [np.zeros(operand.shape, operand.dtype) for operand in operands]
    # With no limit on the degree, a forward transform inside the pullback does without polynomials of its own.
    return trace(tangent, [*operands, *zeros, *results_of(node)], degree=math.inf)


def _alone(node: Node, operands: dict[int, Value], results: Sequence[Value]) -> Program:
    """Return the program of a single node, with other values for some operands and for the results."""
    nodes = [Node(None, (), (), {}, operand) for operand in operands.values()]
    slot, slots = len(nodes), dict(zip(operands, range(len(nodes)), strict=True))
    is_tuple = isinstance(node.result, tuple)
    nodes.append(
        node._replace(
            parents=tuple(slots.get(position, CONSTANT) for position in range(len(node.operands))),
            operands=tuple(operands.get(position, operand) for position, operand in enumerate(node.operands)),
            result=tuple(results) if is_tuple else results[0],
        )
    )
    if is_tuple:
        nodes += [Node(item, (slot,), (tuple(results),), {"position": k}, y) for k, y in enumerate(results)]
    return Program(nodes, tuple(range(slot)), tuple(range(len(nodes) - len(results), len(nodes))), tuple(results))
