"""The residual as recorded programs of the unknowns, so that the user's function is read at the call and never later.

Every differentiated value that it uses, be it an argument or closed over, becomes a *parameter* of those programs. The
unknowns and the equations are real *blocks* of shape (independent systems, equations of each).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from symutp import ops
from symutp.core import UTPM, Array, Operation
from symutp.core.elementwise import Elementwise
from symutp.core.types import Plain, Shape, Value
from symutp.ops.selection import disagreement
from symutp.tracing import BranchError, Node, Program, pull_back, replay, trace, trace_for_pullback
from symutp.tracing.graph import ACTIVE, CONSTANT, guard
from symutp.tracing.recording import is_inexact
from symutp.tracing.rounding import rounding_errors
from symutp.transforms import jacobian
from symutp.transforms.ties import KINKS, may_have_tie

Blocks = TypeVar("Blocks", Plain, UTPM, Value)
"""Plain blocks with plain parameters give plain ones, and polynomials give polynomials."""

_ENTRYWISE = {"where", "real", "imag", "conj", "astype"}
_FALLIBLE = {"implicit", "cholesky", "solve", "inv"}
_NOTHING = Node(None, (), (), {}, None)


class UnrecordedBranch(BranchError):
    """Newton's method has reached a point at which the residual takes a path that was not recorded."""

    def __init__(self, y: Plain) -> None:
        super().__init__(
            "implicit: the residual takes a branch here that it did not take when the program was recorded; record "
            "the program again at this point, or select with np.where"
        )
        self.y = y


@dataclass(frozen=True, eq=False)
class Path:
    """One way through the residual's control flow. Its inputs are y, and the parameters at `places`.

    If the residual caught an error on the way, no guard tells where it will again, and the path holds `only_at` one y.
    """

    guarded: Program
    places: slice
    is_elementwise: bool
    only_at: Plain | None

    @cached_property
    def has_rivals(self) -> bool:
        """Whether there may be other paths: after a guard, or after an operation that can fail."""
        operations = filter(None, self.guarded.operations)
        return self.only_at is not None or any(op.checks or op.name in _FALLIBLE for op in operations)

    def holds_at(self, y: Plain, parameters: Sequence[Plain]) -> bool:
        """Return whether the residual takes this path at a plain point."""
        if self.only_at is not None and not np.array_equal(y, self.only_at):
            return False
        try:
            replay(self.guarded, [y, *parameters[self.places]])
        except (BranchError, np.linalg.LinAlgError):
            return False
        return True

    @cached_property
    def program(self) -> Program:
        """The program, for points that are known to be on this path."""
        return replace(self.guarded, nodes=[_NOTHING if node.op is guard else node for node in self.guarded.nodes])


def record(function: Callable[[Value], Value], y: Plain, first: int) -> tuple[Path, list[Array]]:
    """Return the path that a function takes at y, and its parameters, which follow `first` others."""
    graphs = []

    def traced(y: Value) -> list[Value]:
        graphs.append(ACTIVE.get()[-1])
        return [function(y)]

    program = trace(traced, [y], degree=math.inf, guarded=True)
    is_elementwise = all(
        node.op is None or isinstance(node.op, Elementwise) or node.op.name in _ENTRYWISE
        for node in map(program.nodes.__getitem__, program.last_uses)
        if is_inexact(node.result) or isinstance(node.result, tuple)
    )
    nodes, parameters = [_NOTHING] * len(program.nodes), {}
    for slot in program.last_uses:
        op, parents, operands, params, result = program.nodes[slot]
        if op is None and isinstance(result, Array):
            parameters[slot] = result
        elif op is None:
            nodes[slot] = program.nodes[slot]
        else:
            sources, constants = list(parents), [None] * len(parents)
            for k in (k for k, parent in enumerate(parents) if parent == CONSTANT):
                if isinstance(operands[k], Array):
                    sources[k], parameters[len(nodes)] = len(nodes), operands[k]
                    nodes.append(_NOTHING)
                else:
                    constants[k] = operands[k]
            nodes[slot] = Node(op, tuple(sources), tuple(constants), params, None)
    (value,) = program.values
    # Only the shape and the dtype of the value are kept, since it may belong to a trace.
    outline = np.broadcast_to(value.dtype.type(0), value.shape)
    lifted = Program(nodes, (*program.inputs, *parameters), program.outputs, (outline,))
    places, only_at = slice(first, first + len(parameters)), y if graphs[0].failures else None
    return Path(lifted, places, is_elementwise, only_at), list(parameters.values())


