from collections.abc import Sequence
from typing import Any, Self

from symutp.core import Operation, Tracer
from symutp.core.types import Operand, Params, Value
from symutp.tracing.graph import Graph, Node
from symutp.tracing.views import View

def is_inexact(value: object) -> bool: ...

class NodeList:
    nodes: list[Node]
    node_type: type[Node]
    degree: float
    level: int
    failures: int
    keeps_values: bool
    guarded: bool
    closed: bool
    def append(
        self, op: Operation | None, parents: tuple[int, ...], operands: Sequence[object], params: Params, result: object
    ) -> int: ...

class Handle(Tracer):
    graph: Graph
    slot: int
    value: Any
    window: View | None
    owned: bool
    @classmethod
    def at(cls, graph: Graph, slot: int, value: Value) -> Self: ...
    def record(
        self, op: Operation, operands: tuple[Operand, ...], params: Params
    ) -> Value | tuple[Value, ...] | None: ...
