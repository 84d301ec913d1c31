"""Find a regular root by Newton's method, and judge each equation by its own rounding error."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from symutp.core.types import Mask, Plain
from symutp.implicit_functions.linear import row_scales, singular
from symutp.implicit_functions.residual import Residual
from symutp.tracing.transposition import generic_array

_HALVINGS = 40
# An equation holds within this many times its noise, which is an estimate, and assumes correctly rounded operations.
_SLACK = 256
# A root must stay regular within this many times its uncertainty.
_MARGIN = 8


class _Point(NamedTuple):
    """An iterate, with the residual, its slope and its rounding error."""

    unknowns: Plain
    defect: Plain
    slope: Plain
    noise: Plain

    def holds(self, slack: float) -> Mask:
        """Return, for each block, whether all its equations are zero within so many times their noise."""
        return np.all(abs(self.defect) <= slack * self.noise, axis=-1)

    def solve(self, right: Plain, blocks: Mask) -> Plain:
        """Apply the inverse of the slope to a matrix for each block. Those that are not among `blocks` give zero."""
        solution, slope = np.zeros_like(right), self.slope[blocks]
        if slope.shape[-1] == 1:
            if not slope.all():
                raise singular()
            solution[blocks] = right[blocks] / slope
            return solution
        scales = row_scales(slope, self.unknowns[blocks], self.defect[blocks])[..., None]
        try:
            solution[blocks] = np.linalg.solve(scales * slope, scales * right[blocks])
        except np.linalg.LinAlgError:
            raise singular() from None
        return solution


Weights = Callable[[_Point, Plain], Plain]


def _by_own_change(point: _Point, step: Plain) -> Plain:
    """Weigh each equation by how much the step changes its terms, which no choice of units affects."""
    change = _times(abs(point.slope), abs(step)) + point.noise
    return np.where(change > 0, change, np.inf)


def _as_written(point: _Point, _step: Plain) -> Plain:
    return np.max(abs(point.defect), axis=-1, keepdims=True)


def find_root(residual: Residual, parameters: Sequence[Plain], start: Plain, max_iterations: int) -> Plain:
    """Return the blocks of a root at which ∂F/∂y is regular, or raise `LinAlgError`."""
    newton = _Newton(residual, parameters, max_iterations)
    try:
        return newton.run(start, _by_own_change)
    except np.linalg.LinAlgError:
        if start.shape[-1] == 1:
            raise
    # Far from a root no measure of progress is the right one, and the author of the equations may have chosen well.
    return newton.run(start, _as_written)


class _Newton:
    def __init__(self, residual: Residual, parameters: Sequence[Plain], max_iterations: int) -> None:
        self.residual, self.parameters, self.max_iterations = residual, parameters, max_iterations

    def run(self, unknowns: Plain, weights: Weights) -> Plain:
        is_done = has_held = np.zeros(len(unknowns), bool)
        for iteration in range(self.max_iterations + 1):
            point = self.point(unknowns)
            # One more step after the equations hold takes up the slack.
            holds = point.holds(_SLACK)
            is_done, has_held = is_done | point.holds(0.25) | (holds & has_held), holds
            if is_done.all():
                self.require_regular(point)
                return unknowns
            _require_finite(point, ~is_done, iteration)
            step = point.solve(point.defect[..., None], ~is_done)[..., 0]
            unknowns = self.damped(point, step, weights(point, step), holds)
        worst = np.argmax(abs(point.defect) / point.noise)
        raise np.linalg.LinAlgError(
            f"implicit: Newton's method did not converge in {self.max_iterations} steps (a residual is "
            f"{point.defect.flat[worst]:.1e}, where rounding explains {point.noise.flat[worst]:.0e}); check that there "
            "is a root at which ∂F/∂y is regular, and start closer to it"
        )

    def point(self, unknowns: Plain) -> _Point:
        branch = self.residual.at(unknowns, self.parameters)
        slope, limits = branch.slope(self.parameters, unknowns), np.finfo(unknowns.dtype)
        # No residual is smaller than the spacing of the unknowns allows.
        spacing = np.maximum(limits.eps * abs(unknowns), limits.smallest_subnormal)
        floor = _times(np.where(np.isfinite(slope), abs(slope), 0), spacing)
        noise = np.maximum(branch.noise(self.parameters, unknowns), floor)
        return _Point(unknowns, branch(self.parameters, unknowns), slope, noise)

    def damped(self, point: _Point, step: Plain, weights: Plain, holds: Mask) -> Plain:
        """Take the step, halved in each block until the equations that do not hold yet have shrunk."""

        def merit(defect: Plain) -> Plain:
            return np.max(np.maximum(abs(defect) - point.noise, 0) / weights, axis=-1)

        before, eps = merit(point.defect), np.finfo(step.dtype).eps
        for _ in range(_HALVINGS):
            trial = point.unknowns - step
            # What remains of an unknown that cancels is rounding error, and would take many steps to reach zero.
            trial[abs(trial) <= _SLACK * eps * abs(step)] = 0
            defect = self.residual.at(trial, self.parameters)(self.parameters, trial)
            is_better = (merit(defect) < before) | (holds & np.all(abs(defect) <= _SLACK * point.noise, axis=-1))
            if is_better.all():
                return trial
            step = np.where(is_better[:, None], step, step / 2)
        return np.where((holds & ~is_better)[:, None], point.unknowns, trial)

    def require_regular(self, point: _Point) -> None:
        """At a multiple root the slope is all rounding error, so it changes entirely within the root's uncertainty.

        It must do so on both sides, since one of them may lie beyond a kink.
        """
        has_slope = np.all(np.isfinite(point.slope), axis=(1, 2))
        identity = np.broadcast_to(np.eye(point.slope.shape[-1], dtype=point.slope.dtype), point.slope.shape)
        inverse = point.solve(identity, has_slope)
        errors = (point.noise + abs(point.defect)) * generic_array(point.noise[0], 0)
        nudge = _MARGIN * _times(inverse, errors)
        rounding = _MARGIN * np.finfo(nudge.dtype).eps * abs(inverse) @ abs(point.slope)
        is_doubtful = has_slope
        for nearby in (point.unknowns + nudge, point.unknowns - nudge):
            slope = self.residual.at(nearby, self.parameters).slope(self.parameters, nearby)
            is_doubtful = is_doubtful & ~_is_contraction(2 * (abs(inverse @ (slope - point.slope)) + rounding))
            if not is_doubtful.any():
                return
        raise singular()


def _require_finite(point: _Point, blocks: Mask, iteration: int) -> None:
    for name, values in (("the residual", point.defect), ("∂F/∂y", point.slope)):
        if not np.isfinite(values[blocks]).all():
            raise np.linalg.LinAlgError(
                f"implicit: Newton's method did not converge, because {name} is not finite "
                f"{'after a step' if iteration else 'at the guess'}; check the arguments, and start inside the "
                "residual's domain, closer to a root"
            )


def _times(matrices: Plain, vectors: Plain) -> Plain:
    return np.sum(matrices * vectors[:, None, :], axis=-1)


def _is_contraction(matrices: Plain) -> Mask:
    """Return whether nonnegative matrices have a spectral radius below 1. Unlike a norm, that has no units."""
    norms = np.max(np.sum(matrices, axis=-1), axis=-1)
    is_small, is_open = norms < 1, np.isfinite(norms) & (norms >= 1)
    is_small[is_open] = np.max(abs(np.linalg.eigvals(matrices[is_open])), axis=-1) < 1
    return is_small
