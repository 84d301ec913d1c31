"""The values that the net gives to each parameter of NumPy's functions, by the parameter's name.

So a new function is covered by being registered, and one with a parameter that is not listed here fails with that
name. Many draws are calls that NumPy refuses, which are cases too.
"""

from dataclasses import dataclass

import numpy as np

SHAPES = [(), (0,), (1,), (3,), (4,), (3, 4), (3, 4), (3, 3), (4, 2), (3, 1), (0, 3), (2, 3, 4), (2, 2, 2)]


@dataclass(frozen=True, eq=False)
class Data:
    """Stands for an array that may be differentiated. `shape` maps the main shape of the call to its own."""

    shape: object = lambda main: main
    is_written: bool = False
    prepare: object = lambda values: values
    is_constant: bool = False
    may_be_special: bool = True


@dataclass(frozen=True)
class Plain:
    """Stands for a value that depends on the main shape, and is never differentiated."""

    make: object


def of_shape(*shape, **options):
    return Data(lambda _: shape, **options)


def _each(names, values):
    return dict.fromkeys(names.split(), values)


def _pattern(shape, period=3):
    return np.arange(int(np.prod(shape))).reshape(shape) % period


SAME, TARGET, SCALAR, ROW = Data(), Data(is_written=True), of_shape(), Data(lambda main: main[-1:])
COLUMN, FLIPPED = Data(lambda main: main[:1]), Data(lambda main: main[::-1])
POSITIVE = Data(prepare=lambda values: abs(values) + 1)
KNOTS = of_shape(4, prepare=np.sort, may_be_special=False)
MASKS = [Plain(lambda main: _pattern(main) > 0), Plain(lambda main: _pattern(main[-1:]) != 1), np.True_, False]
OUT = Data(is_written=True)
"""Has the shape and dtype of the result."""

PARTNERS = [SAME, SAME, ROW, SCALAR, 2, 0.7, 1.5j, True, np.int8(2), np.float32(0.7)]
PARAMETERS = [Data(is_constant=True, may_be_special=False), 2, 0.7, np.int8(2)]
SWITCH = [True, False, np.True_]
AXES = [0, -1, 1, np.int64(-1)]
DTYPES = [float, np.float32, complex]
LENGTHS = [(2, 6), 12, (-1,), (np.int64(3), -1), (), (2, 3, 4), np.int64(4), (3, 4)]

# fmt: off
VALUES = {
    **_each("a a1 A arr array ary filt m prototype self v val x x1 y z", (SAME,)),
    **_each("a2 b B fill_value other src start stop value values x2 x3 x4", PARTNERS),
    **_each("a_max a_min max min", (SCALAR, ROW, 0.5, -1, None)),
    **_each("append prepend", (SCALAR, SAME, 1, 0.5)),
    **_each("default dx initial left right", (SCALAR, 0.5, np.float64(-3), 2)),
    **_each("arrays tup", ([SAME, SAME], (SAME, ROW), [SAME], [SCALAR, 1.0], (SAME, SAME, SAME))),
    **_each("args arys xi", ((SAME,), (SAME, ROW), (ROW, 2.0, COLUMN))),
    **_each(
        "bias deg endpoint equal_nan increasing keepdims overwrite_input retstep returned rowvar sparse stable subok "
        "wrap", SWITCH),
    **_each("axis1 axis2 axisa axisb axisc destination source", AXES),
    **_each("k offset decimals", (1, -1, 2, np.int64(1), 0)),
    **_each("N n num", (0, 1, 2, 5, np.int64(3))),
    **_each("correction ddof", (1, np.int64(1), 0)),
    **_each("nan neginf posinf", (2.5, np.float64(-1))),
    **_each("atol rtol", (0.7, POSITIVE)),
    **_each("new_shape shape", LENGTHS),
    "axis": [*AXES, None, (0, -1), (1, 0), ()],
    "axes": [None, (1, 0), (0, 1), (-1,), (2, 0, 1), [0, 2], 1],
    "arrays_and_dtypes": [(SAME,), (SAME, 1j), (SAME, np.float32), (SAME, "complex64"), (SAME, ROW)],
    "aweights": [Data(lambda main: main[-1:], prepare=POSITIVE.prepare)],
    "bins": [KNOTS],
    "casting": ["no", "safe", "same_kind", "unsafe"],
    "choicelist": [[SAME, ROW], [SCALAR, 1.0]],
    "condition": [*MASKS[:2], SAME],
    "condlist": [MASKS[:2]],
    "constant_values": [1.5, SCALAR, (SCALAR, 2), ((1, 2), (3, 4))],
    "copy": [*SWITCH, None],
    "device": ["cpu", "gpu"],
    "dst": [TARGET],
    "dtype": DTYPES,
    "fp": [of_shape(4)],
    "fweights": [Plain(lambda main: 1 + _pattern(main[-1:]))],
    "indexing": ["ij", "xy"],
    "indices": [0, np.int64(1), [0, 0, -1], [5, -7], Plain(lambda main: _pattern(main, 2)), []],
    "indices_or_sections": [1, 2, np.int64(3), [1], [2, 1], np.array([1, 9])],
    "kind": ["stable", "heapsort", "unknown"],
    "kth": [0, 1],
    "mean": [of_shape(prepare=np.real)],
    "mode": ["full", "same", "valid", "wrap", "clip", "raise"],
    "norm": ["ortho", "forward", "backward", "unknown"],
    "obj": [0, np.int64(1), [0, 1], slice(1, None)],
    "operands": [
        ("ij->ji", SAME), ("ii", SAME), ("ii->i", SAME), ("...", SAME), ("i...->...", SAME), ("ij,jk", SAME, FLIPPED),
        ("...i,i", SAME, ROW), ("...,...", SAME, 2.0), ("i,j,ij", COLUMN, ROW, SAME), ("ij,ij->j", SAME, SAME),
        (SAME, [0, 1], ROW, [1]), (SAME, [np.int64(0), ...], [..., 0]), ("i,j", COLUMN, ROW),
    ],
    "optimize": [True, "greedy"],
    "order": ["C", "F", "A", "K", None, "f", "unknown"],
    "out": [OUT],
    "p": [of_shape(3), of_shape(1), of_shape(0), [1, 2]],
    "pad_width": [1, (2, 1), ((1, 0), (0, 2)), np.int64(0)],
    "period": [2.5, -2.5, 3, 0],
    "reflect_type": ["even", "odd"],
    "repeats": [2, np.int64(0), [1, 0, 2]],
    "reps": [2, (2, 1), 1, (1, 0, 2)],
    "s": [(2, 5), (3,), (-1, 3)],
    "shift": [1, -2, (1, 2), np.int64(0)],
    "side": ["left", "right"],
    "signature": ["dd->d", "D->D", "ff->f", "DD->D", "d->d"],
    "sorter": [np.array([3, 2, 1, 0])],
    "trim": ["f", "b", "FB", "unknown"],
    "weights": [POSITIVE, Data(COLUMN.shape, prepare=POSITIVE.prepare), Data(FLIPPED.shape, prepare=POSITIVE.prepare)],
    "where": MASKS,
    "xp": [KNOTS],
}

