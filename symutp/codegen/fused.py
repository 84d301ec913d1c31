"""Generate what `symutp.jit` runs on: the recurrences as Python, and the machine that executes its steps."""

from __future__ import annotations

from symutp.codegen.elementwise import catalogue_recurrences, printed_kernels
from symutp.codegen.environment import render

# Every other primitive is a routine of the C library. A truth value is 0 or 1.
_PRIMITIVES = {
    "copy": "a",
    "add": "a + b",
    "subtract": "a - b",
    "multiply": "a * b",
    "divide": "a / b",
    "negative": "-a",
    "absolute": "fabs(a)",
    "sign": "a if a != a else (a > 0) - (a < 0)",
    "floor": "floor(a)",
    "maximum": "a if a > b or a != a else b",
    "minimum": "a if a < b or a != a else b",
    "less": "a < b",
    "less_equal": "a <= b",
    "equal": "a == b",
    "not_equal": "a != b",
    "choose": "b if a != 0 else c",
}


def generate_modules() -> dict[str, str]:
    """Return the module of recurrences, and a machine for each real dtype."""
    recurrences = [recurrence for recurrence in catalogue_recurrences(False) if not recurrence.prelude]
    kernels, routines = printed_kernels(recurrences, None)
    calls = {name: f"{name}({', '.join('ab'[:arity])})" for name, arity in routines}
    machines = {
        f"machine_{dtype}.pyx": render(
            "fused/machine.pyx.j2", dtype=dtype, real=real, routines=routines, primitives=_PRIMITIVES | calls
        )
        for dtype, real in (("float64", "double"), ("float32", "float"))
    }
    return {"recurrences.py": render("fused/recurrences.py.j2", kernels=kernels, routines=routines), **machines}
