"""The value that a traced function computes with."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import ClassVar, NoReturn, Self

import numpy as np
from numpy.typing import DTypeLike

from symutp import ops
from symutp.core import UTPM, Array, Operation
from symutp.core.dispatch import DROPS_DERIVATIVES
from symutp.core.types import Index, Operand, Params, Plain, Value, ValueLike
from symutp.tracing.buffers import memory, write
from symutp.tracing.graph import ACTIVE, CONSTANT, Graph, Program, guard, item
from symutp.tracing.recording import Handle, is_inexact
from symutp.tracing.snapshots import snapshot, snapshot_parameter
from symutp.tracing.views import View

# The adjoint of a view is as long as the view, so single entries of a longer one are read from its root.
_LONG_VIEW = 256


class Traced(Handle):
    """An array whose operations are recorded.

    It is a handle on the node at `slot` of `graph`; an assignment moves it to a new node. `value` is a plain array, a
    UTPM, or a traced value of an enclosing transform. While the handle has `owned` set, nothing else holds that value,
    and assignments change it in place.
    """

    __slots__ = ()
    __hash__: ClassVar[None] = None  # type: ignore[assignment]

    def link(self, parent: Traced, parents_value: Value, op: Operation, params: Params) -> None:
        """Note that this is `op(parent, **params)`, if it shares the parent's memory."""
        stored = memory(self.value)
        if (
            isinstance(stored, np.ndarray)
            and parents_value.shape
            and np.may_share_memory(stored, memory(parents_value))
        ):
            self.window = View(parent, op, params)

    def items(self, slot: int, results: tuple[Value, ...]) -> tuple[Value, ...]:
        """Return handles on the results of an operation that has several."""
        graph = self.graph
        return tuple(
            self.at(graph, graph.append(item, (slot,), (results,), {"position": position}, value), value)
            if graph.guarded or is_inexact(value)
            else value
            for position, value in enumerate(results)
        )

    def entry_of_long_view(self, op: Operation, params: Params) -> Value | None:
        """Return the entry that an operation reads from this view, if it is one and the view is long."""
        if op is not ops.getitem or self.window is None or self.size <= _LONG_VIEW:
            return None
        parts = params["index"] if isinstance(params["index"], tuple) else (params["index"],)
        return self.window.read(params["index"]) if len(parts) == self.ndim and all(map(_is_integer, parts)) else None

    def __setitem__(self, index: Index, value: ValueLike) -> None:
        self.graph.require_open()
        index = snapshot_parameter(index)
        if not isinstance(value, Array | float):
            value = ops.asarray(value)
        if self.window is not None:
            self.window.write(index, value)
            return
        if isinstance(value, Traced):
            value.refresh()
            if value.level > self.level:
                self._join(value.graph)
        parent, stored = self._operand(value)
        before = self.value
        self.value = write(before, index, stored, self.owned)
        self.slot = self.graph.append(ops.assigned, (self.slot, parent), (before, stored), {"index": index}, self.value)
        self.owned = True

    def _operand(self, value: Operand) -> tuple[int, Operand]:
        if isinstance(value, Traced) and value.graph is self.graph:
            return value.slot, value.lend()
        return CONSTANT, snapshot(value, self.graph.arrays)

    def _join(self, graph: Graph) -> None:
        """Move this buffer into an inner trace, in which its contents so far are a constant."""
        graph.require_open()
        self.value = self.copy()
        self.graph, self.level, self.slot = graph, graph.level, graph.source(self.value)

    def beside(self, constant: np.ndarray) -> Self:
        """Return a constant as a value of this trace, so that traced values can be written into it."""
        self.graph.require_open()
        return self.at(self.graph, self.graph.source(constant), constant)

    def lend(self) -> Value:
        """Return the value, and see to it that no later assignment changes what was returned."""
        if self.window is None:
            self.owned = False
        elif self.window.root.owned:
            return self.value.copy("K")
        return self.value

    def refresh(self) -> bool:
        """Read a view again if its root was written since, and return whether it was."""
        stale = []
        handle = self
        while (view := handle.window) and (view.seen != view.root.slot or handle.graph is not view.root.graph):
            stale.append((handle, view))
            handle = view.parent
        for handle, view in reversed(stale):
            fresh = view.op(view.parent, **view.params)
            handle.graph, handle.level, handle.slot, handle.value = fresh.graph, fresh.level, fresh.slot, fresh.value
            view.seen = view.root.slot
        return bool(stale)

    def copy(self, order: str = "C") -> Self:
        """Return a copy. The entries are copied only once one of the two is written."""
        if order != "C" and (order != "K" or self.ndim > 1):
            copied = np.copy(self, order or "C")  # type: ignore[call-overload]
            return copied if self.ndim else copied.copy()  # That of a scalar is a scalar, in any order.
        self.graph.require_open()
        self.refresh()
        # A copy is contiguous, which decides whether its reshapes are views.
        compact = self.window is None and memory(self.value).flags.c_contiguous
        return self.at(self.graph, self.slot, self.lend() if compact else self.value.copy())

    def __copy__(self) -> Self:
        return self.copy("K")

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self.copy("K")

    def is_discrete(self) -> bool:
        """Return whether the value is piecewise constant, so that using it as a plain one drops no derivative."""
        self.graph.require_open()
        op = self.graph.nodes[self.slot].op
        return not is_inexact(self) or (op is not None and op is not item and op.pullback is None)

    def concrete(self) -> Plain:
        """Return the plain value of a comparison, an index or a step function, and guard replays against a change."""
        self.refresh()
        if not self.is_discrete():
            raise TypeError(DROPS_DERIVATIVES)
        value = self.value
        if isinstance(value, Traced):
            value = value.concrete()
        plain = np.array(value.data[0, 0] if isinstance(value, UTPM) else value)[()]
        if self.graph.guarded:
            self.graph.append(guard, (self.slot,), (self.value,), {"expected": plain.copy()}, None)
        return plain

    def __bool__(self) -> bool:
        return bool(self.concrete() if self.is_discrete() else self != 0)

    def __index__(self) -> int:
        return operator.index(self.concrete())

    def __int__(self) -> int:
        return int(self.concrete())

    def __float__(self) -> float:
        return float(self.concrete())

    def __complex__(self) -> complex:
        return complex(self.concrete())

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        if self.is_discrete():
            return np.asarray(self.concrete(), dtype)
        return super().__array__(dtype, copy)

    def __reduce__(self) -> NoReturn:
        raise TypeError("a traced value cannot be pickled; pickle the transformed function or its result instead")

    def __repr__(self) -> str:
        if not self.graph.closed:
            self.refresh()
        return f"{type(self).__name__}({self.value!r})"


