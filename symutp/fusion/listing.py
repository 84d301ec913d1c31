"""Print a group as the body of a Cython kernel, or as a tape of instructions on registers."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import NamedTuple

from symutp.fusion.schedule import Group
from symutp.fusion.terms import Region, Term

_INFIX = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/"}
_COMPARISONS = ("less", "less_equal", "equal", "not_equal")
_LONGEST_INLINED = 70


class Listing(NamedTuple):
    """What the template needs of one kernel. Equal listings share their compiled code."""

    rows: int
    operations: int
    variables: tuple[str, ...]
    lines: tuple[str, ...]


def operands(group: Group) -> dict[Term, Region]:
    """Return the terms that a group reads from memory, and where each lies."""
    members = set(group.terms)
    needed = [*(arg for term in group.terms for arg in term.args), *(write.term for write in group.writes)]
    return {term: term.spill or term.source for term in needed if term not in members and term.op != "constant"}


def _literal(value: float) -> str:
    text = repr(value) if math.isfinite(value) else repr(value).upper().replace("INF", "INFINITY")
    return f"splat({text})"


def as_cython(group: Group) -> Listing:
    """Return the lines that compute one register of elements. A value that is used once is not named."""
    uses = Counter([*(arg for term in group.terms for arg in term.args), *(write.term for write in group.writes)])
    texts = {term: f"x{row}" for row, term in enumerate(operands(group))}
    lines, variables = [f"x{row} = load(row{row} + i)" for row in range(len(texts))], list(texts.values())
    first_result = len(texts)

    def text_of(term: Term, is_factor: bool = False) -> str:
        text = _literal(term.source) if term.op == "constant" else texts[term]
        return f"({text})" if is_factor and term.op in (*_INFIX, "negative") and not text.isalnum() else text

    for term in group.terms:
        if term.op in _INFIX:
            is_sum = term.op in ("add", "subtract")
            left, right = term.args
            second = text_of(right, not is_sum or right.op in ("add", "subtract"))
            text = f"{text_of(left, not is_sum)} {_INFIX[term.op]} {second}"
        elif term.op == "negative":
            text = f"-{text_of(term.args[0], True)}"
        elif term.op == "choose":
            text = "choose(not_equal({}, splat(0)), {}, {})".format(*map(text_of, term.args))
        else:
            text = f"{term.op}({', '.join(map(text_of, term.args))})"
            text = f"truth({text})" if term.op in _COMPARISONS else text
        if uses[term] > 1 or len(text) > _LONGEST_INLINED:
            variables.append(f"t{len(variables) - first_result}")
            lines.append(f"{variables[-1]} = {text}")
            text = variables[-1]
        texts[term] = text
    lines += (f"store(row{row} + i, {text_of(write.term)})" for row, write in enumerate(group.writes, first_result))
    return Listing(first_result + len(group.writes), len(group.terms), tuple(variables), tuple(lines))


class Tape(NamedTuple):
    """Rows of an opcode, a target and three operands; the numbers that they refer to; and the count of registers."""

    code: list[tuple[int, int, int, int, int]]
    constants: list[float]
    registers: int


def as_tape(group: Group, opcodes: Mapping[str, int], locate: Callable[[Region], tuple[int, int]]) -> Tape:
    """Return the instructions. A group of scalars loads and stores them; for any other, its rows are registers too."""
    read = operands(group)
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
        return define(term, "load", *locate(read[term]))

    def store(term: Term) -> None:
        for number in writes.pop(term):
            region, _, mode = group.writes[number]
            source = fetch(term)
            code.append(
                (opcodes["copy"], len(read) + number, source, 0, 0)
                if group.shape
                else (opcodes[mode], 0, *locate(region), source)
            )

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
