"""Forward mode made of reverse sweeps: a pullback is linear in its seeds, and its own pullback is the tangent map."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from symutp.core.types import Value
from symutp.tracing.graph import Program
from symutp.tracing.reverse import pull_back
from symutp.tracing.rewriting import generic_array
from symutp.tracing.traced import trace


def tangent_map(program: Program) -> Callable[[Sequence[Value]], list[Value]]:
    """Return the map from perturbations of a program's inputs to those of its outputs."""
    # The seeds' values do not matter, but special ones could slip past a pullback's check that it is defined.
    seeds = [generic_array(value, position) for position, value in enumerate(program.values)]
    transposed = trace(lambda *seeds: pull_back(program, seeds), seeds)
    return lambda perturbations: pull_back(transposed, perturbations)
