# cython: language_level=3, auto_pickle=False
"""Carry adjoints from the outputs of a program to its inputs."""

from symutp.core.dispatch cimport Operation, Tracer

import numpy as np

from symutp import ops
from symutp.tracing.buffers import can_hold, has_repeats, write
from symutp.tracing.graph import CONSTANT, item
from symutp.tracing.polynomials import fold, is_polynomial, unpack

cdef object GETITEM = ops.getitem, ASSIGNED = ops.assigned, FLOAT64 = np.float64


cdef class Sweep:
    """One reverse sweep over a program that kept its values.

    Reads and writes of single entries update the adjoint of their array in place; everything else goes through `pull`.
    """

    cdef public bint folds
    cdef object program
    cdef list bars
    cdef set owned
    cdef dict positions

    def __init__(self, program):
        self.program = program
        self.folds = unpack in program.operations
        self.bars = [None] * len(program.nodes)
        self.owned = set()
        self.positions = {}

    def run(self, seeds):
        """Return the adjoint of each input, or None if it is zero, given that of each output."""
        cdef list nodes = self.program.nodes, bars = self.bars
        cdef tuple parents, operands, wanted
        cdef Py_ssize_t slot, k
        for slot, seed, value in zip(self.program.outputs, seeds, self.program.values, strict=True):
            if seed is not None:
                self.add(slot, seed, value)
        for slot in range(len(nodes) - 1, -1, -1):
            bar = bars[slot]
            if bar is None:
                continue
            node = nodes[slot]
            op, parents, operands, params, _ = <tuple>node
            if op is None:
                continue
            bars[slot] = None
            if op is GETITEM:
                self.read(parents[0], operands[0], params["index"], bar)
            elif op is ASSIGNED and not has_repeats(params["index"], bar.shape, self.positions):
                self.write(node, bar, slot in self.owned)
            elif op is item:
                if bars[parents[0]] is None:
                    bars[parents[0]] = [None] * len(operands[0])
                bars[parents[0]][params["position"]] = bar
            elif (<Operation>op).pullback is not None:
                wanted = tuple([parent != CONSTANT for parent in parents])
                shares = self.pull(slot, node, tuple(bar) if type(bar) is list else bar, wanted)
                for k in range(len(parents)):
                    if wanted[k] and shares[k] is not None:
                        self.add(parents[k], shares[k], operands[k])
            if self.owned:
                self.owned.discard(slot)
        return [bars[slot] for slot in self.program.inputs]

    cpdef pull(self, Py_ssize_t slot, node, bar, tuple wanted):
        """Return each operand's share of the adjoint of a node."""
        op, _, operands, params, result = node
        pullback = (<Operation?>op).pullback
        return pullback(bar, result, operands, wanted, **params) if params else pullback(bar, result, operands, wanted)

    cdef add(self, Py_ssize_t slot, share, operand):
        """Add to the adjoint of `operand`, after undoing the lifting, broadcasting and promotion that it underwent."""
        if type(share) is not FLOAT64 or type(operand) is not FLOAT64:
            if self.folds and is_polynomial(share) and not is_polynomial(operand):
                share = fold(share)
            if share.shape != operand.shape:
                share = _unbroadcast(share, operand.shape)
            dtype = operand.dtype
            if share.dtype != dtype:
                if dtype.kind not in "fc":
                    return
                share = ops.astype(ops.real(share) if dtype.kind == "f" else share, dtype=dtype)
        earlier = self.bars[slot]
        self.bars[slot] = share if earlier is None else earlier + share

    cdef read(self, Py_ssize_t slot, array, index, bar):
        total = self.bars[slot]
        if slot in self.owned and can_hold(total, bar):
            if not isinstance(total, Tracer):
                ops.add_at(total, index, bar)
                return
            if not has_repeats(index, array.shape, self.positions):
                total[index] = total[index] + bar
                return
        self.add(slot, ops.scatter(bar, index=index, shape=array.shape), array)
        if self.bars[slot] is not None:
            self.owned.add(slot)

    cdef write(self, node, bar, bint owned):
        (target, source), index = node.parents, node.params["index"]
        if source != CONSTANT:
            self.add(source, bar[index].copy(), node.operands[1])
        if target != CONSTANT:
            self.add(target, write(bar, index, 0.0, owned), node.operands[0])
            if self.bars[target] is not None:
                self.owned.add(target)


def _unbroadcast(share, shape):
    """Sum over the axes along which an operand of the given shape was broadcast."""
    if not shape:
        return ops.sum(share)
    extra = share.ndim - len(shape)
    stretched = (axis for axis in range(max(extra, 0), share.ndim) if shape[axis - extra] != share.shape[axis])
    axes = (*range(extra), *stretched)
    total = ops.sum(share, axis=axes) if axes else share
    return total if total.shape == shape else total.reshape(shape)
