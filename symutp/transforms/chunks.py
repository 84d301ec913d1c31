"""Work through many directions a few at a time, so that memory stays bounded."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from symutp import ops
from symutp.core.types import Value
from symutp.transforms.workers import progress_bar

CHUNK_ELEMENTS = 1 << 19
"""The number of coefficients that one chunk may hold at once."""


def in_chunks(
    evaluate: Callable[[range], Value], count: int, elements: int, progress: bool = False, least: int = 1
) -> Value:
    """Return `evaluate(range(count))`, computed in independent pieces that are joined along axis 0.

    Parameters
    ----------
    evaluate
        Returns one row for each number in a range.
    count
        The number of rows, at least 1.
    elements
        The number of coefficients that the work on one row holds at once.
    progress
        Whether to show a progress bar.
    least
        The fewest rows in a piece, for rows that share much of their work.
    """
    step = max(least, CHUNK_ELEMENTS // max(1, elements))
    if count <= step:
        return evaluate(range(count))
    pieces = []
    with progress_bar(count, progress) as advance:
        for start in range(0, count, step):
            # A piece may be a view of all the coefficients of its chunk.
            pieces.append(evaluate(range(start, min(start + step, count))).copy())
            advance(len(pieces[-1]))
    return ops.concatenate(pieces)


def unit_vectors(rows: range, like: Value) -> np.ndarray:
    """Return rows of the identity matrix, each in the shape and dtype of `like`."""
    return np.eye(len(rows), like.size, rows.start, like.dtype).reshape(len(rows), *like.shape)
