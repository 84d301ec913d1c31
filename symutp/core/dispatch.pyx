# cython: language_level=3, auto_pickle=False
"""Operations, and the base class whose operators and NumPy protocols call them."""

cimport numpy as cnp
from cpython.object cimport Py_EQ, Py_NE, PyObject, PyTypeObject
from libc.math cimport isnan

import abc
import numbers
import sys

import numpy as np

from symutp.core import callers, registry
from symutp.core.conversion import DROPS_DERIVATIVES, PANDAS_PRIORITY
from symutp.core.mixins import ArrayMethods
from symutp.core.scalars import MAKING, VIEWING, as_array, as_new_array, fits
from symutp.core.signatures import canonical

cnp.import_array()

cdef dict FUNCTIONS = registry.FUNCTIONS
cdef object ADD = np.add, SUBTRACT = np.subtract, MULTIPLY = np.multiply, DIVIDE = np.divide
cdef object POWER = np.power, MATMUL = np.matmul, NEGATIVE = np.negative
# In the order of CPython's comparison codes.
cdef tuple COMPARISONS = (np.less, np.less_equal, np.equal, np.not_equal, np.greater, np.greater_equal)
# NumPy hands these on only if they are given `like`, which it leaves out of the arguments.
cdef frozenset CREATING = frozenset([np.array, np.asarray, np.empty, np.eye, np.full, np.identity, np.ones, np.zeros])
cdef tuple ARITHMETIC = (ADD, SUBTRACT, MULTIPLY, DIVIDE)
cdef tuple NUMPY_SCALARS = (np.number, np.bool_)
cdef tuple CONVERTIBLE = (list, tuple, range, str, bytes, numbers.Number)
cdef object MATRIX = np.matrix, UFUNCS_OF_ARRAYS = np.ndarray.__array_ufunc__
cdef dict ABC_GLOBALS = vars(abc)

cdef extern from *:
    """
    #define clear_sequence_item(type) if ((type)->tp_as_sequence) (type)->tp_as_sequence->sq_item = NULL
    """
    void clear_sequence_item(PyTypeObject*)
    PyObject* PyEval_GetGlobals()


cdef void hide_sequence_protocol(type cls) noexcept:
    """Keep NumPy from replacing the error of `buffer[i] = x` by "setting an array element with a sequence".

    Cython fills this slot for every class with `__getitem__`, and has no way to ask for the mapping protocol alone.
    """
    clear_sequence_item(<PyTypeObject*>cls)


cdef bint is_our_call() except -1:
    """Tell whether the running Python code is this package's. It is asked too often to look at frames."""
    cdef PyObject* names = PyEval_GetGlobals()
    name = None if names == NULL else (<dict>names).get("__package__")
    return names == NULL or (type(name) is str and (<str>name).startswith("symutp."))


cdef inline bint is_operand(object value):
    if isinstance(value, (Array, float, int, complex)):
        return True
    if cnp.PyArray_CheckExact(value):
        return cnp.PyArray_ISNUMBER(<cnp.ndarray>value)
    return isinstance(value, NUMPY_SCALARS)


cpdef object as_operand(object value):
    """Return `value` as an `Array`, a numeric ndarray or a scalar."""
    if is_operand(value):
        return value
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, numbers.Number):
        return complex(value)
    if isinstance(value, (list, tuple)):
        return registry.implementation(np.asarray)(value)
    if cnp.PyArray_Check(value) and hasattr(value, "mask"):
        raise TypeError("a masked array would lose its mask here; pass array.filled(...) or array.compressed()")
    if hasattr(type(value), "undressed"):
        return value.undressed
    converted = np.asarray(value)
    if converted.dtype.kind == "O" and converted.ndim + cnp.PyArray_Check(value):
        return registry.implementation(np.asarray)(converted)
    if converted.dtype.kind not in "biufc":
        raise TypeError(f"expected numbers, a numeric array or a UTPM, not {value!r:.60} ({type(value).__name__})")
    return converted


