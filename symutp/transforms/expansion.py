"""Forward mode: the Taylor coefficients of a function along straight lines.

The function is traced once and replayed on polynomials. It never sees them, so two forward transforms cannot confuse
their perturbations. Where polynomials would meet polynomials, the transform of lower degree uses reverse sweeps.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from symutp import ops
from symutp.core.types import Function, Plain, Value
from symutp.ops.layout import is_complex
from symutp.tracing import Program, Traced, pull_back, replay, trace, trace_for_pullback
from symutp.tracing.graph import ACTIVE
from symutp.tracing.kinks import may_have_kinks, on_one_side
from symutp.tracing.polynomials import is_polynomial, pack, unpack
from symutp.tracing.replay import peak_size
from symutp.tracing.rewriting import further_orders, rewritten
from symutp.tracing.stillness import has_root_of_zero, held_still, may_have_roots, roots_in
from symutp.tracing.traced import enclosing_graphs
from symutp.tracing.transposition import tangent_map
from symutp.transforms.chunks import in_chunks
from symutp.transforms.workers import Workers, distribute, one_thread

_LOCAL = Workers()


class Expansion:
    """A function of one array, ready to be expanded about `x` up to a degree.

    Parameters
    ----------
    direction
        The only direction that will be asked for, if there is just one. No intermediate values are kept then.
    workers
        Where many directions are computed.

    Attributes
    ----------
    value
        The function's value.
    direct
        Whether polynomials are used, rather than reverse sweeps.
    """

    def __init__(
        self, function: Function, x: Value, degree: int, direction: Value | None = None, workers: Workers = _LOCAL
    ) -> None:
        self.workers = workers
        self.function, self.x, self.degree, self._direction = function, x, degree, direction
        free = degree > _enclosing_degree(x) and not is_polynomial(x) and not is_polynomial(direction)
        self._kept = direction is None or not free
        self.program = trace(lambda x: [function(x)], [x], degree=degree, keeps_values=self._kept)
        (self.value,) = self.program.values
        self._nests = unpack in self.program.operations
        self.direct = free and not self._nests and not is_polynomial(self.value)
        self._is_held = not self.direct
        if self.direct and (self._kept or ACTIVE.get()):
            self._prepare()

    def _prepare(self) -> None:
        """Mend what no NaN of a series would show: a needless tie, or a fault in the derivatives of the series."""
        has_roots, has_kinks = bool(roots_in(self.program)), may_have_kinks(self.program)
        if not (has_roots or has_kinks):
            return
        is_nested = further_orders(self.program) > 0
        if is_nested:
            self._keep_values()
        if has_roots and self._kept and has_root_of_zero(self.program):
            self.hold_still()
        if has_kinks and is_nested:
            self.program = on_one_side(self.program, degree=self.degree)

    def _keep_values(self) -> None:
        if not self._kept:
            self.program, self._kept = rewritten(self.program, {}, self.degree), True

    def hold_still(self) -> bool:
        """Take the elements that no input moves for constants from now on. Return whether that changes anything."""
        if self._is_held:
            return False
        self._keep_values()
        before, self._is_held = self.program, True
        self.program = held_still(before, self.degree)
        return self.program is not before

    def along(self, directions: Value) -> Value:
        """Return the coefficients of f(x + t v) for each row v of `directions`, in the shape (degree + 1, P, ...)."""
        if not self.direct:
            lines = [ops.stack(self._by_sweeps(directions[row])) for row in range(directions.shape[0])]
            return ops.stack(lines, axis=1)
        layout = (self.degree + 1, directions.shape[0])
        base = ops.broadcast_to(self.x, shape=(1, *directions.shape))
        higher = np.zeros((self.degree - 1, *directions.shape), directions.dtype)
        line = pack(ops.concatenate([base, directions[None], higher]))
        series = unpack(replay(self.program, [line])[0], layout=layout)
        if not self._is_held and self._fails_at_a_root(series[-1]) and self.hold_still():
            return unpack(replay(self.program, [line])[0], layout=layout)
        return series

    def _fails_at_a_root(self, last: Value) -> bool:
        if ACTIVE.get():  # A compiled function would repeat the test of the values at every call.
            return bool(roots_in(self.program)) and not ops.all_finite(last)
        return may_have_roots(self.program) and not ops.all_finite(last) and bool(roots_in(self.program))

    def derivative(self) -> Value:
        """Return the derivative of this degree along a direction of ones."""
        step, factor = _step_for(self.degree)
        return self.along(np.full((1, *self.x.shape), step, self.x.dtype))[-1, 0] * factor

    def mixed(self, directions: Plain) -> Value:
        """Return the derivative along each row of `directions` in turn, by reverse sweeps alone."""
        function = self.function
        for direction in directions:
            function = partial(_directional, function, direction)
        return function(self.x)

    def highest(self, directions: Callable[[range], Value], count: int) -> Value:
        """Return the last coefficient along each of `count` directions, which are made a range at a time."""
        return self.in_chunks(partial(_highest, directions), count)

    def in_chunks(self, evaluate: Callable[[Expansion, range], Value], count: int, least: int = 1) -> Value:
        """Return `evaluate(self, range(count))`, in pieces that fit into memory. Traced values stay local."""
        if self.workers.executor is None or ACTIVE.get() or isinstance(self.x, Traced):
            elements = (self.degree + 1) * (self.x.size + self.peak_size)
            return in_chunks(partial(evaluate, self), count, elements, self.workers.progress, least)
        return distribute(self.workers, partial(_in_worker, self.function, self.x, self.degree, evaluate, least), count)

    @cached_property
    def peak_size(self) -> int:
        """The most elements that a replay holds at once."""
        return peak_size(self.program)

    @cached_property
    def reversible(self) -> Program:
        """The program, in a form that reverse sweeps can use."""
        if self._kept and not self._nests:
            return self.program
        return trace_for_pullback(lambda x: [self.function(x)], [self.x], [self._direction])

    @cached_property
    def _tangent(self) -> Function:
        return _linearize(self.reversible)

    def _by_sweeps(self, direction: Value) -> list[Value]:
        if self.degree == 1:
            return [self.value, self._tangent(direction)]
        coefficients = [self.value]
        derivative: Function = lambda t: self.function(self.x + t * direction)  # noqa: E731
        real = np.finfo(self.x.dtype).dtype.type
        for order in range(1, self.degree + 1):
            derivative = partial(_directional, derivative, real(1))
            coefficients.append(derivative(real(0)) / math.factorial(order))
        return coefficients


def _highest(directions: Callable[[range], Value], expansion: Expansion, rows: range) -> Value:
    return expansion.along(directions(rows))[-1]


def _in_worker(
    function: Function, x: Value, degree: int, evaluate: Callable[[Expansion, range], Value], least: int, rows: range
) -> Value:
    expansion = Expansion(function, x, degree)  # This loads the libraries whose threads are then limited.
    with one_thread:
        return expansion.in_chunks(
            lambda _, part: evaluate(expansion, rows[part.start : part.stop]), len(rows), least
        ).copy()


def _enclosing_degree(x: Value) -> float:
    """Return the highest degree of the polynomials on which an enclosing graph will be replayed."""
    return max((graph.degree for graph in enclosing_graphs(x)), default=0)


def _step_for(order: int) -> tuple[float, float]:
    """Return a length s with s**order near order!, and order! / s**order.

    A coefficient along s is of the size of the derivative. Along 1 it would underflow long before the derivative does.
    """
    root = math.exp(math.lgamma(order + 1) / max(order, 1))
    # A power of two rounds nothing, but its own power can miss the factorial by 2**order.
    bits = max(order.bit_length() - 4, 1)
    mantissa, exponent = math.frexp(root)
    step = math.ldexp(math.floor(mantissa * 2**bits), exponent - bits)
    return step, float(math.factorial(order) / Fraction(step) ** order)


def _directional(function: Function, direction: Value, x: Value) -> Value:
    return _linearize(trace_for_pullback(lambda x: [function(x)], [x]))(direction)


def _linearize(program: Program) -> Function:
    """Return the map from a perturbation of a program's input to that of its output, made of reverse sweeps."""
    (value,) = program.values
    if value.shape == () and not is_complex(value):
        (gradient,) = pull_back(program, [value.dtype.type(1)])
        if is_complex(gradient):
            return lambda direction: ops.real(ops.sum(ops.conj(gradient) * direction))
        return lambda direction: ops.sum(gradient * direction) if gradient.shape else gradient * direction
    tangent = tangent_map(program)
    return lambda direction: tangent([direction])[0]
