"""Bring the kinks inside a solver's equations into the program that calls it.

Each differentiated value that the equations use is an operand of its own, even if two of them are one variable. So only
the whole program shows which sides of the kinks belong together.
"""

from __future__ import annotations

from abc import abstractmethod
from functools import partial

from symutp.core import Operation
from symutp.core.types import Value
from symutp.tracing.graph import Node, Program
from symutp.tracing.polynomials import unpack
from symutp.tracing.rewriting import rewritten


class Solver(Operation):
    """An operation that solves recorded equations."""

    @abstractmethod
    def is_at_kink(self, node: Node) -> bool:
        """Return whether the equations have a kink at a recorded solution."""

    @abstractmethod
    def unrolled(self, node: Node, *operands: Value, **params: object) -> Value:
        """Return the recorded solution, computed from the equations so that its derivatives are the same."""


def solvers_at_kinks(program: Program) -> dict[int, Solver]:
    """Return, by slot, the solvers that the outputs need and whose equations are at a kink."""
    if "implicit" not in program.names:
        return {}
    nodes = ((slot, program.nodes[slot]) for slot in program.last_uses)
    return {slot: node.op for slot, node in nodes if isinstance(node.op, Solver) and node.op.is_at_kink(node)}


def with_kinks_exposed(program: Program) -> Program:
    """Return a program for one sweep, in which no solver hides a kink. Equations may call further solvers."""
    while unpack not in program.operations and (solvers := solvers_at_kinks(program)):
        steps = {slot: partial(solver.unrolled, program.nodes[slot]) for slot, solver in solvers.items()}
        program = rewritten(program, steps, degree=1)  # With a degree, a sign is a step of the program too.
    return program
