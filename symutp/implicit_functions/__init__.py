"""Functions that an equation F(x, y) = 0 defines: record F, find a root, and differentiate it."""

from symutp.implicit_functions.function import implicit

__all__ = ["implicit"]