cdef class Operation:
    """A function that the graph records as one step.

    Parameters
    ----------
    name : str
        Unique among operations.
    plain, taylor : callable
        `(*operands, **params)`: the first for NumPy values, the second where an operand is a `UTPM`.
    pullback : callable or None
        `(bar, result, operands, wanted, **params)` returns one adjoint or None for each operand, under the pairing
        Re sum(conj(bar) * dx). It is written in operations, so it serves arrays, polynomials and an outer trace. The
        caller sums broadcast axes. None marks an operation that is piecewise constant.
    view : bool
        Whether the result may share memory with the first operand.
    checks : bool
        Whether it runs for the errors that it may raise, even if nothing reads its result.
    """

    def __init__(self, str name, plain, taylor, pullback, bint view=False, bint checks=False):
        self.checks = checks
        self.name = name
        self.plain = plain
        self.taylor = taylor
        self.pullback = pullback
        self.view = view
        registry.OPERATIONS[name] = self

    def __call__(self, *operands, **params):
        return self.apply(operands, params)

    cdef object apply(self, tuple operands, dict params):
        cdef Tracer innermost = None
        cdef bint polynomial = False
        for operand in operands:
            if isinstance(operand, Tracer):
                if innermost is None or (<Tracer>operand).level > innermost.level:
                    innermost = <Tracer>operand
            elif isinstance(operand, Array):
                polynomial = True
            elif not is_operand(operand):
                if hasattr(operand, "free_symbols") and hasattr(self, "symbolic"):
                    return self.symbolic(*operands)
                return self.apply(tuple([as_operand(each) for each in operands]), params)
        if innermost is not None:
            return innermost.record(self, operands, {} if params is None else params)
        if polynomial:
            return self.apply_to_polynomials(operands, params)
        return self.plain(*operands, **params) if params else self.plain(*operands)

    cdef object apply_to_polynomials(self, tuple operands, dict params):
        return self.taylor(*operands, **params) if params else self.taylor(*operands)

    @property
    def __name__(self):
        return self.name

    def __repr__(self):
        return f"<symutp operation {self.name}>"

    def __reduce__(self):
        return registry.find_operation, (self.name,)


cdef object call(object original, tuple operands):
    function = FUNCTIONS.get(original)
    if function is None:
        function = registry.implementation(original)
    if isinstance(function, Operation):
        return (<Operation>function).apply(operands, None)
    return function(*operands)


cdef bint needs_dress(object other):
    """Tell whether this is an `np.matrix`, a Series or a DataFrame, whose results keep to the rules of its class."""
    return isinstance(other, MATRIX) or (hasattr(type(other), "__pandas_priority__") and hasattr(type(other), "iloc"))


cdef object dress(object other):
    return registry.implementation(MATRIX)(other)


cdef bint has_own_ufuncs(object other):
    """Tell whether a class has its own arithmetic, as for units or named axes. That of pandas' Index is NumPy's."""
    if getattr(type(other), "__array_ufunc__", UFUNCS_OF_ARRAYS) is UFUNCS_OF_ARRAYS:
        return False
    return hasattr(type(other), "undressed") or not hasattr(type(other), "__pandas_priority__")


cdef object binary(object ufunc, object left, object right):
    other = right if isinstance(left, Array) else left
    if not is_operand(other) and not isinstance(other, CONVERTIBLE):
        if needs_dress(other):
            return dress(other).operate(ufunc, left, right)
        if has_own_ufuncs(other) or not hasattr(other, "__array__"):
            return NotImplemented
    elif isinstance(other, float) and isnan(<double>other) and ufunc in ARITHMETIC:
        if (right if other is left else left).shape == () and callers.is_under_pandas():
            return other  # pandas knows only a plain NaN as missing.
    return call(ufunc, (left, right))


cpdef object write(object out, object result):
    """Store a result, which may broadcast, into `out`, and return that."""
    if not isinstance(out, Array) and isinstance(result, Array) and result.dtype.kind in "fc" and out.dtype != object:
        raise TypeError(
            "a plain array cannot hold derivatives; write `a = a + x` for `a += x`, or start from np.zeros_like(x)"
        )
    if np.broadcast_shapes(out.shape, result.shape) != out.shape:
        raise ValueError(f"expected a result of shape {out.shape} to store in place, not {result.shape}")
    if result.dtype.kind == "c" and out.dtype.kind not in "cO":
        raise TypeError(f"an array of {out.dtype} cannot hold a complex value; convert it with astype(complex) first")
    out[...] = result
    return out


