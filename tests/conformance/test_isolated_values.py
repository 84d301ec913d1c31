"""An isolated eigenvalue or singular value and its vectors, beside values that are close to each other or to zero.

Their series are well-conditioned whatever the others do, so every mode must give them to nearly full precision.
"""

import functools
import math

import mpmath as mp
import numpy as np
import pytest

import symutp as su
from symutp._generated import matrix_pullbacks
from symutp.matrices import spectral
from symutp.matrices.primitives import Vocabulary
from tests.conformance.judge import assert_entries
from tests.conformance.matrix_oracle import precise
from tests.conformance.runs import random_for, some
from tests.conformance.special_matrices import generic

# The close values are themselves ill-conditioned, and may say so.
pytestmark = pytest.mark.filterwarnings("ignore:eigenvalues or singular values that differ")

DEGREE = 6
LINE = np.array([1.0, 0.5])
GAPS = (1e-3, 1e-6, 1e-8, 1e-10, 1e-13, 1e-16, 0.0)
SHAPES = {"square": (4, 4), "tall": (6, 4), "wide": (4, 5)}

# The values for a gap, the position of the isolated one, and the shapes. None is that of a Hermitian matrix.
SPECTRA = {
    "a pair": (lambda gap: [-1, 1, 1 + gap, 3], 3, [None]),
    "a pair at zero": (lambda gap: [-2, 0, gap, 2], 0, [None]),
    "three close": (lambda gap: [-1, -1 + gap, -1 + 3 * gap, 1], 3, [None]),
    "two pairs": (lambda gap: [-2, -2 + gap, 0, 2, 2 + gap**0.5], 2, [None]),
    "a singular pair": (lambda gap: [3, 1 + gap, 1, 0.25], 0, SHAPES),
    "a small one": (lambda gap: [4, 2.5, 1, gap], 1, SHAPES),
    "two small ones": (lambda gap: [3, 1.5, 2 * gap, gap], 0, SHAPES),
    "the small one itself": (lambda gap: [3, 1.5 + gap, 1.5, gap], 3, ["square"]),
}
CASES = [
    (name, shape, gap, kind)
    for name, (_, _, shapes) in SPECTRA.items()
    for shape in shapes
    for gap in GAPS
    for kind in ("diagonal", "real", "complex")
    if (name, kind) != ("the small one itself", "complex")
]


def problem(name, shape, gap, kind):
    """Return the base matrix and two slopes."""
    random, values = random_for("isolated", name, shape, gap, kind), SPECTRA[name][0](gap)
    rows, columns = SHAPES.get(shape, (len(values),) * 2)
    left, right = (
        np.eye(size) if kind == "diagonal" else np.linalg.qr(generic(random, (size, size), kind == "complex"))[0]
        for size in (rows, columns)
    )
    base = (left[:, : len(values)] * values) @ (right if shape else left)[:, : len(values)].conj().T
    matrices = np.array([base, *generic(random, (2, rows, columns), kind == "complex") / 2])
    return matrices if shape else (matrices + matrices.conj().mT) / 2


def summary(value, u, v, is_signed):
    """Mix a value and its vectors in a way that no phase changes. If the value may change sign, leave it out."""
    entries = [u[0] * u[1].conjugate(), v[-1] * v[0].conjugate()]
    return sum(entry.real for entry in entries) + (
        value * (1 + value + u[0] * v[1].conjugate()).real if is_signed else 0
    )


def function_and_series(name, shape, gap, kind):
    matrices, j = problem(name, shape, gap, kind), SPECTRA[name][1]
    is_signed = name != "the small one itself"

    def function(x):
        a = matrices[0] + x[0] * matrices[1] + x[1] * matrices[2]
        if shape:
            u, values, vh = np.linalg.svd(a, full_matrices=False)
            return summary(values[j], u[:, j], vh[j].conj(), is_signed)
        values, q = np.linalg.eigh(a)
        return summary(values[j], q[:, j], q[:, j], is_signed)

    def exact(t):
        base, *slopes = precise(matrices)
        a = mp.matrix((base + (slopes[0] * LINE[0] + slopes[1] * LINE[1]) * t).tolist())
        if shape:
            u, values, vh = mp.svd(a)
            return summary(values[j], list(u[:, j]), list(vh.H[:, j]), is_signed)
        values, q = mp.eigh(a)
        return summary(values[j], list(q[:, j]), list(q[:, j]), is_signed)

    with mp.workdps(140):
        step, nodes = mp.mpf(2) ** -55, range(DEGREE + 1)
        fitted = mp.lu_solve([[k**d for d in nodes] for k in nodes], [exact(k * step) for k in nodes])
        return function, np.array([float(fitted[d] / step**d) for d in nodes])


