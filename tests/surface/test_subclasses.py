"""With pandas objects and np.matrix, a program computes what it does for plain numbers."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.special
from numpy.testing import assert_allclose

import symutp as su
from symutp import UTPM

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")

S = pd.Series([1.0, 3.0, -2.0], ["a", "b", "c"], name="s")
TURNED, PARTIAL = S[["c", "a", "b"]] ** 2, pd.Series([5.0, 7.0], ["b", "z"])
GAPS, REPEATED = pd.Series([1.0, np.nan, 4.0], S.index), pd.Series([1.0, 2.0, 4.0], ["b", "a", "b"])
F = pd.DataFrame([[1.0, 2.0, 0.5], [3.0, -1.0, 2.0]], ["u", "v"], ["c", "b", "a"])
M = np.array([[1.0, 2.0, 0.0], [3.0, 5.0, 1.0], [0.5, 0.0, 2.0]]).view(np.matrix)
X = np.array([1.3, 0.7, -0.4])


METHODS = ["sum", "mean", "var", "std", "prod", "min", "max", "median", "cumsum", "cumprod", "abs"]


def _edited(x):
    r = x[0] * S
    r[r > 2] = x[1]
    r.iloc[0] = x[2]
    r.loc[["c", "b"]] = r * TURNED
    r += x[1] * TURNED
    return r


def _in_a_column(x):
    table = F.T.copy()
    table["w"] = x * table["u"]
    return table["w"] * x[0] + S


def _edited_matrix(x):
    m = x[0] * M
    m[:, 0] = m[:, 1]
    m *= M
    m += x
    return m


PROGRAMS = [
    *(lambda x, name=name: getattr(x * S, name)() for name in METHODS),
    *(lambda x, name=name: getattr(GAPS * x[0], name)() for name in METHODS),
    *(lambda x, f=f: f(x * GAPS) for f in (np.sum, np.mean, np.var, np.std, np.max, np.cumsum, np.exp)),
    lambda x: x[0] * S + TURNED,
    lambda x: TURNED - x[0] * S,
    lambda x: (x[0] * S) / (TURNED * x[1]),
    lambda x: (x * S + PARTIAL * x[0]).sum(),
    lambda x: x[0] * REPEATED * S,
    lambda x: np.hypot(TURNED, x * S),
    lambda x: np.multiply(S, x).var() + np.add(x, S).std(ddof=0),
    lambda x: scipy.special.erf(x * S) * TURNED,
    lambda x: np.clip(x * S, 0, 2) * TURNED,
    lambda x: (x * S)["b"] + (x * S).iloc[-1] + (x * S).c + (x * S)[S > 0].mean() + (x * S).loc["b":].sum(),
    lambda x: (x * S).shift(1) * S,
    lambda x: (x * S).diff(),
    lambda x: (x * GAPS).dropna().var() + (x * GAPS).fillna(2.0).mean(),
    lambda x: (x * REPEATED).groupby(level=0).sum() * x[0],
    lambda x: (x * S).add(PARTIAL, fill_value=0.0),
    lambda x: (x * S).values * TURNED.to_numpy(),
    lambda x: np.linalg.solve(np.asarray(M), x * S) + np.where(x * S > 1, x * S, 0.0) + np.linalg.norm(x * S),
    lambda x: (x * S) @ TURNED + x @ S + (x * S).dot(x),
    lambda x: F @ (x * S) + TURNED @ (x * S),
    lambda x: TURNED.mul(x * S),
    lambda x: (x[:2] @ F) * S,
    lambda x: (F @ x) * x[0],
    lambda x: (x * F) * S,
    lambda x: S - x[0] * F,
    lambda x: (x * F).var() * S,
    lambda x: (x * F).T.mean(axis="columns") * S + np.sum((x * F).to_numpy()),
    lambda x: (x[0] * F * GAPS).sum(axis=1) + (x * F)["a"] + (x * F).b,
    lambda x: x * pd.Index([1, 2, 4]) * pd.Series([1, 2, 3], dtype="Int64").to_numpy(),
    _edited,
    _in_a_column,
    lambda x: M * np.outer(x, x),
    lambda x: np.outer(x, x**2) * M,
    lambda x: x * M,
    lambda x: M * x[:, None],
    lambda x: (x[0] * M) * (M * x[1]),
    lambda x: (M + x) ** 2 + (M - x).I + (x[0] * M).T * M,
    lambda x: M @ x,
    lambda x: np.dot(M, x) * M,
    lambda x: np.multiply(M, x) * M,
    lambda x: np.linalg.solve(M + x, M) * M,
    lambda x: np.exp(x[0] * M)[:, 1].T * M + (x[0] * M)[1] * (x[1] * M)[0, 1],
    lambda x: (M + x).sum(axis=1).T * M + np.sum(M + x, axis=0) + np.linalg.det(M + x) + (M + x).A1[:3],
    _edited_matrix,
]


def _numbers(result):
    return np.nan_to_num(np.asarray(result, float))


@pytest.mark.parametrize("program", PROGRAMS)
def test_values_and_slopes_are_those_of_plain_numbers(program):
    expected = np.asarray(program(X), float)
    slopes = np.stack([(_numbers(program(X + h)) - _numbers(program(X - h))) / 2e-6 for h in 1e-6 * np.eye(3)], -1)

    def entries(x):
        return su.positive(program(x))

    compiled = su.jit(entries)
    for value in (entries(UTPM.variable(X, 1)).data[0, 0], su.taylor(program, 1)(X)[0], [compiled(X), compiled(X)][1]):
        assert_allclose(value, expected, rtol=1e-13, strict=True)
    is_present = ~np.isnan(expected)
    assert_allclose(su.jacobian(program)(X)[is_present], slopes[is_present], rtol=1e-7, atol=1e-7)
    assert_allclose(su.grad(lambda x: np.nansum(entries(x)))(X), slopes.reshape(-1, 3).sum(0), rtol=1e-7, atol=1e-7)


def test_the_variance_of_a_series_has_pandas_default():
    assert su.value_and_grad(lambda k: (k * pd.Series([1.0, 3.0])).var())(1.0) == (2, 4)


def _in_place(x):
    r = TURNED.copy()
    r += x * S


@pytest.mark.parametrize(
    ("program", "message"),
    [
        (_in_place, "a = a \\+ x"),
        (lambda x: (x * GAPS).fillna(0.0, inplace=True), "assign a new one"),
        (lambda x: (x[0] * M) ** x[0], "whole powers"),
        (lambda x: F.T.assign(w=x * S), "drop the labels"),
        (lambda x: F.mul(x * S), "drop the labels"),
        (lambda x: pd.Series(x * S), "drop the labels"),
        (lambda x: TURNED.where(TURNED > 2, x * S), "drop the labels"),
        (lambda x: x * np.ma.masked_less([1.0, 2.0, 3.0], 2), "lose its mask"),
    ],
)
def test_what_cannot_be_followed_is_refused(program, message):
    with pytest.raises(TypeError, match=message):
        program(UTPM.variable(X, 1))


def test_a_class_with_its_own_arithmetic_gets_its_turn_and_a_plain_subclass_is_an_array():
    class Metres(np.ndarray):
        def __array_ufunc__(self, ufunc, method, *inputs, **options):
            return "metres"

    class Tagged(np.ndarray):
        pass

    x = UTPM.variable(X, 1)
    assert x * X.view(Metres) == np.add(x, X.view(Metres)) == "metres"
    assert_allclose((x * X.view(Tagged)).data[:, 0], [X * X, X])


def test_pandas_is_not_imported():
    program = "import sys, numpy as np, symutp as su; su.grad(np.var)([1.0, 2.0]); assert 'pandas' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True, timeout=100)
