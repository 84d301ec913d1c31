"""Run a recorded program on other values: plain, polynomial or traced."""

from __future__ import annotations

from collections.abc import Sequence

from symutp import ops
from symutp.core.types import Value
from symutp.tracing.buffers import write
from symutp.tracing.graph import CONSTANT, Program, item


def replay(program: Program, arguments: Sequence[Value]) -> list[Value]:
    """Return the outputs of a program for new inputs.

    Only what the outputs and guards need is computed, and each value is dropped after its last use.
    """
    nodes, last_uses = program.nodes, program.last_uses
    values = dict(zip(program.inputs, arguments, strict=True))
    owned: set[int] = set()
    for slot in last_uses:
        op, parents, recorded, params, result = nodes[slot]
        if op is None or slot in values:
            values.setdefault(slot, result)
            continue
        operands = [recorded[k] if parent == CONSTANT else values[parent] for k, parent in enumerate(parents)]
        if op is item:
            result = item.plain(*operands, **params)
        elif op is ops.assigned:
            target = parents[0]
            free = target in owned and last_uses[target] == slot and target != parents[1]
            result = write(operands[0], params["index"], operands[1], free)
            owned.add(slot)
        else:
            result = op(*operands, **params)
            if op is ops.getitem and parents[0] in owned:
                result = result.copy()
            elif owned:
                owned.difference_update(parents)  # the result may share their memory
        values[slot] = result
        for parent in parents:
            if parent != CONSTANT and last_uses[parent] == slot:
                values.pop(parent, None)
                owned.discard(parent)
    return [values[slot] for slot in program.outputs]


def peak_size(program: Program) -> int:
    """Return the most elements that a replay holds at once. The program must have kept its values."""
    released: dict[int, int] = {}
    held = peak = 0
    for slot, last_use in program.last_uses.items():
        size = getattr(program.nodes[slot].result, "size", 0)
        held += size
        peak = max(peak, held)
        released[last_use] = released.get(last_use, 0) + size
        held -= released.pop(slot, 0)
    return peak
