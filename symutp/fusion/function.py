"""`symutp.jit`."""

from __future__ import annotations

import functools
import sys
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from symutp import ops
from symutp.core import UTPM, Tracer
from symutp.fusion.assembly import Compiled
from symutp.fusion.integers import JitTraced
from symutp.fusion.lowering import is_idle_guard
from symutp.fusion.trees import constants, flatten, memory_order, unflatten
from symutp.tracing import Program, trace
from symutp.tracing.graph import ACTIVE, guard

MAX_PATHS = 16
"""For each signature, the most paths through the function's control flow that are compiled."""

MAX_SIGNATURES = 64
"""The most combinations of shapes, dtypes and fixed arguments that are compiled."""


class _Variant(NamedTuple):
    path: Any
    compiled: Compiled
    structure: Any


class _NotCompilable(Exception):
    pass


def jit(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return a function, or any nest of transforms of one, as compiled code.

    The first call with each combination of shapes, dtypes and memory orders traces the function and compiles it. A
    comparison that steers Python code becomes a guard; when it comes out differently, that path is traced too.

    Arrays, floats and UTPMs among the arguments may change from call to call, also inside tuples, lists and
    dictionaries. Any other argument, such as an int, is fixed, and each value is compiled anew. All else that the
    function reads is frozen when it is traced, and its side effects happen only then.

    Examples
    --------
    >>> import numpy as np, symutp as su
    >>> gradient = su.jit(su.grad(lambda x: np.sum(x**2) if x[0] > 0 else -x[0]))
    >>> gradient(np.array([1.0, 2.0])), gradient(np.array([-1.0, 2.0]))
    (array([2., 4.]), array([-1.,  0.]))
    """
    if not callable(function):
        raise TypeError(f"jit takes a function, not {type(function).__name__}: write su.jit(f)(x)")
    return function if isinstance(function, _Jitted) else _Jitted(function)


class _Jitted:
    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function, updated=())
        self.__name__ = getattr(function, "__name__", type(function).__name__)
        self._function = function
        # A list is replaced, never changed, since other threads may be reading it. None means: do not compile.
        self._variants: dict[Any, list[_Variant] | None] = {}
        self._latest: Compiled | None = None
        self._has_warned = False

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if len(args) == 1 and type(args[0]) is np.ndarray and not kwargs and args[0].dtype.kind == "f":
            leaves = arrays = [x := args[0]]
            key: object = x.shape, x.dtype, x.flags.c_contiguous or memory_order(x)
        else:
            leaves = []
            key = flatten((args, kwargs), leaves)
            arrays = [leaf.data if isinstance(leaf, UTPM) else leaf for leaf in leaves]
        try:
            variants = self._variants.get(key, [])
        except TypeError:
            self._give_up("one of its arguments is neither numerical nor hashable")
            variants = None
        if variants is None or ACTIVE.get():
            return self._function(*args, **kwargs)
        for variant in variants:
            if (results := variant.compiled(arrays, leaves)) is not None:
                if variant is not variants[0]:
                    self._variants[key] = [variant, *(other for other in variants if other is not variant)]
                return unflatten(variant.structure, iter(results))
        if len(variants) >= MAX_PATHS:
            self._give_up(f"its control flow has taken more than {MAX_PATHS} paths; select with np.where instead")
        elif not variants and len(self._variants) >= MAX_SIGNATURES:
            self._give_up(f"it has met more than {MAX_SIGNATURES} combinations of shapes and fixed arguments")
        elif not any(isinstance(leaf, Tracer) for leaf in leaves):
            return self._first_call(key, variants, arrays, args, kwargs)
        return self._function(*args, **kwargs)

    def _first_call(self, key: Any, variants: list[_Variant], arrays: list[Any], args: Any, kwargs: Any) -> Any:
        leaves: list[Any] = []
        structure = flatten((args, kwargs), leaves)
        is_single = {leaf.dtype.char for leaf in leaves if hasattr(leaf, "dtype") and leaf.dtype.kind in "fc"} in (
            {"f"},
            {"F"},
            {"f", "F"},
        )
        dtype = np.dtype("float32" if is_single else "float64")
        samples = [leaf if hasattr(leaf, "dtype") else np.result_type(dtype, leaf).type(leaf) for leaf in leaves]
        try:
            program, result_structure, has_caught = self._trace(structure, samples)
        except Exception as error:
            # If the function itself fails, this raises its own error.
            problem = error
        else:
            for is_careful in () if has_caught or _has_diverged(program) else (False, True):
                path = _path(program), is_careful
                if any(variant.path == path for variant in variants):
                    continue
                compiled = self._latest = Compiled(program, dtype, is_careful)
                self._variants[key] = variants = [_Variant(path, compiled, result_structure), *variants]
                if (results := compiled(arrays, leaves)) is not None:
                    return unflatten(result_structure, iter(results))
            return unflatten(
                result_structure,
                (value.copy() if value.shape or isinstance(value, UTPM) else value[()] for value in program.values),
            )
        result = self._function(*args, **kwargs)
        if not isinstance(problem, np.linalg.LinAlgError):  # That one says nothing about other points.
            self._give_up(f"it cannot be traced: {problem}")
            self._variants[key] = None
        return result

    def _trace(self, structure: Any, samples: list[Any]) -> tuple[Program, Any, bool]:
        found = []

        def flat(*values: Any) -> list[Any]:
            slots = [value.slot for value in values]
            args, kwargs = unflatten(structure, iter(values))
            outputs: list[Any] = []
            found.append(flatten(_without_object_arrays(self._function(*args, **kwargs)), outputs))
            found.append(ACTIVE.get()[-1].failures > 0)
            if slots != [value.slot for value in values]:
                raise _NotCompilable("it writes into one of its arguments")
            for value in constants(found[0]):
                if not isinstance(value, int | str | bytes | np.generic | None):
                    raise _NotCompilable(f"it returns a {type(value).__name__}")
            return [ops.asarray(output) for output in outputs]

        return trace(flat, samples, guarded=True, kind=JitTraced), found[0], found[1]

    def _give_up(self, reason: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            warnings.warn(f"su.jit runs {self.__name__} uncompiled, because {reason}", RuntimeWarning, stacklevel=3)

    def generated_source(self) -> str:
        """Return the code of the path that was compiled last."""
        if self._latest is None:
            raise ValueError(f"{self.__name__} has not been compiled yet; call it once first")
        return self._latest.source()

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        return self if instance is None else functools.partial(self, instance)

    def __reduce__(self) -> Any:
        # As a decorator, this object has taken the name under which pickle would look for the function.
        module = sys.modules.get(getattr(self._function, "__module__", ""))
        is_decorated = getattr(module, self.__name__, None) is self
        return self.__name__ if is_decorated else (jit, (self._function,))

    def __repr__(self) -> str:
        return f"<symutp.jit({self.__name__})>"


def _without_object_arrays(result: Any) -> Any:
    if type(result) in (tuple, list):
        return type(result)(map(_without_object_arrays, result))
    return ops.asarray(result) if isinstance(result, np.ndarray) and result.dtype == object else result


def _has_diverged(program: Program) -> bool:
    """Tell whether the careful path was taken in vain. An optimizer will step back, so it is not worth compiling."""
    is_careful = any(is_idle_guard(node, program) for node in program.nodes)
    return is_careful and not all(map(ops.all_finite, program.values))


def _path(program: Program) -> Any:
    """Return what tells one way through the control flow from another."""
    expected = (np.asarray(node.params["expected"]).tobytes() for node in program.nodes if node.op is guard)
    return hash((*((node.op, node.parents, getattr(node.result, "shape", None)) for node in program.nodes), *expected))
