"""Names for what flows through the library."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from types import EllipsisType
from typing import Any, SupportsIndex, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symutp.core.dispatch import Array

Shape: TypeAlias = tuple[int, ...]

Axes: TypeAlias = int | Sequence[int] | None
"""One axis, several, or None for all."""

Plain: TypeAlias = NDArray[Any]
"""A NumPy array, which carries no derivative."""

Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

Value: TypeAlias = Array | Plain
"""What an operation takes and gives: a `UTPM`, a traced value or a plain array. NumPy's scalars count as arrays."""

SameKind = TypeVar("SameKind", bound=Value)
"""A value that comes back as what it went in as."""

Operand: TypeAlias = Value | complex
"""A value, or a Python number, which takes the precision of what it meets."""

ValueLike: TypeAlias = Array | ArrayLike
"""What a user may pass for a value: also a number, or nested lists of numbers and values."""

IndexPart: TypeAlias = SupportsIndex | slice | EllipsisType | Value | Sequence[int] | None
Index: TypeAlias = IndexPart | tuple[IndexPart, ...]
"""What stands between the brackets of `x[...]`."""

Params: TypeAlias = dict[str, Any]
"""The keyword arguments of an operation: axes, shapes, indices and options, which are never differentiated."""

Wanted: TypeAlias = tuple[bool, ...]
"""For each operand, whether a pullback must give its share of the adjoint."""

Shares: TypeAlias = Sequence[Value | None]
"""An adjoint for each of several values. None stands for zero."""

Function: TypeAlias = Callable[..., Any]
"""A user's function, or a transform of one. It may take further arguments, and return numbers in any form."""
