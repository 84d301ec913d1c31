"""NumPy's functions, for the checker of pullbacks."""

import numpy as np

import symutp as su
from symutp.surface import interpolation
from tests.surface.table import CALLS, arguments

SAMPLES = [(call, *arguments(call)) for call in CALLS]
SAMPLES.append((lambda v: su.grad(lambda v: v.max() ** 3)(v), *arguments(lambda v: v)))
SAMPLES.append((lambda v: interpolation._with_value(np.sin(v), np.sin(v)), *arguments(lambda v: v)))
SAMPLES.append((lambda v: np.linalg.norm(1e-200 * v) * 1e200, *arguments(lambda v: v)))
