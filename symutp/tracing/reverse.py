"""Reverse mode: record a function, and pull adjoints back through it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from symutp.core import OPERATIONS, UTPM, Array
from symutp.core.types import Shares, Value
from symutp.ops import absolute, all_finite
from symutp.tracing.claims import claim, with_checked_claims
from symutp.tracing.graph import ACTIVE, Program, forgiving
from symutp.tracing.kinks import has_kink_at_tie, has_step_at_jump, meet, on_one_side
from symutp.tracing.masks import masked_sweep
from symutp.tracing.polynomials import is_polynomial, unpack
from symutp.tracing.recording import is_inexact
from symutp.tracing.rewriting import further_orders
from symutp.tracing.solvers import solvers_at_kinks, with_kinks_exposed
from symutp.tracing.stillness import has_root_of_zero, held_still, may_have_roots, roots_in
from symutp.tracing.sweep import Sweep
from symutp.tracing.traced import trace

_WHERE = OPERATIONS["where"]
# Without polynomials, the cost of a series grows exponentially with its degree.
_HIGHEST_BY_SWEEPS = 4
_ROUNDINGS = 64


def trace_for_pullback(
    function: Callable[..., Sequence[Value]], arguments: Sequence[Value], seeds: Shares = ()
) -> Program:
    """Record a function for `pull_back`. Give the seeds if they may be polynomials."""
    program = trace(function, arguments)
    if unpack in program.operations and any(map(is_polynomial, (*program.values, *seeds))):
        # The caller's polynomials would meet those of a forward transform inside. This makes it do without them.
        return trace(function, arguments, degree=math.inf)
    if unpack in program.operations and _is_at_kink(program):
        # Kinks can agree on a side only in one program of plain values. A series that leaves a true kink must stay.
        with suppress(TypeError, np.linalg.LinAlgError), forgiving(TypeError), forgiving(np.linalg.LinAlgError):
            swept = trace(function, arguments, degree=_HIGHEST_BY_SWEEPS)
            if unpack not in swept.operations and _have_same_values(program, swept):
                return swept
        return program
    if has_step_at_jump(program):
        # sign(x) sin|x| is smooth, but a sweep finds its slope only if the sign is a step of the program too.
        with suppress(TypeError), forgiving(TypeError):
            return trace(function, arguments, degree=1)
    return program


def _is_at_kink(program: Program) -> bool:
    return has_kink_at_tie(program) or bool(solvers_at_kinks(program))


def _have_same_values(program: Program, other: Program) -> bool:
    """Compare the outputs to half their digits. One that cancels keeps the rounding errors of the series inside."""
    series = [node.result for node in program.nodes if node.op is unpack]
    rounding = _ROUNDINGS * sum(np.finfo(x.dtype).eps * np.max(abs(x), initial=0) for x in series if is_inexact(x))
    with np.errstate(invalid="ignore"):
        return not any(
            meet(abs(a - b) <= np.sqrt(np.finfo(a.dtype).eps) * np.max(absolute(a), initial=0) + rounding, False)
            for a, b in zip(program.values, other.values, strict=True)
            if is_inexact(a)
        )


def pull_back(program: Program, seeds: Shares) -> list[Value]:
    """Return the adjoint of each input, given that of each output (None for zero).

    Adjoints pair with perturbations through Re sum(conj(bar) * dx).
    """
    program = with_kinks_exposed(program)
    # An enclosing derivative of a root may be NaN although this one is finite.
    if may_have_roots(program) and _is_nested_with_roots(program) and has_root_of_zero(program):
        program = held_still(program)
    return _pull_back(program, seeds, is_final=False)


def _is_nested_with_roots(program: Program) -> bool:
    is_plain = not ACTIVE.get() and not any(isinstance(value, Array) for value in program.values)
    return not is_plain and bool(roots_in(program)) and further_orders(program) > 0


def _pull_back(given: Program, seeds: Shares, is_final: bool) -> list[Value]:
    program = on_one_side(given, seeds)
    if claim in program.operations:
        program = with_checked_claims(program, lambda part, seeds: _completed(part, _swept(part, seeds)[0]))
    bars, is_finite = _swept(program, seeds)
    if not (is_finite or is_final or _are_finite(bars)) and (held := held_still(given)) is not given:
        return _pull_back(held, seeds, is_final=True)
    return _completed(program, bars)


def _swept(program: Program, seeds: Shares) -> tuple[list[Value | None], bool]:
    """Return the adjoints, and whether they are known to be finite."""
    with np.errstate(invalid="ignore", divide="ignore"):
        # An enclosing derivative may be infinite in a dead branch although this one is finite.
        if _WHERE in program.operations and any(graph.degree or not graph.guarded for graph in ACTIVE.get()):
            return masked_sweep(program, seeds), False
        bars = _unmasked_sweep(program, seeds)
        return (bars, True) if bars else (masked_sweep(program, seeds), False)


def _are_finite(bars: list[Value | None]) -> bool:
    return all(bar is None or all_finite(bar) for bar in bars)


def _completed(program: Program, bars: list[Value | None]) -> list[Value]:
    inputs = [program.nodes[slot].result for slot in program.inputs]
    return [_complete(bar, value) for bar, value in zip(bars, inputs, strict=True)]


def _unmasked_sweep(program: Program, seeds: Shares) -> list[Value | None] | None:
    """Return the adjoints, or None if an infinite derivative or a tie may have come from entries that nothing reads."""
    try:
        with forgiving(np.linalg.LinAlgError):
            bars = Sweep(program).run(seeds)
    except np.linalg.LinAlgError:
        return None
    return bars if _are_finite(bars) else None


def _complete(bar: Value | None, value: Value) -> Value:
    """Return an adjoint as an array of its own, which is a polynomial if its input is."""
    bar = np.zeros(value.shape, value.dtype) if bar is None else bar.copy()
    if not isinstance(bar, np.ndarray | np.generic):
        # `su.jit` drops the products of an adjoint that is zero by structure. The + makes that an ordinary number.
        return +bar if any(graph.guarded for graph in ACTIVE.get()) else bar
    return UTPM(unpack(bar, layout=value.data.shape[:2])) if isinstance(value, UTPM) else np.asarray(bar)[()]
