"""Run one elementwise function in every mode, and list the entries that mpmath contradicts.

Where the function is smooth, every entry must be right to its own size. Elsewhere it may be NaN or infinite, and a
finite one must be a limit: for small t > 0 in a series, and from either side in reverse mode or after a jump.
"""

import functools
import itertools
import math
from typing import NamedTuple

import mpmath as mp
import numpy as np

import symutp as su
from symutp import UTPM
from tests.conformance import elementwise_oracle as oracle

DEGREE = 4
# The coefficients after the base value, for each argument.
_CURVES = {
    "line": ((1, 0, 0, 0), (-0.5, 0, 0, 0)),
    "backward": ((-1, 0.5, 0.25, -1), (0.75, 1, -0.5, 0.25)),
    "at rest": ((0, 1, 0.5, 0), (0, 0.25, 0, 1)),
    "in the units of the point": ((1, 0.5, 0, 0), (-0.25, 0, 1, 0)),
}
_LARGEST_UNIT = 2.0**101


class Truth(NamedTuple):
    """What one entry may be: one of `values`, to a tolerance of its `size`.

    It may also be not finite, unless the dtype holds `largest`: the largest derivative so far, if all exist.
    """

    values: tuple
    size: object
    largest: object


class Place:
    """What mpmath says of a function at one point, with the arguments at the positions `varying` differentiated."""

    def __init__(self, exact, point, varying):
        self.exact, self.point, self.varying, self.finite = exact, point, varying, oracle.finite(point)
        expansion = oracle.expansion(exact, self.finite, varying, DEGREE + 1)
        self.sides, self.is_smooth = expansion.sides, expansion.is_smooth(DEGREE)
        self.sizes = [oracle.sizes(side, [self.finite[j] for j in varying]) for side in self.sides]
        self.largest = [
            max(abs(entry) for at, entry in self.sides[0].items() if sum(at) <= order)
            if self.is_smooth and self.finite == point
            else mp.inf
            for order in range(DEGREE + 1)
        ]
        values = [side[(0,) * len(varying)] for side in self.sides]
        self.value = next(filter(mp.isfinite, values), mp.nan)
        self.series = functools.cache(self._series)

    def curves(self, name, point):
        turn = 1 + 0.5j if np.iscomplexobj(point) else 1.0
        units = [x if "units" in name and 1 / _LARGEST_UNIT < abs(x) < _LARGEST_UNIT else turn for x in self.finite]
        return tuple((x, *(units[j] * c * (j in self.varying) for c in _CURVES[name][j])) for j, x in enumerate(point))

    def _series(self, name):
        curves = self.curves(name, self.finite)
        moving = [curves[j] for j in self.varying]
        sizes = rounded = oracle.composed(self.sizes[0], np.abs(moving).tolist(), DEGREE)
        if self.is_smooth:
            choices = [oracle.composed(self.sides[0], moving, DEGREE)]
        else:
            choices = [oracle.one_sided(self.exact, curves, DEGREE)]
            sizes = [max(abs(x) for x in (0, *choices[0][: d + 1]) if mp.isfinite(x)) for d in range(DEGREE + 1)]
            if np.iscomplexobj(self.point) and all(self.point) and all(map(mp.isfinite, self.sides[0].values())):
                sizes = list(map(max, sizes, rounded))  # A branch cut leaves the function as sensitive as beside it.
            if mp.isnan(choices[0][0]) or self.sides[0] != self.sides[1]:
                choices += [oracle.composed(side, moving, DEGREE) for side in self.sides]
        return [Truth(*parts) for parts in zip(zip(*choices, strict=True), sizes, self.largest, strict=True)]

    def partial(self, positions):
        at = tuple(map(positions.count, self.varying))
        factor = math.prod(map(math.factorial, at))
        size = max((sizes[at] for sizes in self.sizes if mp.isfinite(sizes[at])), default=0)
        values = tuple(side[at] * factor for side in self.sides)
        if not self.is_smooth and len(set(positions)) < len(self.varying):
            # It may exist with the other arguments fixed, although it is no limit when they move too.
            values += _place(self.exact, self.point, positions[:1]).partial(positions).values
        return Truth(values, size * factor, self.largest[len(positions)])


@functools.lru_cache(2000)
def _remembered(exact, point, varying, _is_complex):
    return Place(exact, point, varying)


def _place(exact, point, varying):
    return _remembered(exact, point, varying, np.iscomplexobj(point))


def _as_it_is(function, _example):
    return function


def _compiled(function, example):
    """Trace at ordinary points, so that the compiled code has to notice the special ones by itself."""
    jitted = su.jit(function)
    jitted(*example)
    return jitted


