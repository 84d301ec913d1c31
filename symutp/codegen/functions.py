"""Print the Python side of the catalogue: each function's object, with its pullback."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass

import sympy

from symutp.catalogue import ELEMENTARY, Record
from symutp.codegen.environment import render
from symutp.codegen.printers import MaskPrinter, OperationPrinter
from symutp.derive.adjoint import derive_adjoints


@dataclass(frozen=True)
class _Singularity:
    kind: str
    where: str
    detail: str | None


@dataclass(frozen=True)
class _Function:
    """What the template needs of one record."""

    name: str
    arguments: str
    definition: str
    identity: str
    adjoints: tuple[str, ...]
    complex_form: str | None
    real_only: bool
    singularity: _Singularity | None
    public: bool


def generate_modules() -> dict[str, str]:
    """Return the module of all elementary functions."""
    functions = [_function(record) for record in ELEMENTARY.values()]
    return {"elementary.py": render("elementwise/functions.py.j2", functions=functions)}


def _function(record: Record) -> _Function:
    printer = OperationPrinter()
    adjoints = derive_adjoints(record)
    singularity = None
    if record.singularity is not None:
        detail = None if record.singularity.detail is None else printer(record.singularity.detail)
        singularity = _Singularity(record.singularity.kind, MaskPrinter()(record.singularity.where), detail)
    return _Function(
        name=record.name,
        arguments=", ".join(argument.name for argument in record.arguments),
        definition=record.describe(),
        identity=hashlib.sha256(sympy.srepr(tuple(vars(record).values())).encode()).hexdigest()[:16],
        adjoints=tuple(map(printer, adjoints)) if any(adjoints) else (),
        complex_form=None if record.complex_form is None else printer(record.complex_form),
        real_only=record.real_only,
        singularity=singularity,
        public=record.public,
    )
