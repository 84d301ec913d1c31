# cython: language_level=3, auto_pickle=False
"""The `UTPM` type."""

cimport cython
cimport numpy as cnp
from cpython.object cimport PyTypeObject

from symutp.core.dispatch cimport Array, hide_sequence_protocol

import operator

import numpy as np

from symutp.core import registry, storage
from symutp.core.mixins import PolynomialMethods

cnp.import_array()

MAX_DEGREE = 10_000
"""A product of this degree takes 10**8 operations an element, and 171! already overflows a double."""


cdef inline bint is_supported(cnp.ndarray data) noexcept:
    cdef int kind = cnp.PyArray_TYPE(data)
    if not cnp.PyArray_ISNOTSWAPPED(data):
        return False
    return kind == cnp.NPY_DOUBLE or kind == cnp.NPY_FLOAT or kind == cnp.NPY_CDOUBLE or kind == cnp.NPY_CFLOAT


def floating(values, str what):
    """Return `values` as an array of one of the four dtypes, without a copy if it already is one."""
    if isinstance(values, Array):
        raise TypeError(f"expected plain numbers as {what}, not a {type(values).__name__}; nest with symutp.taylor")
    if hasattr(values, "mask") and isinstance(values, np.ndarray):
        raise TypeError(f"a masked array would lose its mask as {what}; pass array.filled(...)")
    array = np.asarray(values)
    if is_supported(array):
        return array
    if array.dtype.kind in "biu":
        return array.astype(np.float64)
    if array.dtype.char in "efdFD":
        return array.astype(np.promote_types(array.dtype.char, np.float32))
    raise TypeError(f"expected integers, float32, float64, complex64 or complex128 as {what}, not {array.dtype}")


def checked_degree(degree, str what="degree"):
    """Return `degree` as an int, or say what is wrong with it."""
    if isinstance(degree, bool) or not hasattr(degree, "__index__"):
        raise TypeError(f"expected a whole number as the {what}, not {degree!r}")
    degree = operator.index(degree)
    if not 0 <= degree <= MAX_DEGREE:
        raise ValueError(f"expected a {what} from 0 to {MAX_DEGREE}, not {degree}")
    return degree


cdef cnp.ndarray checked_data(object values):
    data = floating(values, "the coefficients")
    if data.ndim < 2:
        raise ValueError(
            f"expected data of shape (D, P, *shape), with D coefficients and P directions, not of shape {data.shape}. "
            "For one polynomial, pass data[:, None] or use UTPM.variable."
        )
    if data.shape[0] == 0 or data.shape[1] == 0:
        raise ValueError(f"expected one coefficient and one direction at least, not data of shape {data.shape}")
    checked_degree(data.shape[0] - 1)
    return data


cdef UTPM wrap(cnp.ndarray data):
    cdef UTPM wrapped = UTPM.__new__(UTPM)
    wrapped.stored = data
    return wrapped


cdef Py_ssize_t step_along(operand, int back) except -1:
    """Return the bytes between entries along the axis that is `back` before the last, or 0 where it is broadcast."""
    cdef bint is_series = isinstance(operand, UTPM)
    if not is_series and not cnp.PyArray_Check(operand):
        return 0
    cdef cnp.ndarray array = (<UTPM>operand).coefficients() if is_series else operand
    cdef int axis = array.ndim - 1 - back
    return abs(array.strides[axis]) if axis >= 2 * is_series and array.shape[axis] != 1 else 0


cdef int compare_axes(tuple operands, int first, int second) except -2:
    """Return 1 if an operand has the first axis as the slower, else -1 if one has it as the faster, and else 0."""
    cdef int verdict = 0
    for operand in operands:
        if step_along(operand, first) and step_along(operand, second):
            if step_along(operand, first) >= step_along(operand, second):
                return 1
            verdict = -1
    return verdict


def in_common_order(function, tuple operands):
    """Apply an elementwise function with the axes in the order that NumPy would give its result in memory.

    Return None if that is C order, which wins where the operands disagree.
    """
    cdef int ndim = max([len(getattr(operand, "shape", ())) for operand in operands]), back, place, other, verdict
    cdef list fastest_first = []
    for back in range(ndim):
        place = back
        for other in reversed(range(back)):
            verdict = compare_axes(operands, back, fastest_first[other])
            if verdict > 0:
                break
            if verdict < 0:
                place = other
        fastest_first.insert(place, back)
    if fastest_first == list(range(ndim)):
        return None
    axes = [-1 - back for back in reversed(fastest_first)]
    turned = []
    for operand in operands:
        missing = (None,) * (ndim - len(getattr(operand, "shape", ())))
        if isinstance(operand, UTPM):
            operand = wrap(operand.data[(slice(None), slice(None), *missing)].transpose(0, 1, *axes))
        elif len(missing) < ndim:
            operand = operand[missing].transpose(axes)
        turned.append(operand)
    return wrap(function(*turned).data.transpose(0, 1, *[2 + axes.index(axis) for axis in range(-ndim, 0)]))


