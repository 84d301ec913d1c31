"""What a differentiated value becomes when it meets a pandas Series or DataFrame.

pandas itself decides where each entry goes, on an object with the same labels that holds positions. It is never
imported here: whoever has such an object has done that.
"""

from __future__ import annotations

import functools
import itertools
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import DTypeLike

from symutp import ops
from symutp.core import Array, callers, implements
from symutp.core.conversion import PANDAS_PRIORITY, check_column
from symutp.core.types import Plain, Value
from symutp.surface.dressed import Argument, Call, Dressed, Matrix, bare, mapped, sample_of
from symutp.surface.frames import SCANS, Frame, clipped, has_derivatives, holding, is_frame, taken

_REDUCTIONS = "max mean median min prod std sum var"
_MOVES = "head reindex select_dtypes shift sort_index squeeze tail to_frame transpose"
_LABELS = "axes columns index name"
_FLEXIBLE = "add sub mul div truediv floordiv mod pow subtract multiply divide"
_MUTATORS = "insert isetitem pop update"


def _labelled(entries: Value, frame: Argument) -> Argument:
    """Return entries under the labels of a frame, if it is one. Truth values and constants need no dress."""
    if not is_frame(frame) or entries.shape != frame.shape:
        return entries
    is_differentiated = isinstance(entries, Array) and entries.dtype.kind in "fc"
    return Labelled(entries, frame) if is_differentiated else holding(np.asarray(entries), frame)


def _dressed(x: Argument) -> Argument:
    return Labelled(ops.asarray(x.to_numpy()), x.copy(deep=False)) if is_frame(x) else x


def _undressed(x: Argument) -> Argument:
    return bare(_dressed(x))


def _aligned(operands: list[Argument]) -> tuple[list[Argument], Frame]:
    """Return the entries of operands under common labels, with NaN for those that one lacks, and the labels."""
    frames = [x for x in operands if isinstance(x, Labelled)]
    first, last = frames[0], frames[-1]
    if all(x.ndim == first.ndim and first.has_labels_of(x) for x in frames):
        return list(map(bare, operands)), first.positions
    if len(frames) > 2:
        raise ValueError("expected the same labels on each of three or more pandas objects; align them first")
    if first.ndim == last.ndim:
        placed = first.positions.align(last.positions)
    else:  # A Series is a row.
        table, row = (first, last) if first.ndim == 2 else (last, first)
        placed = table.positions.align(row.positions, axis=1)[:: 1 if table is first else -1]
    entries = iter([x.at_positions(positions) for x, positions in zip(frames, placed, strict=True)])
    return [next(entries) if isinstance(x, Labelled) else x for x in operands], max(placed, key=np.ndim)


def _product(left: Argument, right: Argument) -> Argument:
    """Return the matrix product, whose inner labels must be the same up to their order."""
    labels = np.matmul(*(x.positions if isinstance(x, Labelled) else np.zeros(np.shape(x)) for x in (left, right)))
    if isinstance(left, Labelled) and isinstance(right, Labelled) and not left.axes[-1].equals(right.index):
        right = right.reindex(left.axes[-1])
    return _labelled(ops.asarray(np.matmul(bare(left), bare(right))), labels)


def _pandas_caller() -> tuple[str | None, Mapping[str, Argument]]:
    """Return the method of pandas that the program called and is running now, if any, and its variables.

    pandas converts a class that it does not know, and has no hook that tells for which labels.
    """
    frames = itertools.takewhile(
        lambda frame: callers.module_of(frame).startswith(("pandas.", "numpy.")), callers.stack(sys._getframe(3))
    )
    for frame in reversed(list(frames)):
        if callers.module_of(frame).startswith("pandas.") and "self" in frame.f_code.co_varnames:
            return frame.f_code.co_name, frame.f_locals
    return None, {}


def _sample(x: Argument) -> Argument:
    """Return plain numbers of the same class, labels and shape, which a function may overwrite."""
    if isinstance(x, Labelled):
        return holding(sample_of(x.undressed), x.positions)
    return x.copy() if isinstance(x, np.ndarray) or is_frame(x) else sample_of(x)


def _as_for_frames(function: Call, arguments: Sequence[Argument], options: Mapping[str, Argument]) -> Argument:
    """Call a function on the entries. NumPy, given samples, tells whether the result has labels and which."""
    given = (tuple(arguments), dict(options))
    entries, named = mapped(_undressed, given)
    result = function(*entries, **named)
    if not np.shape(result[0] if isinstance(result, tuple | list) and result else result):
        return result
    samples, named = mapped(_sample, given)
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            sample = function(*samples, **named)
    except (ValueError, np.linalg.LinAlgError):  # The samples are out of the function's domain.
        return result
    if isinstance(result, tuple | list):
        return getattr(result, "_make", type(result))(map(_labelled, result, sample))
    return _labelled(result, sample)


