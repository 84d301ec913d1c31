"""Matrix operations, each declared by its defining equations and the structure of its unknowns."""

from dataclasses import dataclass
from enum import Enum

from sympy import Adjoint, Eq, Identity, MatrixExpr, MatrixSymbol, symbols


class Structure(Enum):
    """What is known of a matrix for every t, in words that complete "X is ..."."""

    GENERAL = "a general matrix"
    HERMITIAN = "Hermitian"
    ORTHONORMAL = "a matrix with orthonormal columns"
    LOWER = "lower triangular"
    UNIT_LOWER = "lower triangular with a unit diagonal"
    UPPER = "upper triangular"
    DIAGONAL = "diagonal"
    REAL_DIAGONAL = "real and diagonal"
    TRIANGULAR_BASE = "written in a basis that makes its base value upper triangular"
    CONSTANT = "constant, and chosen from the base value"


@dataclass(frozen=True)
class Matrix:
    """A named matrix of a factorization."""

    symbol: MatrixSymbol
    structure: Structure = Structure.GENERAL


@dataclass(frozen=True)
class Factorization:
    """The unknowns that ``equations`` define as functions of the knowns.

    The first equation ties the unknowns to the knowns; any others normalize them. Where a triangular unknown shares
    its diagonal with a conjugate or an orthonormal factor, that diagonal is real. The `consequences` follow from the
    equations, and tie a second orthonormal factor to the knowns.
    """

    name: str
    title: str
    knowns: tuple[Matrix, ...]
    unknowns: tuple[Matrix, ...]
    equations: tuple[Eq, ...]
    consequences: tuple[Eq, ...] = ()

    @property
    def matrices(self) -> tuple[Matrix, ...]:
        return self.knowns + self.unknowns


m, n, r = symbols("m n r", integer=True, positive=True)
TIES = MatrixSymbol("T", n, n)
"""One where two eigenvalues or singular values are tied at the base point, the diagonal included; else zero."""
ISOLATED = MatrixSymbol("E", n, n)
"""One where the column's value is farther from its neighbours than the row's, zero where it is nearer, else a half."""


def _equations(*sides: tuple[MatrixExpr, MatrixExpr]) -> tuple[Eq, ...]:
    return tuple(Eq(left, right, evaluate=False) for left, right in sides)


def _square(*names: str) -> list[MatrixSymbol]:
    return [MatrixSymbol(name, n, n) for name in names]


def _matmul() -> Factorization:
    A, B, C = MatrixSymbol("A", m, n), MatrixSymbol("B", n, r), MatrixSymbol("C", m, r)
    return Factorization("matmul", "Matrix product", (Matrix(A), Matrix(B)), (Matrix(C),), _equations((C, A * B)))


def _inv() -> Factorization:
    A, X = _square("A", "X")
    return Factorization("inv", "Inverse", (Matrix(A),), (Matrix(X),), _equations((A * X, Identity(n))))


def _solve(name: str, title: str, structure: Structure) -> Factorization:
    A, B, X = MatrixSymbol("A", n, n), MatrixSymbol("B", n, r), MatrixSymbol("X", n, r)
    return Factorization(name, title, (Matrix(A, structure), Matrix(B)), (Matrix(X),), _equations((A * X, B)))


def _lu() -> Factorization:
    A, P, L, U = _square("A", "P", "L", "U")
    return Factorization(
        "lu",
        "LU factorization, with the permutation P",
        (Matrix(A),),
        (Matrix(P, Structure.CONSTANT), Matrix(L, Structure.UNIT_LOWER), Matrix(U, Structure.UPPER)),
        _equations((L * U, P * A)),
    )


def _cholesky() -> Factorization:
    A, L = _square("A", "L")
    return Factorization(
        "cholesky",
        "Cholesky factorization",
        (Matrix(A, Structure.HERMITIAN),),
        (Matrix(L, Structure.LOWER),),
        _equations((L * Adjoint(L), A)),
    )


def _qr() -> Factorization:
    A, Q, R = MatrixSymbol("A", m, n), MatrixSymbol("Q", m, n), MatrixSymbol("R", n, n)
    return Factorization(
        "qr",
        "QR factorization",
        (Matrix(A),),
        (Matrix(Q, Structure.ORTHONORMAL), Matrix(R, Structure.UPPER)),
        _equations((Q * R, A), (Adjoint(Q) * Q, Identity(n))),
    )


def _eigh() -> Factorization:
    A, Q, Lambda = _square("A", "Q", r"\Lambda")
    return Factorization(
        "eigh",
        "Hermitian eigenvalue decomposition",
        (Matrix(A, Structure.HERMITIAN),),
        (Matrix(Lambda, Structure.REAL_DIAGONAL), Matrix(Q, Structure.ORTHONORMAL)),
        _equations((Q * Lambda, A * Q), (Adjoint(Q) * Q, Identity(n))),
    )


def _eig() -> Factorization:
    A, V, Lambda = _square("A", "V", r"\Lambda")
    return Factorization(
        "eig",
        "Eigenvalue decomposition, before the eigenvectors are normalized",
        (Matrix(A),),
        (Matrix(Lambda, Structure.DIAGONAL), Matrix(V)),
        _equations((V * Lambda, A * V)),
    )


def _svd() -> Factorization:
    A, U = MatrixSymbol("A", m, n), MatrixSymbol("U", m, n)
    Sigma, V = _square(r"\Sigma", "V")
    return Factorization(
        "svd",
        "Singular value decomposition",
        (Matrix(A),),
        (Matrix(U, Structure.ORTHONORMAL), Matrix(Sigma, Structure.REAL_DIAGONAL), Matrix(V, Structure.ORTHONORMAL)),
        _equations((U * Sigma, A * V), (Adjoint(U) * U, Identity(n)), (Adjoint(V) * V, Identity(n))),
        _equations((V * Sigma, Adjoint(A) * U)),
    )


def _sqrtm() -> Factorization:
    A, X = _square("A", "X")
    return Factorization(
        "sqrtm",
        "Principal square root",
        (Matrix(A, Structure.TRIANGULAR_BASE),),
        (Matrix(X, Structure.TRIANGULAR_BASE),),
        _equations((X * X, A)),
    )


def _lyapunov() -> Factorization:
    X, C, Y = _square("X", "C", "Y")
    return Factorization(
        "lyapunov",
        "Sylvester equation, which is the pullback of the square root",
        (Matrix(X, Structure.TRIANGULAR_BASE), Matrix(C)),
        (Matrix(Y),),
        _equations((X * Y + Y * X, C)),
    )


FACTORIZATIONS: dict[str, Factorization] = {
    record.name: record
    for record in (
        _matmul(),
        _inv(),
        _solve("solve", "Linear system", Structure.GENERAL),
        _solve("solve_lower", "Lower triangular system", Structure.LOWER),
        _solve("solve_upper", "Upper triangular system", Structure.UPPER),
        _lu(),
        _cholesky(),
        _qr(),
        _eigh(),
        _eig(),
        _svd(),
        _sqrtm(),
        _lyapunov(),
    )
}
