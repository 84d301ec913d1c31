"""`symutp.jit`. Each folder is a stage, and `ir` is the form in which they hand a program on.

capture -> lowering -> planning -> backends
 trace     ir.Graph    ir.Plan     compiled steps
"""

from symutp.fusion.function import jit

__all__ = ["jit"]