# An ndarray of numbers refers to no other object, so no cycle runs through a UTPM.
@cython.no_gc
cdef class UTPM(Array, PolynomialMethods):
    """An array of truncated Taylor polynomials in one real variable t.

    Parameters
    ----------
    data : array_like of shape ``(D, P, *shape)``
        `data[d, p]` is coefficient d in direction p. A floating-point array is not copied; integers become float64.

    Examples
    --------
    >>> import numpy as np
    >>> x = UTPM.variable(0.0, degree=3)
    >>> np.exp(2 * x).derivatives()[:, 0]
    array([1., 2., 4., 8.])
    """

    def __init__(self, data):
        self.data = data

    cdef cnp.ndarray coefficients(self):
        # Users can reshape or retype the array in place, so what the constructor checked is checked again.
        cdef cnp.ndarray data = self.stored
        if data is None:
            raise ValueError("this UTPM has no data: its __init__ was not called")
        if data.ndim < 2 or not is_supported(data) or data.shape[0] == 0 or data.shape[1] == 0:
            return checked_data(data)
        return data

    @property
    def data(self):
        """The coefficients, of shape ``(D, P, *shape)``."""
        return self.coefficients()

    @data.setter
    def data(self, values):
        self.stored = checked_data(values)

    @property
    def shape(self):
        """The shape of one coefficient in one direction."""
        cdef cnp.ndarray data = self.coefficients()
        return tuple([data.shape[axis] for axis in range(2, data.ndim)])

    @property
    def dtype(self):
        """The dtype of the coefficients."""
        return self.coefficients().dtype

    @property
    def degree(self):
        """The highest power of t, which is D - 1."""
        return self.coefficients().shape[0] - 1

    @staticmethod
    def variable(x0, degree, direction=1.0):
        """Return x0 + direction * t, with one direction.

        Parameters
        ----------
        x0 : array_like
            The base point.
        degree : int
            The highest power of t that results keep.
        direction : array_like
            Broadcast against `x0`.
        """
        degree = checked_degree(degree)
        base, slope = floating(x0, "the base point"), floating(direction, "the direction")
        dtype = np.result_type(base, direction if isinstance(direction, (int, float, complex)) else slope)
        try:
            shape = np.broadcast_shapes(base.shape, slope.shape)
        except ValueError:
            raise ValueError(f"expected a direction that broadcasts to shape {base.shape}, not {slope.shape}") from None
        data = np.zeros((degree + 1, 1, *shape), dtype)
        data[0] = base
        data[1:2] = slope
        return wrap(data)

    def derivatives(self):
        """Return the derivatives with respect to t at 0: d! * data[d], of shape ``(D, P, *shape)``."""
        result = self.data.copy()
        # The factors go in by exact groups, because d! overflows long before d! * data[d] does.
        for part in (result.real, result.imag) if result.dtype.kind == "c" else (result,):
            factor = 1
            for d in range(2, len(part)):
                if factor * d > 2 ** (np.finfo(part.dtype).nmant + 1):
                    part[d:] *= factor
                    factor = 1
                factor *= d
                part[d] *= factor
        return result

    def evaluate(self, t):
        """Return the polynomials' values at `t`, of shape ``(*t.shape, P, *shape)``."""
        data = self.data
        points = floating(t, "t")
        dtype = np.result_type(data, t if isinstance(t, (int, float, complex)) else points)
        points = points.astype(dtype).reshape(points.shape + (1,) * (data.ndim - 1))
        value = np.full(np.broadcast_shapes(points.shape, data.shape[1:]), data[-1], dtype)
        for coefficient in data[-2::-1] if len(data) > 1 else ():
            value *= points
            value += coefficient
        return value

    def copy(self, order="C"):
        """Return a polynomial with its own coefficients."""
        if order == "C" or (order == "K" and self.coefficients().ndim < 4):
            return wrap(self.data.copy())
        copied = np.copy(self, order or "C")
        return copied if self.ndim else copied.copy()  # That of a scalar is a scalar, in any order.

    def __copy__(self):
        return self.copy("K")

    def __setitem__(self, index, value):
        registry.implementation(operator.setitem)(self, index, value)

    def __repr__(self):
        data = self.data
        text = np.array2string(data, separator=", ", prefix="UTPM(")
        dtype = "" if data.dtype.char in "dD" else f", dtype={data.dtype}"
        return f"UTPM({text}, D={data.shape[0]}, P={data.shape[1]}, shape={self.shape}{dtype})"

    def __str__(self):
        data = self.data
        if data.ndim > 2 or data.shape[1] > 1 or len(data) > 32:
            return repr(self)
        powers = ["", " t", *[f" t^{d}" for d in range(2, len(data) + 1)]]
        form = "({:.8g}){}" if data.dtype.kind == "c" else "{:.8g}{}"
        terms = [form.format(value, power) for value, power in zip(data[:, 0], powers)]
        return " + ".join([*terms, f"O({powers[len(data)].strip()})"]).replace("+ -", "- ")

    def __reduce__(self):
        state = getattr(self, "__dict__", None) or None
        return storage.restore, (storage.FORMAT_VERSION, type(self), self.data), state


hide_sequence_protocol(UTPM)
# Pickles name the class by this path, which is public and so will last.
(<PyTypeObject*>UTPM).tp_name = b"symutp.UTPM"
