"""How much of the net runs, and with which seed.

The quick run is part of `make test` and always draws the same cases. `make conformance` sets `CONFORMANCE_SEED`.
Then every enumerated case runs, with many more random ones.
"""

import os
import zlib

import numpy as np

IS_LONG = "CONFORMANCE_SEED" in os.environ
SEED = int(os.environ.get("CONFORMANCE_SEED", 0))


def random_for(*labels):
    """Return a generator that depends on the run's seed and the labels alone, so that one case can be run again."""
    return np.random.default_rng([SEED, zlib.crc32(repr(labels).encode())])


def some(cases, count, *labels):
    """Return all cases in the long run, and `count` of them in the quick one."""
    cases = list(cases)
    if IS_LONG or len(cases) <= count:
        return cases
    return [cases[place] for place in sorted(random_for(*labels).choice(len(cases), count, replace=False))]


def repeats(quick, long):
    """Return the numbers of the random cases of one kind."""
    return range(long if IS_LONG else quick)


def units(random, shape=()):
    """Return powers of two from about 1e-12 to 1e12. Multiplying by them rounds nothing."""
    return np.ldexp(1.0, random.integers(-40, 41, shape))