def _along(tensor):
    return functools.reduce(np.dot, [LINE] * tensor.ndim, tensor) / math.factorial(tensor.ndim)


def _twice(function):
    return lambda x: (function(x), function(x))[1]


def _series(function):
    return su.taylor(lambda t: function(t * LINE), DEGREE)


def _series_of_gradient(function):
    return su.taylor(lambda t: su.grad(function)(t * LINE) @ LINE, DEGREE - 1)(0.0) / np.arange(1, DEGREE + 1)


def _reversed(function, order):
    return functools.reduce(lambda inner, _: su.grad(inner), range(order), lambda t: function(t * LINE))


# Each gives the coefficients of these degrees.
ORIGIN = np.zeros(2)
MODES = {
    "series": (slice(None), lambda f: _series(f)(0.0)),
    "compiled series": (slice(None), lambda f: _twice(su.jit(_series(f)))(0.0)),
    "series of the gradient": (slice(1, None), _series_of_gradient),
    "gradient": (1, lambda f: _along(su.grad(f)(ORIGIN))),
    "hessian": (2, lambda f: _along(su.hessian(f)(ORIGIN))),
    "compiled hessian": (2, lambda f: _along(_twice(su.jit(su.hessian(f)))(ORIGIN))),
    "hvp": (2, lambda f: su.hvp(f)(ORIGIN, LINE) @ LINE / 2),
    "tensor": (4, lambda f: _along(su.tensor(f, 4)(ORIGIN))),
    "tensor of the gradient": (4, lambda f: _along(su.tensor(su.grad(f), 3)(ORIGIN))),
    "gradient of the tensor": (3, lambda f: su.grad(lambda x: su.tensor(f, 2)(x) @ LINE @ LINE)(ORIGIN) @ LINE / 6),
    "reverse three times": (3, lambda f: _reversed(f, 3)(0.0) / 6),
}


def check(case, modes):
    function, series = function_and_series(*case)
    sizes = np.maximum.accumulate(np.maximum(abs(series), 1))
    # Values that count as tied get the vectors of the exactly tied matrix, and a pullback solves in their basis.
    tied_gap = case[2] if case[2] <= 1e-10 else 0
    for mode in modes:
        tolerance = 1e-11 + (0 if mode in ("series", "compiled series") else 10 * tied_gap)
        degrees, compute = MODES[mode]
        assert_entries(compute(function), series[degrees], tolerance, sizes[degrees], f"{mode} at {case}")


def modes_for(case):
    """At a zero singular value, a third reverse sweep may refuse, since it cannot fall back on series."""
    name, _, gap, _ = case
    is_zero = name == "the small one itself" and gap < 1e-12
    return [mode for mode in MODES if not (is_zero and mode == "reverse three times")]


@pytest.mark.parametrize("name", SPECTRA)
def test_an_isolated_value_is_not_polluted(name):
    for case in some([case for case in CASES if case[0] == name], 2, "isolated", name):
        check(case, modes_for(case))


def test_the_net_catches_a_pullback_that_sums_over_all_vectors(monkeypatch):
    def derived(a, values, factors, values_bar, bars, _live):
        return matrix_pullbacks.eigh(Vocabulary(), (True,), values_bar, *bars, a, values, *factors)[0]

    monkeypatch.setattr(spectral, "pull_back_by_columns", derived)
    with pytest.raises(AssertionError, match="entries are wrong"):
        check(("a pair", None, 1e-6, "real"), ["series of the gradient"])
