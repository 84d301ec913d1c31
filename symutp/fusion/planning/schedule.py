"""Put the graph in order. Elementwise work of one shape that no buffer separates becomes one group.

Everything runs as late as it can, so that a value is computed in the group that uses it, and what nothing uses is never
reached. Stages count backwards from 0, the last.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable

from symutp.core.types import Shape
from symutp.fusion.ir.plan import Group, Step
from symutp.fusion.ir.terms import Buffer, Graph, Region, Task, Term, Write


def _trimmed(region: Region) -> Region:
    ones = len(list(itertools.takewhile((1).__eq__, region.shape)))
    return Region(region.buffer, region.offset, region.shape[ones:], region.strides[ones:]) if ones else region


def _need(term: Term, stage: int, shape: Shape) -> None:
    if term.op == "constant":
        return
    term.latest = min(term.latest, stage)
    term.stage = max(term.stage, stage + (term.shape != shape and term.op != "load"))


def schedule(graph: Graph, roots: Iterable[Buffer | Task]) -> list[Step]:
    """Return the steps in order."""
    groups: dict[tuple[int, Shape], Group] = {}
    stages: dict[int, list[Step]] = defaultdict(list)

    def group(stage: int, shape: Shape) -> Group:
        if (stage, shape) not in groups:
            stages[stage].append(groups.setdefault((stage, shape), Group(shape)))
        return groups[stage, shape]

    for root in roots:
        root.stage = 0
    for node in reversed(graph.nodes):
        stage = node.stage
        if stage < 0:
            continue
        if isinstance(node, Task):
            stages[stage].append(node)
            needed: list[Buffer | Task] = [*(region.buffer for region in node.reads), *node.after]
            for earlier in needed:
                earlier.stage = max(earlier.stage, stage + 1)
        elif isinstance(node, Buffer):
            for phase_stage, phase in enumerate(reversed(node.phases), stage):
                for writer in phase:
                    if isinstance(writer, Task):
                        writer.stage = max(writer.stage, phase_stage)
                    elif all(writer.region.shape):
                        region = _trimmed(writer.region)
                        group(phase_stage, region.shape).writes.append(Write(region, writer.term, writer.mode))
                        _need(writer.term, phase_stage, region.shape)
        elif node.op == "load":
            node.source.buffer.stage = max(node.source.buffer.stage, stage + 1)
        else:
            home = group(stage, node.shape)
            home.terms.append(node)
            if node.latest < stage:
                node.spill = Buffer(node.shape).whole()
                home.writes.append(Write(node.spill, node, "store"))
            for arg in node.args:
                _need(arg, stage, node.shape)
    for each in groups.values():
        each.terms.reverse()
    return [step for stage in sorted(stages, reverse=True) for step in stages[stage]]
