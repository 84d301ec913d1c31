"""Give the buffers their places, build the kernels, and set up the machine."""

from __future__ import annotations

import importlib
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from symutp._generated.recurrences import ROUTINES
from symutp.core import UTPM
from symutp.fusion.calls import Opaque, Stored
from symutp.fusion.listing import Listing, as_cython, as_tape, operands
from symutp.fusion.lowering import Lowering
from symutp.fusion.schedule import Group, schedule
from symutp.fusion.tensors import broadcast_region
from symutp.fusion.terms import GRAPH, Buffer, Graph, Region, Shape, Task
from symutp.loader import KernelRequest, load_kernel, settings
from symutp.loader.files import digest
from symutp.tracing import Program

# The C compiler takes about a millisecond for each. Groups past this budget run from their tapes.
_MOST_COMPILED_OPERATIONS = 2500
_ALIGNMENT = 16
_TILE = 256


class Compiled:
    """One path through a function, for arguments of fixed shapes and dtypes."""

    def __init__(self, program: Program, dtype: np.dtype[Any], is_careful: bool) -> None:
        graph = Graph(dtype)
        token = GRAPH.set(graph)
        try:
            with np.errstate(all="ignore"):
                lowered = Lowering(program, is_careful)
        finally:
            GRAPH.reset(token)
        steps = schedule(graph, lowered.roots)
        self._dtype, self._module = dtype, importlib.import_module(f"symutp._generated.machine_{dtype}")
        self._opaque_inputs = [
            (place, position) for position, place in enumerate(lowered.inputs) if isinstance(place, Opaque)
        ]
        self._native_inputs = [position for position, place in enumerate(lowered.inputs) if isinstance(place, Stored)]
        inputs, outputs = (
            [x.region.buffer for x in side if isinstance(x, Stored)] for side in (lowered.inputs, lowered.outputs)
        )
        touched = [[region.buffer for region in _regions(step)] for step in steps]
        constants = list(
            dict.fromkeys(buffer for buffers in touched for buffer in buffers if buffer.role == "constant")
        )
        for array, buffer in enumerate([*inputs, *constants, *outputs], 1):
            buffer.place = (array, 0)
        arena_size = _allocate([*touched, [lowered.flag] if lowered.flag else []])
        _release_opaque_values(steps, lowered.outputs)
        self._readers = [_reader(place, dtype) for place in lowered.outputs]
        self._listings, self._comments = self._choose_kernels(steps), list[str]()
        module = load_kernel(self._request()) if self._listings and settings.kernel_mode() != "generic" else None
        addresses = dict(zip(self._listings, module.KERNELS, strict=True)) if module else {}
        self._machine = self._module.Machine(
            [self._group(step, addresses) if isinstance(step, Group) else self._task(step) for step in steps],
            arena_size,
            [math.prod(buffer.shape) for buffer in inputs],
            [buffer.value for buffer in constants],
            [buffer.shape for buffer in outputs],
            _locate(lowered.flag.whole())[1] if lowered.flag else -1,
        )

    def __call__(self, arrays: list[Any], values: Sequence[Any]) -> list[Any] | None:
        """Return the outputs for the inputs' data and the inputs themselves, or None if this path does not hold."""
        if self._opaque_inputs:
            objects = {place: values[position] for place, position in self._opaque_inputs}
            frame = self._machine([arrays[position] for position in self._native_inputs], objects)
        else:
            frame = self._machine(arrays, {})
        return None if frame is None else [read(frame) for read in self._readers]

    def source(self) -> str:
        """Return the kernels, and the steps as comments."""
        shown = (
            self._comments
            if len(self._comments) <= 200
            else [*self._comments[:200], f"... and {len(self._comments) - 200} more"]
        )
        return self._request().generate() + "\n\n# The steps:\n" + "".join(f"#   {line}\n" for line in shown)

    def _choose_kernels(self, steps: Sequence[Group | Task]) -> dict[Listing, int]:
        """Number the listings that save most, within the budget."""
        elements: dict[Listing, int] = defaultdict(int)
        for step in steps:
            if isinstance(step, Group) and step.shape and 0 < len(step.terms) <= _MOST_COMPILED_OPERATIONS:
                elements[as_cython(step)] += math.prod(step.shape)
        chosen, left = set(), _MOST_COMPILED_OPERATIONS
        for listing in sorted(elements, key=lambda listing: -elements[listing]):
            if (cost := listing.operations + 3 * listing.rows + 20) <= left:
                chosen.add(listing)
                left -= cost
        return {listing: number for number, listing in enumerate(sorted(chosen))}

    def _request(self) -> KernelRequest:
        def generate() -> str:
            from symutp.codegen.environment import render

            used = [(name, arity) for name, arity in ROUTINES.items() if f"{name}(" in identity]
            return render("fused/kernels.pyx.j2", kernels=list(self._listings), routines=used, dtype=self._dtype.name)

        identity = repr(list(self._listings))
        return KernelRequest("fused", digest(identity, self._dtype.name), generate)

    def _group(self, group: Group, addresses: dict[Listing, int]) -> Any:
        module = self._module
        tape = module.Tape(*as_tape(group, module.OPCODES, _locate))
        if not group.shape:
            self._comments.append(f"a tape of {len(group.terms)} scalar operations")
            return tape
        listing = as_cython(group) if self._listings and len(group.terms) <= _MOST_COMPILED_OPERATIONS else None
        way = (
            f"fused_{self._listings[listing]}"
            if listing in self._listings
            else f"a tape of {len(group.terms)} operations"
            if group.terms
            else "a copy"
        )
        self._comments.append(f"{way} on shape {group.shape}")
        regions = [broadcast_region(region, group.shape) for region in _regions(group)]
        modes = ["read"] * (len(regions) - len(group.writes)) + [write.mode for write in group.writes]
        shape, strides = _collapsed(group.shape, [region.strides for region in regions])
        table = [
            (module.MODES[_refined(mode, shape, steps, module.LONGEST_PLAIN_SUM)], *_locate(region), *steps)
            for mode, region, steps in zip(modes, regions, strides, strict=True)
        ]
        address = addresses.get(listing, 0)  # type: ignore[arg-type]
        cost = sum(1 if term.op in ROUTINES else 0.05 if address else 0.3 for term in group.terms) + 0.2 * len(regions)
        return module.Group(tape, address, shape, table, cost)

    def _task(self, task: Task) -> Any:
        module, places = self._module, [_locate(region) for region in _regions(task)]
        if task.kind == "Clear":
            self._comments.append(f"zeros of shape {task.writes[0].shape}")
            return module.Clear(places[0], math.prod(task.writes[0].shape))
        if task.kind == "Move":
            mode, positions = task.detail
            self._comments.append(f"{mode} {positions.size} indexed elements")
            indexed, contiguous = places if mode == "load" else reversed(places)
            return module.Move(module.OPCODES[mode], indexed, np.ascontiguousarray(positions.ravel()), contiguous)
        if task.kind == "Matrices":
            self._comments.append(
                f"the {task.detail[0]} kernel on {' and '.join(str(x.shape[2:]) for x in task.reads)}"
            )
            return module.Matrices(task.detail[1], places)
        self._comments.append(f"{task.detail.name}, through Python")
        return module.Call(task.detail)