cdef object deliver(object out, object result):
    """Return the result of a function that is no ufunc, whose `out` must have the very shape."""
    if out is None:
        return result
    if out.shape != np.shape(result):
        raise ValueError(f"expected a result of shape {out.shape} to store in place, not {np.shape(result)}")
    return write(out, result)


cdef object in_place(object ufunc, Array target, object other):
    if not is_operand(other) and (needs_dress(other) or hasattr(type(other), "undressed")) and target.shape != ():
        other = as_operand(other)  # An array stays an array, and is written by position.
    result, shape = binary(ufunc, target, other), target.shape
    # NumPy's scalars are values: after `total = x[0]; total += 1`, no other name has changed.
    if result is NotImplemented or (shape == () and not (target.is_array and fits(target, result))):
        return result
    if result.dtype is not target.dtype and not np.can_cast(result.dtype, target.dtype, "same_kind"):
        raise TypeError(f"an array of {target.dtype} cannot hold {result.dtype} in place; convert it with astype first")
    if result.shape != shape:
        return deliver(target, result)
    target[...] = result
    return target


cdef class Compiled:
    """Cython takes a Python base only after a compiled one."""


cdef bint is_coefficient(Array x, bint is_truth) except -1:
    """Tell whether NumPy's polynomials ask if `x` is 0. It is not if it may have derivatives."""
    if x.shape != () or getattr(x, "is_data", False) or (isinstance(x, Tracer) and x.is_discrete()):
        return False
    return callers.is_coefficient(x, is_truth) and (isinstance(x, Tracer) or x.data.any())