class _Indexer:
    """One of `loc`, `iloc`, `at` and `iat`, or the brackets of the object itself."""

    def __init__(self, owner: Labelled, name: str | None) -> None:
        self._owner, self._name = owner, name

    def _of(self, frame: Frame) -> Argument:
        return getattr(frame, self._name) if self._name else frame

    def _plain(self, key: Argument) -> Argument:
        key = key(self._owner) if callable(key) else key
        return np.asarray(key) if isinstance(key, Array) else key

    def __getitem__(self, key: Argument) -> Argument:
        chosen = self._of(self._owner.positions)[mapped(self._plain, key)]
        return _labelled(self._owner.at_positions(chosen), chosen)

    def __setitem__(self, key: Argument, value: Argument) -> None:
        """Let pandas write the value's positions, counted on from the owner's, and fetch the entries that they name."""
        owner, entries = self._owner, ops.asarray(_undressed(value))
        incoming = np.arange(owner.size, owner.size + entries.size, dtype=float).reshape(entries.shape)
        if isinstance(value, Labelled) or is_frame(value):
            incoming = holding(incoming, value)
        target = owner.positions
        memory = target.to_numpy()
        self._of(target)[mapped(self._plain, key)] = incoming if entries.ndim else float(incoming)
        pool = np.concatenate([ops.reshape(owner.undressed, -1), ops.reshape(entries, -1)])
        is_weak = type(value) in (int, float)
        written = taken(ops.astype(pool, owner.dtype, copy=False) if is_weak else pool, target)
        # An earlier `.values` sees the write if pandas made it in place, and not if it replaced a column.
        is_in_place = written.dtype == owner.dtype and np.array_equal(memory, target.to_numpy(), equal_nan=True)
        if is_in_place:
            owner.undressed[...] = written
        owner.become(owner.undressed if is_in_place else written, target)