def _regions(step: Group | Task) -> list[Region]:
    if isinstance(step, Task):
        return [*step.reads, *step.writes]
    return [*operands(step).values(), *(write.region for write in step.writes)]


def _locate(region: Region) -> tuple[int, int]:
    assert region.buffer.place is not None
    array, offset = region.buffer.place
    return array, offset + region.offset


def _allocate(touched: list[list[Buffer]]) -> int:
    """Place each temporary buffer in the arena from its first step to its last, and return the arena's size."""
    last = {buffer: number for number, buffers in enumerate(touched) for buffer in buffers}
    free: dict[int, list[int]] = defaultdict(list)
    # Single numbers come first, where a tape's 32-bit offsets reach them and they need no padding.
    sizes = {buffer: _rounded(math.prod(buffer.shape)) for buffer in last if buffer.role == "temporary"}
    scalars, end = 0, _rounded(sum(size == 1 for size in sizes.values()) + 1)
    for number, buffers in enumerate(touched):
        temporaries = [buffer for buffer in dict.fromkeys(buffers) if buffer in sizes]
        for buffer in temporaries:
            if buffer.place is None and free[sizes[buffer]]:
                buffer.place = (0, free[sizes[buffer]].pop())
            elif buffer.place is None and sizes[buffer] == 1:
                buffer.place, scalars = (0, scalars), scalars + 1
            elif buffer.place is None:
                buffer.place, end = (0, end), end + sizes[buffer]
        for buffer in temporaries:
            if last[buffer] == number:
                free[sizes[buffer]].append(_locate(buffer.whole())[1])
    return end


def _rounded(size: int) -> int:
    return size if size == 1 else -(-size // _ALIGNMENT) * _ALIGNMENT


def _release_opaque_values(steps: Sequence[Group | Task], outputs: Sequence[Any]) -> None:
    calls = [step.detail for step in steps if isinstance(step, Task) and step.kind == "Call"]
    last = {operand: call for call in calls for operand in call.operands if isinstance(operand, Opaque)}
    for operand, call in last.items():
        if not any(operand is output for output in outputs):
            call.released.append(operand)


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


def _reader(place: Opaque | Stored, dtype: np.dtype[Any]) -> Any:
    if isinstance(place, Opaque):
        return lambda frame: value.copy() if hasattr(value := place.read(frame), "copy") else value
    array, _ = _locate(place.region)
    if place.is_polynomial:
        return lambda frame: UTPM(frame[array])
    if place.dtype != dtype:
        return lambda frame: frame[array].astype(bool)[()]
    return (lambda frame: frame[array]) if place.region.shape else (lambda frame: frame[array][()])
