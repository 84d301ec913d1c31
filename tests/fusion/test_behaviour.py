"""Control flow, errors, threads and the limits of `su.jit`."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su
from symutp import UTPM
from symutp.fusion.backends import cython
from symutp.fusion.function import MAX_PATHS
from tests.fusion.test_agreement import check


def steps(jitted):
    return su.formula(jitted).source.partition("# The steps:")[2].splitlines()[1:]


def test_both_branches_are_kept():
    traces = []

    def f(x):
        traces.append(None)
        return x**2 if x > 0 else -x

    slope = su.jit(su.grad(f))
    assert [slope(x) for x in (1.0, -3.0, 2.0, -1.0)] == [2, -1, 4, -1]
    assert len(traces) == 2


def test_past_the_bound_it_runs_uncompiled_with_one_warning():
    def halvings(x):
        while x > 1:
            x = x / 2
        return x

    jitted = su.jit(halvings)
    with pytest.warns(RuntimeWarning, match="paths") as caught:
        assert [jitted(1.5 * 2.0**k) for k in range(MAX_PATHS + 3)] == [0.75] * (MAX_PATHS + 3)
    assert len(caught) == 1


def test_signatures_containers_and_fixed_arguments():
    jitted = su.jit(lambda x, n, scale=None: {"power": x["a"] ** n, "pair": (x["b"][0] * scale, n, None)})
    for a, n in [(np.arange(3.0), 2), (np.ones((2, 40), "f"), 3), (np.arange(3), 2), (UTPM.variable(2j, 20), 2)]:
        found = jitted({"a": a, "b": [2.0]}, n, scale=1.5)
        assert (found["power"].dtype, found["pair"]) == (a.dtype, (3, n, None))
        assert_array_equal(*(x.data if isinstance(x, UTPM) else x for x in (found["power"], a**n)))


def test_any_strides_and_index_arguments():
    jitted, x = su.jit(lambda x, where: x[where] * 2), np.arange(100.0)
    for view in (x[:50], x[::-2], x[:50].astype(">f8")):
        for where in ([1, 2], [5, 0]):
            assert_array_equal(jitted(view, np.array(where)), view[where] * 2)


def test_an_array_of_objects_is_not_mistaken_for_another():
    jitted = su.jit(lambda words: np.ones(len(words[0])))
    with pytest.warns(RuntimeWarning, match="neither numerical nor hashable"):
        assert [len(jitted(np.array([word], object))) for word in ("a", "abc")] == [1, 3]


def test_errors_are_those_of_the_uncompiled_function():
    jitted = su.jit(lambda a: (np.linalg.cholesky(a), a.sum())[1])
    assert jitted(np.eye(2)) == 2
    with pytest.raises(np.linalg.LinAlgError, match="not positive definite"):
        jitted(-np.eye(2))
    assert jitted(2 * np.eye(2)) == 4


def test_a_caught_error_is_not_frozen():
    def safe_inverse(a):
        try:
            return su.inv(a)
        except np.linalg.LinAlgError:
            return a

    jitted = su.jit(safe_inverse)
    assert [jitted(c * np.eye(2))[0, 0] for c in (0.0, 2.0, 0.0, 4.0)] == [0, 0.5, 0, 0.25]


def test_singular_points_and_ties_after_a_regular_trace():
    root, values = su.jit(lambda x: np.sqrt(x * x)), su.jit(np.linalg.eigvalsh)
    root(UTPM.variable(1.0, 3))
    assert_array_equal(root(UTPM.variable(0.0, 3)).data[:3, 0], [0, 1, 0])
    values(UTPM.variable(np.diag([1.0, 2]), 1))
    assert_allclose(values(UTPM.variable(np.eye(2), 1)).data[1, 0], [0, 2], atol=1e-15)
    slope = su.jit(su.grad(lambda x: np.where(x > 0, x**2, np.sqrt(-x))))
    assert [slope(x) for x in (-4.0, 2.0, -1.0, 3.0)] == [-0.25, 4, -0.5, 6]


@pytest.mark.parametrize(
    "function",
    [lambda x: float(x[0]), lambda x: x.__imul__(2)[0] / 2, lambda x: type("Box", (), {"x": x[0]})],
)
def test_what_cannot_be_traced_runs_uncompiled(function):
    jitted = su.jit(function)
    with pytest.warns(RuntimeWarning, match="cannot be traced") as caught:
        assert [getattr(found := jitted(np.full(2, c)), "x", found) for c in (1.0, 2.0)] == [1, 2]
    assert len(caught) == 1


def test_results_alias_nothing_and_threads_do_not_meet():
    jitted = su.jit(lambda x: (x, x, np.ones(50), np.cumsum(np.sin(x)[::-1] @ np.outer(x, x))))
    points = [np.full(50, float(c)) for c in range(200)]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(jitted, points))
    for x, (first, second, ones, total) in zip(points, found, strict=True):
        assert not any(np.shares_memory(*pair) for pair in [(first, x), (first, second), (ones, jitted(x)[2])])
        assert_allclose(total[-1], 2500 * np.sin(x[0]) * x[0] ** 2)


def test_under_other_transforms_and_through_pickle():
    jitted = su.jit(np.sin)
    assert su.grad(jitted)(0.0) == su.jit(su.grad(jitted))(0.0) == pickle.loads(pickle.dumps(su.jit(np.cos)))(0.0) == 1


class Spring:
    stiffness = 3.0

    @su.jit
    def energy(self, x):
        return self.stiffness * x**2 / 2


def test_a_compiled_method_through_pickle():
    assert pickle.loads(pickle.dumps(Spring().energy))(2.0) == 6


def test_one_kernel_shares_companions_and_does_not_grow_with_the_array():
    u = sympy.Symbol("u")
    wave = su.elementary("wave", sympy.cos(u) / 2)
    jitted = su.jit(lambda x: (np.exp(x), np.sin(x) * wave(x) + np.sin(x))[1])
    sources = []
    for size in (100, 100_000):
        jitted(UTPM(np.ones((4, 1, size))))
        assert len(steps(jitted)) == 1
        sources.append(su.formula(jitted).source.partition("cdef void fused_0")[2].partition("# The steps")[0])
    assert sources[0] == sources[1]
    assert (sources[0].count("sin("), sources[0].count("cos("), sources[0].count("exp(")) == (1, 1, 0)


def test_matrix_kernels_need_no_python():
    def objective(b):
        root = np.linalg.inv(np.linalg.qr(b)[1])
        return np.linalg.eigvalsh(root @ root.T)[-1]

    jitted = su.jit(su.grad(objective))
    jitted(np.random.default_rng(0).normal(size=(50, 11)))
    assert any("qr kernel" in step for step in steps(jitted))
    assert not any("Python" in step for step in steps(jitted))


@pytest.mark.parametrize("size", [2, 40])
def test_long_programs_do_not_reach_the_compiler_whole(size):
    def integrate(x):
        for _ in range(1500):
            x = x + 0.001 * np.sin(x) * x[::-1]
        return x.sum()

    jitted = su.jit(su.grad(integrate))
    assert check(su.grad(integrate), np.linspace(0, 1, size)) == 1
    jitted(np.linspace(0, 1, size))
    assert len(su.formula(jitted).source) < 30_000


def test_a_loop_over_the_entries_of_a_long_array():
    def recurrence(x):
        y = np.zeros_like(x)
        for i in range(1, len(x)):
            y[i] = 0.5 * y[i - 1] + x[i] ** 2
        return y.sum()

    jitted = su.jit(su.grad(recurrence))
    assert_allclose(jitted(np.ones(1000))[[0, 1, -1]], [0, 4, 2])
    assert len(steps(jitted)) < 10


def test_with_no_compiler(fused_kernels, monkeypatch):
    monkeypatch.setattr(cython, "load_kernel", lambda request: None)
    with warnings.catch_warnings(action="error"):
        assert check(lambda x: np.exp(np.sin(x)) * x, UTPM(np.random.default_rng(0).normal(size=(5, 2, 300)))) == 1
