"""Answers that depend on who asks, where Python and NumPy offer no hook but the stack.

Compiled code has no frame, so when it calls one of these, the frame above is that of the program or library that asks.
"""

from __future__ import annotations

import collections.abc
import dis
import functools
import sys
import warnings
from collections.abc import Iterator, Set
from types import CodeType, FrameType

LIBRARIES = ("numpy.", "scipy.", "pandas.", "symutp.")

_TRANSFORMS = ("symutp.transforms.", "symutp.implicit_functions.")
_WRAPPERS = ("symutp.ops.methods", "symutp.compat.functions")
_COLLECTIONS = (collections.abc.Iterable, collections.abc.Sized, collections.abc.Reversible)
_OUR_CLASSES = frozenset(("UTPM", "Function"))
_LOGICAL = frozenset(("logical_and", "logical_or"))


def module_of(frame: FrameType) -> str:
    """Return the name of the module whose code a frame runs."""
    return str(frame.f_globals.get("__name__", ""))


def stack(frame: FrameType | None) -> Iterator[FrameType]:
    """Yield a frame and its callers."""
    while frame is not None:
        yield frame
        frame = frame.f_back


def split_stack(frame: FrameType | None) -> tuple[list[FrameType], FrameType | None]:
    """Return the frames of libraries from this one outwards, and that of the program which called them."""
    frames = []
    while frame is not None and module_of(frame).startswith(LIBRARIES):
        frames.append(frame)
        frame = frame.f_back
    return frames, frame


def mentions(frame: FrameType | None, names: Set[str]) -> bool:
    """Tell whether the code of a frame, or of its callers within a transform, has one of these names or keywords."""
    found = []
    while frame is not None and not module_of(frame).startswith("symutp."):
        keywords = (word for words in frame.f_code.co_consts if type(words) is tuple for word in words)
        words = (*frame.f_code.co_names, *(word for word in keywords if type(word) is str))
        found.append(not module_of(frame).startswith(LIBRARIES) and not names.isdisjoint(words))
        frame = frame.f_back
    return any(found if frame is not None else found[:1])


def warn(message: str, category: type[Warning] = RuntimeWarning, above: int = 0) -> None:
    """Warn at the line of the program that is running, or `above` frames further out."""
    warnings.warn(message, category, stacklevel=len(split_stack(sys._getframe())[0]) + 1 + above)


def is_under_pandas() -> bool:
    """Tell whether pandas is computing with entries, by itself or through a function that it was given."""
    for frame in stack(sys._getframe(1)):
        if module_of(frame).startswith(("pandas.", "symutp.")):
            return module_of(frame).startswith("pandas.")
    return False


def is_programs_call() -> bool:
    """Tell whether the caller's result goes to the program, rather than into one of our own functions."""
    frame = sys._getframe(2)
    while (module := module_of(frame)) in _WRAPPERS or frame.f_code.co_name == "__array_function__":
        if frame.f_back is None:
            break
        frame = frame.f_back
    return not module.startswith("symutp.")


def _needs_the_degree(frames: list[FrameType]) -> bool:
    """Tell whether `trimseq` has a divisor, or a polynomial whose roots are sought. Only its callers know."""
    for frame in frames:
        if frame.f_code.co_name == "as_series" and frame.f_back is not None:
            is_last = frames[0].f_locals.get("seq") is frame.f_locals["arrays"][-1]
            return is_last and frame.f_back.f_code.co_name.endswith(("div", "roots", "companion"))
    return False


def is_coefficient(x: object, is_truth: bool) -> bool:
    """Tell whether a scalar is compared with 0 by NumPy's polynomials, which would drop it with its derivatives.

    `is_truth` says that its truth value is wanted. That is also the only sign of `np.logical_and` on objects.
    """
    frame = sys._getframe(1)
    while frame.f_code.co_name == "__bool__" and frame.f_back is not None:
        frame, is_truth = frame.f_back, True
    module = module_of(frame)
    if not module.startswith("numpy."):
        if is_truth and not module.startswith(LIBRARIES) and not _LOGICAL.isdisjoint(frame.f_code.co_names):
            warn(
                "on an array of objects, np.logical_and and np.logical_or give their operands and not truth values. "
                "Compare with 0 first, or write np.stack([...]) for np.array([...]) and x for np.asarray(x)."
            )
        return False
    frames = split_stack(frame)[0]
    if not module.startswith("numpy.polynomial."):
        callers = (each.f_code.co_name for each in frames if module_of(each) == "numpy.lib._polynomial_impl")
        return next(callers, None) in ("__init__", "roots")
    if module == "numpy.polynomial._polybase" or frame.f_code.co_name.endswith("div"):  # Printing, and a zero divisor.
        return False
    if not _needs_the_degree(frames):
        return True
    if x == 0:
        warn(
            "numpy.polynomial drops a leading coefficient of 0 from a divisor, or before it seeks roots. If that "
            "coefficient varies, the result has no derivative here; if it does not, leave it out."
        )
    return False


@functools.lru_cache(1024)
def _calls_of_isinstance(code: CodeType) -> frozenset[int]:
    """Return the offsets of the calls whose source begins with the name `isinstance`."""
    steps = [(step, step.positions[::2]) for step in dis.get_instructions(code) if step.positions is not None]
    starts = {start for step, start in steps if step.argval == "isinstance" and step.opname.startswith("LOAD")}
    return frozenset(step.offset for step, start in steps if "CALL" in step.opname and start in starts)


def asks_isinstance(frame: FrameType) -> bool:
    """Tell whether a program is calling `isinstance` itself. Compiled code must never be told a false class."""
    if "isinstance" not in frame.f_code.co_names or module_of(frame).startswith(LIBRARIES):
        return False
    return frame.f_lasti in _calls_of_isinstance(frame.f_code)


def expects_an_array(frame: FrameType) -> bool:
    """Tell whether code that was written for NumPy alone is run by a transform."""
    is_aware = not _OUR_CLASSES.isdisjoint(frame.f_code.co_names)
    return not is_aware and any(module_of(each).startswith(_TRANSFORMS) for each in stack(frame))


def check_abstract_class() -> None:
    """Warn where `abc` will take a scalar for a collection, since it also asks the true class."""
    frame = sys._getframe(1)
    if frame.f_back is not None and asks_isinstance(frame.f_back) and frame.f_locals.get("cls") in _COLLECTIONS:
        warn("a differentiated scalar passes for a collection, which a number does not; test np.ndim(x)", above=1)
