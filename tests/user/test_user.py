"""Functions that users define."""

import math
import multiprocessing
import os
import pickle
import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
import scipy.special
import sympy as sp
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su
from symutp import UTPM
from symutp.ops import kernels
from tests import oracle
from tests.tracing.checker import check_pullback

u, v, n = sp.symbols("u v n")
POINT = [0.6, 1, -0.5]


def check(function, exact, *points, ulps=100):
    points = points or [POINT]
    found = function(*(oracle.series(*point, degree=6) for point in points))
    assert oracle.ulps(found.data[:, 0], oracle.taylor(exact, 6, *points)) < ulps
    assert_allclose(function(*(point[0] for point in points)), found.data[0, 0], rtol=1e-14)
    check_pullback(function, *(np.array(point[0], float) for point in points))


@pytest.fixture
def no_kernels(monkeypatch):
    """Act as a machine with no compiler does, which also spares the builds."""
    monkeypatch.setattr(kernels, "load_kernel", lambda request: None)


@pytest.mark.parametrize("mode", ["generic", "specialized"])
def test_softplus(mode, monkeypatch):
    monkeypatch.setenv("SYMUTP_KERNELS", mode)
    softplus = su.elementary("softplus", sp.log(1 + sp.exp(u)))
    found = softplus(oracle.series(*POINT, degree=6)).data[:, 0]
    assert oracle.ulps(found, oracle.taylor(lambda x: mp.log1p(mp.exp(x)), 6, POINT)) < 10
    assert_allclose(su.grad(su.grad(softplus))(0.0), 0.25)


def test_one_kernel_with_routines_ladders_and_singular_points():
    inner = su.elementary("omega", value=scipy.special.wrightomega, derivative=lambda x, y: y / (1 + y))
    gamma, double = sp.symbols("gamma double")
    expression = (
        inner(gamma) * sp.gamma(double)
        + sp.erfi(gamma * double) / 2
        + sp.sinc(gamma)
        + sp.sqrt(double) * sp.besselj(2, gamma)
    )
    function = su.elementary("I", expression, variables=[gamma, double])

    def exact(a, b):
        return mp.lambertw(mp.exp(a)) * mp.gamma(b) + mp.erfi(a * b) / 2 + mp.sinc(a) + mp.sqrt(b) * mp.besselj(2, a)

    for start in (9.5, 1e-3):
        check(function, exact, [start, 1], [0.2, -1, 0.5], ulps=1000)


@pytest.mark.parametrize(
    ("expression", "exact"),
    [
        (sp.sec(u) * sp.acot(u) + u ** sp.Rational(5, 2) + 2**u, lambda x: mp.sec(x) * mp.acot(x) + x**2.5 + 2**x),
        (
            10**30 * u**2 / 10**30 + sp.Rational(1, 2) + sp.Float(1e30) * sp.sin(u) / 10**30,
            lambda x: x * x + 0.5 + mp.sin(x),
        ),
        (sp.Piecewise((u**3, u > 0), (sp.sqrt(-u), True)) + sp.Max(u, 0, u**2), lambda x: x**3 + x),
        (sp.Si(u) + sp.fresnels(u), lambda x: mp.si(x) + mp.fresnels(x)),
        (sp.elliptic_k(u), mp.ellipk),
        (sp.expint(3, u) + sp.LambertW(u), lambda x: mp.expint(3, x) + mp.lambertw(x)),
        (sp.hyper([1], [3], u) * sp.factorial(u), lambda x: mp.hyp1f1(1, 3, x) * mp.factorial(x)),
        (sp.exp(sp.I * u), mp.expj),
        (u, lambda x: x),
    ],
)
def test_expressions(expression, exact, no_kernels):
    check(su.elementary("f", expression), exact, ulps=1000)


def test_routines(no_kernels):
    check(su.elementary("scalar", value=math.log, derivative=lambda x, y: 1 / x), mp.log)
    check(su.elementary("pair", value=np.hypot, derivative=lambda a, b, y: (a / y, b / y)), mp.hypot, POINT, [2, 1])
    order = su.elementary(
        "J", value=scipy.special.jv, derivative=lambda n, x, y: n / x * y - su.special.jv(n + 1, x), constants=["n"]
    )
    for bessel in (order, su.elementary("J", sp.besselj(n, u))):
        check(lambda x, bessel=bessel: bessel(1.5, x), lambda x: mp.besselj(1.5, x), [3, 1])
        with pytest.raises(TypeError, match="constant parameter"):
            su.grad(bessel)(1.5, 3.0)


