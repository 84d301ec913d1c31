"""Pickles, worker processes, executors and Dask."""

import ast
import multiprocessing
import os
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import threadpoolctl
from numpy.testing import assert_allclose, assert_array_equal

import symutp as su
from symutp import UTPM
from symutp.core import storage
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
