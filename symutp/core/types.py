"""Names for what flows through the library."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from symutp.core.dispatch import Array

Shape: TypeAlias = tuple[int, ...]

Plain: TypeAlias = NDArray[Any]
"""A NumPy array, which carries no derivative."""

Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

Value: TypeAlias = Array | Plain
"""What an operation takes and gives: a `UTPM`, a traced value or a plain array. NumPy's scalars count as arrays."""

Operand: TypeAlias = Value | complex
"""A value, or a Python number, which takes the precision of what it meets."""
