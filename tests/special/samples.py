"""The special functions, for the checker of pullbacks."""

import functools

import numpy as np

import symutp as su
from symutp.catalogue import SPECIAL
from symutp.core import registry


def _special(record):
    function = registry.find_operation(record.name)
    parameters = [1.0, 2.0, 3.5][: record.partials.count(None)]
    arguments = [np.array([0.2, 0.45, 0.8]), np.array([1.5, 0.3, 2.0])][: len(record.arguments) - len(parameters)]
    is_complex = record.name == "lambertw"
    yield (functools.partial(function, *parameters), arguments[0] + (0.1j if is_complex else 0), *arguments[1:])


SAMPLES = [
    *(sample for record in SPECIAL.values() for sample in _special(record)),
    (functools.partial(registry.find_operation("power_log"), order=2), np.array([0.4, 1.7]), np.array([[1.5], [-2]])),
    (functools.partial(registry.find_operation("power_log"), order=1), np.array(0.4 + 1j), np.array([1.5, -2])),
    (su.special.erfi, np.array(0.3 + 0.4j)),
]
