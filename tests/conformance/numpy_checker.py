"""Run one call on plain arrays and on differentiated ones, and compare all that a program can observe."""

import re
import traceback

import numpy as np

import symutp as su
from symutp import UTPM
from symutp.tracing import pull_back, trace
from tests.conformance.judge import assert_entries
from tests.conformance.numpy_cases import DISCRETE, INEXACT, draw, numbers, outcome

# Keywords that may have no other effect than an error.
CHECKING = "casting copy device indexing kind mode ndmax norm order period side signature"

# For objects of any kind, NumPy gives these another meaning or order, or a formula with a kink of its own.
OTHERWISE_FOR_OBJECTS = re.compile("logical_|argpartition|correlate|dtype|result_type|empty|hypot.reduce|std")

# The calls of NumPy's that the manual says are refused.
REFUSALS = re.compile(
    "a view of another dtype|clip takes no `where`|(gamma|psi|gammaln) expected real|expected vectors of length 3"
    "|pad differentiates only|would drop the imaginary part|equal lengths for the repeated subscript"
    r"|^numpy.insert: a cast to (bool|u?int\d+) would drop the derivatives"
)


def _base(x):
    return x.data[0, -1] if isinstance(x, UTPM) else x


def _curves(points, slopes):
    return [UTPM(np.stack([np.stack([x, x]), np.stack([0 * v, v])])) for x, v in zip(points, slopes, strict=True)]


def on_polynomials(case, random):
    slopes = [numbers(random, x.shape, x.dtype) for x in case.points]
    return {name: _base(x) for name, x in case.observe(*_curves(case.points, slopes)).items()}


def _traced(case, points):
    names = []

    def program(*values):
        seen = case.observe(*values)
        names.extend(seen)
        return list(seen.values())

    values = trace(program, points).values
    return dict(zip(names, map(_base, values), strict=True))


def on_traced_values(case, _random):
    return _traced(case, case.points)


def on_traced_polynomials(case, random):
    return _traced(case, _curves(case.points, [numbers(random, x.shape, x.dtype) for x in case.points]))


def compiled(case, random):
    """Compile at one point and run at another."""
    jitted = su.jit(lambda *values: case.observe(*(x[()] if not x.ndim else x for x in values)))
    outcome(
        jitted,
        *(
            np.asarray(slot.stand_in.prepare(numbers(random, slot.values.shape, slot.values.dtype)), slot.values.dtype)
            for slot in case.varied
        ),
    )
    return jitted(*(slot.values for slot in case.varied))


def on_integers(case, random):
    """Only `su.jit` traces integers and booleans."""
    return compiled(case, random)


CARRIERS = [on_polynomials, on_traced_values, on_traced_polynomials, compiled]


def _tolerance(case, *arrays):
    dtypes = [x.dtype for x in (*arrays, *(slot.values for slot in case.slots)) if x.dtype.kind in "fc"]
    dtypes += [np.dtype(np.float32)] * ("float32" in str(case) or "ff->" in str(case))
    return max((np.finfo(dtype).eps ** 0.6 for dtype in dtypes), default=1e-12)


def _promises_dtype(case):
    """Python's numbers and objects have none, and SciPy widens the result for an integer parameter."""
    is_scipys = isinstance(case.subject.function, np.ufunc) and not hasattr(np, case.subject.key)
    is_mixed = len({getattr(getattr(x, "values", None), "dtype", type(x)) for x in case.arguments}) > 1
    return not (case.has_objects or case.subject.key in ("item", "tolist") or (is_scipys and is_mixed))


def assert_same(case, found, expected):
    """Entries are sums of terms of about 1, so that is their least size."""
    assert list(found) == list(expected), f"observed {sorted({*found} ^ {*expected})} on one side only"
    for name, theirs in expected.items():
        ours = np.asarray(found[name])
        assert ours.dtype == theirs.dtype or not _promises_dtype(case), (
            f"{name} has the dtype {ours.dtype}, not {theirs.dtype}"
        )
        assert ours.shape == theirs.shape, f"{name} has the shape {ours.shape}, not {theirs.shape}"
        if theirs.dtype.kind == "c" and "div" in case.subject.name:  # The manual says that z / 0 is NaN.
            ours = np.where(np.isinf(theirs) & np.isnan(ours), theirs, ours)
        if theirs.dtype.kind == "c" and "pow" in case.subject.name:  # The complex plane has one infinity.
            ours = np.where(np.isinf(theirs) & np.isinf(ours), theirs, ours)
        if theirs.dtype.kind in "fc":
            assert_entries(ours, theirs, _tolerance(case, theirs), terms=1.0, label=name)
        else:
            assert np.array_equal(ours, theirs), f"{name} is {ours}, not {theirs}"