def test_outside_the_domain_every_coefficient_is_nan():
    for function in (su.elementary("f", sp.log(u)), su.elementary("g", value=math.log, derivative=lambda x, y: 1 / x)):
        found = function(UTPM.variable([-1.0, 1.0], 2)).data[:, 0]
        assert_array_equal(found.T, [[np.nan] * 3, [0, 1, -0.5]])
        with np.errstate(invalid="ignore"):
            assert np.isnan(su.grad(function)(-1.0))


def test_redefinition_never_runs_the_old_function(no_kernels):
    x = UTPM.variable(0.0, 2)
    old, new = (su.elementary("sin", k * sp.exp(u)) for k in (2, 3))
    assert_array_equal([old(x).data[1, 0], new(x).data[1, 0], su.sin(x).data[1, 0], np.sin(x).data[1, 0]], [2, 3, 1, 1])
    first, second = (su.elementary("f", value=lambda x, k=k: k * np.exp(x), derivative=lambda x, y: y) for k in (2, 3))
    assert_array_equal(su.elementary("g", first(u) + 10 * second(u))(x).data[:, 0], [32, 32, 16])


def test_kernels_follow_a_changed_definition():
    results = [su.elementary("λ", u**2 * factor) for factor in (sp.Rational(1, 2), 10**30)]
    assert [f(UTPM.variable(0.0, 2)).data[2, 0] for f in results] == [0.5, 1e30]
    assert su.formula(results[0]).latex != su.formula(results[1]).latex == su.formula("λ").latex


def nested(depth):
    expression = u
    for _ in range(depth):
        expression = sp.sin(expression, evaluate=False)
    return expression


@pytest.mark.parametrize(
    ("arguments", "options", "reason"),
    [
        ((u * v,), {"variables": [u]}, "stray symbol v"),
        ((), {"value": np.exp, "derivative": lambda x, y: y * u}, "stray symbol u"),
        ((sp.Function("g")(u),), {}, "g, which is an unknown function"),
        ((sp.Integral(sp.exp(v**3), (v, 0, u)),), {}, "unknown function"),
        ((sp.zeta(u),), {}, "does not know the derivative"),
        ((), {"value": np.exp, "derivative": lambda x, y: 1.001 * y}, "disagrees with its value routine"),
        ((), {"value": np.exp, "derivative": lambda x, y: np.exp(x)}, "SymPy symbols"),
        ((), {"value": np.hypot, "derivative": lambda a, b, y: a / y}, "a derivative for each"),
        (("__import__('os')",), {}, "SymPy expression"),
        ((sp.S.One,), {}, "1 to 8 variables"),
        ((), {"value": np.exp}, "both `value` and `derivative`"),
        ((nested(5000),), {}, "60 levels"),
    ],
)
def test_bad_definitions_are_refused(arguments, options, reason):
    with pytest.raises((TypeError, ValueError), match=reason):
        su.elementary("refused", *arguments, **options)
    with pytest.raises(ValueError, match="no formula"):
        su.formula("refused")


def test_in_a_worker_process():
    inner = su.elementary("omega", value=scipy.special.wrightomega, derivative=lambda x, y: y / (1 + y))
    slope = su.grad(su.elementary("twice", 2 * inner(u)))
    assert pickle.loads(pickle.dumps(slope))(1.0) == 1
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(slope, (1.0,)) == 1


FILE = """
import sympy, symutp as su
u = sympy.Symbol("u")
f = su.elementary("f", {} * sympy.exp(u))
g = su.elementary("g", value=__import__("numpy").expm1, derivative=lambda x, y: y + 1)
if __name__ == "__main__":
    import sys
    print(f(su.UTPM.variable(0.0, 2)).data[2, 0], g(su.UTPM.variable(0.0, 2)).data[2, 0], "Cython" in sys.modules)
"""


def test_regenerate_a_file_and_run_without_a_compiler(tmp_path):
    def run(*arguments, **variables):
        variables = os.environ | {"SYMUTP_CACHE_DIR": str(tmp_path / "cache")} | variables
        done = subprocess.run([sys.executable, *arguments], env=variables, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done

    (tmp_path / "mine.py").write_text(FILE.format(2))
    without = run("mine.py", CC="/nonexistent")
    assert without.stdout.split() == ["1.0", "0.5", "False"]
    assert without.stderr.count("KernelWarning:") == 1
    assert "4 kernels built" in run("-m", "symutp", "regenerate", "mine.py", "--degree", "2").stdout
    (tmp_path / "mine.py").write_text(FILE.format(4))
    assert "2 kernels built and 2 up to date" in run("-m", "symutp", "regenerate", "mine.py", "--degree", "2").stdout
    assert run("mine.py").stdout.split() == ["2.0", "0.5", "False"]
