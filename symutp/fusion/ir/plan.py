"""A program as a list of steps on memory that is laid out. It is all that a back end gets to see."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from symutp.core.types import Shape
from symutp.fusion.ir.calls import Place, Stored
from symutp.fusion.ir.terms import Buffer, Graph, Region, Task, Term, Write


class Lowered(NamedTuple):
    """A program as a graph, before it is put in order."""

    graph: Graph
    roots: list[Buffer | Task]
    """What must be computed."""
    inputs: list[Place]
    outputs: list[Place]
    flag: Buffer | None


@dataclass(eq=False)
class Group:
    """Terms of one shape, in an order to compute them in, and where some of them go."""

    shape: Shape
    terms: list[Term] = field(default_factory=list)
    writes: list[Write] = field(default_factory=list)

    def operands(self) -> dict[Term, Region]:
        """Return the terms that are read from memory, and where each lies."""
        members = set(self.terms)
        needed = [*(arg for term in self.terms for arg in term.args), *(write.term for write in self.writes)]
        return {term: term.spill or term.source for term in needed if term not in members and term.op != "constant"}


Step = Group | Task


class Plan(NamedTuple):
    """One path through a function, for arguments of fixed shapes.

    A call has a *frame* of arrays of `dtype`: number 0 is the arena, which holds the temporary buffers, and then come
    the stored inputs, the constants and the stored outputs. `Region.located` points into it.
    """

    dtype: np.dtype[np.floating]
    steps: list[Step]
    """In the order in which they run."""
    inputs: list[Place]
    constants: list[Buffer]
    outputs: list[Place]
    """One that is `Stored` is a whole buffer."""
    arena_size: int
    flag: Region | None
    """A number that is not zero in the end if a guard or a check has failed. The outputs then mean nothing."""


def regions_of(step: Step) -> list[Region]:
    """Return what a step reads, and then what it writes."""
    if isinstance(step, Task):
        return [*step.reads, *step.writes]
    return [*step.operands().values(), *(write.region for write in step.writes)]


def buffers_of(places: list[Place]) -> list[Buffer]:
    """Return the buffers of the places that are stored."""
    return [place.region.buffer for place in places if isinstance(place, Stored)]