def assert_slopes(case, random):
    """Compare forward mode with differences of NumPy's own results, and reverse mode with forward mode."""

    def inexact(*values):
        results, arrays = case.call(*values)
        return [x if x.dtype.kind in "fc" else np.zeros(x.shape) for x in (*results, *arrays)]

    slopes = [numbers(random, x.shape, x.dtype) for x in case.points]

    def quotients(step):
        ends = [inexact(*(x + sign * step * v for x, v in zip(case.points, slopes, strict=True))) for sign in (1, -1)]
        return [(ahead - behind) / (2 * step) for ahead, behind in zip(*ends, strict=True)]

    coarse, fine = quotients(1e-5), quotients(1e-6)
    if not all(np.allclose(a, b, 1e-7, 1e-7) for a, b in zip(coarse, fine, strict=True)):
        return  # Differences tell nothing near a kink or a pole.
    forward = [x.data[1, -1] if isinstance(x, UTPM) else 0 * x for x in inexact(*_curves(case.points, slopes))]
    for ours, theirs in zip(forward, fine, strict=True):
        assert_entries(ours, theirs, 1e-6, terms=1.0, label="a slope")
    seeds = [numbers(random, x.shape, x.dtype) for x in forward]
    bars = pull_back(trace(inexact, case.points), seeds)
    pairing = [
        sum(np.vdot(a, b).real for a, b in zip(*pair, strict=True)) for pair in ((bars, slopes), (seeds, forward))
    ]
    assert_entries(*pairing, 1e-9, terms=1 + sum(abs(x).sum() for x in forward), label="the pullback")


def is_fit_for_differences(case, expected):
    return not case.is_special and _tolerance(case, *expected.values()) < 1e-8 and "empty" not in case.subject.name


def _check(case, keyword, carrier, random):
    expected, found = outcome(case.observe, *case.points), outcome(carrier, case, random)
    if isinstance(expected, Exception):
        is_checked = keyword in CHECKING.split() and not case.has_objects
        if is_checked and not isinstance(outcome(case.without(keyword).observe, *case.points), Exception):
            assert isinstance(found, Exception), f"`{keyword}` is ignored, where NumPy says: {expected}"
    elif isinstance(found, Exception):
        if not REFUSALS.search(f"{case.subject.name}: {found}") and not _is_left_to_numpy(case, found):
            raise found
    else:
        assert_same(case, found, expected)
        if carrier is on_polynomials and is_fit_for_differences(case, expected):
            assert_slopes(case, random)


def _is_left_to_numpy(case, error):
    """NumPy's own code runs on objects, and on arguments that it does not dispatch on. It may refuse, but never err."""
    names = " ".join(frame.name for frame in traceback.extract_tb(error.__traceback__))
    first_hook = re.search(r"__array_function__|__array_ufunc__|\bfull_like", names)
    is_dispatched = first_hook is not None and first_hook[0] != "full_like"  # That one goes on to call np.copyto.
    return not is_dispatched and (case.has_objects or case.slots[0].role != "varied")


def _is_wrong_in_numpy(case):
    """An inverse real transform of nothing is uninitialized memory, and integer deviations wrap when squared."""
    if re.search("irfft|hfft", case.subject.name):
        return any(not slot.values.size for slot in case.slots)
    mean = getattr(case.options.get("mean"), "values", None)
    return mean is not None and np.result_type(mean, case.slots[0].values).kind in "iu"


def faults(subject, keyword, random):
    """Draw one case, and yield the first thing that is wrong with it."""
    kind = random.choice(["inexact", "discrete", "objects"], p=[0.8, 0.12, 0.08])
    if kind == "discrete":
        case, carriers = draw(subject, keyword, random, DISCRETE), [on_integers]
    elif kind == "objects":
        case, carriers = draw(subject, keyword, random, ["float64"], "objects"), CARRIERS[:2]
    else:
        case, carriers = draw(subject, keyword, random, INEXACT), CARRIERS[: None if random.random() < 0.25 else -1]
    if (case.has_objects and OTHERWISE_FOR_OBJECTS.search(subject.name)) or _is_wrong_in_numpy(case):
        return
    if not case.varied or (subject.name.startswith("x.") and case.slots[0].role not in ("varied", "objects")):
        return
    for carrier in carriers:
        if (error := outcome(_check, case, keyword, carrier, random)) is not None:
            yield case, carrier.__name__, error
            return
