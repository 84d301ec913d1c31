"""Samples of the elementary functions and the operations on shapes, for the checker."""

import numpy as np

import symutp as su
from symutp import ops
from symutp.catalogue import ELEMENTARY
from symutp.core import OPERATIONS
from symutp.ops.lengths import times_slope
from tests.tracing.checker import normal


def _elementary(record):
    low, high = record.domain
    low = max(low, -2.0)
    first = low + (min(high, low + 4) - low) * np.array([[0.13, 0.42, 0.57], [0.66, 0.31, 0.9]])
    arguments = [first, np.array([0.7, -1.3, 1.9])][: len(record.arguments)]
    function = OPERATIONS[record.name]
    yield (function, *arguments)
    if not record.real_only and record.name not in ("maximum", "minimum"):
        yield (function, first + 0.3j, *arguments[1:])
        yield (function, *arguments[:-1], arguments[-1] - 0.4j)


def _assigning(index):
    return lambda x, value: ops.assigned(x, value, index=index)


SAMPLES = [
    *(sample for name, record in ELEMENTARY.items() if OPERATIONS[name].pullback for sample in _elementary(record)),
    (lambda x: x**3 + 2.0**x + x ** np.arange(3), normal(3)),
    (lambda z: z.real * z.imag * z.conj(), normal(3, dtype=complex)),
    (lambda x: x.astype(complex) ** 2, normal(3)),
    (lambda x, y: np.where(x > 0, x * y, y), normal(2, 3), normal(3)),
    (lambda x: x.reshape(3, -1).T ** 2, normal(2, 3, 2)),
    (lambda x: x.transpose(1, 2, 0) ** 2, normal(2, 3, 4)),
    (lambda x: np.broadcast_to(x, (2, 3, 4)) ** 2, normal(3, 1)),
    (lambda x: (x.sum(axis=-1) ** 2, x.sum(axis=(0, 2), keepdims=True), x.sum() ** 2), normal(2, 3, 4)),
    (lambda x, y: np.concatenate([x, np.ones((2, 1)), y], axis=1) ** 2, normal(2, 3), normal(2, 2, dtype=complex)),
    (lambda x, y: np.stack([x, y, x], axis=-1) ** 2, normal(2, 3), normal(2, 3)),
    (lambda x: x[[2, 0, 2], ::-1] * x[1, 2], normal(3, 4)),
    (lambda x: ops.scatter(x, index=[1, 1, 3], shape=(5,)) ** 2, normal(3)),
    (_assigning(np.s_[1:, ::2]), normal(3, 4), normal(1, 1, 2)),
    (_assigning([0, 2, 0]), normal(3, 4), normal(3, 1)),
    (times_slope, normal(2, 1), normal(2, 3, dtype=complex), np.array([[2.0], [3.0]])),
    (su.derivative(np.sinc), 0.01),
    (su.grad(np.sinc), 0.01),
    (su.jacobian(lambda x: np.sin(x * x[0])), normal(3)),
]
