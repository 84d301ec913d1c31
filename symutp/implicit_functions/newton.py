"""Find a regular root by Newton's method, and judge each equation by its own rounding error."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from symutp.core.types import Mask, Plain
from symutp.implicit_functions.linear import row_scales, singular
from symutp.implicit_functions.residual import Residual
from symutp.tracing.rewriting import generic_array

_HALVINGS = 40
# An equation holds within this many times its noise, which is an estimate, and assumes correctly rounded operations.
_SLACK = 16
# A root must stay regular within this many times its uncertainty.
_MARGIN = 8
# Steps have stalled when they keep this share of their length. Towards a double root they keep half.
_STALLED = 0.9
# A step of this share of the root's uncertainty gains nothing, even if that was overestimated.
_NEGLIGIBLE = 1e-4
# What is left of an unknown within so many roundings of its step is taken to be zero.
_CANCELLED = 256


class _Point(NamedTuple):
    """An iterate, with the residual, its slope and its rounding error."""

    unknowns: Plain
    defect: Plain
    slope: Plain
    noise: Plain

    def holds(self) -> Mask:
        """Return, for each block, whether all its equations are zero to within their noise."""
        return np.all(abs(self.defect) <= _SLACK * self.noise, axis=-1)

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

    def inverse(self, blocks: Mask) -> Plain:
        """Return the inverse of the slope for these blocks, and zero for the others."""
        identity = np.eye(self.slope.shape[-1], dtype=self.slope.dtype)
        return self.solve(np.broadcast_to(identity, self.slope.shape), blocks)


class _Step(NamedTuple):
    """Newton's step, and for each block its length in units of the root's uncertainty, and how that is judged."""

    change: Plain
    length: Plain
    is_short: Mask
    is_negligible: Mask


def _step_from(point: _Point, blocks: Mask) -> _Step:
    limits, sizes = np.finfo(point.unknowns.dtype), abs(point.unknowns)
    errors = (point.noise * generic_array(point.noise[0], seed) for seed in (0, 1))
    moves = point.solve(np.stack([point.defect, *errors], -1), blocks)
    change, uncertainty = moves[..., 0], np.max(abs(moves[..., 1:]), axis=-1) + limits.smallest_subnormal
    return _Step(
        change,
        length=np.max(abs(change) / (limits.eps * sizes + uncertainty), axis=-1),
        is_short=np.all(abs(change) <= np.sqrt(limits.eps) * sizes + _SLACK * uncertainty, axis=-1),
        is_negligible=np.all(abs(change) <= limits.eps / 2 * sizes + _NEGLIGIBLE * uncertainty, axis=-1),
    )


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
        is_done, length = np.zeros(len(unknowns), bool), np.full(len(unknowns), np.inf)
        for iteration in range(self.max_iterations + 1):
            point = self.point(unknowns)
            is_done = is_done | np.all(point.defect == 0, axis=-1)
            _require_finite(point, ~is_done, iteration)
            step, before = _step_from(point, ~is_done), length
            # The equations of a fine grid hold to their noise long before the steps have stopped gaining digits.
            length, holds = step.length, point.holds()
            is_last = step.is_short & (step.is_negligible | (length >= _STALLED * before)) & ~is_done
            if (is_last & ~holds).any():
                holds = holds | (is_last & self.changes_sign(point, np.where(is_last[:, None], step.change, 0)))
            is_done = is_done | (holds & is_last)
            if is_done.all():
                self.require_regular(point)
                return unknowns
            change = np.where(is_done[:, None], 0, step.change)
            unknowns = self.damped(point, change, weights(point, change), holds | is_done)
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

    def defect(self, unknowns: Plain) -> Plain:
        return self.residual.at(unknowns, self.parameters)(self.parameters, unknowns)

    def changes_sign(self, point: _Point, step: Plain) -> Mask:
        """Return whether the equations that do not hold pass through zero nearby, as their slopes say.

        Then they are only noisier than was estimated, as special functions with a cancellation inside them are.
        """
        half_the_digits = np.sqrt(np.finfo(step.dtype).eps) * abs(point.unknowns)
        reach = np.min(half_the_digits / abs(step), axis=-1, where=half_the_digits * step != 0, initial=np.inf)
        reach = np.where(np.isfinite(reach), np.maximum(reach, _SLACK), _SLACK)[:, None]
        ahead, behind = (self.defect(point.unknowns + side * reach * step) / point.defect for side in (-1, 1))
        crosses = (ahead < -reach / 4) & (behind > reach / 4)
        return np.all(crosses | (abs(point.defect) <= _SLACK * point.noise), axis=-1)

    def damped(self, point: _Point, step: Plain, weights: Plain, holds: Mask) -> Plain:
        """Take the step, halved in each block until the equations that do not hold yet have shrunk."""

        def merit(defect: Plain) -> Plain:
            return np.max(np.maximum(abs(defect) - point.noise, 0) / weights, axis=-1)

        before, eps = merit(point.defect), np.finfo(step.dtype).eps
        for _ in range(_HALVINGS):
            trial = point.unknowns - step
            # What remains of an unknown that cancels is rounding error, and would take many steps to reach zero.
            trial[abs(trial) <= _CANCELLED * eps * abs(step)] = 0
            defect = self.defect(trial)
            is_quiet = np.all(abs(defect) <= np.maximum(_SLACK * point.noise, abs(point.defect)), axis=-1)
            is_better = (merit(defect) < before) | (holds & is_quiet)
            if is_better.all():
                return trial
            step = np.where(is_better[:, None], step, step / 2)
        return np.where((holds & ~is_better)[:, None], point.unknowns, trial)

    def require_regular(self, point: _Point) -> None:
        """At a multiple root the slope is all rounding error, so it changes entirely within the root's uncertainty.

        It must do so on both sides, since one of them may lie beyond a kink, and also further out, since both may.
        """
        is_regular = ~np.all(np.isfinite(point.slope), axis=(1, 2))
        inverse = point.inverse(~is_regular)
        errors = (point.noise + abs(point.defect)) * generic_array(point.noise[0], 0)
        nudge = _MARGIN * _times(inverse, errors)
        for side in (1, -1):
            is_regular = is_regular | self.keeps_its_slope(point, inverse, side * nudge, ~is_regular)
            if is_regular.all():
                return
        further = self.point(point.unknowns + nudge)
        stays = self.keeps_its_slope(further, further.inverse(~is_regular), 16 * nudge, ~is_regular)
        if not np.all(is_regular | stays):
            raise singular()

    def keeps_its_slope(self, point: _Point, inverse: Plain, nudge: Plain, blocks: Mask) -> Mask:
        """Return, for each of these blocks, whether ∂F/∂y changes by less than half along the nudge."""
        eps = np.finfo(nudge.dtype).eps

        def change(share: float) -> Plain:
            nearby = point.unknowns + share * nudge
            slope = self.residual.at(nearby, self.parameters).slope(self.parameters, nearby)
            return abs(inverse @ (slope - point.slope))

        farthest = change(1)
        stays = blocks & _is_contraction(2 * (farthest + _MARGIN * eps * abs(inverse) @ abs(point.slope)))
        if not np.all(~stays | _is_contraction(farthest / eps**0.25)):
            # An oscillation that the spacing of the unknowns does not resolve may agree at one point by chance.
            for share in (0.83, 0.61, 0.47, 0.29, 0.17):
                stays &= _is_contraction(2 * change(share))
        return stays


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
