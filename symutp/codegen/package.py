"""Everything that is generated when the package is built."""

from __future__ import annotations

from collections.abc import Callable

from symutp.codegen import elementwise, functions, fused, matrix, matrix_pullbacks

GENERATORS: tuple[Callable[[], dict[str, str]], ...] = (
    elementwise.generate_modules,
    functions.generate_modules,
    fused.generate_modules,
    matrix.generate_modules,
    matrix_pullbacks.generate_modules,
)
"""Each returns the text of its files by name."""
