"""Trace one call."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from symutp import ops
from symutp.core import UTPM
from symutp.core.types import Function, Value
from symutp.fusion.capture.data import NotCompilable, watching
from symutp.fusion.capture.integers import JitTraced
from symutp.fusion.capture.trees import Structure, constants, flatten, unflatten
from symutp.tracing import Program, Traced, trace
from symutp.tracing.graph import ACTIVE, guard


class Recording(NamedTuple):
    """One path through a function, from the leaves of its arguments to those of its result."""

    program: Program
    structure: Structure
    """That of the result."""
    has_caught: bool
    """Whether the function caught an error of an operation, on which no guard checks."""

    def path(self) -> Hashable:
        """Return what tells one way through the control flow from another."""
        nodes = self.program.nodes
        expected = (np.asarray(node.params["expected"]).tobytes() for node in nodes if node.op is guard)
        return hash((*((node.op, node.parents, getattr(node.result, "shape", None)) for node in nodes), *expected))

    def results(self) -> list[Value]:
        """Return the leaves of the result at the recorded point."""
        return [x.copy() if x.shape or isinstance(x, UTPM) else x[()] for x in self.program.values]


def working_precision(leaves: list[Any]) -> np.dtype[np.floating]:
    """Return single precision if all arrays of floats have it, and else double."""
    dtypes = {leaf.dtype.char for leaf in leaves if hasattr(leaf, "dtype") and leaf.dtype.kind in "fc"}
    return np.dtype("float32" if dtypes and dtypes <= {"f", "F"} else "float64")


def record(function: Function, arguments: Structure, leaves: list[Any], dtype: np.dtype[np.floating]) -> Recording:
    """Trace a call whose `(args, kwargs)` have been taken apart."""
    structure: Structure = ()
    has_caught = False

    def flat(*values: Traced) -> list[Value]:
        nonlocal structure, has_caught
        slots = [value.slot for value in values]
        args, kwargs = unflatten(arguments, iter(values))
        outputs: list[Value] = []
        for handle, leaf in zip(values, leaves, strict=True):
            handle.is_array = isinstance(leaf, np.ndarray)
        with watching(ACTIVE.get()[-1].level):
            structure = flatten(_without_object_arrays(function(*args, **kwargs)), outputs)
        has_caught = ACTIVE.get()[-1].failures > 0
        if slots != [value.slot for value in values]:
            raise NotCompilable("it writes into one of its arguments")
        for value in constants(structure):
            if not isinstance(value, int | str | bytes | np.generic | None):
                raise NotCompilable(f"it returns a {type(value).__name__}")
        return [ops.asarray(output) for output in outputs]

    samples = [leaf if hasattr(leaf, "dtype") else np.result_type(dtype, leaf).type(leaf) for leaf in leaves]
    program = trace(flat, samples, guarded=True, kind=JitTraced)
    return Recording(program, structure, has_caught)


def _without_object_arrays(result: Any) -> object:
    if type(result) in (tuple, list):
        return type(result)(map(_without_object_arrays, result))
    return ops.asarray(result) if isinstance(result, np.ndarray) and result.dtype == object else result