@dataclass(frozen=True, eq=False)
class Residual:
    """The recorded paths, for an unknown y of one shape and dtype."""

    paths: tuple[Path, ...]
    shape: Shape
    dtype: np.dtype[np.inexact]

    @cached_property
    def is_elementwise(self) -> bool:
        """Whether each entry of y has an equation of its own."""
        return all(path.is_elementwise for path in self.paths)

    @cached_property
    def may_have_kinks(self) -> bool:
        """Whether an operation occurs that has a kink somewhere."""
        return any(may_have_tie(path.program, KINKS) for path in self.paths)

    @cached_property
    def block_shape(self) -> tuple[int, int]:
        """The number of independent systems, and that of real equations in each."""
        size, parts = math.prod(self.shape), 2 if self.dtype.kind == "c" else 1
        return (size, parts) if self.is_elementwise else (1, parts * size)

    def as_blocks(self, y: Blocks) -> Blocks:
        """Return the unknowns or the equations as blocks. With complex ones split, F need not be holomorphic."""
        real = ops.stack([ops.real(y), ops.imag(y)], -1) if self.dtype.kind == "c" else y
        return ops.reshape(real, self.block_shape)

    def from_blocks(self, blocks: Value) -> Value:
        """Undo `as_blocks`."""
        if self.dtype.kind == "c":
            parts = ops.reshape(blocks, (*self.shape, 2))
            return parts[..., 0] + 1j * parts[..., 1]
        return ops.reshape(blocks, self.shape) if self.shape else blocks[0, 0]

    def at(self, blocks: Value, parameters: Sequence[Value]) -> Branch:
        """Return the residual along the path that it takes at a point."""
        if not self.paths[0].has_rivals:
            return Branch(self, self.paths[0])
        position = _find_path(self.from_blocks(blocks), *parameters, residual=self)
        return Branch(self, self.paths[int(position)])

    def position_of_path(self, y: Plain, *parameters: Plain) -> np.intp:
        """Return which path is taken at a plain point."""
        for position, path in enumerate(self.paths):
            if path.holds_at(y, parameters):
                return np.intp(position)
        raise UnrecordedBranch(y)


def base_points(operands: Sequence[Value]) -> list[list[Plain]]:
    """Return the base values of plain and polynomial operands for each direction, or once if they are all the same."""
    bases = [x.data[0] for x in operands if isinstance(x, UTPM)]
    count = max((len(base) for base in bases if (base != base[0]).any()), default=1)
    return [
        [x.data[0, p % x.data.shape[1]] if isinstance(x, UTPM) else np.asarray(x)[()] for x in operands]
        for p in range(count)
    ]


def _common_position(*operands: Value, residual: Residual) -> np.intp:
    first, *others = (residual.position_of_path(*point) for point in base_points(operands))
    if any(other != first for other in others):
        raise disagreement("a branch of the residual")
    return first


_find_path = Operation("implicit_path", _common_position, _common_position, None)


@dataclass(frozen=True)
class Branch:
    """A residual along one path, as a function of blocks."""

    residual: Residual
    path: Path

    def __call__(self, parameters: Sequence[Value], blocks: Blocks) -> Blocks:
        (value,) = replay(self.path.program, [self.residual.from_blocks(blocks), *parameters[self.path.places]])
        return self.residual.as_blocks(value)  # type: ignore[arg-type, return-value]

    def slope(self, parameters: Sequence[Value], blocks: Blocks) -> Blocks:
        """Return ∂F/∂y, a matrix for each block."""
        count, width = blocks.shape
        if not self.residual.is_elementwise:
            return jacobian(lambda blocks: self(parameters, blocks))(blocks).reshape(1, width, width)
        program = trace_for_pullback(lambda blocks: [self(parameters, blocks)], [blocks])
        seeds = (np.tile(unit, (count, 1)) for unit in np.eye(width, dtype=blocks.dtype))
        return ops.stack([pull_back(program, [seed])[0] for seed in seeds], 1)

    def noise(self, parameters: Sequence[Plain], blocks: Plain) -> Plain:
        """Return about how far rounding moves each equation, that of the unknowns included."""
        arguments = [self.residual.from_blocks(blocks), *parameters[self.path.places]]
        errors = rounding_errors(self.path.program, arguments)
        return self.residual.as_blocks(errors * (1 + 1j) if self.residual.dtype.kind == "c" else errors)
