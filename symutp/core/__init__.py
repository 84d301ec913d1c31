"""The compiled core: the `UTPM` type, the dispatch of operations, and the loop that feeds kernels."""

from symutp.core.dispatch import Array, Operation, Tracer, as_operand
from symutp.core.mixins import attach
from symutp.core.registry import FUNCTIONS, OPERATIONS, implements
from symutp.core.utpm import UTPM

__all__ = ["FUNCTIONS", "OPERATIONS", "UTPM", "Array", "Operation", "Tracer", "as_operand", "attach", "implements"]
