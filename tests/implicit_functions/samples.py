"""Implicit functions, for the checker of pullbacks."""

import numpy as np

import symutp as su

SAMPLES = [
    (su.implicit(lambda m, k, e: e - k * np.sin(e) - m, guess=lambda m, k: m), np.array([0.5, 2.0]), np.array(0.3)),
    (su.implicit(lambda x, y: y**3 + np.roll(y, 1) - x, guess=[1.0, 1.0, 1.0]), np.array([2.0, 3.0, 2.5])),
    (su.implicit(lambda x, y: y**3 + y[::-1] - x, guess=[1.0, 1.0]), np.array([2.0, 3.0 + 0.5j])),
]
