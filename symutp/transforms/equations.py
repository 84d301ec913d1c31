"""The names under which pickles of format 1 hold `implicit` and its results."""

from symutp.implicit_functions.function import ImplicitFunction as _Equation
from symutp.implicit_functions.function import implicit

__all__ = ["_Equation", "implicit"]
