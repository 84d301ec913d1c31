"""`CGraph` and `Function`: record a program once, then replay it at other points and degrees."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from contextvars import ContextVar
from typing import Any, Self

from symutp import ops
from symutp.core import UTPM
from symutp.tracing import Program, Traced, pull_back, replay, trace
from symutp.tracing.drawing import render, to_dot
from symutp.tracing.graph import Graph, guard
from symutp.tracing.traced import locate
from symutp.transforms import grad
from symutp.transforms.arguments import as_direction, as_numbers

_RECORDING: ContextVar[CGraph | None] = ContextVar("symutp_recording_cgraph", default=None)


class Function(Traced):
    """A value whose operations are recorded in a `CGraph`.

    ``Function(x)`` adds a variable with the value x, a number, an array or a UTPM, to the graph that is recording.
    ``Function([[A, B], [B, A]])`` joins recorded values into a block matrix.

    Attributes
    ----------
    x
        The value. For independent and dependent variables, it is that of the last replay.
    xbar
        For independent and dependent variables, the adjoint after `CGraph.pullback`.
    """

    __slots__ = ("origin", "replayed", "xbar")

    origin: int
    replayed: Any
    xbar: Any

    def __new__(cls, x: Any) -> Self:
        if _holds_function(x):
            return _join_blocks(x)[0].copy()
        cgraph = _RECORDING.get()
        if cgraph is None:
            raise RuntimeError("no graph is recording: create a CGraph() first, or call its trace_on()")
        value = as_numbers(x, "the value of a Function").copy()
        variable = cls.at(cgraph.graph, cgraph.graph.source(value), value)
        # An assignment moves `slot` on, but the variable that a replay sets stays where it is.
        variable.origin = variable.slot
        cgraph.variables.append(variable)
        return variable

    def __init__(self, x: Any) -> None:
        pass

    @property
    def x(self) -> Any:
        """The value."""
        self.refresh()
        slot, value = getattr(self, "replayed", (None, None))
        return value if slot == self.slot else self.lend()


def _holds_function(x: Any) -> bool:
    return any(map(_holds_function, x)) if isinstance(x, list | tuple) else isinstance(x, Function)


def _join_blocks(blocks: Any, depth: int = 0) -> tuple[Any, int]:
    """Join nested lists as `numpy.block` does, and return the result with the number of levels that were joined."""
    if not isinstance(blocks, list | tuple):
        block = ops.asarray(blocks)
        return block.reshape((1,) * (depth - block.ndim) + block.shape), 0
    parts, levels = zip(*(_join_blocks(block, depth + 1) for block in blocks), strict=True)
    if len(set(levels)) > 1:
        raise ValueError("the lists of blocks must all be nested to the same depth")
    return ops.concatenate(parts, axis=-1 - levels[0]), levels[0] + 1


def _constant(value: Any) -> Any:
    """Return a constant polynomial as a plain array, which suits a replay at any degree."""
    if isinstance(value, UTPM) and not value.data[1:].any() and (value.data[0] == value.data[0, 0]).all():
        return value.data[0, 0]
    return value


class CGraph:
    """A computational graph. Creating one starts to record the operations on every new `Function` in this thread.

    Attributes
    ----------
    independentFunctionList
        The variables that a replay sets. If it is left empty: every ``Function(x)``, in the order they were made.
    dependentFunctionList
        The results. If it is left empty: the value that was computed last.

    Examples
    --------
    >>> cg = CGraph()
    >>> x = Function([1.0, 2.0])
    >>> y = x[0] * x[1] ** 2
    >>> cg.independentFunctionList, cg.dependentFunctionList = [x], [y]
    >>> cg.trace_off().gradient([3.0, 2.0])
    array([ 4., 12.])
    """

    def __init__(self) -> None:
        # A replay may be on polynomials of any degree, so transforms that are recorded here must do without their own.
        self.graph = Graph(degree=math.inf, keeps_values=False, guarded=True)
        self.variables: list[Function] = []
        self.independentFunctionList: list[Function] = []
        self.dependentFunctionList: list[Function] = []
        self._point: list[Any] | None = None
        self.trace_on()

    def trace_on(self) -> Self:
        """Make this the graph to which ``Function(x)`` adds variables."""
        _RECORDING.set(self)
        return self

    def trace_off(self) -> Self:
        """Stop adding variables to this graph."""
        if _RECORDING.get() is self:
            _RECORDING.set(None)
        return self

    def pushforward(self, x_list: Sequence[Any]) -> None:
        """Replay the graph on new values of the independent variables: numbers, arrays, or UTPMs of any degree.

        The results are in the attribute `x` of the dependent variables.

        Raises
        ------
        ValueError
            If a comparison that steered the recorded program has another outcome at this point.
        """
        point = [value.copy() for value in self._checked(x_list)]
        values = self.function(point)
        self._point = point
        for variable, value in zip(self._independents(), point, strict=True):
            variable.replayed = (variable.origin, value.copy())
        for result, value in zip(self.dependentFunctionList, values, strict=False):
            result.replayed = (result.slot, value)

    def function(self, x_list: Sequence[Any]) -> list[Any]:
        """Return the values of the dependent variables for new values of the independent ones."""
        point = self._checked(x_list)
        return [value.copy() for value in replay(self._program(), point)]

    def pullback(self, xbar_list: Sequence[Any]) -> None:
        """Pull adjoints of the dependent variables back, at the last `pushforward` or else at the recorded point.

        The results are in the attribute `xbar` of the independent variables.
        """
        variables = self._independents()
        point = self._point or [self.graph.nodes[variable.origin].result for variable in variables]
        program = trace(lambda *values: self.function(values), point)
        if len(xbar_list) != len(program.values):
            raise ValueError(f"expected {len(program.values)} adjoint(s), one for each result, not {len(xbar_list)}")
        seeds = [as_direction(bar, value, "an adjoint") for bar, value in zip(xbar_list, program.values, strict=True)]
        bars = pull_back(program, seeds)
        for result, seed in zip(self.dependentFunctionList, seeds, strict=False):
            result.xbar = seed
        for variable, bar in zip(variables, bars, strict=True):
            variable.xbar = bar

    def gradient(self, x: Any) -> Any:
        """Return the gradient of the only dependent variable, a scalar.

        Parameters
        ----------
        x
            A list with a value for each independent variable, which gives a list of gradients; or, if there is only
            one, its value.
        """
        variables = self._independents()
        if len(variables) == 1 and as_numbers(x, "x").shape == variables[0].shape:
            return self.gradient([x])[0]
        if len(self.dependentFunctionList) > 1:
            raise ValueError(f"a gradient needs one dependent variable, not {len(self.dependentFunctionList)}")
        point = self._checked(x)
        return list(grad(lambda *values: self.function(values)[0], range(len(point)))(*point))

    def plot(self, filename: str | os.PathLike[str] | None = None, method: str = "dot", orientation: str = "TB") -> str:
        """Draw the graph with Graphviz, and return its DOT text.

        Parameters
        ----------
        filename
            Where to write it, if anywhere. The suffix is the format: ``.svg``, ``.png``, ``.pdf``, or ``.dot``, which
            needs no Graphviz.
        method
            The layout engine, such as ``"dot"`` or ``"circo"``.
        orientation
            ``"TB"``, ``"LR"``, ``"BT"`` or ``"RL"``.
        """
        text = to_dot(self._program(), orientation)
        if filename is not None:
            render(text, filename, method)
        return text

    def _independents(self) -> list[Function]:
        variables = self.independentFunctionList or self.variables
        if not all(hasattr(variable, "origin") and variable.graph is self.graph for variable in variables):
            raise ValueError("each independent variable must have been made by Function(x) while this graph recorded")
        return variables

    def _checked(self, x_list: Sequence[Any]) -> list[Any]:
        variables = self._independents()
        if not isinstance(x_list, list | tuple) or len(x_list) != len(variables):
            raise ValueError(f"expected a list of {len(variables)} value(s), one for each independent variable")
        point = [as_numbers(x, "the value of a variable") for x in x_list]
        for value, variable in zip(point, variables, strict=True):
            if value.shape != variable.shape:
                raise ValueError(f"a variable was recorded with shape {variable.shape}, and cannot take {value.shape}")
        return point

    def _program(self) -> Program:
        if not self.graph.nodes:
            raise ValueError("the graph is empty: compute with Function(x) while it records")
        if not all(
            isinstance(result, Function) and result.graph is self.graph for result in self.dependentFunctionList
        ):
            raise ValueError("each dependent variable must be a Function that was computed in this graph")
        outputs = tuple(locate(result, self.graph)[0] for result in self.dependentFunctionList)
        inputs = tuple(variable.origin for variable in self._independents())
        nodes = [node if node.op else node._replace(result=_constant(node.result)) for node in self.graph.nodes]
        return Program(nodes, inputs, outputs or (self._last_result(),), ())

    def _last_result(self) -> int:
        return max(slot for slot, node in enumerate(self.graph.nodes) if node.op is not guard)


def gradient(cg: CGraph, x_list: Any) -> Any:
    """Return the gradient of a recorded function at a new point, as `CGraph.gradient` does."""
    return cg.gradient(x_list)
