"""NumPy's functions, written in the operations of `symutp.ops`, from which they get both modes.

Importing this package registers them. NumPy's dispatch does that when it first misses one.
"""

from symutp.surface import (
    arithmetic,
    contractions,
    creation,
    discrete,
    fourier,
    interpolation,
    joining,
    labelled,
    ranking,
    reductions,
    remainders,
    shapes,
    statistics,
    ufuncs,
)

__all__ = [
    "arithmetic",
    "contractions",
    "creation",
    "discrete",
    "fourier",
    "interpolation",
    "joining",
    "labelled",
    "ranking",
    "reductions",
    "remainders",
    "shapes",
    "statistics",
    "ufuncs",
]
