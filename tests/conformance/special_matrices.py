"""The matrices at which users start, and the conditions under which a function is smooth at one."""

import numpy as np


def generic(random, shape, is_complex=False):
    """Return random multiples of 1/64, which single precision holds exactly."""
    real, imag = np.round(64 * random.normal(size=(2, *shape))) / 64
    return real + 1j * imag if is_complex else real


def _gram(a):
    return a @ a.conj().T


def _square(draw, random, n):
    a, eye, ramp = draw(n, n), np.eye(n), np.arange(1.0, n + 1)
    whole, shift = random.integers(-3, 4, (n, n)).astype(float), np.roll(eye, 1, 0)
    return {
        "identity": eye,
        "symmetric": a + a.conj().T,
        "definite": _gram(a) + eye,
        "whole and definite": _gram(whole) + np.diag(ramp),
        "near the identity": eye + a / 4,
        "tridiagonal": 2 * eye - np.eye(n, k=1) - np.eye(n, k=-1),
        "lower half": np.tril(_gram(a) + eye),
        "permutation": eye[random.permutation(n)],
        "cycle": shift,
        "rotation": 0.5 * eye + 0.75 * (shift - shift.T) + np.eye(n, k=1) * (n == 2) - np.eye(n, k=-1) * (n == 2),
        "Jordan block": 2 * eye + np.eye(n, k=1),
        "nilpotent": np.triu(a, 1),
        "tied": 2 * eye + 1,
        "tied diagonal": np.diag(np.minimum(ramp, 2)[::-1]),
        "two blocks": np.where((ramp[:, None] > 2) == (ramp > 2), a / 2, 0) + 2 * eye,
    }


def special_matrices(random, shape, is_complex):
    """Return matrices of one shape by name."""
    rows, columns = shape

    def draw(*shape):
        return generic(random, shape, is_complex)

    a, diagonal = draw(*shape), np.eye(*shape) * random.permutation(np.arange(1.0, columns + 1))
    whole = random.integers(-3, 4, (rows + columns, max(min(shape) - 1, 1))).astype(float)
    return {
        "generic": a,
        "zero": np.zeros(shape),
        "ones": np.ones(shape),
        "diagonal": diagonal,
        "negative diagonal": -diagonal,
        "upper": np.triu(a, 1) + diagonal,
        "lower": np.tril(a, -1) + diagonal,
        "whole": random.integers(-3, 4, shape).astype(float),
        "sparse": np.where(random.random(shape) < 0.5, a, 0) + diagonal[::-1],
        "small corner": np.where(np.eye(*shape), 2.0**-20, a),
        "deficient": whole[:rows] @ whole[rows:].T,
        "zero row": a * (np.arange(rows) > 0)[:, None],
        **(_square(draw, random, rows) if rows == columns else {}),
    }


# Each condition leaves a margin, so that one tolerance serves all cases.
MARGIN = 0.1


def anything(_a):
    return True


def full_rank(a):
    values = np.linalg.svdvals(a)
    return values[-1] > MARGIN / 2 * max(values[0], 1)


def leading_rank(a):
    return full_rank(a[:, : len(a)])


def _completed(a):
    return np.tril(a, -1) + np.tril(a, -1).conj().T + np.diag(a.diagonal().real)


def definite(a):
    return np.linalg.eigvalsh(a)[0] > 0 and full_rank(_completed(a))


def apart(values):
    gaps = abs(values[:, None] - values) + np.diag(np.full(len(values), np.inf))
    return gaps.min() > MARGIN * abs(values).max()


def simple_hermitian(a):
    return apart(np.linalg.eigvalsh(a))


def simple_singular(a):
    return full_rank(a) and apart(np.linalg.svdvals(a))


def simple(a):
    values, vectors = np.linalg.eig(a)
    return apart(values) and full_rank(vectors)


def off_the_cut(a):
    return full_rank(a) and abs(np.angle(np.linalg.eigvals(a))).max() < 2.6


def regular_diagonal(a):
    return abs(a.diagonal()).min() > 0.3


def clear_pivots(a):
    """Whether no two candidates for a pivot are nearly as large."""
    a = a.astype(complex)
    for k in range(min(a.shape)):
        sizes = abs(a[k:, k].real) + abs(a[k:, k].imag)
        if sizes.max() < MARGIN or np.sum(sizes > 0.99 * sizes.max()) > 1:
            return False
        a[[k, k + sizes.argmax()]] = a[[k + sizes.argmax(), k]]
        a[k + 1 :] -= np.outer(a[k + 1 :, k] / a[k, k], a[k])
    return True


def no_zeros(a):
    return abs(a).min() > MARGIN / 4


def not_zero(a):
    return abs(a).max() > MARGIN
