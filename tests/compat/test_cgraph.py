"""Graphs that are recorded once and replayed."""

import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su
from symutp import UTPM, CGraph, Function


def record(function, *values):
    cg = CGraph()
    cg.independentFunctionList = [Function(value) for value in values]
    cg.dependentFunctionList = [function(*cg.independentFunctionList)]
    return cg.trace_off()


def test_replay_at_other_points_and_degrees():
    cg = record(lambda x, y: x[0] * x[1] ** 2 * y, UTPM(np.ones((2, 1, 2))), 1.0)
    (x, y), (z,) = cg.independentFunctionList, cg.dependentFunctionList
    assert cg.function([[3.0, 2.0], 2.0]) == [24]
    cg.pushforward([UTPM.variable([3.0, 2.0], 2, [0.0, 1.0]), 2.0])
    assert_allclose(z.x.data[:, 0], [24, 24, 6])
    for _ in range(2):  # adjoints do not pile up
        cg.pullback([UTPM.variable(1.0, 2, 0.0)])
        assert_allclose(x.xbar.data[:, 0], [[8, 24], [8, 12], [2, 0]])
        assert_allclose(y.xbar.data[:, 0], [12, 12, 3])


def test_pullback_at_the_recorded_point():
    cg = record(np.exp, [0.0, 1.0])
    cg.pullback([[1.0, 2.0]])
    assert_allclose(cg.independentFunctionList[0].xbar, [1, 2 * np.e])


def test_gradient_takes_a_value_or_a_list():
    cg = record(lambda x: np.sum(x**2), [1.0])
    assert_array_equal(cg.gradient([3.0]), [6])
    assert_array_equal(cg.gradient([np.array([3.0])]), [[6]])
    assert record(lambda x: x**2, 3.0).gradient(7.0) == 14


def test_a_recorded_branch_that_no_longer_holds_is_an_error():
    cg = record(lambda x: x**2 if x > 0 else -x, 1.0)
    assert cg.gradient(3.0) == 6
    for run in (cg.gradient, lambda x: cg.pushforward([UTPM.variable(x, 2)]), lambda x: cg.function([x])):
        with pytest.raises(ValueError, match="branch no longer holds"):
            run(-3.0)
    assert su.grad(lambda x: x**2 if x > 0 else -x)(-3.0) == -1


def test_a_mask_that_indexes_is_guarded_and_one_that_selects_is_not():
    cg = record(lambda x: np.sum(x[x > 0] ** 2), [1.0, -1.0])
    assert_array_equal(cg.gradient([2.0, -5.0]), [4, 0])
    with pytest.raises(ValueError, match="branch"):
        cg.gradient([-2.0, 5.0])
    cg = record(lambda x: np.sum(np.where(x > 0, x**2, -x)), [1.0, -1.0])
    assert_array_equal(cg.gradient([-2.0, 5.0]), [-1, 10])


def test_buffers_start_afresh_in_each_replay():
    def function(x):
        total = Function(UTPM(np.zeros((2, 1, 2))))
        total[0] += x[0] * x[1]
        x[0] = total[0]
        total[1] = x[0] * x[1]
        return total.sum()  # x0 x1 + x0 x1^2

    cg = record(function, UTPM(np.ones((2, 1, 2))))
    for _ in range(2):
        assert_array_equal(cg.gradient([3.0, 2.0]), [6, 15])


def test_block_matrices_and_default_variables():
    cg = CGraph()
    a, b = Function(np.ones((2, 2))), Function(np.ones((2, 2)))
    blocks = Function([[a, b], [2 * b, a * a]])
    assert_array_equal(blocks.x, np.kron([[1, 1], [2, 1]], np.ones((2, 2))))
    np.sum(blocks)
    cg.trace_off()
    assert_array_equal(su.gradient(cg, [np.eye(2), np.eye(2)]), [1 + 2 * np.eye(2), np.full((2, 2), 3)])


def test_transforms_inside_and_around_a_graph():
    cg = record(su.derivative(lambda x: x**5, 2), 1.0)
    assert_allclose(cg.function([UTPM.variable(2.0, 1)])[0].data[:, 0], [160, 240])
    assert_allclose(su.derivative(cg.gradient)(2.0), 240)


def test_errors():
    cg = record(lambda x: x * x, [1.0, 2.0])
    with pytest.raises(ValueError, match=r"shape \(2,\)"):
        cg.pushforward([np.ones(3)])
    with pytest.raises(ValueError, match="list of 1"):
        cg.pushforward([1.0, 2.0])
    with pytest.raises(ValueError, match="scalar"):
        cg.gradient([1.0, 2.0])
    cg.independentFunctionList = [1.0]
    with pytest.raises(ValueError, match="a Function of this graph"):
        cg.function([[1.0, 2.0]])


def test_dot_text_needs_no_graphviz(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    cg = record(lambda x: np.sin(x[1:]), [1.0, 2.0])
    text = cg.plot(tmp_path / "graph.dot")
    assert (tmp_path / "graph.dot").read_text() == text
    assert all(part in text for part in ('"getitem [1:]"', "label=sin", "n0 -> n1", "n1 -> n2"))
    with pytest.raises(RuntimeError, match="install graphviz"):
        cg.plot(tmp_path / "graph.svg")
    with pytest.raises(ValueError, match=r"\.svg"):
        cg.plot(tmp_path / "graph.doc")


@pytest.mark.skipif(shutil.which("dot") is None, reason="Graphviz is not installed")
@pytest.mark.parametrize(("suffix", "start"), [("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_pictures(tmp_path, suffix, start):
    path = tmp_path / "pics" / f"graph.{suffix}"
    record(np.sin, 1.0).plot(filename=path, method="circo")
    assert path.read_bytes().startswith(start)


def test_every_function_follows_a_replay():
    cg = su.CGraph()
    x = su.Function(2.0)
    square = x * x
    cg.independentFunctionList, cg.dependentFunctionList = [x], [np.sin(square)]
    cg.trace_off().pushforward([3.0])
    assert square.x == 9
    assert not hasattr(square, "xbar")
    cg.pullback([1.0])
    assert (square.xbar, x.xbar) == (np.cos(9), 6 * np.cos(9))
    assert (su.Function(2.0) * su.Function(4.0)).x == 8  # with no graph recording


def test_products_with_the_jacobian_and_the_hessian():
    x, v, w = np.array([3.0, 2.0]), np.array([1.0, -2.0]), np.array([2.0, 5.0, -1.0])
    vector = record(lambda x: np.stack([x[0] * x[1] ** 2, x[0] ** 3, x[1]]), [1.0, 1.0])
    jacobian = np.array([[4, 12], [27, 0], [0, 1]])
    hessians = np.array([[[0, 4], [4, 6]], [[18, 0], [0, 0]], [[0, 0], [0, 0]]])
    assert_array_equal(vector.jac_vec(x, v), jacobian @ v)
    assert_array_equal(vector.vec_jac(w, x), w @ jacobian)
    assert_array_equal(vector.vec_hess(w, x), np.tensordot(w, hessians, 1))
    assert_array_equal(vector.vec_hess_vec(w, x, v), np.tensordot(w, hessians, 1) @ v)
    assert_array_equal(record(lambda x: x[0] * x[1] ** 2, [1.0, 1.0]).hess_vec(x, v), hessians[0] @ v)
