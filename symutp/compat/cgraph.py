"""`CGraph` and `Function`: record a program once, then replay it at other points and degrees."""

from __future__ import annotations

import dataclasses
import math
import os
import weakref
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, Self, cast

import numpy as np

from symutp.core import UTPM
from symutp.core.types import Value, ValueLike
from symutp.tracing import Program, Traced, pull_back, replay, trace
from symutp.tracing.drawing import render, to_dot
from symutp.tracing.graph import Graph, guard
from symutp.tracing.traced import locate
from symutp.transforms import grad, hessian, hvp, jacobian, jvp
from symutp.transforms.arguments import as_direction, as_numbers

_RECORDING: ContextVar[CGraph | None] = ContextVar("symutp_recording_cgraph", default=None)
_LOOSE: ContextVar[weakref.ref[CGraph] | None] = ContextVar("symutp_loose_cgraph", default=None)


class Function(Traced):
    """A value whose operations are recorded in a `CGraph`.

    ``Function(x)`` adds a variable with the value x, a number, an array or a UTPM, to the graph that is recording.
    ``Function([[A, B], [B, A]])`` joins recorded values into a block matrix.

    """

    __slots__ = ("origin",)

    origin: int
    graph: _Graph

    def __new__(cls, x: Any) -> Self:
        cgraph = _RECORDING.get()
        if isinstance(x, Function) and cgraph is not None and x.graph is not cgraph.graph:
            x = x.x
        if _holds_function(x):
            return cast(Self, np.block(x).copy())
        cgraph = cgraph or _loose_graph()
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
        """The value at the last `CGraph.pushforward`, or else at the recorded point."""
        self.refresh()
        return self.graph.owner._value_of(self)

    @property
    def xbar(self) -> Any:
        """The adjoint after `CGraph.pullback`."""
        return self.graph.owner._adjoint_of(self)

    @staticmethod
    def pushforward(func: Callable[..., Value], Fargs: Sequence[Value], Fkwargs: dict[str, Any] | None = None) -> Value:
        """Apply a function to recorded values."""
        return func(*Fargs, **(Fkwargs or {}))


class _Graph(Graph):
    __slots__ = ("owner",)

    owner: CGraph


def _loose_graph() -> CGraph:
    """Return the graph of the values that are made while none is recording. It lasts as long as they do."""
    reference = _LOOSE.get()
    cgraph = (reference and reference()) or CGraph().trace_off()
    _LOOSE.set(weakref.ref(cgraph))
    return cgraph


def _slot_as_input(variable: Function) -> int:
    return getattr(variable, "origin", variable.slot)


def _holds_function(x: object) -> bool:
    return any(map(_holds_function, x)) if isinstance(x, list) else isinstance(x, Function)