class Labelled(Dressed):
    """A Series or DataFrame of differentiated values.

    Arithmetic aligns, and reductions skip NaN and have pandas' defaults. Any other method is pandas' own, on objects.
    """

    __slots__ = ("_labels",)
    __pandas_priority__ = PANDAS_PRIORITY

    def __init__(self, entries: Value, labels: Frame) -> None:
        self.become(entries, labels)

    def become(self, entries: Value, labels: Frame) -> None:
        self.undressed, self._labels = entries, labels

    @property
    def positions(self) -> Frame:
        """The flat position of each entry, under its labels."""
        return holding(np.arange(self.size, dtype=float).reshape(self.shape), self._labels)

    def has_labels_of(self, other: Labelled) -> bool:
        return all(ours.equals(theirs) for ours, theirs in zip(self.axes, other.axes, strict=True))

    def at_positions(self, positions: Argument) -> Value:
        """Return the entries at some positions, and NaN where a position is NaN."""
        return taken(self.undressed, positions)

    @property
    def values(self) -> Value:
        return self.undressed

    @property
    def T(self) -> Labelled:
        return Labelled(self.undressed.T.copy("K"), self._labels.T)

    def to_numpy(self, dtype: Argument = None, copy: bool = False) -> Value:
        return ops.astype(self.undressed, self.dtype if dtype is None else dtype, copy=copy)

    def copy(self, deep: bool = True) -> Labelled:
        return Labelled(self.undressed.copy(), self._labels)

    def abs(self) -> Labelled:
        return abs(self)

    def clip(
        self, lower: Argument = None, upper: Argument = None, *, axis: Argument = None, **options: Argument
    ) -> Labelled:
        """As in pandas, a bound is aligned, and does not hold where it is NaN."""
        bounds, entries = [_dressed(lower), _dressed(upper)], self.undressed
        has_line = any(isinstance(bound, Labelled) and bound.ndim < self.ndim for bound in bounds)
        is_known = axis in (None, 0, "index", "rows") or (self.ndim > 1 and axis in (1, "columns"))
        if any(options.values()) or options.keys() - {"inplace"} or not is_known or (has_line and axis is None):
            return self._by_pandas("clip", lower, upper, axis=axis, **options)
        is_column = self.ndim > 1 and axis in (0, "index", "rows")
        for side, bound in enumerate(bounds):
            shape = (-1, 1) if is_column and np.ndim(bound) == 1 else None
            if isinstance(bound, Labelled):
                labels = self.axes if bound.ndim == self.ndim else [self.axes[not is_column]]
                places = bound.positions.reindex(**dict(zip(("index", "columns"), labels, strict=False))).to_numpy()
                places = places.reshape(shape or places.shape)
                entries, bounds[side] = ops.where(np.isnan(places), np.nan, entries), bound.at_positions(places)
            elif shape:
                bounds[side] = ops.asarray(bound).reshape(shape)
        return Labelled(clipped(entries, *bounds), self._labels)

    def dot(self, other: Argument) -> Argument:
        return self @ other

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Plain:
        return np.array(self._for_caller(), dtype, copy=copy)

    def _for_caller(self) -> Value:
        """Return the entries. pandas reads a class that it does not know by position, so see that this is right."""
        method, variables = _pandas_caller()
        owner: Argument = variables.get("self")
        if method in ("dot", "__matmul__"):
            if set(owner.axes[-1]) != set(self.index):
                raise ValueError("expected the same labels along the inner axes of a product")
            return self.undressed if owner.axes[-1].equals(self.index) else self.reindex(owner.axes[-1]).undressed
        if method is None:
            return self.undressed
        if self._fits(method, owner, variables.get("axis")):
            check_column(callers.split_stack(sys._getframe())[1])
            return self.undressed
        raise TypeError(
            f"pandas' {method} would drop the labels of a differentiated value; use operators, which align, "
            "or pass x.reindex(labels).to_numpy()"
        )

    def _fits(self, method: str, owner: Argument, axis: Argument) -> bool:
        if method == "__init__" or not is_frame(owner):
            return all(list(labels) == list(range(len(labels))) for labels in self.axes)
        if method in ("__setitem__", "assign", "insert") and self.ndim == 1:
            return bool(owner.index.equals(self.index))
        if method.removeprefix("r") in _FLEXIBLE.split() and owner.ndim > self.ndim:
            return bool(owner.axes[axis not in (0, "index", "rows")].equals(self.index))
        return owner.ndim == self.ndim and self.has_labels_of(owner)

    def __iter__(self) -> Iterator[Argument]:
        if self.ndim > 1:
            return iter(self.columns)
        entries = self._for_caller()
        return iter(np.array(entries) if callers.module_of(sys._getframe(1)).startswith("pandas.") else entries)

    def __contains__(self, label: object) -> bool:
        return label in self._labels

    def __getitem__(self, key: Argument) -> Argument:
        return _Indexer(self, None)[key]

    def __setitem__(self, key: Argument, value: Argument) -> None:
        _Indexer(self, None)[key] = value

    def __getattr__(self, name: str) -> Argument:
        if name.startswith("_") or name in ("undressed", "keys"):  # With `keys`, pandas would take it for a dict.
            raise AttributeError(name)
        if name in _LABELS.split():
            return getattr(self._labels, name)
        if name == "dtypes":
            return self.positions.astype(self.dtype).dtypes
        if name in ("loc", "iloc", "at", "iat"):
            return _Indexer(self, name)
        if name in _REDUCTIONS.split() or name in SCANS:
            return functools.partial(self._scan if name in SCANS else self._reduce, name)
        if name in _MOVES.split() or callable(getattr(type(self._labels), name, None)):
            return functools.partial(self._by_pandas, name)
        if hasattr(type(self._labels), name):
            return getattr(self._as_objects(), name)
        if name in self._labels:
            return self[name]
        raise AttributeError(f"a differentiated {type(self._labels).__name__} has no {name!r}")

    def _reduce(self, name: str, axis: Argument = 0, skipna: bool = True, **options: Argument) -> Argument:
        axis = {"index": 0, "rows": 0, "columns": 1}.get(axis, axis)
        given = {key: value for key, value in options.items() if value is not None}  # NumPy passes on its defaults.
        given.pop("numeric_only", None)
        reduce = functools.partial(getattr(np, name), **({"ddof": 1} if name in ("std", "var") else {}) | given)
        labels, entries = self.positions.sum(axis=axis or 0) if axis is not None else None, self.undressed
        if not skipna or not np.any(np.isnan(entries)):
            return _labelled(reduce(entries, axis=axis), labels)
        lines = [ops.reshape(entries, -1)] if not is_frame(labels) else list(entries if axis else entries.T)
        present = [line[~np.isnan(line)] for line in lines]
        found = [reduce(line) if line.size or name in ("sum", "prod") else np.nan for line in present]
        return _labelled(ops.stack(found), labels) if is_frame(labels) else found[0]

    def _scan(self, name: str, axis: Argument = 0, skipna: bool = True, **options: Argument) -> Argument:
        is_missing, axis = np.isnan(self.undressed) & skipna, int(axis in (1, "columns"))
        scan, neutral = SCANS[name]
        options.pop("numeric_only", None)
        found = scan(ops.where(is_missing, neutral, self.undressed), axis=axis, **options)
        return Labelled(ops.where(is_missing, np.nan, found), self._labels)

    def _as_objects(self) -> Frame:
        """Return pandas' own object. A missing entry is a plain NaN there, so that pandas knows it."""
        return holding(np.where(np.asarray(np.isnan(self.undressed)), np.nan, np.array(self.undressed)), self._labels)

    def _by_pandas(self, name: str, *arguments: Argument, **options: Argument) -> Argument:
        if options.get("inplace") or name in _MUTATORS.split():
            raise TypeError(f"{name} cannot change a differentiated pandas object in place; assign a new one")
        options.pop("numeric_only", None)  # All columns are numeric, though not as objects.
        if name == "fillna" and len(arguments) == 1 and isinstance(arguments[0], Array) and not options:
            return Labelled(ops.where(np.isnan(self.undressed), arguments[0], self.undressed), self._labels)
        if name in _MOVES.split() and "fill_value" not in options and len(arguments) < 2:
            moved = getattr(self.positions, name)(*arguments, **options)
            return _labelled(self.at_positions(moved), moved)
        arguments, options = mapped(lambda x: x._as_objects() if isinstance(x, Labelled) else x, (arguments, options))
        try:
            result = getattr(self._as_objects(), name)(*arguments, **options)
        except TypeError as error:
            error.add_note(f"pandas' {name} ran on objects. Compute it with NumPy's functions from x.to_numpy().")
            raise
        return _labelled(_undressed(result), result) if is_frame(result) and has_derivatives(result) else result

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Argument, **options: Argument) -> Argument:
        operands = list(map(_dressed, inputs))
        if method in ("accumulate", "reduce") and "out" not in options:
            return _as_for_frames(getattr(ufunc, method), inputs, options)
        if method != "__call__" or not any(isinstance(x, Labelled) for x in operands):
            return getattr(ufunc, method)(*map(bare, operands), **mapped(_undressed, options))
        (out,) = options.pop("out", (None,))
        if ufunc is np.matmul:
            result = _product(*operands)
        else:
            entries, labels = _aligned(operands)
            found = ufunc(*entries, **mapped(_undressed, options))
            result = tuple(_labelled(x, labels) for x in found) if ufunc.nout > 1 else _labelled(found, labels)
        if out is None:
            return result
        if isinstance(out, Labelled):  # As in pandas, the result gets the labels of its target, and memory of its own.
            result = _dressed(result)
            out.undressed = result.at_positions(result.positions.reindex_like(out.positions))
            return out
        return np.positive(bare(result), out=out)

    def __array_function__(
        self, function: Call, types: object, arguments: Sequence[Argument], options: Mapping[str, Argument]
    ) -> Argument:
        # NumPy leaves these to the method of the same name, and converts a pandas object for the rest.
        name = {"amax": "max", "amin": "min"}.get(function.__name__, function.__name__)
        first: Argument = _dressed(arguments[0]) if arguments else None
        if isinstance(first, Labelled) and name == "clip":
            bounds = [options.get(f"a_{end}", options.get(end)) for end in ("min", "max")]
            bounds[: len(arguments) - 1] = arguments[1:3]
            if len(arguments) > 3 or not options.keys() <= {"a_min", "a_max", "min", "max"}:
                raise TypeError("np.clip of a pandas object takes only its bounds here; pass x.to_numpy()")
            return first.clip(*bounds)
        if isinstance(first, Labelled) and len(arguments) < 3:
            if name in SCANS or (name in _REDUCTIONS.split() and name != "median"):
                defaults = {"axis": (*arguments[1:], None)[0]} | ({"ddof": 0} if name in ("std", "var") else {})
                return getattr(first, name)(**defaults | dict(options))
            if name in ("argmax", "argmin") and first.ndim == 1:
                return getattr(np, f"nan{name}")(first.undressed, *arguments[1:], **options)
            if name in ("all", "any", "argsort") and np.any(np.isnan(first.undressed)):
                return function(first._as_objects(), *arguments[1:], **options)
            if name == "transpose":
                return first.T
        if name == "clip" and len(arguments) == 3 and not options:  # For an array, this is a ufunc.
            return np.minimum(np.maximum(first, arguments[1]), arguments[2])
        result = _as_for_frames(function, arguments, options)
        return result.copy() if isinstance(result, Labelled) else result  # pandas' objects share no writes.


@implements(np.matrix)
def dress(x: np.matrix | Frame) -> Dressed:
    """Return the class that takes over when a differentiated value meets an `np.matrix` or a pandas object."""
    return Matrix(np.asarray(x)) if isinstance(x, np.matrix) else _dressed(x)
