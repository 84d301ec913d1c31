"""How a traced view relates to the array that it looks into."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from symutp import ops
from symutp.core import Operation
from symutp.core.types import Index, Indices, Operand, Params, Value
from symutp.tracing.buffers import positions

if TYPE_CHECKING:
    from symutp.tracing.traced import Traced

_PARTS = (ops.real, ops.imag)


class View:
    """The link from a traced value `op(parent, **params)` to the `root` whose memory it shares.

    Only the root is ever written. A view reads it again when the root has moved on from the slot `seen`.
    """

    __slots__ = ("_positions", "op", "params", "parent", "part", "root", "seen", "writable")

    def __init__(self, parent: Traced, op: Operation, params: Params) -> None:
        above: View | None = parent.window
        self.parent = parent
        self.op = op
        self.params = params
        self.root: Traced = above.root if above else parent
        self.seen: int = self.root.slot
        self.writable: bool = op.name not in ("broadcast_to", "diagonal") and (above is None or above.writable)
        self.part: Operation | None = op if op in _PARTS and parent.dtype.kind == "c" else getattr(above, "part", None)
        self._positions: np.ndarray | None = None

    def read(self, index: Index) -> Value:
        """Return entries of the view, taken straight from the root."""
        entries = self.root[self._coordinates(index)]
        return entries if self.part is None else self.part(entries)

    def write(self, index: Index, value: Operand) -> None:
        """Assign to entries of the view, by assigning to the root."""
        if not self.writable:
            raise ValueError("assignment destination is a read-only broadcast or diagonal; copy it first")
        where = self._coordinates(index)
        if self.part is ops.real:
            value = value + 1j * ops.imag(self.root[where])
        elif self.part is ops.imag:
            value = ops.real(self.root[where]) + 1j * value
        self.root[where] = value

    def _coordinates(self, index: Index) -> tuple[Indices | int, ...]:
        """Return the index into the root that selects what `index` selects from the view."""
        pending = []
        view: View | None = self
        while view is not None and view._positions is None:
            pending.append(view)
            view = view.parent.window
        flat = positions(self.root.shape, self.root.graph.arrays) if view is None else view._positions
        assert flat is not None
        for view in reversed(pending):
            flat = view._positions = flat if view.op in _PARTS else view.op.plain(flat, **view.params)
        return tuple(axis if axis.ndim else int(axis) for axis in np.unravel_index(flat[index], self.root.shape))
