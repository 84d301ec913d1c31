"""Compare reverse mode with forward mode.

To have an operation checked, put a function that uses it into the list `SAMPLES` of a file named `samples.py` in any
folder of the tests, followed by its arguments: `(np.linalg.inv, normal(3, 3))`. Every argument is differentiated, so a
function of a symmetric matrix symmetrizes it first.
"""

import importlib
from pathlib import Path

import numpy as np

from symutp import UTPM
from symutp.tracing import pull_back, replay, trace, trace_for_pullback

_RANDOM = np.random.default_rng(4)


def normal(*shape, dtype=float):
    """Return random numbers for a sample."""
    return _like(np.empty(shape, dtype), _RANDOM)


def all_samples():
    """Return the samples of every folder, by a name for their tests."""
    paths = sorted(Path(__file__).parents[1].glob("*/samples.py"))
    return {
        f"{path.parent.name}-{number}-{getattr(sample[0], '__name__', '')}": sample
        for path in paths
        for number, sample in enumerate(importlib.import_module(f"tests.{path.parent.name}.samples").SAMPLES)
    }


def _like(array, random, *leading):
    real, imag = random.standard_normal((2, *leading, *array.shape))
    return np.asarray(real + 1j * imag if array.dtype.kind == "c" else real, array.dtype)


def with_list_of_results(function):
    def results(*arguments):
        result = function(*arguments)
        return [y for y in (result if isinstance(result, tuple) else [result]) if y.dtype.kind in "fc"]

    return results


def operations_in(function, *arguments):
    """Return the names of the operations that the results of a function depend on."""
    program = trace(with_list_of_results(function), [np.asarray(x) for x in arguments])
    return {program.nodes[slot].op.name for slot in program.last_uses if program.nodes[slot].op}


def _pairing(bars, curves):
    """Return coefficients 0 and 1 of Re sum(conj(bar(t)) * curve'(t)) in each direction, and the size of the terms."""
    terms = [np.zeros((2, 2, 0))]
    for bar, curve in zip(bars, curves, strict=True):
        if isinstance(curve, UTPM):
            b = (bar + 0 * UTPM(np.zeros((3, 2)))).data.conj()
            c = curve.data
            terms.append(np.stack([b[0] * c[1], 2 * b[0] * c[2] + b[1] * c[1]]).real.reshape(2, 2, -1))
    terms = np.concatenate(terms, axis=-1)
    return terms.sum(axis=-1), np.abs(terms).sum(axis=-1).max()


def check_pullback(function, *arguments, rtol=1e-10):
    """Assert that <w, dy/dt> = <xbar, dx/dt>, for pullbacks on plain arrays, on polynomials and inside a trace."""
    random = np.random.default_rng(0)
    results = with_list_of_results(function)
    points = [np.asarray(x) for x in arguments]
    curves = [UTPM(np.concatenate([np.broadcast_to(x, (1, 2, *x.shape)), _like(x, random, 2, 2)])) for x in points]
    images = results(*curves)
    seeds = [_like(y, random) for y in images]
    forward, scale = _pairing(seeds, images)

    def pullback(*values):
        return pull_back(trace_for_pullback(results, values), seeds)

    traced = trace(pullback, points, degree=2)
    modes = {
        "on plain arrays": (pullback(*points), 1),
        "on polynomials": (pullback(*curves), 2),
        "inside a trace": (replay(traced, curves), 2),
    }
    for mode, (bars, count) in modes.items():
        assert [(bar.shape, bar.dtype) for bar in bars] == [(x.shape, x.dtype) for x in points], mode
        reverse, size = _pairing(bars, curves)
        error = np.abs(reverse - forward)[:count].max()
        assert error <= rtol * max(scale, size), f"the pullback {mode} differs from forward mode by {error:.1e}"
