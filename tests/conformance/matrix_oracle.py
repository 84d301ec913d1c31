"""Functions of one matrix in mpmath, on NumPy arrays of its numbers, and their derivatives by differences."""

import itertools

import mpmath as mp
import numpy as np
import scipy.linalg

DIGITS = 110
STEP = mp.mpf(2) ** -64


def precise(a):
    return np.vectorize(mp.mpmathify, otypes=[object])(np.asarray(a).astype(np.result_type(a, float)))


def rounded(a):
    return np.asarray(a, object).astype(complex)


def _lifted(function):
    def on_arrays(a):
        result = function(mp.matrix(a.tolist()))
        return np.array(result.tolist(), object) if isinstance(result, mp.matrix) else result

    return on_arrays


inv, expm, sqrtm, logm = map(_lifted, (mp.inverse, mp.expm, mp.sqrtm, mp.logm))


def adjoint(a):
    return np.conj(a).T


def det(a):
    if len(a) == 1:
        return a[0, 0]
    if len(a) > 4:
        return _lifted(mp.det)(a)
    return sum((-1) ** j * a[0, j] * det(np.delete(a[1:], j, 1)) for j in range(len(a)))


def hermitian(a, upper=False):
    """Return what a function of a Hermitian matrix reads: both triangles if they agree at the base point, else one."""
    if abs(rounded(a - adjoint(a))).max() < 1e-14:
        return (a + adjoint(a)) / 2
    a = adjoint(a) if upper else a
    half = np.tril(a, -1) + np.diag(np.diagonal(a)) / 2
    return half + adjoint(half)


def pinv(a):
    """The limit of Tikhonov's regularization, which holds at any rank."""
    with mp.workdps(3 * DIGITS):
        return inv(adjoint(a) @ a + precise(np.eye(a.shape[1])) / mp.mpf(10) ** (DIGITS - 20)) @ adjoint(a)


def eliminated(a):
    """Return L and U, without exchanges of rows."""
    size, u = min(a.shape), a.copy()
    l = precise(np.eye(len(a), size))
    for k in range(min(size, len(a) - 1)):
        l[k + 1 :, k] = u[k + 1 :, k] / u[k, k]
        u[k + 1 :] -= np.outer(l[k + 1 :, k], u[k])
    return l, u[:size]


def lu(a):
    return eliminated(scipy.linalg.lu(rounded(a).round(12))[0].real.T @ a)


def cholesky(a):
    l, u = eliminated(a)
    return l * [mp.sqrt(x) for x in np.diagonal(u)]


def qr(a):
    """Return the factors whose R has a positive diagonal."""
    leading = a[:, : min(a.shape)]
    q = leading @ inv(adjoint(cholesky(adjoint(leading) @ leading)))
    return q, adjoint(q) @ a


def eigh(a):
    values, vectors = mp.eigh(mp.matrix(a.tolist()))
    return np.array(list(values), object), np.array(vectors.tolist(), object)


def eig(a):
    values, vectors = mp.eig(mp.matrix(a.tolist()))[:2]
    return np.array(values, object), np.array(vectors.tolist(), object)


def svd(a):
    u, values, vh = mp.svd(mp.matrix(a.tolist()))
    return np.array(u.tolist(), object), np.array(list(values), object), np.array(vh.tolist(), object)


def covariance(jacobian, constraints):
    """The limit of a penalty on the constraints, which holds at any rank."""
    with mp.workdps(3 * DIGITS):
        return inv(adjoint(jacobian) @ jacobian + adjoint(constraints) @ constraints * mp.mpf(10) ** (DIGITS - 20))


def jet(function):
    """Return the value, Jacobian and Hessian at 0 of a function of two variables that gives a list of arrays."""
    with mp.workdps(DIGITS):
        points = (point for point in itertools.product(range(3), repeat=2) if sum(point) < 3)
        values = {point: function([STEP * k for k in point]) for point in points}
        jets = []
        for place in range(len(values[0, 0])):
            y = {point: np.asarray(results[place], object) for point, results in values.items()}
            first = [y[1, 0] - y[0, 0], y[0, 1] - y[0, 0]]
            mixed = y[1, 1] - y[1, 0] - first[1]
            second = [[y[2, 0] - y[1, 0] - first[0], mixed], [mixed, y[0, 2] - y[0, 1] - first[1]]]
            jets.append(
                [
                    rounded(y[0, 0]),
                    np.moveaxis(rounded(np.array(first, object) / STEP), 0, -1),
                    np.moveaxis(rounded(np.array(second, object) / STEP**2), (0, 1), (-2, -1)),
                ]
            )
    return jets