cdef class Array(Compiled, ArrayMethods):
    """What a `UTPM` and a traced value share. A subclass supplies `shape`, `dtype` and `__setitem__`.

    A value without axes stands for NumPy's scalar, unless `is_array` is set.
    """

    __pandas_priority__ = PANDAS_PRIORITY

    @property
    def __class__(self):
        # To the abstract classes of `numbers`, and so to np.isscalar, a value without axes is NumPy's scalar.
        # abc has no hook on the instance, so it is known by its globals.
        if PyEval_GetGlobals() == <PyObject*>ABC_GLOBALS and self.shape == ():
            callers.check_abstract_class()
            return self.dtype.type
        return type(self) if is_our_call() else self._apparent_class(sys._getframe())

    @property
    def ndim(self):
        """The number of axes in `shape`."""
        return len(self.shape)

    @property
    def size(self):
        """The number of elements in `shape`."""
        count = 1
        for length in self.shape:
            count *= length
        return count

    def __len__(self):
        if self.shape == ():
            raise TypeError("a scalar has no length")
        return self.shape[0]

    def __iter__(self):
        return map(self.__getitem__, range(len(self)))

    def __reversed__(self):
        return iter(self[::-1])

    def __getitem__(self, index):
        result = registry.OPERATIONS["getitem"](self, index=index)
        if index is Ellipsis and self.shape == () and not is_our_call():
            return self if self.is_array else as_new_array(result)
        if type(index) is tuple:
            for part in <tuple>index:
                if part is Ellipsis and not is_our_call():
                    return as_array(result, self)
        return result

    def __bool__(self):
        return is_coefficient(self, True) or bool(binary(COMPARISONS[Py_NE], self, 0))

    def __float__(self):
        raise TypeError(DROPS_DERIVATIVES)

    def __int__(self):
        raise TypeError(DROPS_DERIVATIVES)

    def __richcmp__(self, other, int code):
        if code == Py_EQ or code == Py_NE:
            if isinstance(other, (str, bytes)):
                return NotImplemented
            if (type(other) is int or type(other) is float) and other == 0 and is_coefficient(self, False):
                return code == Py_NE
        return binary(COMPARISONS[code], self, other)

    def __neg__(self): return call(NEGATIVE, (self,))
    def __pos__(self): return call(np.positive, (self,))
    def __abs__(self): return call(np.absolute, (self,))
    def __invert__(self): return call(np.invert, (self,))

    def __add__(self, other): return binary(ADD, self, other)
    def __sub__(self, other): return binary(SUBTRACT, self, other)
    def __mul__(self, other): return binary(MULTIPLY, self, other)
    def __truediv__(self, other): return binary(DIVIDE, self, other)
    def __floordiv__(self, other): return binary(np.floor_divide, self, other)
    def __mod__(self, other): return binary(np.remainder, self, other)
    def __divmod__(self, other): return binary(np.divmod, self, other)
    def __pow__(self, other, modulo): return binary(POWER, self, other) if modulo is None else NotImplemented
    def __matmul__(self, other): return binary(MATMUL, self, other)
    def __and__(self, other): return binary(np.bitwise_and, self, other)
    def __or__(self, other): return binary(np.bitwise_or, self, other)
    def __xor__(self, other): return binary(np.bitwise_xor, self, other)

    def __radd__(self, other): return binary(ADD, other, self)
    def __rsub__(self, other): return binary(SUBTRACT, other, self)
    def __rmul__(self, other): return binary(MULTIPLY, other, self)
    def __rtruediv__(self, other): return binary(DIVIDE, other, self)
    def __rfloordiv__(self, other): return binary(np.floor_divide, other, self)
    def __rmod__(self, other): return binary(np.remainder, other, self)
    def __rpow__(self, other, modulo): return binary(POWER, other, self) if modulo is None else NotImplemented
    def __rmatmul__(self, other): return binary(MATMUL, other, self)
    def __rand__(self, other): return binary(np.bitwise_and, other, self)
    def __ror__(self, other): return binary(np.bitwise_or, other, self)
    def __rxor__(self, other): return binary(np.bitwise_xor, other, self)

    def __iadd__(self, other): return in_place(ADD, self, other)
    def __isub__(self, other): return in_place(SUBTRACT, self, other)
    def __imul__(self, other): return in_place(MULTIPLY, self, other)
    def __itruediv__(self, other): return in_place(DIVIDE, self, other)
    def __ifloordiv__(self, other): return in_place(np.floor_divide, self, other)
    def __imod__(self, other): return in_place(np.remainder, self, other)
    def __ipow__(self, other): return in_place(POWER, self, other)
    def __imatmul__(self, other): return in_place(MATMUL, self, other)
    def __iand__(self, other): return in_place(np.bitwise_and, self, other)
    def __ior__(self, other): return in_place(np.bitwise_or, self, other)
    def __ixor__(self, other): return in_place(np.bitwise_xor, self, other)

    def __array_ufunc__(self, ufunc, method, *inputs, **options):
        for operand in inputs:
            if not is_operand(operand):
                if needs_dress(operand):
                    return dress(operand).__array_ufunc__(ufunc, method, *inputs, **options)
                if has_own_ufuncs(operand):
                    return NotImplemented
                if method != "at" and cnp.PyArray_Check(operand):
                    inputs = tuple([as_operand(x) if x is operand else x for x in inputs])
        if method == "__call__":
            return registry.implementation(np.ufunc)(ufunc, *inputs, **options) if options else call(ufunc, inputs)
        (out,) = options.pop("out", (None,))
        return deliver(out, registry.implementation((ufunc, method))(*inputs, **options))

    def __array_function__(self, function, types, arguments, options):
        for kind in types:
            if not issubclass(kind, (Array, np.ndarray)):
                return NotImplemented
            if issubclass(kind, MATRIX):
                return dress(np.empty((0, 0)).view(MATRIX)).__array_function__(function, types, arguments, options)
        for argument in arguments:
            if not is_operand(argument) and type(argument) not in CONVERTIBLE and needs_dress(argument):
                return dress(argument).__array_function__(function, types, arguments, options)
        if function in CREATING:
            return as_new_array(registry.implementation((function, "like"))(self, *arguments, **options))
        found = FUNCTIONS.get(function)
        if found is None:
            found = registry.implementation(function)
        if not options and len(arguments) < 3:
            result = found(*arguments)
        else:
            arguments, options = canonical(function, arguments, options)
            out = options.pop("out", None)
            result = deliver(out, found(*arguments, **options))
        if function in VIEWING:
            return as_array(result, self)
        return as_new_array(result) if function in MAKING else result


cdef class Tracer(Array):
    """A value whose operations are recorded. Among several, `record` of the highest `level` gets the call."""


hide_sequence_protocol(Array)
hide_sequence_protocol(Tracer)
