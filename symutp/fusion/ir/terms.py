"""The graph that is compiled: elementwise terms, and the buffers that they are loaded from and written to."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from symutp.core.types import Shape


class Region(NamedTuple):
    """A strided view of a buffer. The offset and the strides count numbers."""

    buffer: Buffer
    offset: int
    shape: Shape
    strides: Shape

    def located(self) -> tuple[int, int]:
        """Return the array of the frame, and the offset in it. Only a region of a plan has them."""
        assert self.buffer.place is not None
        array, offset = self.buffer.place
        return array, offset + self.offset


class Term:
    """One value for each element of `shape`, which has no leading ones.

    `op` is a primitive of `symutp.codegen.fused` on `args`, or "constant" or "load" of `source`. The scheduler fills in
    the other attributes.
    """

    __slots__ = ("args", "latest", "op", "serial", "shape", "source", "spill", "stage")

    def __init__(self, op: str, args: tuple[Term, ...], shape: Shape, source: Any = None, serial: int = -1) -> None:
        self.op, self.args, self.shape, self.source, self.serial = op, args, shape, source, serial
        self.stage, self.latest = -1, math.inf
        self.spill: Region | None = None


ZERO = Term("constant", (), (), 0.0)
"""A zero by structure, such as a coefficient of a constant. Its product with anything, even NaN, is zero.

That only holds while it is a derivative. Once a transform returns it, the user's code sees the number 0.
"""


class Write(NamedTuple):
    """`region` = `term` in the mode "store", and += in the mode "accumulate"."""

    region: Region
    term: Term
    mode: str


class Task:
    """A step that is not elementwise. `symutp.fusion.ir.tasks` has the kinds.

    It runs once the regions that it `reads` are complete, and `after` the given tasks.
    """

    def __init__(self, reads: list[Region], after: tuple[Task, ...] = ()) -> None:
        self.reads, self.after = reads, after
        self.writes: list[Region] = []
        self.stage = -1
        GRAPH.get().nodes.append(self)


class Buffer:
    """Contiguous memory, which is written in `phases` and only read after the last. Within a phase, any order will do.

    Attributes
    ----------
    role
        "temporary", "input", "constant" or "output".
    value
        The numbers of a constant.
    is_structural
        Whether the zeros of a constant are `ZERO`.
    place
        Once it is planned: the array of the frame that holds it, and its offset there.
    """

    __slots__ = ("is_structural", "phases", "place", "role", "shape", "stage", "value")

    def __init__(self, shape: Shape, role: str = "temporary", value: Any = None) -> None:
        self.shape, self.role, self.value, self.is_structural = shape, role, value, False
        self.phases: list[Sequence[Write | Task]] = []
        self.stage = -1
        self.place: tuple[int, int] | None = None

    def whole(self) -> Region:
        """Return all of the buffer."""
        return Region(self, 0, self.shape, contiguous_strides(self.shape))

    def complete(self, *phases: Sequence[Write | Task]) -> Region:
        """Say how the buffer is written, and return it."""
        self.phases = [phase for phase in phases if phase]
        GRAPH.get().nodes.append(self)
        return self.whole()


class Graph:
    """The nodes in an order in which each follows what it needs, and the table that makes equal terms one object."""

    def __init__(self, dtype: np.dtype[Any]) -> None:
        self.dtype = dtype
        self.nodes: list[Term | Task | Buffer] = []
        self.table: dict[Hashable, Any] = {}
        # What `ZERO` was divided by, directly or through a factor.
        self.dropped_divisors: list[Term] = []

    def add(self, key: Hashable, op: str, args: tuple[Term, ...], shape: Shape, source: Any = None) -> Term:
        """Add a term that the table lacks."""
        term = self.table[key] = Term(op, args, shape, source, len(self.nodes))
        self.nodes.append(term)
        return term


GRAPH: ContextVar[Graph] = ContextVar("symutp_compiled_graph")


def contiguous_strides(shape: Shape) -> Shape:
    """Return the strides of an array in C's order."""
    return tuple(math.prod(shape[axis + 1 :]) for axis in range(len(shape)))


def broadcast_region(region: Region, shape: Shape) -> Region:
    """Repeat a region along further axes, and along those of length one."""
    strides = tuple(stride if length > 1 else 0 for length, stride in zip(region.shape, region.strides, strict=True))
    return Region(region.buffer, region.offset, shape, ((0,) * len(shape) + strides)[len(strides) :])


def constant(value: float) -> Term:
    """Return a number, rounded to the working precision."""
    graph, key = GRAPH.get(), float(value).hex()
    return graph.table.get(key) or graph.add(key, "constant", (), (), float(graph.dtype.type(value)))


def load(region: Region) -> Term:
    """Return the contents of a region, without the axes along which it repeats."""
    axes = [
        (length, stride) if stride and length > 1 else (1, 0)
        for length, stride in zip(region.shape, region.strides, strict=True)
    ]
    while axes and axes[0][0] == 1:
        del axes[0]
    buffer = region.buffer
    if not axes and buffer.role == "constant":
        value = buffer.value.flat[region.offset]
        return ZERO if value == 0 and buffer.is_structural else constant(value)
    region = Region(buffer, region.offset, tuple(length for length, _ in axes), tuple(stride for _, stride in axes))
    graph = GRAPH.get()
    return graph.table.get(region) or graph.add(region, "load", (), region.shape, region)


def combine(op: str, *args: Term) -> Term:
    """Return a primitive of terms, simplified and shared."""
    first, last = args[0], args[-1]
    if op == "choose":
        if first.op == "constant" or args[1] is last:
            return last if first.source == 0 else args[1]
    elif first.op == "constant" or last.op == "constant":
        if (simpler := _simplified(op, first, last, len(args))) is not None:
            return simpler
    elif op == "negative" and first.op == op:
        return first.args[0]
    if op in ("add", "multiply") and first.serial > last.serial:
        args = (last, first)
    graph, key = GRAPH.get(), (op, *args)
    if (found := graph.table.get(key)) is not None:
        return found
    shape = first.shape
    for arg in args:
        if arg.shape != shape and arg.shape:
            shape = np.broadcast_shapes(shape, arg.shape) if shape else arg.shape
    return graph.add(key, op, args, shape)


def _simplified(op: str, a: Term, b: Term, arity: int) -> Term | None:
    if (op == "multiply" and ZERO in (a, b)) or (op in ("divide", "negative") and a is ZERO):
        if op == "divide":
            GRAPH.get().dropped_divisors.append(b)
        elif (factor := b if a is ZERO else a).op == "divide":
            GRAPH.get().dropped_divisors.append(factor.args[1])
        return ZERO
    if op in ("add", "subtract") and b is ZERO:
        return a
    if op in ("add", "subtract") and a is ZERO:
        return b if op == "add" else combine("negative", b)
    if a.op == b.op and hasattr(np, op):
        return constant(getattr(np, op)(*(a.source, b.source)[:arity]))
    if op in ("multiply", "divide") and b.source in (1, -1):
        return a if b.source == 1 else combine("negative", a)
    if op == "multiply" and a.source in (1, -1):
        return b if a.source == 1 else combine("negative", b)
    return None