def _constant(value: Value) -> Value:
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
        self.graph = _Graph(degree=math.inf, keeps_values=False, guarded=True)
        self.graph.owner = self
        self.variables: list[Function] = []
        self.independentFunctionList: list[Function] = []
        self.dependentFunctionList: list[Function] = []
        self._point: list[Any] | None = None
        self._seeds: list[Any] = []
        self._values: dict[int, Any] = {}
        self._adjoints: dict[int, Any] = {}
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

    def pushforward(self, x_list: Sequence[ValueLike]) -> None:
        """Replay the graph on new values of the independent variables: numbers, arrays, or UTPMs of any degree.

        The results are in the attribute `x` of each `Function`.

        Raises
        ------
        ValueError
            If a comparison that steered the recorded program has another outcome at this point.
        """
        point = [value.copy() for value in self._checked(x_list)]
        values = dict(zip(self._program().outputs, self.function(point), strict=True))
        self._point, self._values, self._seeds, self._adjoints = point, values, [], {}

    def function(self, x_list: Sequence[ValueLike]) -> list[Value]:
        """Return the values of the dependent variables for new values of the independent ones."""
        point = self._checked(x_list)
        return [value.copy() for value in replay(self._program(), point)]

    def pullback(self, xbar_list: Sequence[ValueLike]) -> None:
        """Pull adjoints of the dependent variables back, at the last `pushforward` or else at the recorded point.

        The results are in the attribute `xbar` of each `Function`.
        """
        program = self._program()
        if len(xbar_list) != len(program.outputs):
            raise ValueError(f"expected {len(program.outputs)} adjoint(s), one for each result, not {len(xbar_list)}")
        self._adjoints = dict(zip(program.inputs, self._pulled(program, self._current(), xbar_list), strict=True))
        self._seeds = list(xbar_list)

    def _pulled(self, program: Program, point: list[Value], bars: Sequence[ValueLike]) -> list[Value]:
        recorded = trace(lambda *values: replay(program, values), point)
        seeds = [as_direction(bar, value, "an adjoint") for bar, value in zip(bars, recorded.values, strict=True)]
        return pull_back(recorded, seeds)

    def _current(self) -> list[Value]:
        return self._point or [
            self.graph.nodes[variable.origin].result if hasattr(variable, "origin") else variable.lend()
            for variable in self._independents()
        ]

    def _value_of(self, variable: Function) -> Value:
        if self._point is None:
            return variable.lend()
        if variable.slot not in self._values:
            program = dataclasses.replace(self._program(), outputs=(variable.slot,))
            self._values[variable.slot] = replay(program, self._point)[0].copy()
        return self._values[variable.slot]

    def _adjoint_of(self, variable: Function) -> Value:
        if not self._seeds:
            raise AttributeError("there is no xbar until CGraph.pullback has run at this point")
        program, slot = self._program(), _slot_as_input(variable)
        if slot not in self._adjoints:
            # Cutting the graph at a value makes it one more input, with the same adjoint.
            (value,) = replay(dataclasses.replace(program, outputs=(slot,)), self._current())
            value = self.graph.nodes[slot].result if self._point is None and hasattr(variable, "origin") else value
            cut = dataclasses.replace(program, inputs=(*program.inputs, slot))
            self._adjoints[slot] = self._pulled(cut, [*self._current(), value], self._seeds)[-1]
        return self._adjoints[slot]

    def gradient(self, x: Any) -> Any:
        """Return the gradient of the only dependent variable, a scalar. Of a complex one, it is `symutp.jacobian`.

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
        is_real = not self.dependentFunctionList or self.dependentFunctionList[0].dtype.kind != "c"
        transform = grad if is_real else jacobian
        return list(transform(lambda *values: self.function(values)[0], range(len(point)))(*point))

    def jacobian(self, x: ValueLike) -> Value:
        """Return the Jacobian, with one row for a scalar function. These drivers need one variable of each kind."""
        matrix = jacobian(self._of_one)(x)
        return matrix[None] if matrix.ndim == 1 == np.ndim(x) else matrix

    def hessian(self, x: ValueLike) -> Value:
        """Return the Hessian of a scalar function."""
        return hessian(self._of_one)(x)

    def jac_vec(self, x: ValueLike, v: ValueLike) -> Value:
        """Return J v."""
        return jvp(self._of_one)(x, v)

    def vec_jac(self, w: ValueLike, x: ValueLike) -> Value:
        """Return wᵀ J."""
        return grad(self._weighted)(x, w)

    def hess_vec(self, x: ValueLike, v: ValueLike) -> Value:
        """Return H v for a scalar function."""
        return hvp(self._of_one)(x, v)

    def vec_hess(self, w: ValueLike, x: ValueLike) -> Value:
        """Return the Hessian of wᵀ f."""
        return hessian(self._weighted)(x, w)

    def vec_hess_vec(self, w: ValueLike, x: ValueLike, v: ValueLike) -> Value:
        """Return the product of that Hessian with v."""
        return hvp(self._weighted)(x, v, w)

    def _of_one(self, x: Value) -> Value:
        first, *others = self.function([x])
        if others:
            raise ValueError(f"expected one dependent variable, not {len(others) + 1}")
        return first

    def _weighted(self, x: Value, w: Value) -> Value:
        value = self._of_one(x)
        return np.sum(value * np.reshape(w, value.shape))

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
        if not all(isinstance(variable, Function) and variable.graph is self.graph for variable in variables):
            raise ValueError("each independent variable must be a Function of this graph")
        return variables

    def _checked(self, x_list: Sequence[ValueLike]) -> list[Value]:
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
        inputs = tuple(map(_slot_as_input, self._independents()))
        nodes = [node if node.op else node._replace(result=_constant(node.result)) for node in self.graph.nodes]
        return Program(nodes, inputs, outputs or (self._last_result(),), ())

    def _last_result(self) -> int:
        return max(slot for slot, node in enumerate(self.graph.nodes) if node.op is not guard)


def gradient(cg: CGraph, x_list: Any) -> Any:
    """Return the gradient of a recorded function at a new point, as `CGraph.gradient` does."""
    return cg.gradient(x_list)
