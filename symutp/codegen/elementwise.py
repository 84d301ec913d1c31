"""Print elementwise recurrences as Cython modules."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import sympy

from symutp.catalogue import BUILT_IN, Record
from symutp.codegen.environment import render
from symutp.codegen.printers import LanePrinter, print_index
from symutp.derive.adjoint import describe
from symutp.derive.recurrence import Assignment, Recurrence, d, derive_recurrence, find_recurrence, full_pattern, k
from symutp.derive.unroll import count_operations, unroll

DTYPES = ("float64", "float32", "complex128", "complex64")

# Past this degree the coefficients no longer fit in registers and the build takes seconds. A complex product is four
# real ones, so complex kernels get there sooner.
_LAST_UNROLLED_DEGREE = {"float64": 16, "float32": 16, "complex128": 6, "complex64": 6}
_MOST_UNROLLED_SERIES = 24


@dataclass(frozen=True)
class _Loop:
    """A sum that a step needs."""

    total: str
    indices: str
    term: str


@dataclass(frozen=True)
class _Line:
    target: str
    value: str
    loops: tuple[_Loop, ...] = ()


@dataclass(frozen=True)
class _Kernel:
    """What the templates need of one recurrence."""

    name: str
    pattern: str
    definition: str
    operands: tuple[tuple[str, bool], ...]
    base: tuple[_Line, ...]
    step: tuple[_Line, ...]
    singular: str | None
    series: tuple[str, ...]
    scalars: tuple[str, ...]
    operations: int | None


def patterns(record: Record, is_complex: bool = False, known: Mapping[str, Record] = BUILT_IN) -> list[str]:
    """List the ways in which the arguments of a kernel can be series ("s") or constants ("c")."""
    if record.is_extended:
        recurrence = find_recurrence(record, is_complex, known)
        if recurrence is None or recurrence.prelude:
            return [] if recurrence is None else [recurrence.pattern]
    elif is_complex and not record.has_complex_kernel:
        return []
    choices = ("sc" if kind == "s" else "c" for kind in full_pattern(record, known))
    return ["".join(kinds) for kinds in itertools.product(*choices) if "s" in kinds]


def catalogue_recurrences(is_complex: bool) -> list[Recurrence]:
    """Derive every built-in recurrence for real or for complex arguments."""
    return [
        derive_recurrence(record, pattern, is_complex)
        for record in BUILT_IN.values()
        for pattern in patterns(record, is_complex)
    ]


def generate_modules() -> dict[str, str]:
    """Return the generic kernels: one module for each dtype."""
    recurrences = {is_complex: catalogue_recurrences(is_complex) for is_complex in (False, True)}
    return {f"elementwise_{dtype}.pyx": module_source(recurrences["complex" in dtype], None, dtype) for dtype in DTYPES}


def specialized_source(
    record: Record, pattern: str, degree: int | None, dtype: str, known: Mapping[str, Record] = BUILT_IN
) -> str:
    """Return the module of one kernel, which takes any degree if that is None."""
    if "complex" in dtype and not record.has_complex_kernel:
        raise ValueError(f"{record.name} has kernels for float64 and float32 only")
    return module_source([derive_recurrence(record, pattern, "complex" in dtype, known)], degree, dtype, known)


def module_source(
    recurrences: Iterable[Recurrence], degree: int | None, dtype: str, known: Mapping[str, Record] = BUILT_IN
) -> str:
    """Return a module of kernels for one degree, or for any degree if that is None."""
    recurrences = list(recurrences)
    is_short = max(len(recurrence.step) for recurrence in recurrences) <= _MOST_UNROLLED_SERIES
    unrolled = degree is not None and degree <= _LAST_UNROLLED_DEGREE[dtype] and is_short
    kernels, routines = printed_kernels(recurrences, degree if unrolled else None, known)
    return render(
        "elementwise/module.pyx.j2",
        kernels=kernels,
        routines=routines,
        degree=degree,
        dtype=dtype,
        unrolled=unrolled,
    )


def printed_kernels(
    recurrences: Iterable[Recurrence], degree: int | None, known: Mapping[str, Record] = BUILT_IN
) -> tuple[list[_Kernel], list[tuple[str, int]]]:
    """Return the lines of each kernel, unrolled if there is a degree, and the routines that they call."""
    printer = LanePrinter(degree is not None)
    kernels = [_kernel(recurrence, degree, printer, known) for recurrence in recurrences]
    return kernels, sorted(printer.routines.items())


def _kernel(recurrence: Recurrence, degree: int | None, printer: LanePrinter, known: Mapping[str, Record]) -> _Kernel:
    record = recurrence.record
    straight = recurrence.base if degree is None else unroll(recurrence, degree)
    printer.age = {line.target: position for position, line in enumerate(straight, 1)}
    base = tuple(_Line(printer(target), printer.operand(value)) for target, value in straight)
    step = tuple(_step_line(line, record, printer) for line in recurrence.step) if degree is None else ()
    operands = tuple((u.name, is_series) for u, is_series in recurrence.operands)
    series = [name for name, is_series in operands if is_series] + [line.target.base.name for line in recurrence.step]
    scalars = [line.target for line in base if "[" not in line.target]
    scalars += [loop.total for line in step for loop in line.loops]
    return _Kernel(
        name=record.name,
        pattern=recurrence.pattern + "s" * len(recurrence.prelude),
        definition=describe(record, known),
        operands=operands,
        base=base,
        step=step,
        singular=None if recurrence.singular is None else printer(recurrence.singular),
        series=tuple(series) if degree is None else (),
        scalars=tuple(dict.fromkeys(scalars)),
        operations=None if degree is None else count_operations(straight),
    )


def _step_line(line: Assignment, record: Record, printer: LanePrinter) -> _Line:
    sums = sorted(line.value.atoms(sympy.Sum), key=str)
    totals = {total: sympy.Symbol(f"sum{position or ''}_") for position, total in enumerate(sums)}
    loops = tuple(_Loop(name.name, _indices(total, record), printer(total.function)) for total, name in totals.items())
    return _Line(printer(line.target), printer.operand(line.value.xreplace(totals)), loops)


def _indices(total: sympy.Sum, record: Record) -> str:
    """Order a sum so that it reaches the coefficient computed last at its end, which lets steps overlap."""
    _, first, last = total.limits[0]
    given = {name for u in record.arguments for name in (u.name, f"{u.name}tilde")}
    computed = {factor.indices[0] for factor in total.function.args if factor.base.name not in given}
    if d - k in computed and (k not in computed or last.has(sympy.floor)):
        return f"range({print_index(last)}, {first - 1}, -1)"
    return f"range({first}, {print_index(last + 1)})"