class Trial:
    """One function at some points in one dtype. Each check adds to `faults`."""

    def __init__(self, subject, points, varying, dtype):
        self.subject, self.varying, self.dtype = subject, varying, np.dtype(dtype)
        self.tiny, self.huge, self.eps = (float(getattr(np.finfo(dtype), name)) for name in ("tiny", "max", "eps"))
        self.places = [_place(subject.exact, point, varying) for point in points if all(map(self._holds, point))]
        self.columns = [np.array([place.point[j] for place in self.places], dtype) for j in range(subject.arity)]
        self.ordinary = [np.full(len(self.places), x, dtype) for x in (0.625, 0.375)[: subject.arity]]
        self.values = subject.function(*self.columns)
        self.faults = []

    def _holds(self, number):
        return not number or mp.isinf(number) or self.tiny < abs(number) < self.huge

    def _is_right(self, place, value, found, truth, order, unit):
        """`value` is that of the function, and a change of units has multiplied the entry by `unit`."""
        if not np.isfinite(found):
            power = 2 if self.subject.is_numpys else 2 + order
            # A factor such as x**-2 may overflow, or a definition's series of it. That is plain to see.
            if order > 1 and not all(self._holds(abs(mp.mpmathify(x)) ** power) for x in place.point):
                return True
            return not np.isfinite(value) or max(truth.largest, truth.size * max(unit, 1)) > self.huge / 1e4
        is_outside = not np.isfinite(value) or mp.isnan(place.value)
        if is_outside and all(map(mp.isnan, truth.values)):
            # At a pole nothing is promised, and a sweep knows that what is linear has no second derivative.
            return np.isinf(value) or (order > 1 and found == 0)
        # An intermediate value may have underflowed, in either units.
        floor = 1e-20 if place.finite != place.point else self.tiny / self.eps * max(unit, 1)
        if order > 1 and 0 < abs(place.value) < self.tiny:
            # The first derivative may be written with the value, which has underflowed, and is then divided.
            floor /= min(1, *(abs(x) for x in place.finite if x))
        rtol = max(self.subject.ulps * self.eps, self.subject.rtol)
        size = max(truth.size, truth.largest) if self.subject.cancels and place.is_smooth else truth.size
        return any(abs(found - x * unit) <= rtol * max(abs(x), size) * unit + floor for x in truth.values)

    def _judge(self, label, number, found, truth, order, unit=1.0):
        place = self.places[number]
        if not self._is_right(place, self.values[number], found.item(), truth, order, unit):
            expected = mp.nstr(truth.values[0] * unit, 17)
            self.faults.append(f"{label} at {place.point} in {self.varying}, {self.dtype}: {found}, not {expected}")

    def series(self, wrap=_as_it_is, time=1.0):
        """Check coefficients 0 to `DEGREE` along each curve, with t multiplied by `time`."""

        def operands(data):
            return [UTPM(x[:, None]) if j in self.varying else x[0] for j, x in enumerate(data)]

        example = np.array([[x] * (DEGREE + 1) for x in self.ordinary])
        function = wrap(self.subject.function, operands(example))
        for name in _CURVES:
            data = np.array([place.curves(name, place.point) for place in self.places]).transpose(1, 2, 0)
            data[:, 1:] *= time ** np.arange(1, DEGREE + 1)[:, None]
            is_held = np.vectorize(self._holds)(data).all(axis=(0, 1))
            if (order := self.subject.underflowing_order) and "units" in name:
                slopes = [[float(place.partial((j,) * order).size) for j in self.varying] for place in self.places]
                is_held &= np.vectorize(self._holds)(slopes).all(axis=1)
            found = function(*operands(data.astype(self.dtype)))
            assert found.dtype == self.dtype
            for number in np.flatnonzero(is_held):
                entries, truths = found.data[:, 0, number], self._with_its_side(number, name)
                # NumPy's or SciPy's value is right however it rounds, and whatever its convention at a jump.
                is_plain = np.isclose(entries[0], self.values[number], 4 * self.eps, 0, equal_nan=True)
                for d in range(int(is_plain and (self.subject.is_numpys or mp.isinf(truths[0].largest))), DEGREE + 1):
                    self._judge(f"{wrap.__name__} {name} [{d}]", number, entries[d], truths[d], d, time**d)

    def _with_its_side(self, number, name):
        """Where the function is continuous along the curve, only the side of t > 0 will do."""
        truths = self.places[number].series(name)
        limit = truths[0].values[0]
        # On a branch cut, the sign of a zero picks the side instead.
        if (
            self.subject.looks_ahead
            and self.dtype.kind == "f"
            and abs(self.values[number].item() - limit) <= 1e-5 * max(1, abs(limit))
        ):
            return [truth._replace(values=truth.values[:1]) for truth in truths]
        return truths

    def _reverse(self, function, position):
        gradient = su.grad(lambda *x: np.sum(np.real(function(*x))), argnums=self.varying)
        return lambda *x: np.conjugate(gradient(*x)[self.varying.index(position)])

    def _forward(self, function, position):
        def slope(*x):
            along = su.jvp(lambda own: function(*x[:position], own, *x[position + 1 :]))
            return along(x[position], np.ones(x[position].shape, self.dtype))

        return slope

    def partials(self, *steps, wrap=_as_it_is):
        """Check the derivatives that "forward" and "reverse" steps give, the innermost first."""
        for positions in itertools.product(self.varying, repeat=len(steps)):
            function = self.subject.function
            for step, position in zip(steps, positions, strict=True):
                function = getattr(self, f"_{step}")(function, position)
            label = f"{wrap.__name__} {' then '.join(steps)} {positions}"
            for number, entry in enumerate(wrap(function, self.ordinary)(*self.columns)):
                self._judge(label, number, entry, self.places[number].partial(positions), len(steps))

    def every_mode(self):
        self.series()
        self.partials("reverse")
        self.partials("reverse", "reverse")
        self.partials("reverse", "forward")

    def compiled_modes(self):
        self.series(_compiled)
        self.partials("reverse", wrap=_compiled)

    def smooth_points(self):
        """Return the points at which compiled code has no reason to give up."""
        return [place.point for place in self.places if place.largest[-1] < self.huge / 1e4 and all(place.point)]


def subsets(arity):
    """Return the positions of each choice of arguments to differentiate."""
    return [chosen for count in range(1, arity + 1) for chosen in itertools.combinations(range(arity), count)]
