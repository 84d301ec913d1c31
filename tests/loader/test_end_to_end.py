"""The whole library gives the right result, whatever the state of the cache and the compiler."""

import math
from pathlib import Path

import pytest

EXPONENTIAL = """
import numpy as np
from symutp import UTPM

def exponential(size=1):
    return np.exp(UTPM.variable(np.zeros(size), 3)).data[:, 0, -1]

def report(*size):
    print(*exponential(*size))
"""
SERIES = pytest.approx([1 / math.factorial(d) for d in range(4)], rel=1e-15)


@pytest.fixture
def library(project):
    """Run scripts on the real package, in specialized mode, and return the numbers that they print."""
    project.root = Path(__file__).resolve().parents[2]
    project.environment.update(PYTHONPATH=str(project.root), SYMUTP_KERNELS="specialized")
    return lambda script, **options: [float(word) for word in project.run(EXPONENTIAL + script, **options)]


def test_one_build_serves_any_size_and_later_runs_need_no_tools(library, project):
    assert library("report()") == SERIES
    built = {path: path.stat().st_ino for path in project.cache.glob("*.so")}
    assert built
    warm = "report(1000); assert not {'Cython', 'jinja2', 'scipy', 'subprocess', 'sympy'} & set(sys.modules)"
    assert library(warm) == SERIES
    assert library(warm, CC="no-such-compiler") == SERIES
    assert {path: path.stat().st_ino for path in project.cache.glob("*.so")} == built


def test_no_compiler(library):
    assert library("np.sin(UTPM.variable(0.0, 5)); report()", warnings=1, CC="no-such-compiler") == SERIES


def test_no_writable_cache(library):
    assert library("report()", warnings=1, SYMUTP_CACHE_DIR=Path(__file__, "cache")) == SERIES


def test_child_forked_after_a_threaded_kernel_finishes(library):
    script = """
warnings.simplefilter("ignore", DeprecationWarning)
exponential(10**6)
if os.fork():
    assert os.wait()[1] == 0
else:
    report(10**6)
"""
    assert library(script, SYMUTP_KERNELS="generic", SYMUTP_NUM_THREADS=2) == SERIES
