"""Carry adjoints from the outputs of a program to its inputs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from symutp import ops
from symutp.core import Tracer
from symutp.tracing.buffers import can_hold, has_repeats, write
from symutp.tracing.graph import CONSTANT, Node, Program, item
from symutp.tracing.polynomials import fold, is_polynomial, unpack


class Sweep:
    """One reverse sweep over a program that kept its values.

    Reads and writes of single entries update the adjoint of their array in place; everything else goes through `pull`.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        self.folds = unpack in program.operations
        self._bars: list[Any] = [None] * len(program.nodes)
        self._owned: set[int] = set()
        self._positions: dict[Any, np.ndarray] = {}

    def run(self, seeds: Sequence[Any]) -> list[Any]:
        """Return the adjoint of each input, or None if it is zero, given that of each output."""
        nodes, bars = self.program.nodes, self._bars
        for slot, seed, value in zip(self.program.outputs, seeds, self.program.values, strict=True):
            if seed is not None:
                self._add(slot, seed, value)
        for slot in range(len(nodes) - 1, -1, -1):
            bar = bars[slot]
            if bar is None:
                continue
            node = nodes[slot]
            op, parents, operands, params, _ = node
            if op is None:
                continue
            bars[slot] = None
            if op is ops.getitem:
                self._read(parents[0], operands[0], params["index"], bar)
            elif op is ops.assigned and not has_repeats(params["index"], bar.shape, self._positions):
                self._write(node, bar, slot in self._owned)
            elif op is item:
                if bars[parents[0]] is None:
                    bars[parents[0]] = [None] * len(operands[0])
                bars[parents[0]][params["position"]] = bar
            elif op.pullback is not None:
                wanted = tuple([parent != CONSTANT for parent in parents])
                shares = self.pull(slot, node, tuple(bar) if type(bar) is list else bar, wanted)
                for parent, share, operand in zip(parents, shares, operands, strict=True):
                    if parent != CONSTANT and share is not None:
                        self._add(parent, share, operand)
            self._owned.discard(slot)
        return [bars[slot] for slot in self.program.inputs]

    def pull(self, slot: int, node: Node, bar: Any, wanted: tuple[bool, ...]) -> Sequence[Any]:
        """Return each operand's share of the adjoint of a node."""
        return node.op.pullback(bar, node.result, node.operands, wanted, **node.params)  # type: ignore[union-attr, misc]

    def _add(self, slot: int, share: Any, operand: Any) -> None:
        """Add to the adjoint of `operand`, after undoing the lifting, broadcasting and promotion that it underwent."""
        if self.folds and is_polynomial(share) and not is_polynomial(operand):
            share = fold(share)
        if share.shape != operand.shape:
            share = _unbroadcast(share, operand.shape)
        dtype = operand.dtype
        if share.dtype != dtype:
            if dtype.kind not in "fc":
                return
            share = ops.astype(ops.real(share) if dtype.kind == "f" else share, dtype=dtype)
        earlier = self._bars[slot]
        self._bars[slot] = share if earlier is None else earlier + share

    def _read(self, slot: int, array: Any, index: Any, bar: Any) -> None:
        total = self._bars[slot]
        if slot in self._owned and can_hold(total, bar):
            if not isinstance(total, Tracer):
                ops.add_at(total, index, bar)
                return
            if not has_repeats(index, array.shape, self._positions):
                total[index] = total[index] + bar
                return
        self._add(slot, ops.scatter(bar, index=index, shape=array.shape), array)
        if self._bars[slot] is not None:
            self._owned.add(slot)

    def _write(self, node: Node, bar: Any, owned: bool) -> None:
        (target, source), index = node.parents, node.params["index"]
        if source != CONSTANT:
            self._add(source, bar[index].copy(), node.operands[1])
        if target != CONSTANT:
            self._add(target, write(bar, index, 0.0, owned), node.operands[0])
            if self._bars[target] is not None:
                self._owned.add(target)


def _unbroadcast(share: Any, shape: tuple[int, ...]) -> Any:
    """Sum over the axes along which an operand of the given shape was broadcast."""
    if not shape:
        return ops.sum(share)
    extra = share.ndim - len(shape)
    stretched = (axis for axis in range(max(extra, 0), share.ndim) if shape[axis - extra] != share.shape[axis])
    axes = (*range(extra), *stretched)
    total = ops.sum(share, axis=axes) if axes else share
    return total if total.shape == shape else total.reshape(shape)
