"""Reverse mode: record a function, and pull adjoints back through it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from symutp.core import OPERATIONS, UTPM
from symutp.core.types import Shares, Value
from symutp.ops import all_finite
from symutp.tracing.claims import claim, with_checked_claims
from symutp.tracing.graph import ACTIVE, Program, forgiving
from symutp.tracing.masks import masked_sweep
from symutp.tracing.polynomials import is_polynomial, unpack
from symutp.tracing.sweep import Sweep
from symutp.tracing.traced import trace

_WHERE = OPERATIONS["where"]


def trace_for_pullback(
    function: Callable[..., Sequence[Value]], arguments: Sequence[Value], seeds: Shares = ()
) -> Program:
    """Record a function for `pull_back`. Give the seeds if they may be polynomials."""
    program = trace(function, arguments)
    if unpack in program.operations and any(map(is_polynomial, (*program.values, *seeds))):
        # The caller's polynomials would meet those of a forward transform inside. This makes it do without them.
        return trace(function, arguments, degree=math.inf)
    return program


def pull_back(program: Program, seeds: Shares) -> list[Value]:
    """Return the adjoint of each input, given that of each output (None for zero).

    Adjoints pair with perturbations through Re sum(conj(bar) * dx).
    """
    return _pull_back(with_checked_claims(program, _pull_back) if claim in program.operations else program, seeds)


def _pull_back(program: Program, seeds: Shares) -> list[Value]:
    with np.errstate(invalid="ignore", divide="ignore"):
        # An enclosing derivative may be infinite in a dead branch although this one is finite.
        if _WHERE in program.operations and any(graph.degree or not graph.guarded for graph in ACTIVE.get()):
            bars = masked_sweep(program, seeds)
        else:
            bars = _unmasked_sweep(program, seeds) or masked_sweep(program, seeds)
    inputs = [program.nodes[slot].result for slot in program.inputs]
    return [_complete(bar, value) for bar, value in zip(bars, inputs, strict=True)]


def _unmasked_sweep(program: Program, seeds: Shares) -> list[Value | None] | None:
    """Return the adjoints, or None if an infinite derivative or a tie may have come from entries that nothing reads."""
    try:
        with forgiving(np.linalg.LinAlgError):
            bars = Sweep(program).run(seeds)
    except np.linalg.LinAlgError:
        return None
    return bars if all(bar is None or all_finite(bar) for bar in bars) else None


def _complete(bar: Value | None, value: Value) -> Value:
    """Return an adjoint as an array of its own, which is a polynomial if its input is."""
    bar = np.zeros(value.shape, value.dtype) if bar is None else bar.copy()
    if not isinstance(bar, np.ndarray | np.generic):
        # `su.jit` drops the products of an adjoint that is zero by structure. The + makes that an ordinary number.
        return +bar if any(graph.guarded for graph in ACTIVE.get()) else bar
    return UTPM(unpack(bar, layout=value.data.shape[:2])) if isinstance(value, UTPM) else np.asarray(bar)[()]
