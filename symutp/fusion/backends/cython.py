"""Print the groups that repay a build as Cython kernels."""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

from symutp._generated.recurrences import ROUTINES
from symutp.fusion.ir.plan import Group, Plan
from symutp.fusion.ir.terms import Term
from symutp.loader import KernelRequest, load_kernel, settings
from symutp.loader.files import digest

# The C compiler takes about a millisecond for each. Groups past this budget run from their tapes.
_MOST_COMPILED_OPERATIONS = 2500
_INFIX = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/"}
_COMPARISONS = ("less", "less_equal", "equal", "not_equal")
_LONGEST_INLINED = 70


class Listing(NamedTuple):
    """What the template needs of one kernel. Equal listings share their compiled code."""

    rows: int
    operations: int
    variables: tuple[str, ...]
    lines: tuple[str, ...]


def _literal(value: float) -> str:
    text = repr(value) if math.isfinite(value) else repr(value).upper().replace("INF", "INFINITY")
    return f"splat({text})"


def as_cython(group: Group) -> Listing:
    """Return the lines that compute one register of elements. A value that is used once is not named."""
    uses = Counter([*(arg for term in group.terms for arg in term.args), *(write.term for write in group.writes)])
    texts = {term: f"x{row}" for row, term in enumerate(group.operands())}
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


class Kernels:
    """The module of kernels for one plan.

    Attributes
    ----------
    numbers
        For each group that has a kernel, the number of that kernel.
    """

    def __init__(self, plan: Plan) -> None:
        groups = (step for step in plan.steps if isinstance(step, Group) and step.shape)
        listings = {group: as_cython(group) for group in groups if 0 < len(group.terms) <= _MOST_COMPILED_OPERATIONS}
        chosen = {listing: number for number, listing in enumerate(_within_budget(listings))}
        self.numbers = {group: chosen[listing] for group, listing in listings.items() if listing in chosen}
        self.request = _request(list(chosen), plan.dtype.name)

    def load(self) -> dict[Group, int]:
        """Return the address of each group's kernel, or none at all if they may not or cannot be built."""
        module = load_kernel(self.request) if self.numbers and settings.kernel_mode() != "generic" else None
        return {group: module.KERNELS[number] for group, number in self.numbers.items()} if module else {}


def _within_budget(listings: dict[Group, Listing]) -> list[Listing]:
    """Return the listings that save most."""
    elements: Counter[Listing] = Counter()
    for group, listing in listings.items():
        elements[listing] += math.prod(group.shape)
    chosen, left = [], _MOST_COMPILED_OPERATIONS
    for listing, _ in elements.most_common():
        if (cost := listing.operations + 3 * listing.rows + 20) <= left:
            chosen.append(listing)
            left -= cost
    return sorted(chosen)


def _request(listings: list[Listing], dtype: str) -> KernelRequest:
    identity = repr(listings)

    def generate() -> str:
        from symutp.codegen.environment import render

        used = [(name, arity) for name, arity in ROUTINES.items() if f"{name}(" in identity]
        return render("fused/kernels.pyx.j2", kernels=listings, routines=used, dtype=dtype)

    return KernelRequest("fused", digest(identity, dtype), generate)
