"""The kinds of step that are not elementwise. A back end prints each kind, or refuses it."""

from __future__ import annotations

from symutp.core.types import Indices, Params
from symutp.fusion.ir.calls import Call
from symutp.fusion.ir.terms import Region, Task
from symutp.matrices.kernels import MatrixOperation


class Clear(Task):
    """Fill a whole buffer with zeros."""

    def __init__(self, target: Region) -> None:
        super().__init__([])
        self.writes.append(target)


class Move(Task):
    """Copy between a contiguous region and the flat `positions` of another.

    In the mode "load", the positions are read. In the modes "store" and "accumulate", they are written.
    """

    def __init__(self, source: Region, mode: str, positions: Indices) -> None:
        super().__init__([source])
        self.mode, self.positions = mode, positions


class KernelCall(Task):
    """Run a matrix kernel on regions with the axes (D, P, *stack, rows, columns). Any status is a failure."""

    def __init__(self, operation: MatrixOperation, reads: list[Region], params: Params) -> None:
        super().__init__(reads)
        self.operation, self.params = operation, params


class PythonCall(Task):
    """Run an operation that has no lowering through its usual kernel."""

    def __init__(self, call: Call, reads: list[Region], after: tuple[Task, ...]) -> None:
        super().__init__(reads, after)
        self.call = call
