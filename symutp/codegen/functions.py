"""Print the Python side of a record: the function's object, with its pullback."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import sympy

from symutp.catalogue import BUILT_IN, ELEMENTARY, SPECIAL, Record
from symutp.catalogue.record import y
from symutp.codegen.environment import render
from symutp.codegen.printers import MaskPrinter, OperationPrinter
from symutp.derive.adjoint import derive_adjoints, describe, is_always_complex
from symutp.derive.ladder import derive_ladder
from symutp.derive.recurrence import find_recurrence


@dataclass(frozen=True)
class _Function:
    """What the template needs of one record. `options` are keyword arguments, as code."""

    name: str
    arguments: str
    definition: str
    public: bool
    options: dict[str, str]


def generate_modules() -> dict[str, str]:
    """Return the modules of the elementary and of the special functions."""
    return {
        "elementary.py": module_source(ELEMENTARY.values(), BUILT_IN, "elementary"),
        "special.py": module_source(SPECIAL.values(), BUILT_IN, "special"),
    }


def module_source(records: Iterable[Record], known: Mapping[str, Record], kind: str) -> str:
    """Return a module of "elementary", "special" or "user" functions."""
    functions = [_function(record, known) for record in records]
    companions = [name for name, record in ELEMENTARY.items() if not record.public]
    return render("elementwise/functions.py.j2", functions=functions, companions=companions, kind=kind)


def identity(record: Record) -> str:
    """Return a digest of a record."""
    return hashlib.sha256(sympy.srepr(tuple(vars(record).values())).encode()).hexdigest()[:24]


def _tuple(items: Iterable[str]) -> str:
    return f"({''.join(f'{item}, ' for item in items).rstrip()})"


def _function(record: Record, known: Mapping[str, Record]) -> _Function:
    printer, arguments = OperationPrinter(known), ", ".join(argument.name for argument in record.arguments)
    adjoints = derive_adjoints(record, known)
    rules = ("None" if rule is None else f"lambda ybar, y, {arguments}: {printer(rule)}" for rule in adjoints)
    options = {
        "identity": repr(identity(record)),
        "adjoints": _tuple(rules if any(adjoints) or record.is_extended else ()),
    }
    if record.complex_form is not None:
        options["complex_form"] = f"lambda {arguments}: {printer(record.complex_form)}"
    if record.real_only:
        options["real_only"] = "True"
    if singularity := record.singularity:
        detail = "None" if singularity.detail is None else f"lambda {arguments}: {printer(singularity.detail)}"
        where = f"lambda D, tiny, y, {arguments}: {MaskPrinter()(singularity.where)}"
        options["singularity"] = f"Singularity({singularity.kind!r}, {where}, {detail})"
    if record.is_extended:
        options |= _extension(record, known, printer, arguments)
    return _Function(record.name, arguments, describe(record, known), record.public, options)


def _extension(
    record: Record, known: Mapping[str, Record], printer: OperationPrinter, arguments: str
) -> dict[str, str]:
    """Return the options of a `SpecialFunction`."""
    if record.routine is None:
        options = {"composition": f"lambda {arguments}: {printer(record.value)}"}
    else:
        options = {"routine": f"find_routine({record.routine!r})"}
    if any(slope is not None and slope.has(y) for slope in record.partials):
        options["feeds_back"] = "True"
    if is_always_complex(record, known):
        options["is_complex"] = "True"
    if steps := derive_ladder(record, known):
        weights = (f"lambda {arguments.rpartition(',')[0]}: {printer(step.weight)}" for step in steps)
        options["ladder"] = _tuple(
            f"Step({step.shifts}, {weight})" for step, weight in zip(steps, weights, strict=True)
        )
    recurrences = (find_recurrence(record, is_complex, known) for is_complex in (False, True))
    options["preludes"] = _tuple(
        "None"
        if recurrence is None
        else _tuple(f"Prelude({x.is_series}, lambda {arguments}: {printer(x.value)})" for x in recurrence.prelude)
        for recurrence in recurrences
    )
    return options
