"""`symutp.jit`: from a traced program to fused kernels and the steps that run them.

`lowering` turns each operation into `tensors` of `terms`, one for each Taylor coefficient. `schedule` groups the terms,
`listing` prints a group as Cython or as a tape, and `assembly` gives the buffers their places.
"""

from symutp.fusion.function import jit

__all__ = ["jit"]
