"""A function that a user defines, beside the same one built in."""

import functools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

import numpy as np
import sympy

import symutp as su
from benchmarks.harness import check_agreement, duration, print_table, race, ratio, use_kernels

SOFTPLUS = """
import sympy, symutp as su
u = sympy.Symbol("u")
su.elementary("softplus", sympy.log(1 + sympy.exp(u)))(su.UTPM.variable(0.5, 8))
"""


def rows() -> Iterator[list[str]]:
    own = su.elementary("own_tanh", sympy.tanh(sympy.Symbol("u")))
    for shape in [(), (100_000,)]:
        x, ratios = su.UTPM(np.random.default_rng(0).normal(size=(8, 1, *shape))), []
        for mode in ("specialized", "generic"):
            use_kernels(mode)
            check_agreement(own(x).data, su.tanh(x).data)
            ratios.append(ratio(*race(functools.partial(own, x), functools.partial(su.tanh, x))))
        yield [f"{x.size:,}", *ratios]


def start_rows() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as cache:
        for label in ("empty cache", "second process"):
            start = time.perf_counter()
            variables = os.environ | {"SYMUTP_CACHE_DIR": cache, "SYMUTP_KERNELS": "auto"}
            subprocess.run([sys.executable, "-c", SOFTPLUS], check=True, env=variables)
            yield [label, duration(time.perf_counter() - start)]


def main() -> None:
    print_table("A user's `tanh`, D = 8: time over the built-in one's", ["Elements", "Specialized", "Generic"], rows())
    print_table("Start Python, define softplus and get degree 8", ["Cache", "Time"], start_rows())
