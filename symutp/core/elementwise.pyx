# cython: language_level=3, auto_pickle=False, cdivision=True
"""Operations that broadcast and promote their operands, and run one kernel."""

cimport numpy as cnp
from libc.math cimport INFINITY
from libc.string cimport memcpy

from symutp.core.dispatch cimport Array, Operation
from symutp.core.tiles cimport (
    COMPLEX, DOUBLE, MAX_AXES, MAX_OPERANDS, KernelFunction, Source, Sweep, add_axis, run_sweep
)
from symutp.core.utpm cimport UTPM, wrap

import numpy as np

from symutp.core.utpm import in_common_order

cnp.import_array()

DTYPES = ("float32", "float64", "complex64", "complex128")
cdef object FLOAT64 = np.float64
cdef int[4] TYPE_NUMBERS = [cnp.NPY_FLOAT, cnp.NPY_DOUBLE, cnp.NPY_CFLOAT, cnp.NPY_CDOUBLE]

cdef enum:
    FEWEST_ELEMENTS_TO_SPECIALIZE = 64  # Below this, the time goes to the call and not to the kernel.
    SCALAR_NUMBERS = 16 * 8  # Coefficients times the widest lanes.
    SCALAR_SCRATCH = 8 * SCALAR_NUMBERS


cdef class Kernel:
    """The entry of a generated module's `KERNELS`, and the nanoseconds of work after which to choose again."""

    cdef KernelFunction function
    cdef Py_ssize_t width, work_rows
    cdef double budget

    def __cinit__(self, size_t address, Py_ssize_t width, Py_ssize_t work_rows, double budget=INFINITY):
        self.function = <KernelFunction>address
        self.width, self.work_rows, self.budget = width, work_rows, budget


cdef inline int dtype_bits(cnp.ndarray array) noexcept:
    """Return -1 for a dtype that kernels cannot read."""
    cdef int bits
    if cnp.PyArray_ISNOTSWAPPED(array):
        for bits in range(4):
            if cnp.PyArray_TYPE(array) == TYPE_NUMBERS[bits]:
                return bits
    return -1


cdef cnp.ndarray readable(object constant):
    array = constant if cnp.PyArray_Check(constant) else np.asarray(constant)
    if dtype_bits(array) >= 0:
        return array
    array = array.astype(np.promote_types(array.dtype, np.float32).char)
    if dtype_bits(array) < 0:
        raise TypeError(f"expected float32, float64, complex64 or complex128, not {array.dtype}; convert with astype")
    return array


cdef object mismatch(str name, tuple operands):
    series = [operand.data.shape for operand in operands if isinstance(operand, UTPM)]
    counts, directions = [shape[0] for shape in series], [shape[1] for shape in series]
    if len(set(counts)) > 1:
        return ValueError(f"{name} expected operands with the same number of coefficients D, not {counts}")
    if len(set(directions) - {1}) > 1:
        return ValueError(f"{name} expected operands with the same number of directions P, or 1, not {directions}")
    shapes = [getattr(operand, "shape", ()) for operand in operands]
    return ValueError(f"{name} expected shapes that broadcast together, not {shapes}")


cdef inline bint stretch(cnp.npy_intp* length, cnp.npy_intp other) noexcept:
    if length[0] == 1:
        length[0] = other
    return other == 1 or other == length[0]


cdef inline bint are_double_scalars(a, b):
    if type(a) is FLOAT64:
        return type(b) is FLOAT64 or type(b) is float or type(b) is int
    return type(b) is FLOAT64 and (type(a) is float or type(a) is int)


cdef inline bint may_be_transposed(operand):
    cdef bint is_series = isinstance(operand, UTPM)
    array = (<UTPM>operand).stored if is_series else operand
    if not cnp.PyArray_Check(array) or (<cnp.ndarray>array).ndim < 2 + 2 * is_series:
        return False
    return not cnp.PyArray_IS_C_CONTIGUOUS(<cnp.ndarray>array)


cdef object as_precise_as(result, operand):
    """Widen an operand for the formula of a derivative. NumPy would take the logarithm of an int8 in float16."""
    if type(operand) is FLOAT64 or type(operand) is float or type(operand) is int or not hasattr(operand, "dtype"):
        return operand
    if operand.dtype is result.dtype:
        return operand
    return operand.astype(result.dtype if operand.dtype.kind == "c" else np.finfo(result.dtype).dtype, copy=False)


