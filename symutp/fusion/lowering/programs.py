"""Turn a traced program into a graph of terms, buffers and tasks."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from symutp import ops
from symutp.core import UTPM
from symutp.core.types import Shape
from symutp.fusion.ir.calls import Call, Opaque, Place, Stored, kind_of
from symutp.fusion.ir.plan import Lowered, buffers_of
from symutp.fusion.ir.tasks import PythonCall
from symutp.fusion.ir.terms import GRAPH, ZERO, Buffer, Graph, Task, broadcast_region
from symutp.fusion.lowering import kernel_calls, movement, rules, series
from symutp.fusion.lowering.series import Series, plain
from symutp.fusion.lowering.tensors import (
    Dense,
    Tensor,
    apply,
    contiguous,
    filled,
    from_array,
    from_region,
    initial_phase,
)
from symutp.matrices.kernels import MatrixOperation
from symutp.ops.elementwise import ElementaryFunction
from symutp.tracing import Node, Program, trace
from symutp.tracing.graph import CONSTANT, guard, item
from symutp.tracing.kinks import are_equal, meet
from symutp.tracing.recording import is_inexact

Value = Any
"""A `Series`, an `Opaque`, or a tuple of them."""

# On plain values, these tests are those of other names.
_AT_BASE = {meet: "has_equal_entry", are_equal: "equal"}
_MOST_ELEMENTS = 2**31 - 1
_MOST_AXES = 28  # Some of NumPy's iterators take 32.


def lower(program: Program, dtype: np.dtype[np.floating], is_careful: bool) -> Lowered:
    """Return a program as a graph in one working precision.

    Compiled code gives up at a singular point or a tie. If it `is_careful`, it leaves the operations on polynomials
    that have any to their usual kernels.
    """
    token = GRAPH.set(Graph(dtype))
    try:
        with np.errstate(all="ignore"):
            return _Lowering(dtype, is_careful).of(program)
    finally:
        GRAPH.reset(token)


class _Lowering:
    def __init__(self, dtype: np.dtype[np.floating], is_careful: bool) -> None:
        self.dtype, self._is_careful, self._doubts_zeros = dtype, is_careful, False
        self.roots: list[Buffer | Task] = []
        self._checks: list[Tensor] = []

    def of(self, program: Program) -> Lowered:
        inputs = [self._destination(program.nodes[slot].result, "input") for slot in program.inputs]
        for buffer in buffers_of(inputs):
            buffer.complete()
        results = self._run(program, list(map(self._contents, inputs)))
        outputs = [self._output(*pair) for pair in zip(results, program.values, strict=True)]
        return Lowered(GRAPH.get(), self.roots, inputs, outputs, self._flag())

    def check(self, failed: Tensor) -> None:
        """Make the compiled function give up if any element is not zero."""
        self._checks.append(failed)

    def _flag(self) -> Buffer | None:
        flag = Buffer(())
        writes = [
            write
            for x in self._checks
            if x.size
            for write in x.writes(broadcast_region(flag.whole(), x.shape), "accumulate")
        ]
        writes = [write for write in dict.fromkeys(writes) if write.term.source != 0]
        if writes:
            self.roots.append(flag.complete(initial_phase(flag, Dense(ZERO)), writes).buffer)
        return flag if writes else None

    def _is_native(self, value: Any) -> bool:
        if getattr(value, "ndim", 0) > _MOST_AXES:
            return False
        if isinstance(value, UTPM):
            is_short = value.degree < movement.MOST_ROWS
            return value.dtype == self.dtype and is_short and 0 < value.data.size <= _MOST_ELEMENTS
        is_numpys = isinstance(value, np.ndarray | np.generic)
        return is_numpys and value.dtype in (self.dtype, bool) and value.size <= _MOST_ELEMENTS

    def _constant(self, value: Any) -> Value:
        if isinstance(value, UTPM):
            return self._constant_polynomial(value) if self._is_native(value) else Opaque(constant=value)
        if np.asarray(value).dtype.kind not in "biuf" or np.size(value) > _MOST_ELEMENTS:
            return Opaque(constant=value)
        return plain(from_array(value))

    def _constant_polynomial(self, value: UTPM) -> Series:
        """Its zeros may be those of a seed, or an accident, as the slope of t² at 0. Then exp(log(t²) / 2) has none."""
        packed = series.pack(from_array(value.data))
        if self._is_careful:
            return packed._replace(coefficients=list(map(movement.with_plain_zeros, packed.coefficients)))
        self._doubts_zeros |= not value.data[1:].all()
        return packed

    def _elementwise(self, op: ElementaryFunction, shape: Shape, operands: list[Series]) -> Series | None:
        """Run a recurrence, and give up where it has divided a doubtful zero by zero."""
        divisors = GRAPH.get().dropped_divisors
        divisors.clear()
        result = rules.elementwise(op, self.check, shape, *operands)
        for term in dict.fromkeys(divisors) if self._doubts_zeros and any(x.directions for x in operands) else ():
            self.check(apply("equal", Dense(term, term.shape), 0))
        return result

    def _run(self, program: Program, arguments: Sequence[Value]) -> list[Value]:
        values: dict[int, Value] = dict(zip(program.inputs, arguments, strict=True))
        for slot in program.last_uses:
            node = program.nodes[slot]
            if node.op is None:
                is_native = self._is_native(node.result)
                values.setdefault(slot, self._constant(node.result) if is_native else Opaque(constant=node.result))
            elif node.op is item:
                values[slot] = values[node.parents[0]][node.params["position"]]
            elif not is_idle_guard(node, program):
                given = [None if parent == CONSTANT else values[parent] for parent in node.parents]
                values[slot] = (
                    self._accumulation(node, program, values) or self._native(node, given) or self._usual(node, given)
                )
        return [values[slot] for slot in program.outputs]

    def _accumulation(self, node: Node, program: Program, values: dict[int, Value]) -> Value:
        """Recognize ``a[i] = a[i] + b`` on a large part, with which reverse mode gathers adjoints."""
        if node.op is not ops.assigned or CONSTANT in node.parents or node.operands[1].size <= movement.SMALL:
            return None
        addition, index = program.nodes[node.parents[1]], node.params["index"]
        if addition.op is not ops.add or CONSTANT in addition.parents or not rules.is_basic(index):
            return None
        read, target, summand = program.nodes[addition.parents[0]], values[node.parents[0]], values[addition.parents[1]]
        if read.op is not ops.getitem or read.parents != node.parents[:1] or not rules.is_basic(read.params["index"]):
            return None
        if read.params["index"] != index or not (isinstance(target, Series) and isinstance(summand, Series)):
            return None
        if not target.directions and node.result.dtype == bool:
            return None
        return rules.assigned(self.check, target.shape, target, summand, index, "accumulate")

    def _native(self, node: Node, given: list[Value]) -> Value:
        op, result, params = node.op, node.result, node.params
        assert op is not None
        results = node.operands if op is guard else result if isinstance(result, tuple) else (result,)
        if not all(map(self._is_native, results)):
            return None
        operands = [
            self._constant(raw) if value is None else value for value, raw in zip(given, node.operands, strict=True)
        ]
        if not all(isinstance(operand, Series) for operand in operands):
            return None
        if not self._keeps_constants(node):
            return None
        if op is ops.assigned and result.dtype == bool:
            operands[1] = plain(apply("not_equal", operands[1].base, 0))
        if op is ops.positive:
            return rules.as_value(operands[0])
        if op is guard:
            self.check(apply("not_equal", operands[0].base, from_array(params["expected"])))
            return operands[0]
        is_delicate = getattr(op, "untie", None) or getattr(op, "singularity", None) or hasattr(op, "composition")
        if self._is_careful and is_delicate and any(operand.directions for operand in operands):
            return None
        if isinstance(op, MatrixOperation):
            if not all(np.size(raw) for raw in node.operands) or results[0].dtype == bool:
                return None
            if op.name == "matmul":
                return kernel_calls.multiply(op, result.shape, *operands)
            found = kernel_calls.call_kernel(op, operands, params, self.roots)
            return tuple(found) if isinstance(result, tuple) else found[0]
        is_arithmetic = isinstance(op, ElementaryFunction) or op.name == "scatter"
        if isinstance(result, tuple) or (result.dtype == bool and is_arithmetic):
            return None
        if isinstance(op, ElementaryFunction):
            return self._function(op, node, operands)
        rule = rules.RULES.get(_AT_BASE.get(op, op.name) if not any(x.directions for x in operands) else op.name)
        return rule and rule(self.check, result.shape, *operands, **params)

    def _function(self, op: ElementaryFunction, node: Node, operands: list[Series]) -> Series | None:
        """Run a function's recurrence, or inline the composition that defines it."""
        result = node.result
        composition = getattr(op, "composition", None)
        if composition is None:
            return self._elementwise(op, result.shape, operands)
        samples = [raw if isinstance(raw, UTPM) else np.asarray(raw, self.dtype) for raw in node.operands]
        (inlined,) = self._run(trace(lambda *x: [composition(*x)], samples, guarded=True), operands)
        if not isinstance(inlined, Series) or inlined.directions != max(x.directions for x in operands):
            return None
        return series.fitted(inlined.aligned(result.ndim), result.shape, operands)

    def _keeps_constants(self, node: Node) -> bool:
        """Tell whether rounding the constants to the working precision can change no truth value."""
        if self.dtype == np.float64 or node.op is None:
            return True
        if node.op.name == "where":
            operands = node.operands[:1]
        elif getattr(node.result, "dtype", None) == np.bool_:
            operands = node.operands
        else:
            return True
        # Beside an array of floats, NumPy itself rounds a Python number, unless it only asks whether that is zero.
        rounds = any(map(is_inexact, operands)) and not node.op.name.startswith("logical")
        return all(
            np.array_equal(np.asarray(x, self.dtype), np.asarray(x, float), equal_nan=True)
            for x in operands
            if not self._is_native(x) and not (rounds and type(x) in (int, float))
        )

    def _usual(self, node: Node, given: list[Value]) -> Value:
        assert node.op is not None
        operands = [
            Opaque(constant=raw) if value is None else self._source(value, raw)
            for value, raw in zip(given, node.operands, strict=True)
        ]
        call = Call(node.op.name, functools.partial(node.op, **node.params), operands)
        results = self._call(call, node.result if isinstance(node.result, tuple) else (node.result,), node.op.checks)
        return tuple(results) if isinstance(node.result, tuple) else results[0]

    def _call(self, call: Call, samples: tuple[Any, ...], is_root: bool) -> list[Value]:
        reads = [operand.region for operand in call.operands if isinstance(operand, Stored)]
        task = PythonCall(call, reads, tuple(x.task for x in call.operands if isinstance(x, Opaque) and x.task))
        call.results = [self._destination(sample, "temporary") for sample in samples]
        call.kinds = list(map(kind_of, samples))
        for place in call.results:
            if isinstance(place, Stored):
                task.writes.append(place.region.buffer.complete([task]))
            else:
                place.task = task
        self.roots.extend([task] * is_root)
        return list(map(self._contents, call.results))

    def _destination(self, sample: Any, role: str) -> Place:
        if not self._is_native(sample):
            return Opaque()
        is_polynomial = isinstance(sample, UTPM)
        buffer = Buffer(sample.data.shape if is_polynomial else sample.shape, role)
        return Stored(buffer.whole(), sample.dtype, is_polynomial)

    def _contents(self, place: Place) -> Value:
        if isinstance(place, Opaque):
            return place
        contents = from_region(place.region)
        return series.pack(contents, place.region) if place.is_polynomial else plain(contents)

    def _source(self, value: Value, sample: Any) -> Place:
        if isinstance(value, Opaque):
            return value
        if not isinstance(sample, UTPM):
            return Stored(value.base.dense().region(), sample.dtype, False)
        return Stored(value.stored or contiguous(series.unpack(value, sample.data.shape[:2])), sample.dtype, True)

    def _output(self, value: Value, sample: Any) -> Place:
        source = self._source(value, sample)
        if isinstance(source, Opaque):
            self.roots.extend(filter(None, [source.task]))
            return source
        region = source.region
        if (
            region.buffer.role != "temporary"
            or contiguous(from_region(region)).buffer is not region.buffer
            or np.prod(region.buffer.shape) != np.prod(region.shape)
        ):
            region = filled(region.shape, from_region(region))
        region.buffer.role, region.buffer.shape = "output", region.shape
        self.roots.append(region.buffer)
        return source._replace(region=region)


def is_idle_guard(node: Node, program: Program) -> bool:
    """The path that is taken when something is not finite is the careful one, which is right in any case."""
    return node.op is guard and program.nodes[node.parents[0]].op is ops.all_finite and not node.params["expected"]
