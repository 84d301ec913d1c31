"""Gives every test run a kernel cache of its own."""

import os
import shutil
import tempfile

import pytest


def pytest_configure(config):
    """Set the cache before any test module is imported. Workers and subprocesses inherit it."""
    if hasattr(config, "workerinput"):
        return
    directory = tempfile.mkdtemp(prefix="symutp-tests-")
    patch = pytest.MonkeyPatch()
    patch.setenv("SYMUTP_CACHE_DIR", directory)
    # The workers fill the cores already, and idle threads of BLAS would spin against them.
    patch.setenv("OPENBLAS_NUM_THREADS", "1")
    # Subprocesses test this checkout too, wherever they start.
    patch.setenv("PYTHONPATH", str(config.rootpath), prepend=os.pathsep)
    config.add_cleanup(patch.undo)
    config.add_cleanup(lambda: shutil.rmtree(directory))
