"""Each function of matrices, with its value in mpmath, the points where it is smooth, and its laws of scaling."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from symutp import design, linalg
from tests.conformance import matrix_oracle as exact
from tests.conformance import special_matrices as where


class Units(NamedTuple):
    """Powers of two: a column for the rows of the first argument, a row for its columns, and a scalar."""

    l: np.ndarray
    r: np.ndarray
    s: float


def unchanged(*results):
    return results


class Case(NamedTuple):
    """One way to call a function.

    `arguments` holds the axes and the condition of each. A law takes `Units`, and returns the factors of the arguments
    and those that the results then have. `readout` removes signs, phases and orders that the results may choose.
    """

    function: Callable
    exact: Callable
    arguments: dict[str, Callable] | list[tuple[str, Callable]]
    laws: tuple[Callable, ...]
    readout: Callable = unchanged
    stacks: bool = True
    sizes: tuple[int, ...] = (1, 2, 3, 4)
    tall: bool = False


def scalar(*powers):
    """The law that multiplies the first argument by s, and the results by these powers of it."""
    return lambda u: ([u.s], [u.s**power for power in powers])


def similar(u):
    return [u.l / u.l.T], [u.l / u.l.T]


def product_of_units(u):
    return [u.l * u.r], [u.l.prod() * u.r.prod()]


def hermitian_units(u):
    return [u.l * u.l.T], [u.l.prod() ** 2]


def system(u):
    return [u.l * u.r, u.l * u.s], [u.s / u.r.T]


def hermitian_system(u):
    return [u.l * u.l.T, u.l * u.s], [u.s / u.l]


def lines(vectors):
    """Return the projector on each column."""
    squares = (vectors * np.conj(vectors)).sum(axis=-2, keepdims=True)
    return (vectors / squares)[..., :, None, :] * np.conj(vectors)[..., None, :, :]


def symmetric_function(values):
    return (values**3 / 8 + values * np.conj(values) + values).sum(axis=-1)


def eigenpairs(values, vectors):
    return symmetric_function(values), lines(vectors).sum(axis=-1)


def triplets(u, s, vh):
    u, v = u[..., : s.shape[-1]], np.swapaxes(vh, -1, -2)[..., : s.shape[-1]]
    return lines(u), s, lines(v), u[..., :, None, :] * v[..., None, :, :]


def gram_of_rows(r):
    return np.conj(r)[..., :, :, None] * r[..., :, None, :]


def complete_qr(a):
    q = linalg.qr(a, "complete").Q[..., min(a.shape[-2:]) :]
    return q @ np.conj(q.mT)


def complete_svd(a):
    q = linalg.svd(a).U[..., min(a.shape[-2:]) :]
    return q @ np.conj(q.mT)


def outside_range(a):
    return np.eye(len(a)) - a @ exact.pinv(a)


def generalized_eigh(a, b):
    root = exact.inv(exact.cholesky(exact.hermitian(b)))
    values, vectors = exact.eigh(root @ exact.hermitian(a) @ exact.adjoint(root))
    return values, exact.adjoint(root) @ vectors


def least_squares(a, b):
    x = exact.pinv(a) @ b
    return x, (abs(a @ x - b) ** 2).sum(axis=0)[: b.shape[1] * (len(a) > a.shape[1])]


def power_sum(p):
    return lambda a: (abs(a) ** exact.precise(p)).sum() ** (1 / exact.precise(p))


def singular_values(a):
    return exact.svd(a)[1]


def largest_sum_is_clear(axis):
    return lambda a: where.no_zeros(a) and where.apart(abs(a).sum(axis=axis))


def flat(a):
    return a.reshape(*a.shape[:-2], -1)


def doubled(constraints):
    return np.concatenate([constraints[:1], 2 * constraints[:1]])


def slogdet(a):
    sign, logarithm = linalg.slogdet(a)
    return sign, np.exp(logarithm)


def trace_of_logm(a):
    return np.exp(linalg.trace(linalg.logm(a)))


def is_hermitian_definite(a):
    return np.array_equal(a, a.conj().T) and where.definite(a)


def has_positive_determinant(a):
    return where.full_rank(a) and np.linalg.det(a).real > 0


ANY, REGULAR, DEFINITE = where.anything, where.full_rank, where.definite
PRODUCT = [("mn", ANY), ("nr", ANY)], (lambda u: ([u.l * u.r, u.s / u.r.T], [u.l * u.s]),)
NORM = (scalar(1),)

CASES = {
    "matmul": Case(linalg.matmul, np.matmul, *PRODUCT),
    "dot": Case(linalg.dot, np.dot, *PRODUCT, stacks=False),
    "tensordot": Case(lambda a, b: linalg.tensordot(a, b, 1), np.dot, *PRODUCT, stacks=False),
    "multi_dot": Case(
        lambda a, b: linalg.multi_dot([a, b, b.T]), lambda a, b: a @ b @ b.T, PRODUCT[0], NORM, stacks=False
    ),
    "outer": Case(
        lambda a, b: linalg.outer(a[0], b[0]), lambda a, b: np.outer(a[0], b[0]), PRODUCT[0], NORM, stacks=False
    ),
    "trace": Case(linalg.trace, np.trace, {"mn": ANY}, NORM),
    "matrix_power": Case(lambda a: linalg.matrix_power(a, 3), lambda a: a @ a @ a, {"nn": ANY}, (similar, scalar(3))),
    "matrix_power, negative": Case(
        lambda a: linalg.matrix_power(a, -2), lambda a: exact.inv(a @ a), {"nn": REGULAR}, (similar,)
    ),
    "inv": Case(linalg.inv, exact.inv, {"nn": REGULAR}, (lambda u: ([u.l * u.r], [1 / u.r.T / u.l.T]),)),
    "solve": Case(linalg.solve, lambda a, b: exact.inv(a) @ b, {"nn": REGULAR, "nr": ANY}, (system,)),
    "solve, definite": Case(
        lambda a, b: linalg.solve(a, b, assume_a="pos", lower=True),
        lambda a, b: exact.inv(exact.hermitian(a)) @ b,
        {"nn": DEFINITE, "nr": ANY},
        (hermitian_system,),
    ),
    "solve_triangular": Case(
        linalg.solve_triangular,
        lambda a, b: exact.inv(np.triu(a)) @ b,
        {"nn": where.regular_diagonal, "nr": ANY},
        (system,),
    ),
    "solve_triangular, adjoint": Case(
        lambda a, b: linalg.solve_triangular(a, b, "C"),
        lambda a, b: exact.inv(exact.adjoint(np.triu(a))) @ b,
        {"nn": where.regular_diagonal, "nr": ANY},
        (hermitian_system,),
    ),
    "cholesky": Case(
        linalg.cholesky,
        lambda a: exact.cholesky(exact.hermitian(a)),
        {"nn": DEFINITE},
        (lambda u: ([u.l * u.l.T], [u.l]),),
    ),
    "cho_factor": Case(
        lambda a: linalg.cho_factor(a)[0],
        lambda a: exact.adjoint(exact.cholesky(exact.hermitian(a, upper=True))),
        {"nn": lambda a: DEFINITE(a.conj().T)},
        (lambda u: ([u.l * u.l.T], [u.l.T]),),
    ),
    "cho_solve": Case(
        lambda c, b: linalg.cho_solve((c, True), b),
        lambda c, b: exact.inv(np.tril(c) @ exact.adjoint(np.tril(c))) @ b,
        {"nn": lambda c: REGULAR(np.tril(c)), "nr": ANY},
        (lambda u: ([u.l, u.l], [1 / u.l]),),
    ),
    "lu": Case(lambda a: linalg.lu(a)[1:], exact.lu, {"mn": where.clear_pivots}, (lambda u: ([u.r], [1, u.r]),)),
    "det": Case(linalg.det, exact.det, {"nn": ANY}, (product_of_units,), sizes=(1, 2, 3, 4, 5, 6)),
    "det, large": Case(linalg.det, exact.det, {"nn": ANY}, (product_of_units,), sizes=(10,)),
    "slogdet": Case(
        slogdet,
        lambda a: (exact.det(a) / abs(exact.det(a)), abs(exact.det(a))),
        {"nn": REGULAR},
        (lambda u: ([u.l * u.r], [1, u.l.prod() * u.r.prod()]),),
    ),
    "logdet": Case(
        lambda a: np.exp(linalg.logdet(a)), exact.det, {"nn": has_positive_determinant}, (product_of_units,)
    ),
    "qr": Case(
        linalg.qr,
        exact.qr,
        {"mn": where.leading_rank},
        (lambda u: ([u.r], [1, u.r]),),
        lambda q, r: (lines(q), gram_of_rows(r)),
    ),
    "qr, complete": Case(complete_qr, outside_range, {"mn": REGULAR}, (lambda u: ([u.r], [1]),), tall=True),
    "eigh": Case(
        linalg.eigh,
        lambda a: exact.eigh(exact.hermitian(a)),
        {"nn": where.simple_hermitian},
        (scalar(1, 0),),
        lambda w, q: (w, lines(q)),
    ),
    "eigh, generalized": Case(
        linalg.eigh,
        generalized_eigh,
        [
            ("nn", where.simple_hermitian),
            ("nn", lambda b: DEFINITE(b) and not where.not_zero(b - b[0, 0] * np.eye(len(b)))),
        ],
        (lambda u: ([u.l * u.l.T * u.s, u.l * u.l.T], [u.s, 1 / u.l]),),
        lambda w, q: (w, lines(q)),
    ),
    "eigvalsh": Case(
        linalg.eigvalsh,
        lambda a: exact.eigh(exact.hermitian(a))[0],
        {"nn": ANY},
        (scalar(1),),
        lambda w: [symmetric_function(w)],
    ),
    "eigvalsh, generalized": Case(
        linalg.eigvalsh,
        lambda a, b: generalized_eigh(a, b)[0],
        [("nn", ANY), ("nn", DEFINITE)],
        (lambda u: ([u.l * u.l.T * u.s, u.l * u.l.T], [u.s]),),
        lambda w: [symmetric_function(w)],
    ),
    "eig": Case(linalg.eig, exact.eig, {"nn": where.simple}, (scalar(1, 0),), eigenpairs),
    "eig, similar": Case(
        linalg.eig,
        exact.eig,
        # The length of a vector has a pole nearby if a change of units magnifies an entry that starts at zero.
        {"nn": lambda a: where.simple(a) and where.no_zeros(np.linalg.eig(a)[1])},
        (lambda u: ([u.l / u.l.T], [1, u.l]),),
        eigenpairs,
    ),
    "eigvals": Case(
        linalg.eigvals,
        lambda a: exact.eig(a)[0],
        {"nn": where.simple},
        (scalar(1), lambda u: ([u.l / u.l.T], [1])),
        lambda w: [symmetric_function(w)],
    ),
    "svd": Case(linalg.svd, exact.svd, {"mn": where.simple_singular}, (scalar(0, 1, 0),), triplets),
    "svd, complete": Case(complete_svd, outside_range, {"mn": where.simple_singular}, (scalar(0),), tall=True),
    "svdvals": Case(linalg.svdvals, singular_values, {"mn": ANY}, NORM, lambda s: [(s**4 + s**2).sum(axis=-1)]),
    "expm": Case(linalg.expm, exact.expm, {"nn": ANY}, (similar,)),
    "sqrtm": Case(linalg.sqrtm, exact.sqrtm, {"nn": where.off_the_cut}, (similar, scalar(0.5))),
    "logm": Case(linalg.logm, exact.logm, {"nn": where.off_the_cut}, (similar,), sizes=(1, 2, 3)),
    "logm, trace": Case(trace_of_logm, exact.det, {"nn": is_hermitian_definite}, (hermitian_units,)),
    "pinv": Case(linalg.pinv, exact.pinv, {"mn": REGULAR}, (scalar(-1),)),
    "pinv, no cutoff": Case(
        lambda a: linalg.pinv(a, 0), exact.pinv, {"mn": REGULAR}, (lambda u: ([u.r], [1 / u.r.T]),), tall=True
    ),
    "pinv, deficient": Case(
        lambda b, c: linalg.pinv(b[..., :2] @ c[..., :2, :], 1e-6),
        lambda b, c: exact.pinv(b[:, :2] @ c[:2]),
        {"mn": lambda b: REGULAR(b[:, :2]), "nr": lambda c: REGULAR(c[:2])},
        (scalar(-1),),
        sizes=(3, 4),
    ),
    "lstsq": Case(
        lambda a, b: linalg.lstsq(a, b)[:2],
        least_squares,
        {"mn": REGULAR, "mr": ANY},
        (lambda u: ([u.s, u.l[0]], [u.l[0] / u.s, u.l[0] ** 2]),),
    ),
    "lstsq, deficient": Case(
        lambda a, b: linalg.lstsq(a[..., [0, 1, 0]], b)[0],
        lambda a, b: exact.pinv(a[:, [0, 1, 0]]) @ b,
        {"mn": lambda a: REGULAR(a[:, :2]), "mr": ANY},
        (scalar(-1),),
        sizes=(3, 4),
    ),
    "norm": Case(linalg.norm, power_sum(2), {"mn": where.not_zero}, NORM, stacks=False),
    **{
        f"vector_norm, {p}": Case(
            lambda a, p=p: linalg.vector_norm(flat(a), axis=-1, ord=p), power_sum(p), {"mn": condition}, NORM
        )
        for p, condition in [
            *((p, where.no_zeros) for p in (1, 1.5, 0.5, -1, -30)),
            *((p, where.not_zero) for p in (2, 3, 4, 30)),
        ]
    },
    **{
        f"matrix_norm, {order}": Case(
            lambda a, order=order: linalg.matrix_norm(a, ord=order), value, {"mn": condition}, NORM
        )
        for order, value, condition in [
            ("fro", power_sum(2), where.not_zero),
            ("nuc", lambda a: singular_values(a).sum(), REGULAR),
            (2, lambda a: singular_values(a)[0], where.simple_singular),
            (-2, lambda a: singular_values(a)[-1], where.simple_singular),
            (1, lambda a: abs(a).sum(axis=0).max(), largest_sum_is_clear(0)),
            (-np.inf, lambda a: abs(a).sum(axis=1).min(), largest_sum_is_clear(1)),
        ]
    },
    "cond": Case(
        linalg.cond,
        lambda a: singular_values(a)[0] / singular_values(a)[-1],
        {"mn": where.simple_singular},
        (scalar(0),),
    ),
    "cond, fro": Case(
        lambda a: linalg.cond(a, "fro"),
        lambda a: power_sum(2)(a) * power_sum(2)(exact.inv(a)),
        {"nn": REGULAR},
        (scalar(0),),
    ),
    **{
        f"covariance, {method}{label}": Case(
            lambda j, *c, method=method, rows=rows: design.covariance(j, *map(rows, c), method=method),
            lambda j, c=None, rows=rows: exact.covariance(j, j[:1] * 0 if c is None else rows(c)),
            {"mn": REGULAR, **more},
            (lambda u: ([u.r, u.r * u.s], [1 / u.r.T / u.r]),),
            stacks=False,
            sizes=(3, 4, 5),
            tall=True,
        )
        for method in ("qr", "bordered")
        for label, rows, more in [
            ("", None, {}),
            (", constrained", lambda c: c[:2], {"rn": lambda c: REGULAR(c[:2])}),
            (", dependent constraints", doubled, {"rn": lambda c: where.not_zero(c[0])}),
        ]
    },
    **{
        name: Case(getattr(design, name), value, {"nn": condition}, laws, stacks=False)
        for name, value, condition, laws in [
            ("a_criterion", lambda c: np.trace(c) / len(c), ANY, NORM),
            (
                "d_criterion",
                lambda c: exact.det(exact.hermitian(c)) ** (1 / exact.precise(len(c))),
                DEFINITE,
                (scalar(1), lambda u: ([u.l * u.l.T], [u.l.prod() ** (2 / len(u.l))])),
            ),
            ("e_criterion", lambda c: exact.eigh(exact.hermitian(c))[0][-1], where.simple_hermitian, NORM),
            (
                "m_criterion",
                lambda c: max(x.real for x in np.diagonal(c)) ** 0.5,
                lambda c: DEFINITE(c) and where.apart(c.diagonal().real),
                (scalar(0.5),),
            ),
        ]
    },
}