cdef class Elementwise(Operation):
    """An operation with generated kernels.

    A subclass supplies three methods. `select(pattern, dtype, degree, earned)` returns the `Kernel` to run, or a
    function of the operands where there is none; `earned` says that the last one has used up its budget.
    `repair(result, *operands)` mends the elements at which the kernel's recurrence does not hold.
    `shortcut(*operands)` is asked first if `has_shortcut` is set, and returns the result or None.
    `complex_form`, if set, is the composition that replaces the operation where an operand is complex.
    `on_scalars`, if set, is Python's operator, which NumPy's scalars answer far sooner than a ufunc.
    """

    cdef readonly int arity
    cdef public bint has_shortcut
    cdef public object complex_form
    cdef public tuple adjoints
    cdef public object on_scalars
    cdef dict chosen

    def __cinit__(self):
        self.chosen = {}

    def __init__(self, str name, int arity, plain, pullback):
        if not 1 <= arity <= MAX_OPERANDS:
            raise ValueError(f"expected a function of 1 to {MAX_OPERANDS} arguments, not {arity}")
        Operation.__init__(self, name, plain, self.on_polynomials, pullback)
        self.arity = arity

    def forget_kernels(self):
        """Choose kernels anew, as after a change of the settings."""
        self.chosen.clear()

    def pull_back(self, bar, result, tuple operands, tuple wanted):
        """Multiply `bar` by the conjugate of each derivative."""
        if self.on_scalars is None and self.arity > 1:
            operands = tuple([as_precise_as(result, operand) for operand in operands])
        if type(result) is not FLOAT64 and result.dtype.kind == "c":
            return self.pull_back_complex(bar, result, operands, wanted)
        return self.times_derivatives(bar, result, operands, wanted)

    cpdef list times_derivatives(self, bar, result, tuple operands, tuple wanted):
        """Multiply `bar` by each derivative that is wanted."""
        given = (bar, result) + operands
        return [self.adjoints[j](*given) if wanted[j] else None for j in range(len(wanted))]

    def on_polynomials(self, *operands):
        """Apply the function where an operand is a `UTPM`."""
        return self.apply(operands, None)

    def regular(self, *operands):
        """Run the kernel alone, with no shortcut and no repair."""
        return self.run(operands, False)

    cdef object apply(self, tuple operands, dict params):
        if len(operands) != self.arity or params:
            raise TypeError(f"{self.name} takes {self.arity} positional argument(s) and no keywords")
        if self.on_scalars is not None and are_double_scalars(operands[0], operands[1]):
            return self.on_scalars(operands[0], operands[1])
        if self.complex_form is not None:
            for operand in operands:
                if isinstance(operand, Array) and operand.dtype.kind == "c":
                    return self.complex_form(*operands)
        return Operation.apply(self, operands, params)

    cdef object apply_to_polynomials(self, tuple operands, dict params):
        for operand in operands:
            if may_be_transposed(operand) and (result := in_common_order(self, operands)) is not None:
                return result
        if self.has_shortcut:
            result = self.shortcut(*operands)
            if result is not None:
                return result
        result = self.run_on_scalars(operands)
        return self.run(operands, True) if result is None else result

    cdef object choose(self, Py_ssize_t series, int dtype, Py_ssize_t D, double work):
        key = (D << 2 | dtype) << MAX_OPERANDS | series
        found = self.chosen.get(key)
        if isinstance(found, Kernel):
            (<Kernel>found).budget -= work
        if found is None or isinstance(found, Kernel) and (<Kernel>found).budget < 0:
            pattern = "".join(["s" if series >> j & 1 else "c" for j in range(self.arity)])
            found = self.chosen[key] = self.select(pattern, DTYPES[dtype], D - 1, found is not None)
        return found

    cdef object run_on_scalars(self, tuple operands):
        """Return the result for short scalar polynomials and floats in double precision, and None for all else.

        Scalar programs are all overhead, and these operands need no broadcasting, promotion or tiles.
        """
        cdef double[(2 + 1) * SCALAR_NUMBERS + SCALAR_SCRATCH + 8] memory
        cdef double* start = memory + (-<size_t>&memory[0]) % 64 // sizeof(double)
        cdef char* rows[2 + 1]
        cdef Py_ssize_t[2 + 1] steps
        cdef cnp.npy_intp[2] shape = [0, 1]
        cdef cnp.ndarray array
        cdef Py_ssize_t j, d, lane, series = 0, count = len(operands)
        cdef double value
        if count > 2:
            return None
        for j in range(count):
            operand = operands[j]
            rows[j], steps[j] = <char*>(start + j * SCALAR_NUMBERS), 8
            if type(operand) is float:
                for lane in range(8):
                    (<double*>rows[j])[lane] = <double>operand
                continue
            if type(operand) is not UTPM:
                return None
            array = (<UTPM>operand).coefficients()
            if array.ndim != 2 or array.shape[1] != 1 or cnp.PyArray_TYPE(array) != cnp.NPY_DOUBLE:
                return None
            shape[0] = shape[0] or array.shape[0]
            if array.shape[0] != shape[0] or 8 * shape[0] > SCALAR_NUMBERS:
                return None
            series |= 1 << j
            for d in range(shape[0]):
                memcpy(&value, cnp.PyArray_BYTES(array) + d * array.strides[0], sizeof(double))
                for lane in range(8):
                    (<double*>rows[j])[8 * d + lane] = value
        found = self.choose(series, DOUBLE, shape[0], 0) if series else None
        if not isinstance(found, Kernel) or (<Kernel>found).work_rows * 8 * shape[0] > SCALAR_SCRATCH:
            return None
        rows[count], steps[count] = <char*>(start + 2 * SCALAR_NUMBERS), 8
        if (<Kernel>found).function(shape[0], (<Kernel>found).width, rows, steps, <char*>(start + 3 * SCALAR_NUMBERS)):
            return None
        array = cnp.PyArray_SimpleNew(2, shape, cnp.NPY_DOUBLE)
        for d in range(shape[0]):
            (<double*>cnp.PyArray_DATA(array))[d] = (<double*>rows[count])[8 * d]
        return wrap(array)

    cdef object run(self, tuple operands, bint repair):
        cdef Sweep sweep
        cdef Source* source
        cdef double complex[MAX_OPERANDS] numbers
        cdef cnp.npy_intp[MAX_AXES] shape
        cdef cnp.ndarray array, result
        cdef Py_ssize_t series = 0
        cdef int j, axis, skipped, ndim = 2, count = len(operands)
        cdef double cost
        if count != self.arity:
            raise TypeError(f"{self.name} takes {self.arity} argument(s), not {count}")

        # Choosing a kernel runs Python, which may reshape an operand, so shapes and strides are copied here. The list
        # keeps the memory alive.
        cdef list arrays = []
        cdef cnp.npy_intp[MAX_OPERANDS][MAX_AXES] lengths, strides
        cdef int[MAX_OPERANDS] ranks
        sweep.dtype = 0
        for j in range(count):
            operand = operands[j]
            source = &sweep.sources[j]
            source.ndim, source.rows, source.row_stride, source.aligned, ranks[j] = 0, 1, 0, False, 0
            if isinstance(operand, UTPM):
                array = (<UTPM>operand).coefficients()
                series |= 1 << j
                source.rows, source.row_stride = array.shape[0], array.strides[0]
            elif type(operand) is float or type(operand) is int or type(operand) is complex:
                # As in NumPy, a Python number takes the precision of the other operands.
                numbers[j] = operand
                source.start, source.dtype = <char*>&numbers[j], DOUBLE | (COMPLEX if type(operand) is complex else 0)
                sweep.dtype |= source.dtype & COMPLEX
                continue
            else:
                array = readable(operand)
            arrays.append(array)
            source.start, source.dtype = cnp.PyArray_BYTES(array), dtype_bits(array)
            source.aligned = cnp.PyArray_ISALIGNED(array)
            sweep.dtype |= source.dtype
            skipped = series >> j & 1
            ranks[j] = array.ndim - skipped
            ndim = max(ndim, ranks[j] + 2 - skipped)
            for axis in range(ranks[j]):
                lengths[j][axis] = array.shape[axis + skipped]
                strides[j][axis] = array.strides[axis + skipped] if lengths[j][axis] != 1 else 0
        if series == 0 or ndim > MAX_AXES:
            raise ValueError(f"{self.name} expected a UTPM among operands of at most {MAX_AXES - 2} axes")

        for axis in range(ndim):
            shape[axis] = 1
        shape[0] = 0
        for j in range(count):
            skipped = series >> j & 1
            if skipped:
                shape[0] = shape[0] or sweep.sources[j].rows
                if shape[0] != sweep.sources[j].rows or not stretch(&shape[1], lengths[j][0]):
                    raise mismatch(self.name, operands)
            for axis in range(skipped, ranks[j]):
                if not stretch(&shape[ndim - ranks[j] + axis], lengths[j][axis]):
                    raise mismatch(self.name, operands)
        result = cnp.PyArray_EMPTY(ndim, shape, TYPE_NUMBERS[sweep.dtype], 0)
        sweep.D, sweep.size, sweep.operands, sweep.result = shape[0], 1, count, cnp.PyArray_BYTES(result)
        for axis in range(1, ndim):
            sweep.size *= shape[axis]
        for j in range(count):
            skipped = series >> j & 1
            add_axis(&sweep.sources[j], shape[1], strides[j][0] if skipped else 0)
            for axis in range(2 - ndim + ranks[j], ranks[j]):
                add_axis(&sweep.sources[j], shape[ndim - ranks[j] + axis], strides[j][axis] if axis >= skipped else 0)

        cost = (1 + 0.5 * sweep.D + 0.1 * sweep.D * sweep.D) * (4 if sweep.dtype & COMPLEX else 1)
        found = self.choose(
            series, sweep.dtype, sweep.D, cost * sweep.size if sweep.size >= FEWEST_ELEMENTS_TO_SPECIALIZE else 0
        )
        if not isinstance(found, Kernel):
            return found(*operands)
        cdef Kernel kernel = <Kernel>found
        sweep.function, sweep.width, sweep.work_rows = kernel.function, kernel.width, kernel.work_rows
        if run_sweep(&sweep, cost) and repair:
            self.repair(wrap(result), *operands)
        return wrap(result)
