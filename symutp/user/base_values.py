"""Routines for the base values of user-defined functions, and the check that they fit the derivative."""

from __future__ import annotations

import functools
import keyword
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import mpmath
import numpy as np
import sympy

from symutp.core.types import Plain
from symutp.ops.special_functions import SpecialFunction

Function = Callable[..., Any]

_TRIAL_POINTS = np.array([0.37, 0.71, -0.43, 1.29, 2.17, -1.61, 11.3, 103.7])
_AGREEMENT = 1e-4
_BITS = 60
_REMEMBERED_DERIVATIVES = 4096


def _one_at_a_time(routine: Function, *arguments: Plain) -> Plain:
    def guarded(*numbers: complex) -> complex:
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


def _lambdified(call: sympy.Function) -> Function | None:
    """Return the routine that SymPy finds by the function's name, if it maps over arrays."""
    try:
        routine = sympy.lambdify(call.args, call, ["scipy", "numpy"])
    except NotImplementedError:
        return None
    return routine if on_arrays(routine, len(call.args)) is routine else None


def _evaluated(kind: type[sympy.Function]) -> Function:
    return functools.partial(_one_at_a_time, lambda *numbers: kind(*numbers).evalf(20))


def from_sympy(call: sympy.Function) -> Function:
    """Return SciPy's routine for one of SymPy's functions, or else SymPy's own evaluation."""
    if call.func is sympy.binomial:  # SymPy prints a quotient of gamma functions, which overflow.
        from scipy.special import binom  # It is slow to import.

        return binom
    return _lambdified(call) or _evaluated(call.func)


def from_class(call: sympy.Function) -> Function | None:
    """Return the evaluation that a user's subclass of `sympy.Function` defines, if it has any."""
    kind = call.func
    if hasattr(kind, "_imp_"):
        return on_arrays(kind._imp_, len(call.args))
    # The inherited methods would take mpmath's function of the same name.
    has_method = kind._eval_evalf is not sympy.Function._eval_evalf or hasattr(kind, "_eval_mpmath")

    def evaluate(*numbers: complex) -> sympy.Expr:
        given = list(map(sympy.sympify, numbers))
        value = kind.eval(*given)
        if value is None and has_method:
            value = kind(*given)
        elif value is None and kind.doit is not sympy.Function.doit:
            value = kind(*given, evaluate=False).doit()
        return sympy.nan if value is None else sympy.sympify(value).evalf(20)

    routine = functools.partial(_one_at_a_time, evaluate)
    with np.errstate(all="ignore"):
        return routine if np.isfinite(routine(*[_TRIAL_POINTS] * len(call.args))).any() else None


def from_name(call: sympy.Function) -> Function:
    """Return what SciPy or mpmath has under the name of a user's class. It may well be another function."""
    name = call.func.__name__
    routine = _lambdified(call) if name.isidentifier() and not keyword.iskeyword(name) else None
    if routine is None and not hasattr(mpmath, name):
        raise ValueError(f"the class {name} has no value at numbers; give it `eval` or `_eval_evalf`")
    return routine or _evaluated(call.func)


def by_differences(call: sympy.Function, positions: Sequence[int]) -> Function:
    """Return the derivatives of one of SymPy's functions, by their orders in these arguments and then the arguments."""

    def function(*numbers: mpmath.mpf) -> mpmath.mpf:
        return call.func(*numbers, evaluate=False)._to_mpmath(mpmath.mp.prec, allow_ints=False)

    @functools.lru_cache(_REMEMBERED_DERIVATIVES)
    def derivative(*numbers: complex) -> complex:
        orders, point = [int(n.real) for n in numbers[: len(positions)]], numbers[len(positions) :]
        if not np.isfinite(point).all():
            return np.nan
        scales = {j: mpmath.mpf(max(1, abs(point[j]))) for j in positions}

        def moved(*steps: mpmath.mpf) -> mpmath.mpf:
            given = dict(zip(positions, steps, strict=True))
            return function(*(x + scales[j] * given[j] if j in given else x for j, x in enumerate(exact)))

        # mpmath raises its precision with the order, so that the differences keep these bits.
        with mpmath.workprec(_BITS):
            exact = [mpmath.mpmathify(x if x.imag else x.real) for x in point]
            value = mpmath.diff(moved, [0] * len(orders), orders)
            value = complex(value / mpmath.fprod(map(pow, scales.values(), orders)))
        return value.real if abs(value.imag) < 2.0**-_BITS * abs(value.real) else value

    return functools.partial(_one_at_a_time, derivative)


def require_agreement(function: SpecialFunction) -> None:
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


def _compare(function: SpecialFunction, point: list[Any], position: int, value: Plain, slope: Plain) -> None:
    def quotient(step: float) -> Plain:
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
