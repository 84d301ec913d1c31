"""The graph of a program: a flat list of operations that knows nothing of derivatives."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from symutp.core import UTPM, Operation
from symutp.core.types import Params, Plain, Value
from symutp.tracing.recording import NodeList

CONSTANT = -1
"""The parent of an operand that the graph did not compute."""

ACTIVE: ContextVar[tuple[Graph, ...]] = ContextVar("symutp_active_graphs", default=())
"""The graphs that this thread is recording, outermost first."""

# A graph that starts later lies inside those that are still open, whichever thread opened them.
_LEVELS = itertools.count(1)


@contextmanager
def forgiving(kind: type[Exception]) -> Iterator[None]:
    """Keep an error of this kind out of each graph's `failures`. What the caller does instead must always be right."""
    counts = [(graph, graph.failures) for graph in ACTIVE.get()]
    try:
        yield
    except kind:
        for graph, count in counts:
            graph.failures = count
        raise


class Node(NamedTuple):
    """One step of a program. Its position in the list of nodes is its *slot*.

    Attributes
    ----------
    op
        The operation, or None for a source: an input, or a constant that needs a slot.
    parents
        For each operand, the slot that computed it, or `CONSTANT`.
    operands, result
        The values. A graph that does not keep values holds None for all but constants and sources. A buffer may
        have been overwritten since: of its writes and views, only shapes and dtypes stay valid.
    params
        The keyword arguments of the operation.
    """

    op: Operation | None
    parents: tuple[int, ...]
    operands: tuple[Any, ...]
    params: Params
    result: Any


class BranchError(ValueError):
    """A replay reached a point at which the recorded program would have taken another path."""


def _check_guard(value: Value, *, expected: Plain) -> None:
    found = value.data[0] if isinstance(value, UTPM) else value
    if np.any(found != expected):
        raise BranchError(
            f"a value that steered the recorded program was {expected} and is now {found}, so the recorded branch "
            "no longer holds; record the program again at this point, or select with np.where"
        )


def _pick(results: tuple[Value, ...], *, position: int) -> Value:
    return results[position]


guard = Operation("guard", _check_guard, _check_guard, None, checks=True)
"""Raises `BranchError` unless its operand has the value that Python code saw when the graph was recorded."""

item = Operation("item", _pick, _pick, None)
"""One result of an operation that has several. Its operand is a tuple, so call `item.plain`."""


class Graph(NodeList):
    """A graph that is being recorded.

    Parameters
    ----------
    degree
        The degree of the polynomials on which the graph will be replayed; 0 if there are none.
    keeps_values
        Whether nodes hold their operands and results, as a reverse sweep needs.
    guarded
        Whether the graph will be replayed at other points. Comparisons are then recorded like any other operation,
        and a value that steers Python code leaves a `guard`.

    Attributes
    ----------
    failures
        How many operations have raised an error. A program that caught one has taken a path that no guard covers.
    """

    __slots__ = ("arrays",)

    def __init__(self, degree: float = 0, keeps_values: bool = True, guarded: bool = False) -> None:
        self.degree = degree
        self.keeps_values = keeps_values
        self.guarded = guarded
        self.level = next(_LEVELS)
        self.nodes, self.node_type = [], Node
        self.arrays: dict[Hashable, Plain] = {}
        self.closed = False
        self.failures = 0

    def source(self, value: Value) -> int:
        """Add a node that holds `value`, and return its slot."""
        return self.append(None, (), (), {}, value)

    def require_open(self) -> None:
        """Refuse to compute with a value of a graph that is complete."""
        if self.closed:
            raise RuntimeError(
                "a traced value escaped from the transform that made it (through a global, an attribute, a cache or "
                "an outer buffer) and was used after that transform returned; return it from the function instead"
            )

    def close(self) -> None:
        """End the recording, and let go of the nodes so that an escaped value does not keep them alive."""
        self.closed = True
        self.nodes = []
        self.arrays = {}


@dataclass(frozen=True)
class Program:
    """A complete graph: its nodes, the slots of its inputs and outputs, and the values of the outputs."""

    nodes: list[Node]
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    values: tuple[Value, ...]

    @cached_property
    def operations(self) -> set[Operation | None]:
        """The operations that occur."""
        return {node[0] for node in self.nodes}

    @cached_property
    def names(self) -> set[str]:
        """The names of those operations."""
        return {op.name for op in self.operations if op is not None}

    @cached_property
    def last_uses(self) -> dict[int, int]:
        """For each slot that an output or a check needs, in order, the slot that reads it last.

        Outputs are read past the end.
        """
        last = dict.fromkeys(self.outputs, len(self.nodes))
        for slot in reversed(range(len(self.nodes))):
            node = self.nodes[slot]
            if node.op is not None and node.op.checks:
                last.setdefault(slot, slot)
            if slot in last:
                for parent in node.parents:
                    last.setdefault(parent, slot)
        last.pop(CONSTANT, None)
        return dict(sorted(last.items()))
