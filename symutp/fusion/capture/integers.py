"""Integers and truth values under `su.jit`.

Only there are they traced. The stand-ins for NumPy's functions are written for floats, and know nothing of how NumPy
widens, wraps and casts the rest. But a call on such values alone has no derivative, so NumPy itself can be the step.
"""

from __future__ import annotations

import contextlib
import functools
import operator
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from symutp import ops
from symutp.core import Array, Operation, registry
from symutp.core.dispatch import DROPS_DERIVATIVES
from symutp.core.scalars import MAKING, as_new_array
from symutp.core.signatures import canonical
from symutp.fusion.capture.data import DataTraced
from symutp.fusion.capture.trees import Structure, flatten, unflatten
from symutp.ops.layout import result_type
from symutp.tracing.recording import is_inexact
from symutp.tracing.traced import Traced

Argument: TypeAlias = Any
"""Whatever a function of NumPy takes or returns, with traced values in place of some arrays."""

Function = Callable[..., Argument]
Options = Mapping[str, Argument]

# Their stand-ins only choose, move or create entries. That is right for any dtype, and compiles without Python.
_MOVING: set[Function] = {
    *(np.all, np.any, np.select, np.where, np.empty_like, np.ones_like, np.zeros_like),
    *(np.ravel, np.reshape),  # They read the memory order, which only the trace knows.
    *(np.concatenate, np.hstack, np.repeat, np.roll, np.stack, np.take, np.tile, np.vstack),
}
_WRITING: set[Function] = {np.copyto, np.fill_diagonal}


def _run(*leaves: Argument, function: Function, structure: Structure) -> Argument:
    arguments, options = unflatten(structure, iter(leaves))
    result = function(*arguments, **options)
    return tuple(result) if isinstance(result, tuple | list) else result


# It runs even if nothing reads its result, whose shape may depend on the values.
_numpy_call = Operation("numpy", _run, _run, None, checks=True)


def _written(function: Function, target: Argument, *arguments: Argument, **options: Argument) -> Argument:
    function(target := np.array(target), *arguments, **options)
    return target


def _with_out(function: Function, *arguments: Argument, out: Argument, **options: Argument) -> Argument:
    return function(*arguments, out=np.array(out), **options)


def _is_new(result: object, operands: Sequence[Argument]) -> bool:
    """Tell whether a result consists of arrays that are no views of the operands."""
    return all(
        isinstance(part, np.ndarray | np.generic) and not any(np.may_share_memory(part, x) for x in operands)
        for part in (result if isinstance(result, tuple | list) else [result])
    )


def _is_float(x: Array) -> bool:
    """Tell whether the stand-ins are meant for this dtype. Half precision is what NumPy makes of small integers."""
    return x.dtype.char in "fdFD"


def _is_plain(x: Array) -> bool:
    """Tell whether a value is traced for `su.jit` alone, and has no derivative."""
    return isinstance(x, JitTraced) and not isinstance(x.value, Array)


def _by_numpy(
    function: Function, arguments: Sequence[Argument], options: Options, takes_floats: bool = False
) -> Argument:
    """Record a call as one step. Return None if it is one for a stand-in, or its result is no new array."""
    leaves: list[Argument] = []
    structure = flatten((tuple(arguments), dict(options)), leaves)
    if any(isinstance(x, Array) and (not _is_plain(x) or (_is_float(x) and not takes_floats)) for x in leaves):
        return None
    for leaf in leaves:
        if isinstance(leaf, Traced):
            leaf.refresh()
    values, sample = [x.value if isinstance(x, Traced) else x for x in leaves], None
    # An error comes again below, where the graph takes note of it.
    with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
        given, named = unflatten(structure, iter(values))
        if not _is_new(sample := function(*given, **named), values):
            return None
    result = _numpy_call(*leaves, function=function, structure=structure)
    return getattr(sample, "_make", type(sample))(result) if isinstance(sample, tuple | list) else result


def _call(
    function: Function, arguments: Sequence[Argument], options: Options, writes_first: bool, takes_floats: bool = False
) -> Argument:
    """Do what `_by_numpy` does, for a function that may write into `out` or into its first argument."""
    target = arguments[0] if writes_first else options.get("out")
    if target is None:
        return _by_numpy(function, arguments, options, takes_floats)
    if not isinstance(target, Traced):
        return None
    on_a_copy = functools.partial(_written if writes_first else _with_out, function)
    result = _by_numpy(on_a_copy, arguments, options, takes_floats=not _is_float(target))
    if result is None:
        return None
    target[...] = result
    return target


