"""Taylor coefficients of a function whose derivative is a combination of neighbouring members of its family."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from symutp.core import Array
from symutp.core.types import Indices, Operand, Plain, Value
from symutp.ops.selection import where

_MOST_MEMBERS = 100_000


class Step(NamedTuple):
    """`symutp.derive.ladder.Step`, with the weight as a function of the parameters."""

    shifts: tuple[int, ...]
    weight: Callable[..., Operand]


def _members(steps: Sequence[Step], count: int) -> tuple[Indices, Indices, list[int]]:
    """Find the members that the first `count` derivatives reach, nearest first.

    Return their shifts, the member to which each step leads from each, and how many lie within 0, 1, ... steps.
    """
    members = [(0,) * len(steps[0].shifts)]
    places, targets, within = {members[0]: 0}, [], [1]  # type: ignore[var-annotated]
    for _ in range(1, count):
        for at in members[len(targets) :]:
            neighbours = [tuple(map(sum, zip(at, step.shifts, strict=True))) for step in steps]
            for neighbour in neighbours:
                if places.setdefault(neighbour, len(members)) == len(members):
                    members.append(neighbour)
            targets.append([places[neighbour] for neighbour in neighbours])
        within.append(len(members))
        if len(members) > _MOST_MEMBERS:
            raise ValueError(f"degree {count - 1} needs over {_MOST_MEMBERS} members of this family; lower the degree")
    return np.array(members), np.array(targets, np.intp).reshape(-1, len(steps)).T, within


def weight_of(function: Callable[..., Value], step: Step, parameters: Sequence[Operand]) -> Value:
    """Return the weight of a step. It is 0 / 0 where a series ends just before a pole, and then that member is 1."""
    with np.errstate(divide="ignore", invalid="ignore"):
        weight: Any = step.weight(*(p if isinstance(p, Array) else np.asarray(p) for p in parameters))
        weight = weight if isinstance(weight, Array) else np.asarray(weight)
        is_open = np.isnan(weight)
        return where(is_open & (function(*parameters, 0.5) == 1), 0.0, weight) if np.any(is_open) else weight


def climb(
    routine: Callable[..., Plain], steps: Sequence[Step], parameters: Sequence[Plain], x: Plain, count: int
) -> Plain:
    """Return the first `count` Taylor coefficients of `routine(*parameters, x)` about `x`."""
    shifts, targets, within = _members(steps, count)
    shape = (len(shifts), *np.broadcast_shapes(x.shape, *(p.shape for p in parameters)))
    shifted = [p + shift.reshape(-1, *(1,) * (len(shape) - 1)) for p, shift in zip(parameters, shifts.T, strict=True)]
    weights = [np.broadcast_to(weight_of(routine, step, shifted), shape) for step in steps]
    # After pass k, rungs[j] is derivative k of member j, over k!.
    rungs = routine(*(np.broadcast_to(each, shape) for each in (*shifted, x)))
    ladder = np.empty((count, *shape[1:]), rungs.dtype)
    ladder[0] = rungs[0]
    for k, needed in enumerate(within[-2::-1], 1):
        pairs = ((weight[:needed], rungs[target[:needed]]) for weight, target in zip(weights, targets, strict=True))
        rungs = np.sum([np.where(weight == 0, 0, weight * rung) for weight, rung in pairs], axis=0) / k
        ladder[k] = rungs[0]
    return ladder


def slope_without_idle_steps(
    function: Callable[..., Value], steps: Sequence[Step], parameters: Sequence[Operand], x: Value
) -> Operand:
    """Return the derivative, with no 0 * inf from a member whose weight is zero."""
    slope: Operand = 0.0
    for shifts, weight in ((step.shifts, weight_of(function, step, parameters)) for step in steps):
        member = (where(weight == 0, p, p + shift).astype(x.dtype) for p, shift in zip(parameters, shifts, strict=True))
        slope = slope + weight.astype(x.dtype) * function(*member, x)
    return slope
