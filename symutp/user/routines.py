"""Routines for the base values of user-defined functions, and the check that they fit the derivative."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy

from symutp.catalogue import Record

Function = Callable[..., Any]

_TRIAL_POINTS = np.array([0.37, 0.71, -0.43, 1.29, 2.17, -1.61, 11.3, 103.7])
_AGREEMENT = 1e-4


def _one_at_a_time(routine: Function, *arguments: Any) -> Any:
    def guarded(*numbers: Any) -> Any:
        try:
            return complex(routine(*numbers))
        except (ValueError, ArithmeticError):  # how `math` says that a point is outside the domain
            return np.nan

    return np.vectorize(guarded, otypes=[complex])(*arguments)


def on_arrays(routine: Function, arity: int) -> Function:
    """Return a routine that maps over arrays, even if the given one takes single numbers."""
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            trial = np.asarray(routine(*[_TRIAL_POINTS[:4].reshape(2, 2).copy() for _ in range(arity)]))
        if trial.shape == (2, 2) and trial.dtype.kind in "fc":
            return routine
    except (TypeError, ValueError, ArithmeticError, NameError):
        pass
    return functools.partial(_one_at_a_time, routine)


def routine_from_sympy(record: Record) -> Function:
    """Return SciPy's routine for one of SymPy's functions, or else SymPy's own evaluation."""
    try:
        routine = sympy.lambdify(record.arguments, record.value, ["scipy", "numpy"])
        if on_arrays(routine, len(record.arguments)) is routine:
            return routine
    except NotImplementedError:
        pass
    return functools.partial(_one_at_a_time, lambda *numbers: record.value.func(*numbers).evalf(20))


def require_agreement(function: Any) -> None:
    """Refuse a function whose derivative differs from the central differences of its routine."""
    point = [np.roll(_TRIAL_POINTS, 3 * j) if j else _TRIAL_POINTS for j in range(function.arity)]
    for position in function.constants:
        point[position] = np.full(len(_TRIAL_POINTS), 2.0 + position)
    point = [np.concatenate([x, abs(x), abs(x) % 1]) for x in point]
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        value = function.plain(*point)
        for position, rule in enumerate(function.adjoints):
            if rule is not None:
                _compare(function, point, position, value, np.broadcast_to(rule(1.0, value, *point), value.shape))


def _compare(function: Any, point: list[Any], position: int, value: Any, slope: Any) -> None:
    def quotient(step: float) -> Any:
        right, left = (
            function.plain(*point[:position], point[position] + h, *point[position + 1 :]) for h in (step, -step)
        )
        return (right - left) / (2 * step)

    coarse, fine = quotient(2e-4), quotient(1e-4)
    allowed = _AGREEMENT * abs(fine) + 10 * abs(coarse - fine) + 1e-9 * abs(value)
    usable = np.isfinite(fine) & np.isfinite(allowed)
    if not usable.any():
        raise ValueError(f"the value routine of {function.name} is not finite at any trial point: {_TRIAL_POINTS}")
    for place in np.flatnonzero(usable & ~(abs(slope - fine) <= allowed))[:1]:
        raise ValueError(
            f"the derivative of {function.name} disagrees with its value routine: at "
            f"{', '.join(f'{x[place]:g}' for x in point)} it is {slope[place]:.6g}, and the routine's slope "
            f"is {fine[place]:.6g}"
        )
