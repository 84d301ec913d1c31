"""The functions of matrices, for the checker of pullbacks."""

import numpy as np

import symutp as su
from symutp import linalg
from tests.tracing.checker import normal


def definite(a):
    return a @ a.conj().mT + np.eye(a.shape[-1])


def _samples(dtype):
    square, stack, tall, wide = (normal(*shape, dtype=dtype) for shape in [(4, 4), (2, 3, 3), (5, 3), (2, 2, 4)])
    for a in (square, stack):
        b = normal(a.shape[-1], 2)
        yield from ((f, a) for f in (linalg.inv, linalg.det, linalg.slogdet, linalg.expm, linalg.eig, linalg.eigh))
        yield from (
            (lambda a, f=f: f(definite(a)), a) for f in (linalg.cholesky, linalg.sqrtm, linalg.logm, linalg.logdet)
        )
        yield linalg.solve, a, b
        yield lambda a, b: linalg.solve_triangular(a, b, "C", unit_diagonal=True), a, b[:, 0]
        yield lambda a, b: linalg.cho_solve(linalg.cho_factor(definite(a)), b), a, b
        yield lambda a, b: linalg.eigh(a + a.conj().mT, definite(b)), a, normal(*a.shape)
        yield lambda a: linalg.eigh(a, UPLO="U"), a
        yield lambda a: linalg.matrix_power(a, -3), a
    for a in (square, tall, wide):
        yield from ((f, a) for f in (linalg.qr, linalg.svd, linalg.svdvals, linalg.pinv, linalg.lu))
        yield lambda a: linalg.qr(a, "complete"), a
        yield lambda a, b: linalg.lstsq(a, b)[:2], a, normal(a.shape[-2])
        yield from ((lambda a, f=f, i=i: f(a)[i], a) for f in (linalg.qr, linalg.svd, linalg.lu) for i in (0, 1, -1))
    yield linalg.det, normal(10, 10, dtype=dtype)
    yield linalg.det, normal(10, 1, dtype=dtype) @ normal(1, 10) + np.diag([1.0] * 9 + [0])
    yield lambda b, c: linalg.pinv(b @ c, 1e-12), normal(4, 2, dtype=dtype), normal(2, 3)
    yield linalg.logm, normal(3, 3, dtype=dtype) / 4 + [[1, -2, 0], [2, 1, 0], [0, 0, 2]]
    yield linalg.matmul, stack, normal(3, 5)


SAMPLES = [
    *_samples(float),
    *_samples(complex),
    (su.grad(lambda a: linalg.sqrtm(definite(a))[0, 1]), normal(3, 3)),
    (su.grad(lambda a: linalg.eigh(definite(a))[1][0, 1] ** 2), normal(3, 3)),
    (su.grad(lambda a: abs(linalg.svd(a, full_matrices=False)[0][0, 1]) ** 2), normal(4, 3, dtype=complex)),
    (linalg.qr, np.array([[1.0, 2, 3], [4, 5, 6], [7, 8, 9]])),
    (linalg.det, np.array([[1.0, 2, 3], [4, 5, 6], [7, 8, 9]])),
]
