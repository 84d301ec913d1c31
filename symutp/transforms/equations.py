"""The name under which pickles of format 1 hold an implicit function."""

from symutp.implicit_functions.function import ImplicitFunction as _Equation

__all__ = ["_Equation"]
