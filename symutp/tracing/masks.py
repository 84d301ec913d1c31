"""Keep entries that the outputs never read out of a reverse sweep.

The branch that `where` did not take has a zero adjoint, and may have an infinite or undefined derivative. Their product
must be zero. It must not be zero when the adjoint merely has the value zero, as for cos(sqrt(x)) at 0, whose slope is
-1/2. So a first sweep finds the entries that are *live*, by structure alone, and a second one discards the others.
The exception is a length at the origin, whose slope is bounded: there an adjoint with the value zero is enough.
A decomposition is told which of its vectors are live, since only those must not belong to tied values.
"""

from __future__ import annotations

import numpy as np

from symutp import ops
from symutp.core import UTPM, Array
from symutp.core.elementwise import Elementwise
from symutp.core.types import Shares, Value, Wanted
from symutp.ops.lengths import times_slope, weights_in_norm
from symutp.tracing.graph import Node, Program
from symutp.tracing.kinks import are_equal, find_tied_entries
from symutp.tracing.polynomials import is_polynomial
from symutp.tracing.rewriting import further_orders
from symutp.tracing.sweep import Sweep

_SELECTING = {"maximum", "minimum"}
_ENTRYWISE = {"real", "imag", "conj", "astype", "removable_derivative", "power_log", times_slope.name}
_LENGTHS = {"hypot", "length"}
# Their pullbacks only move and add entries, so they carry weights that are positive exactly where an entry is live.
_MOVING = {"where", "sum", "concatenate", "stack", "scatter", "assigned", "cumsum"}


def masked_sweep(program: Program, seeds: Shares) -> list[Value | None]:
    """Return what `Sweep.run` does, with no contribution from entries that are not live."""
    liveness = _Liveness(program)
    liveness.run([_seed_weights(seed) for seed in seeds])
    return _Masked(program, liveness.masks, liveness.live).run(seeds)


def _seed_weights(seed: Value | None) -> Value | None:
    if seed is None:
        return None
    if isinstance(seed, UTPM):
        return _weights((seed.data != 0).any(axis=(0, 1)))
    return np.ones(seed.shape) if isinstance(seed, Array) else _weights(seed != 0)


def _is_entrywise(node: Node) -> bool:
    assert node.op is not None
    if node.op.name == "implicit":
        return node.params["residual"].is_elementwise
    return isinstance(node.op, Elementwise) or node.op.name in _ENTRYWISE


def _is_positive(weights: Value) -> Value:
    """The directions of a polynomial may leave a tie by different branches. One of them is enough."""
    return are_equal(np.sign(weights), 1.0) if is_polynomial(weights) else weights != 0


def _weights(mask: Value) -> Value:
    return ops.where(mask, 1.0, 0.0)


class _Liveness(Sweep):
    """A sweep of weights that notes, for each elementwise node, which entries of each operand's share count."""

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        self.folds = False
        # An enclosing series may leave a tie by any branch, so all of them are live.
        self._is_nested = further_orders(program) > 0
        self.masks: dict[int, Shares] = {}
        self.live: dict[int, Value] = {}

    def pull(self, slot: int, node: Node, bar: Value, wanted: Wanted) -> Shares:
        op = node.op
        assert op is not None  # sources have no pullback
        if getattr(op, "uses_liveness", False):
            self.live[slot] = bar
        if op.name in _SELECTING:
            # Beside a missing value, the weights are NaN even for an entry that nothing reads.
            shares = super().pull(slot, node, bar, wanted)
            masks = [share if share is None else _is_positive(share) & (bar != 0) for share in shares]
            if self._is_nested:
                tied = (bar != 0) & are_equal(*node.operands)
                masks = [mask if mask is None else mask | tied for mask in masks]
        elif op.name == "take_ranked" and self._is_nested and not is_polynomial(node.operands[1]):
            rivals = _weights(find_tied_entries(node.operands[1], **node.params)) * ops.sum(bar, -1, keepdims=True)
            return super().pull(slot, node, bar, wanted)[0] + rivals, None
        elif _is_entrywise(node):
            masks = [bar != 0] * len(wanted)
        elif op.name in _MOVING or op.view or (op.name == "take_ranked" and not is_polynomial(node.operands[1])):
            return super().pull(slot, node, bar, wanted)
        else:
            return [
                np.ones(operand.shape) if want else None for operand, want in zip(node.operands, wanted, strict=True)
            ]
        if any(mask is not None and (isinstance(mask, Array) or not np.all(mask)) for mask in masks):
            self.masks[slot] = masks
        return [_weights(mask) if want and mask is not None else None for mask, want in zip(masks, wanted, strict=True)]


class _Masked(Sweep):
    def __init__(self, program: Program, masks: dict[int, Shares], live: dict[int, Value]) -> None:
        super().__init__(program)
        self._masks = masks
        self._live = live

    def pull(self, slot: int, node: Node, bar: Value, wanted: Wanted) -> Shares:
        if slot in self._live:
            node = node._replace(params={**node.params, "live": self._live[slot]})
        shares = super().pull(slot, node, bar, wanted)
        assert node.op is not None  # sources have no pullback
        if node.op.name in _LENGTHS and not all(share is None or ops.all_finite(share) for share in shares):
            shares = _shares_of_length(node, bar, shares)
        if slot not in self._masks:
            return shares
        pairs = zip(self._masks[slot], shares, strict=True)
        return [share if share is None else ops.where(mask, share, 0.0) for mask, share in pairs]


def _shares_of_length(node: Node, bar: Value, shares: Shares) -> Shares:
    length = node.result
    if len(shares) == 1:
        x, length, order = node.operands[0], length[..., None], node.params.get("order")
        return [times_slope(bar[..., None], x * weights_in_norm(x / length, order) if order else x, length)]
    # Away from the origin hypot keeps its own rule, because the derivative of x / r cancels.
    pairs = zip(node.operands, shares, strict=True)
    return [own if own is None else ops.where(length == 0, times_slope(bar, x, length), own) for x, own in pairs]