def _is_integer(value: object) -> bool:
    return type(value) is int or isinstance(value, np.integer)


def trace(
    function: Callable[..., Sequence[Value]],
    arguments: Sequence[Value],
    *,
    degree: float = 0,
    keeps_values: bool = True,
    guarded: bool = False,
    kind: type[Traced] = Traced,
) -> Program:
    """Record `function(*arguments)`, which returns a sequence of arrays. `Graph` explains the options.

    The function's arguments, and all that it computes from them, are of the class `kind`.
    """
    graph = Graph(degree, keeps_values, guarded)
    token = ACTIVE.set((*ACTIVE.get(), graph))
    try:
        values = [value.copy(order="K") if isinstance(value, np.ndarray) else value.copy() for value in arguments]
        inputs = tuple(map(graph.source, values))
        results = function(*(kind.at(graph, slot, value) for slot, value in zip(inputs, values, strict=True)))
        outputs = [locate(result, graph) for result in results]
        return Program(graph.nodes, inputs, tuple(slot for slot, _ in outputs), tuple(value for _, value in outputs))
    finally:
        ACTIVE.reset(token)
        graph.close()


def locate(result: Value, graph: Graph) -> tuple[int, Value]:
    """Return the slot and the value of a result. One that does not depend on the inputs becomes a source."""
    if isinstance(result, Traced):
        result.refresh()
        if result.graph is graph:
            return result.slot, result.lend()
    value = snapshot(result, graph.arrays)
    return graph.source(value), value


def enclosing_graphs(*values: Operand) -> list[Graph]:
    """Return the graphs that this thread is recording, and those that record some values, such as a `CGraph`'s."""
    graphs = list(ACTIVE.get())
    for value in values:
        while isinstance(value, Traced):
            graphs.append(value.graph)
            value = value.value
    return graphs
