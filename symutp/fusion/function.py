"""`symutp.jit`."""

from __future__ import annotations

import functools
import sys
import warnings
from collections.abc import Callable, Hashable, Iterator
from typing import Any, Generic, NamedTuple, ParamSpec, Self, TypeVar, overload

import numpy as np

from symutp import ops
from symutp.core import UTPM, Tracer
from symutp.core.types import Operand
from symutp.fusion.backends.machine import Compiled
from symutp.fusion.capture.data import NotCompilableHere
from symutp.fusion.capture.recording import Recording, record, working_precision
from symutp.fusion.capture.trees import Structure, flatten, memory_order, unflatten
from symutp.fusion.lowering.programs import is_idle_guard, lower
from symutp.fusion.planning.memory import lay_out
from symutp.fusion.planning.schedule import schedule
from symutp.tracing import Program
from symutp.tracing.graph import ACTIVE

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

MAX_PATHS = 16
"""For each signature, the most paths through the function's control flow that are compiled."""

MAX_SIGNATURES = 64
"""The most combinations of shapes, dtypes and fixed arguments that are compiled."""


class _Variant(NamedTuple):
    path: Hashable
    compiled: Compiled
    structure: Structure


def jit(function: Callable[_Arguments, _Result]) -> _Jitted[_Arguments, _Result]:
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


class _Jitted(Generic[_Arguments, _Result]):
    def __init__(self, function: Callable[_Arguments, _Result]) -> None:
        functools.update_wrapper(self, function, updated=())
        self.__name__ = getattr(function, "__name__", type(function).__name__)
        self._function = function
        # A list is replaced, never changed, since other threads may be reading it. None means: do not compile.
        self._variants: dict[Hashable, list[_Variant] | None] = {}
        self._latest: Compiled | None = None
        self._has_warned = False

    def __call__(self, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        leaves: list[Operand]
        arrays: list[Operand]
        if len(args) == 1 and type(args[0]) is np.ndarray and not kwargs and args[0].dtype.kind == "f":
            leaves = arrays = [x := args[0]]
            key: Hashable = x.shape, x.dtype, x.flags.c_contiguous or memory_order(x)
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
            return self._first_call(key, arrays, args, kwargs)
        return self._function(*args, **kwargs)

    def _first_call(
        self, key: Hashable, arrays: list[Operand], args: tuple[Any, ...], kwargs: dict[str, Any]
    ) -> _Result:
        leaves: list[Operand] = []
        arguments = flatten((args, kwargs), leaves)
        dtype = working_precision(leaves)
        try:
            recording = record(self._function, arguments, leaves, dtype)
        except Exception as error:
            problem = error
        else:
            for compiled in self._new_variants(key, recording, dtype):
                if (results := compiled(arrays, leaves)) is not None:
                    return unflatten(recording.structure, iter(results))
            return unflatten(recording.structure, iter(recording.results()))
        result = self._function(*args, **kwargs)  # If the function itself fails, this raises its own error.
        if not isinstance(problem, np.linalg.LinAlgError | NotCompilableHere):  # Those say nothing about other points.
            self._give_up(f"it cannot be traced: {problem}")
            self._variants[key] = None
        return result

    def _new_variants(self, key: Hashable, recording: Recording, dtype: np.dtype[np.floating]) -> Iterator[Compiled]:
        """Compile and keep the fast form of a path, and then on demand the careful one."""
        if recording.has_caught or _has_diverged(recording.program):
            return
        for is_careful in (False, True):
            path, variants = (recording.path(), is_careful), self._variants.get(key) or []
            if all(variant.path != path for variant in variants):
                compiled = self._latest = _compile(recording.program, dtype, is_careful)
                self._variants[key] = [_Variant(path, compiled, recording.structure), *variants]
                yield compiled

    def _give_up(self, reason: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            warnings.warn(f"su.jit runs {self.__name__} uncompiled, because {reason}", RuntimeWarning, stacklevel=3)

    def generated_source(self) -> str:
        """Return the code of the path that was compiled last."""
        if self._latest is None:
            raise ValueError(f"{self.__name__} has not been compiled yet; call it once first")
        return self._latest.source()

    @overload
    def __get__(self, instance: None, owner: type | None = None) -> Self: ...
    @overload
    def __get__(self, instance: object, owner: type | None = None) -> Callable[..., _Result]: ...
    def __get__(self, instance: object, owner: type | None = None) -> Callable[..., _Result]:
        method: Callable[..., _Result] = self
        return self if instance is None else functools.partial(method, instance)

    def __reduce__(self) -> str | tuple[object, ...]:
        # As a decorator, this object has taken the name under which pickle would look for the function.
        name = getattr(self._function, "__qualname__", self.__name__)
        found: object = sys.modules.get(getattr(self._function, "__module__", ""))
        for part in name.split("."):
            found = getattr(found, part, None)
        return name if found is self else (jit, (self._function,))

    def __repr__(self) -> str:
        return f"<symutp.jit({self.__name__})>"


def _compile(program: Program, dtype: np.dtype[np.floating], is_careful: bool) -> Compiled:
    lowered = lower(program, dtype, is_careful)
    steps = schedule(lowered.graph, lowered.roots)
    plan = lay_out(lowered, steps)
    return Compiled(plan)


def _has_diverged(program: Program) -> bool:
    """Tell whether the careful path was taken in vain. An optimizer will step back, so it is not worth compiling."""
    is_careful = any(is_idle_guard(node, program) for node in program.nodes)
    return is_careful and not all(map(ops.all_finite, program.values))
