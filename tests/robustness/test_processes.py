"""Pickles, worker processes, executors and Dask."""

import ast
import multiprocessing
import os
import pickle
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import threadpoolctl
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su
from symutp import UTPM
from symutp.core import pool as thread_pool
from symutp.core import storage
from symutp.loader import settings
from symutp.transforms import workers
from symutp.transforms.expansion import Expansion
from tests.robustness import workloads

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
POINT = np.linspace(0.1, 1.5, 10)
TRANSFORMS = [
    lambda **options: su.jacobian(workloads.fields, **options),
    lambda **options: su.jacobian(np.cumprod, **options),
    lambda **options: su.hessian(workloads.energy, **options),
    lambda **options: su.tensor(workloads.energy, 3, **options),
]


def test_a_pickle_of_format_1_opens():
    stored = ast.literal_eval(Path(__file__).with_name("utpm_format_1.txt").read_text())
    real, single, subclass = pickle.loads(stored)
    assert_array_equal(real.data, np.arange(12.0).reshape(3, 2, 2), strict=True)
    assert_array_equal(single.data, np.array([[1j], [2]], "F"), strict=True)
    assert (type(real), type(subclass), subclass.coeff.tolist()) == (UTPM, su.UTP, [1, 2])


def test_a_later_format_is_refused():
    with pytest.raises(ValueError, match="upgrade symutp"):
        storage.restore(storage.FORMAT_VERSION + 1, UTPM, np.ones((1, 1)))


@pytest.mark.parametrize("method", ["fork", "spawn", "threads"])
def test_functions_and_executors(method, monkeypatch):
    monkeypatch.setenv("SYMUTP_KERNELS", "generic")
    functions = [su.sin, su.special.erf, su.expm, workloads.decorated, su.jit(su.grad(su.trace)), su.hessian(su.det)]
    x = UTPM.variable(np.eye(2), 2)
    expected = [function(x).data for function in functions]
    with (
        ThreadPoolExecutor(2)
        if method == "threads"
        else ProcessPoolExecutor(2, multiprocessing.get_context(method)) as pool
    ):
        for function, data in zip(functions, expected, strict=True):
            assert_allclose(pool.submit(function, x).result().data, data, atol=1e-15)
        for transform in TRANSFORMS:
            assert_array_equal(transform(executor=pool)(POINT), transform()(POINT))
        assert_allclose(
            su.grad(lambda x: TRANSFORMS[0](executor=pool)(x).sum())(POINT),
            su.hessian(workloads.fields)(POINT).sum((0, 1)),
        )


def test_chunks_run_on_one_thread_and_the_limits_are_lifted(monkeypatch):
    monkeypatch.setenv("SYMUTP_NUM_THREADS", "3")
    with threadpoolctl.threadpool_limits(2), ThreadPoolExecutor(2) as pool:
        expansion = Expansion(np.sin, POINT, 1, workers=workers.Workers(pool))
        assert_array_equal(expansion.in_chunks(workloads.thread_counts, 20), np.ones(20))
        assert workloads.thread_counts(None, [0]) == 3
        assert threadpoolctl.threadpool_info()[0]["num_threads"] == 2


def test_forked_workers_have_their_threads_back_after_a_call(monkeypatch):
    monkeypatch.setenv("SYMUTP_NUM_THREADS", "3")
    with threadpoolctl.threadpool_limits(2), ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        expansion = Expansion(np.sin, POINT, 1, workers=workers.Workers(pool))
        assert_array_equal(expansion.in_chunks(workloads.thread_counts, 4), np.ones(4))
        assert pool.submit(settings.thread_count).result() == 3
        assert pool.submit(threadpoolctl.threadpool_info).result()[0]["num_threads"] == 2


def _sines_are_right():
    x = np.linspace(0, 1, 100_000)
    return np.allclose(np.sin(UTPM.variable(x, 3)).data[1, 0], np.cos(x))


def _fork_and_compute():
    if not (child := os.fork()):
        try:
            os._exit(0 if _sines_are_right() else 1)
        finally:
            os._exit(2)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


@pytest.mark.parametrize("earlier_workers", [0, 1])
def test_a_fork_while_another_thread_starts_its_workers(monkeypatch, earlier_workers):
    monkeypatch.setenv("SYMUTP_KERNELS", "generic")
    monkeypatch.setenv("SYMUTP_NUM_THREADS", "3")
    start, started, forks = threading.Thread.start, [], []

    def start_with_a_fork(thread):
        start(thread)
        started.append(thread)
        if len(started) == earlier_workers + 1:
            with ThreadPoolExecutor(1) as other:
                forks.append(other.submit(_fork_and_compute).result(60))

    thread_pool.stop_workers()
    monkeypatch.setattr(threading.Thread, "start", start_with_a_fork)
    assert _sines_are_right()
    assert forks == [0]
    assert _sines_are_right()
    thread_pool.stop_workers()
    for thread in started:
        thread.join(60)
        assert not thread.is_alive()


def test_progress_bar_and_bad_executor(monkeypatch, capsys):
    monkeypatch.setattr(workers, "_SECONDS_BEFORE_PROGRESS", 0)
    with ThreadPoolExecutor(2) as pool:
        su.tensor(workloads.energy, 2, executor=pool)(POINT)
        assert not capsys.readouterr().err
        su.tensor(workloads.energy, 2, executor=pool, progress=True)(POINT)
    assert "55/55" in capsys.readouterr().err
    with pytest.raises(TypeError, match="executor"):
        su.jacobian(np.sin, executor=2)


def test_dask_survives_the_loss_of_a_worker(tmp_path):
    from dask.distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path),
    )
    with cluster, Client(cluster) as client:
        found = su.tensor(workloads.fatal_once, 3, executor=client)(POINT, str(tmp_path / "killed"), os.getpid())
        assert_array_equal(su.jacobian(lambda x: x**2, executor=client)(POINT), np.diag(2 * POINT))
    assert (tmp_path / "killed").exists()
    assert_array_equal(found, su.tensor(workloads.energy, 3)(POINT))
