"""Requests past a limit are refused at once, and long runs leak nothing."""

import gc
import os
import signal
import subprocess
import sys
import time
import tracemalloc

import numpy as np
import pytest

import symutp as su
from symutp import UTPM

CAPPED = """
import resource, numpy as np, sympy, symutp as su
su.tensor, su.elementary, su.formula
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
deep = wide = sympy.Symbol("u")
for _ in range(10_000):
    deep = sympy.sin(deep, evaluate=False)
for _ in range(50):
    wide = sympy.atan2(wide, wide, evaluate=False)
for request in (
    lambda: su.UTPM.variable(1.0, 10**9),
    lambda: su.taylor(np.sin, 10**9)(1.0),
    lambda: su.tensor(np.sum, 12)(np.ones(1000)),
    lambda: su.hessian(np.sum)(np.ones(10**6)),
    lambda: su.elementary("deep", deep),
    lambda: su.elementary("wide", wide),
    lambda: su.formula("sin", degree=1000),
    lambda: su.exact_interpolation.generate_Gamma_and_rays(20, 10),
    lambda: su.exact_interpolation.generate_Gamma_and_rays(10**6, 10**6),
    lambda: su.exact_interpolation.generate_multi_indices(40, 20),
    lambda: su.exact_interpolation.generate_Gamma_and_rays(2, 1000),
    lambda: su.exact_interpolation.gamma([1] * 20, [1] * 20),
):
    try:
        request()
    except (ValueError, MemoryError) as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps on memory and time are Linux's")
def test_refusals_under_a_cap_on_memory_and_time():
    lines = subprocess.check_output([sys.executable, "-c", CAPPED], text=True).splitlines()
    reasons = ["0 to 10000", "0 to 10000", "su.partial gives", "su.hvp give", "60 levels", "2000 nodes", "degree 40"]
    reasons += ["matrix of weights", "matrix of weights", "table of multi-indices", "too long", "too long"]
    assert [reason in line for reason, line in zip(reasons, lines, strict=True)] == [True] * len(reasons)


@pytest.mark.parametrize(("variables", "order"), [(1, 3), (3, 0), (2, 7), (4, 5), (20, 2), (12, 4)])
def test_the_weights_of_interpolation_invert_the_monomials(variables, order):
    weights, rays = su.exact_interpolation.generate_Gamma_and_rays(variables, order)
    monomials = np.array([np.prod(ray**rays, axis=1) for ray in rays])
    assert np.allclose(weights @ monomials, np.eye(len(rays)), rtol=0, atol=1e-11)
    middle = rays[len(rays) // 2].astype(int)
    assert su.exact_interpolation.gamma(middle, middle) == weights[len(rays) // 2, len(rays) // 2]


def test_permutations_come_one_at_a_time():
    assert next(su.exact_interpolation.generate_permutations(range(30))) == list(range(30))


def growth(work, repeats):
    work()
    gc.collect()
    tracemalloc.start()
    for _ in range(repeats):
        work()
    gc.collect()  # which also empties the interpreter's lists of spare objects
    grown = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return grown


def test_small_operations_and_gradients_leak_nothing(monkeypatch):
    monkeypatch.setenv("SYMUTP_KERNELS", "generic")
    x, a = UTPM.variable(0.5, 3), np.diag([1.0, 2, 3])
    references = sys.getrefcount(x), sys.getrefcount(x.data), sys.getrefcount(x.dtype)
    assert growth(lambda: (x * x + 1.0) / np.sin(x), 250_000) < 10_000
    assert (sys.getrefcount(x), sys.getrefcount(x.data)) == references[:2]
    assert abs(sys.getrefcount(x.dtype) - references[2]) < 1000
    gradient = su.grad(lambda a: np.linalg.eigvalsh(np.linalg.inv(a[::-1, ::-1] ** 2))[0])
    for function in (gradient, su.jit(gradient)):
        assert growth(lambda function=function: function(a), 1000) < 50_000


def test_ctrl_c_stops_a_long_kernel():
    program = "import numpy as np, symutp as su; x = su.UTPM(np.ones((10_001, 1, 4000))); print(flush=True); np.tan(x)"
    # A shell's background job inherits an ignored SIGINT.
    program = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler); {program}"
    variables = os.environ | {"SYMUTP_KERNELS": "generic"}
    with subprocess.Popen(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=variables
    ) as process:
        process.stdout.readline()
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        try:
            assert b"KeyboardInterrupt" in process.communicate(timeout=20)[1]  # the whole would take minutes
        finally:
            process.kill()
