"""Give every buffer of a scheduled program its place."""

from __future__ import annotations

import math
from collections import defaultdict

from symutp.fusion.ir.calls import Opaque, Place
from symutp.fusion.ir.plan import Lowered, Plan, Step, buffers_of, regions_of
from symutp.fusion.ir.tasks import PythonCall
from symutp.fusion.ir.terms import Buffer

_ALIGNMENT = 16


def lay_out(lowered: Lowered, steps: list[Step]) -> Plan:
    """Return the plan that runs these steps."""
    touched = [[region.buffer for region in regions_of(step)] for step in steps]
    constants = list(dict.fromkeys(buffer for buffers in touched for buffer in buffers if buffer.role == "constant"))
    for array, buffer in enumerate([*buffers_of(lowered.inputs), *constants, *buffers_of(lowered.outputs)], 1):
        buffer.place = (array, 0)
    arena_size = _allocate([*touched, [lowered.flag] if lowered.flag else []])
    _release_opaque_values(steps, lowered.outputs)
    flag = lowered.flag.whole() if lowered.flag else None
    return Plan(lowered.graph.dtype, steps, lowered.inputs, constants, lowered.outputs, arena_size, flag)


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
                free[sizes[buffer]].append(buffer.whole().located()[1])
    return end


def _rounded(size: int) -> int:
    return size if size == 1 else -(-size // _ALIGNMENT) * _ALIGNMENT


def _release_opaque_values(steps: list[Step], outputs: list[Place]) -> None:
    calls = [step.call for step in steps if isinstance(step, PythonCall)]
    last = {operand: call for call in calls for operand in call.operands if isinstance(operand, Opaque)}
    for operand, call in last.items():
        if not any(operand is output for output in outputs):
            call.released.append(operand)
