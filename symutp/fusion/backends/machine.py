"""Set up the prebuilt machine to run a plan."""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable, Sequence
from types import ModuleType

import numpy as np

from symutp._generated.recurrences import ROUTINES
from symutp.core import UTPM
from symutp.core.types import Operand, Shape, Value
from symutp.fusion.backends.cython import Kernels
from symutp.fusion.backends.tape import as_tape
from symutp.fusion.ir.calls import Frame, Opaque, Place, Stored
from symutp.fusion.ir.plan import Group, Plan, Step, buffers_of, regions_of
from symutp.fusion.ir.tasks import Clear, KernelCall, Move, PythonCall
from symutp.fusion.ir.terms import Region, Task, broadcast_region
from symutp.matrices.kernels import Layout

_TILE = 256
_MOST_STEPS_SHOWN = 200


class Compiled:
    """A plan that can be called."""

    def __init__(self, plan: Plan) -> None:
        kernels = Kernels(plan)
        self._machine = _machine(plan, kernels.load())
        self._native_inputs = [position for position, place in enumerate(plan.inputs) if isinstance(place, Stored)]
        self._opaque_inputs = [(place, at) for at, place in enumerate(plan.inputs) if isinstance(place, Opaque)]
        self._readers = [_reader(place, plan.dtype) for place in plan.outputs]
        self._request, self._comments = kernels.request, _comments(plan.steps, kernels)

    def __call__(self, arrays: Sequence[Operand], values: Sequence[Operand]) -> list[Value] | None:
        """Return the outputs for the inputs' data and the inputs themselves, or None if this path does not hold."""
        if self._opaque_inputs:
            objects = {place: values[position] for place, position in self._opaque_inputs}
            frame = self._machine([arrays[position] for position in self._native_inputs], objects)
        else:
            frame = self._machine(arrays, {})
        return None if frame is None else [read(frame) for read in self._readers]

    def source(self) -> str:
        """Return the kernels, and the steps as comments."""
        return self._request.generate() + "\n\n# The steps:\n" + "".join(f"#   {line}\n" for line in self._comments)


def _machine(plan: Plan, addresses: dict[Group, int]) -> Callable[..., Frame | None]:
    module = importlib.import_module(f"symutp._generated.machine_{plan.dtype}")
    steps = [
        _group(module, step, addresses.get(step, 0)) if isinstance(step, Group) else _task(module, step, plan.dtype)
        for step in plan.steps
    ]
    return module.Machine(
        steps,
        plan.arena_size,
        [math.prod(buffer.shape) for buffer in buffers_of(plan.inputs)],
        [buffer.value for buffer in plan.constants],
        [buffer.shape for buffer in buffers_of(plan.outputs)],
        plan.flag.located()[1] if plan.flag else -1,
    )


def _group(module: ModuleType, group: Group, address: int) -> object:
    tape = module.Tape(*as_tape(group, module.OPCODES))
    if not group.shape:
        return tape
    regions = [broadcast_region(region, group.shape) for region in regions_of(group)]
    modes = ["read"] * (len(regions) - len(group.writes)) + [write.mode for write in group.writes]
    shape, strides = _collapsed(group.shape, [region.strides for region in regions])
    table = [
        (module.MODES[_refined(mode, shape, steps, module.LONGEST_PLAIN_SUM)], *region.located(), *steps)
        for mode, region, steps in zip(modes, regions, strides, strict=True)
    ]
    cost = sum(1 if term.op in ROUTINES else 0.05 if address else 0.3 for term in group.terms) + 0.2 * len(regions)
    return module.Group(tape, address, shape, table, cost)


def _task(module: ModuleType, task: Task, dtype: np.dtype[np.floating]) -> object:
    def layouts(regions: list[Region]) -> list[Layout]:
        return [Layout(x.shape, tuple(stride * dtype.itemsize for stride in x.strides), dtype) for x in regions]

    places = [region.located() for region in regions_of(task)]
    match task:
        case Clear():
            return module.Clear(places[0], math.prod(task.writes[0].shape))
        case Move():
            indexed, contiguous = places if task.mode == "load" else reversed(places)
            positions = np.ascontiguousarray(task.positions.ravel())
            return module.Move(module.OPCODES[task.mode], indexed, positions, contiguous)
        case KernelCall():
            call = task.operation.prepare(layouts(task.reads), layouts(task.writes), **task.params)
            return module.Matrices(call, places)
    assert isinstance(task, PythonCall)
    return module.Call(task.call)


def _comments(steps: list[Step], kernels: Kernels) -> list[str]:
    shown, hidden = steps[:_MOST_STEPS_SHOWN], len(steps) - _MOST_STEPS_SHOWN
    return [_comment(step, kernels) for step in shown] + [f"... and {hidden} more"] * (hidden > 0)


def _comment(step: Step, kernels: Kernels) -> str:
    match step:
        case Group(shape=()):
            return f"a tape of {len(step.terms)} scalar operations"
        case Group() if step in kernels.numbers:
            return f"fused_{kernels.numbers[step]} on shape {step.shape}"
        case Group(terms=[]):
            return f"a copy on shape {step.shape}"
        case Group():
            return f"a tape of {len(step.terms)} operations on shape {step.shape}"
        case Clear():
            return f"zeros of shape {step.writes[0].shape}"
        case Move():
            return f"{step.mode} {step.positions.size} indexed elements"
        case KernelCall():
            return f"the {step.operation.name} kernel on {' and '.join(str(x.shape[2:]) for x in step.reads)}"
    assert isinstance(step, PythonCall)
    return f"{step.call.name}, through Python"


def _collapsed(shape: Shape, strides: list[Shape]) -> tuple[list[int], list[list[int]]]:
    """Merge the axes along which every row steps evenly, and put a long one last."""
    axes: list[tuple[int, list[int]]] = []
    for axis, length in enumerate(shape):
        steps = [row[axis] for row in strides]
        if axes and axes[-1][1] == [step * length for step in steps]:
            axes[-1] = (axes[-1][0] * length, steps)
        elif length > 1:
            axes.append((length, steps))
    longest = max(range(len(axes)), key=lambda axis: axes[axis][0])
    if axes[-1][0] < 8 and axes[longest][0] > axes[-1][0]:
        axes.append(axes.pop(longest))
    return [length for length, _ in axes], [[steps[row] for _, steps in axes] for row in range(len(strides))]


def _refined(mode: str, shape: list[int], strides: list[int], longest: int) -> str:
    """Tell apart the ways to accumulate. A row that repeats its targets is a sum, and they are a whole buffer."""
    if mode != "accumulate":
        return mode
    if not any(strides):
        return "total"
    # Along the last axis, a whole tile is one addition.
    lengths = [*shape[:-1], -(-shape[-1] // _TILE)]
    additions = math.prod(length for length, stride in zip(lengths, strides, strict=True) if not stride)
    return "many" if additions > (longest if strides[-1] else 4) else mode


def _reader(place: Place, dtype: np.dtype[np.floating]) -> Callable[[Frame], Value]:
    if isinstance(place, Opaque):
        return lambda frame: value.copy() if hasattr(value := place.read(frame), "copy") else value
    array, _ = place.region.located()
    if place.is_polynomial:
        return lambda frame: UTPM(frame[array])
    if place.dtype != dtype:
        return lambda frame: frame[array].astype(bool)[()]
    return (lambda frame: frame[array]) if place.region.shape else (lambda frame: frame[array][()])
