"""Print elementwise recurrences as Cython modules."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import sympy

from symutp.catalogue import ELEMENTARY, Record
from symutp.codegen.environment import render
from symutp.codegen.printers import LanePrinter, print_index
from symutp.derive.recurrence import Assignment, Recurrence, d, derive_recurrence, k
from symutp.derive.unroll import count_operations, unroll

DTYPES = ("float64", "float32", "complex128", "complex64")

# Past this degree the coefficients no longer fit in registers and the build takes seconds. A complex product is four
# real ones, so complex kernels get there sooner.
_LAST_UNROLLED_DEGREE = {"float64": 16, "float32": 16, "complex128": 6, "complex64": 6}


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


def patterns(record: Record) -> list[str]:
    """List the ways in which the arguments can be series ("s") or constants ("c"), with one series at least."""
    return ["".join(kinds) for kinds in itertools.product("sc", repeat=len(record.arguments)) if "s" in kinds]


def catalogue_recurrences(is_complex: bool) -> list[Recurrence]:
    """Derive every built-in recurrence for real or for complex arguments."""
    return [
        derive_recurrence(record, pattern, is_complex)
        for record in ELEMENTARY.values()
        if record.has_complex_kernel or not is_complex
        for pattern in patterns(record)
    ]


def generate_modules() -> dict[str, str]:
    """Return the generic kernels: one module for each dtype."""
    recurrences = {is_complex: catalogue_recurrences(is_complex) for is_complex in (False, True)}
    return {f"elementwise_{dtype}.pyx": module_source(recurrences["complex" in dtype], None, dtype) for dtype in DTYPES}


def specialized_source(record: Record, pattern: str, degree: int, dtype: str) -> str:
    """Return the module of one specialized kernel."""
    if "complex" in dtype and not record.has_complex_kernel:
        raise ValueError(f"{record.name} has kernels for float64 and float32 only")
    return module_source([derive_recurrence(record, pattern, "complex" in dtype)], degree, dtype)


def module_source(recurrences: Iterable[Recurrence], degree: int | None, dtype: str) -> str:
    """Return a module of kernels for one degree, or for any degree if that is None."""
    unrolled = degree is not None and degree <= _LAST_UNROLLED_DEGREE[dtype]
    printer = LanePrinter(unrolled)
    kernels = [_kernel(recurrence, degree if unrolled else None, printer) for recurrence in recurrences]
    return render(
        "elementwise/module.pyx.j2",
        kernels=kernels,
        routines=sorted(printer.routines.items()),
        degree=degree,
        dtype=dtype,
        unrolled=unrolled,
    )


def _kernel(recurrence: Recurrence, degree: int | None, printer: LanePrinter) -> _Kernel:
    record = recurrence.record
    straight = recurrence.base if degree is None else unroll(recurrence, degree)
    printer.age = {line.target: position for position, line in enumerate(straight, 1)}
    base = tuple(_Line(printer(target), printer.operand(value)) for target, value in straight)
    step = tuple(_step_line(line, record, printer) for line in recurrence.step) if degree is None else ()
    operands = tuple((u.name, kind == "s") for u, kind in zip(record.arguments, recurrence.pattern, strict=True))
    series = [name for name, is_series in operands if is_series] + [line.target.base.name for line in recurrence.step]
    scalars = [line.target for line in base if "[" not in line.target]
    scalars += [loop.total for line in step for loop in line.loops]
    return _Kernel(
        name=record.name,
        pattern=recurrence.pattern,
        definition=record.describe(),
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
