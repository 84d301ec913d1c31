"""Functions that worker processes import."""

import os
from pathlib import Path

import numpy as np
import threadpoolctl

import symutp as su
from symutp.loader import settings


def energy(x):
    return np.linalg.eigvalsh(np.diag(x) + np.outer(np.sin(x), np.sin(x)))[-1]


def fields(x):
    return np.cumsum(np.exp(x[::2] * x[1::2]))


@su.jit
def decorated(x):
    return x**3


def fatal_once(x, marker, parent):
    """Kill the first worker that gets here."""
    if os.getpid() != parent:
        try:
            Path(marker).touch(exist_ok=False)
        except FileExistsError:
            pass
        else:
            os._exit(1)
    return energy(x)


def thread_counts(_expansion, rows):
    counts = [settings.thread_count(), *(pool["num_threads"] for pool in threadpoolctl.threadpool_info())]
    return np.full(len(rows), max(counts))