_FACTORS = [ROW, FLIPPED, SAME, SCALAR, 2.0]
_CONTENTS = [SAME, [SAME, SAME], [SCALAR, 2.0], [1, 2]]

# Where a name means something else than it usually does.
SPECIAL_VALUES = {
    **{name: {"b": _FACTORS, "other": _FACTORS, "x2": _FACTORS} for name in ("dot", "tensordot", "inner")},
    **{name: {"a": [ROW, SCALAR, SAME], "v": [COLUMN, of_shape(2), of_shape(5)]} for name in ("convolve", "correlate")},
    "argpartition": {"kind": ["introselect"]},
    "array": {"object": _CONTENTS, "ndmin": [2], "ndmax": [3]},
    "asarray": {"a": _CONTENTS},
    "add.at": {"a": [TARGET]},
    "block": {"arrays": [[SAME, SAME], [[SAME], [SAME]], [[SCALAR, 1], [2.0, SCALAR]], [ROW, [ROW]], [[SAME, SAME]]]},
    "compress": {"condition": [[True, False, True], [0, 1]]},
    "cov": {"y": [SAME, ROW]},
    "cross": {"b": [SAME, ROW, of_shape(3), of_shape(2)]},
    "digitize": {"right": SWITCH},
    "eye": {"M": [2]},
    "fill": {"self": [TARGET], "value": [SCALAR, 2, ROW]},
    "fill_diagonal": {"a": [TARGET, of_shape(7, 2, is_written=True)], "val": [SCALAR, ROW, of_shape(2), SAME, 1]},
    "hypot.reduce": {"initial": [of_shape(prepare=abs), 0.5]},
    "item": {"args": [(), (1,), (1, 0), ((1, 0),), (-1,)]},
    "matmul": {"x2": _FACTORS, "b": _FACTORS, "axes": [[(1, 0), (0, 1), (1, 0)], [0, 0, ()], [(0, 1), 0, 0]]},
    "vecdot": {"axes": [[0, 0], [(-1,), (0,), ()]], "axis": AXES},
    "pad": {"mode": ["constant", "constant", "edge", "reflect", "symmetric", "wrap"]},
    "reshape": {"shape": [*LENGTHS, -1, (4, 3)]},
    "rollaxis": {"start": [0, 2, -1]},
    "searchsorted": {"a": [KNOTS], "self": [KNOTS]},
    "trapezoid": {"x": [ROW, COLUMN, SAME]},
    "view": {"args": [(), (float,), (np.ndarray,)]},
    "where": {"x": PARTNERS, "y": PARTNERS},
}

# What a signature hides behind **kwargs.
OF_UFUNCS = ["where", "casting", "order", "dtype", "subok", "signature"]
_OF_REDUCTIONS = ["keepdims", "initial", "where"]
HIDDEN_KEYWORDS = {
    **dict.fromkeys(("max", "min", "prod", "sum", "reduce"), _OF_REDUCTIONS),
    **dict.fromkeys(("std", "var"), ("keepdims", "where", "mean")),
    "clip": OF_UFUNCS[:-1], "outer": ["out", "dtype"], "einsum": ["dtype", "order", "casting"],
    "mean": ["keepdims", "where"], "pad": ["constant_values", "reflect_type"], "view": ["dtype"],
}
# fmt: on
