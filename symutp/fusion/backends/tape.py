"""Print a group as instructions on registers, which run with no compiler."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from symutp.fusion.ir.plan import Group
from symutp.fusion.ir.terms import Term


class Tape(NamedTuple):
    """Rows of an opcode, a target and three operands; the numbers that they refer to; and the count of registers."""

    code: list[tuple[int, int, int, int, int]]
    constants: list[float]
    registers: int


def as_tape(group: Group, opcodes: Mapping[str, int]) -> Tape:
    """Return the instructions. A group of scalars loads and stores them; for any other, its rows are registers too."""
    read = group.operands()
    rows = len(read) + len(group.writes) if group.shape else 0
    registers = {term: row for row, term in enumerate(read)} if group.shape else {}
    last_use = {arg: term for term in group.terms for arg in term.args}
    writes: dict[Term, list[int]] = {}
    for number, write in enumerate(group.writes):
        writes.setdefault(write.term, []).append(number)
    code: list[tuple[int, int, int, int, int]] = []
    constants: list[float] = []
    free: list[int] = []
    count = rows

    def define(term: Term, opcode: str, a: int, b: int = 0, c: int = 0) -> int:
        nonlocal count
        target = registers[term] = free.pop() if free else (count := count + 1) - 1
        code.append((opcodes[opcode], target, a, b, c))
        return target

    def fetch(term: Term) -> int:
        if term in registers:
            return registers[term]
        if term.op == "constant":
            constants.append(term.source)
            return define(term, "constant", len(constants) - 1)
        return define(term, "load", *read[term].located())

    def store(term: Term) -> None:
        for number in writes.pop(term):
            region, _, mode = group.writes[number]
            source = fetch(term)
            if group.shape:
                code.append((opcodes["copy"], len(read) + number, source, 0, 0))
            else:
                code.append((opcodes[mode], 0, *region.located(), source))

    def release(term: Term) -> None:
        if term not in writes and registers.get(term, -1) >= rows:
            free.append(registers.pop(term))

    for term in group.terms:
        define(term, term.op, *map(fetch, term.args))
        if term in writes:
            store(term)
        for done in (term, *term.args):
            if last_use.get(done, term) is term:
                release(done)
    for term in list(writes):
        store(term)
        release(term)
    return Tape(code, constants, count)