def _promotes_oddly(ufunc: np.ufunc, inputs: Sequence[Argument]) -> bool:
    """Tell whether SciPy picks a loop of another precision than the operands promote to, as it may for mixed ones."""
    if hasattr(np, ufunc.__name__) or not all(hasattr(x, "dtype") or type(x) in (int, float) for x in inputs):
        return False
    loop = ufunc.resolve_dtypes((*(getattr(x, "dtype", type(x)) for x in inputs), *[None] * ufunc.nout))
    return loop[-1] != result_type(inputs)


def _operator(function: Function, name: str, is_reflected: bool = False) -> Function:
    def method(self: JitTraced, other: Argument) -> Argument:
        operands = (other, self) if is_reflected else (self, other)
        result = None if _is_float(self) else _by_numpy(function, operands, {})
        return getattr(Traced, name)(self, other) if result is None else result

    return method


def _in_place(function: Function, name: str) -> Function:
    def method(self: JitTraced, other: Argument) -> Argument:
        if is_inexact(self):
            return getattr(Traced, name)(self, other)
        result = function(self, other)
        if isinstance(self.value, np.generic):
            return result
        if result.shape != self.shape or not np.can_cast(result.dtype, self.dtype, "same_kind"):
            raise TypeError(f"an array of {self.dtype} and shape {self.shape} cannot take this result in place")
        self[...] = result
        return self

    return method


class JitTraced(DataTraced):
    """A traced value that leaves integers and truth values to NumPy."""

    __slots__ = ()

    def __array_function__(
        self, function: Function, types: Collection[type], arguments: Argument, options: Argument
    ) -> Argument:
        if not _is_float(self) and function in registry.FUNCTIONS and function not in _MOVING:
            result = _call(function, *canonical(function, arguments, options), function in _WRITING)
            if result is not None and function in _WRITING:
                return None
            if result is not None:
                is_array = function in MAKING or (isinstance(result, Traced) and isinstance(result.value, np.ndarray))
                return as_new_array(result) if is_array and "out" not in options else result
        return super().__array_function__(function, types, arguments, options)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Argument, **options: Argument) -> Argument:
        is_numpys = method == "__call__" and not options and getattr(registry.FUNCTIONS.get(ufunc), "plain", 0) is ufunc
        if not is_numpys and len(outs := options.get("out", [None])) == 1:
            named = options | {"out": outs[0]} if "out" in options else options
            is_odd = method == "__call__" and _promotes_oddly(ufunc, inputs)
            if (result := _call(getattr(ufunc, method), inputs, named, method == "at", is_odd)) is not None:
                return None if method == "at" else result
        return super().__array_ufunc__(ufunc, method, *inputs, **options)

    def item(self, *index: int) -> Argument:
        """Return one entry. An integer becomes Python's, which does not wrap."""
        return super().item(*index) if is_inexact(self) else super().item(*index).concrete().item()

    def tolist(self) -> Argument:
        """Return the entries in nested lists, as `item` does."""
        return super().tolist() if is_inexact(self) else self.concrete().tolist()

    def __setitem__(self, index: Argument, value: Argument) -> None:
        if not is_inexact(self):
            operand = ops.asarray(value)
            if not isinstance(operand, Array):
                operand = np.empty(operand.shape, self.dtype)
                operand[...] = value
            elif is_inexact(operand) and not _is_plain(operand):
                raise TypeError(DROPS_DERIVATIVES)
            value = operand
        super().__setitem__(index, value)


# The stand-ins of the other operators call NumPy's own function on plain values.
for _name in ("mod", "pow", "matmul"):
    setattr(JitTraced, f"__{_name}__", _operator(getattr(operator, _name), f"__{_name}__"))
    setattr(JitTraced, f"__r{_name}__", _operator(getattr(operator, _name), f"__r{_name}__", is_reflected=True))
setattr(JitTraced, "__divmod__", _operator(divmod, "__divmod__"))  # noqa: B010
for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul", "and", "or", "xor"):
    setattr(JitTraced, f"__i{_name}__", _in_place(getattr(operator, f"__{_name}__"), f"__i{_name}__"))
