# cython: language_level=3, auto_pickle=False, cdivision=True
"""Feed a matrix kernel the matrices of a stack, one direction at a time."""

cimport numpy as cnp
from libc.limits cimport INT_MAX
from libc.string cimport memcmp, memcpy

from symutp.core.pool cimport run_items, run_items_alone

cnp.import_array()

STATUSES = {
    "tied": TIED,
    "singular": SINGULAR,
    "indefinite": INDEFINITE,
    "not finite": NOT_FINITE,
    "not converged": NOT_CONVERGED,
    "no memory": NO_MEMORY,
    "not smooth": NOT_SMOOTH,
}

cdef enum:
    LARGEST_FOR_ONE_BLAS_THREAD = 64 * 64 * 64  # Multiplications in one product; beyond it, BLAS starts its own threads.
    NANOSECONDS_IN_ITEM = 25_000


cdef struct Job:
    const Geometry* geometry
    char** starts
    unsigned char* statuses


cdef bint has_same_base(const Series* series, const char* other, Py_ssize_t itemsize) noexcept nogil:
    cdef Py_ssize_t i, j, offset
    if series.data != other:
        for i in range(series.rows):
            for j in range(series.columns):
                offset = (i * series.row_stride + j * series.column_stride) * itemsize
                if memcmp(series.data + offset, other + offset, itemsize):
                    return False
    return True


cdef int run_directions(void* context, Py_ssize_t item, char* scratch) noexcept nogil:
    """Run consecutive directions of one matrix, and factor a base only where it differs from the one before."""
    cdef const Job* job = <const Job*>context
    cdef const Geometry* geometry = job.geometry
    cdef Series[MAX_MATRICES] series
    cdef Py_ssize_t entry = item % geometry.entries, first = item // geometry.entries * geometry.directions_in_item
    cdef Py_ssize_t rest = entry, p, size
    cdef int j, axis, status = 0, flags = 0
    cdef bint has_base
    for j in range(geometry.total):
        series[j] = geometry.series[j]
        series[j].data = job.starts[j] + first * geometry.strides[j][0]
    for axis in range(geometry.ndim - 1, 0, -1):
        for j in range(geometry.total):
            series[j].data += rest % geometry.shape[axis] * geometry.strides[j][axis]
        rest //= geometry.shape[axis]
    for p in range(first, min(first + geometry.directions_in_item, geometry.P)):
        has_base = p > first and status == 0
        for j in range(geometry.total if p > first else 0):
            series[j].data += geometry.strides[j][0]
            if has_base and j < geometry.operands:
                has_base = has_same_base(&series[j], series[j].data - geometry.strides[j][0], geometry.itemsize)
            elif has_base:
                size = series[j].rows * series[j].columns * geometry.itemsize
                memcpy(series[j].data, series[j].data - geometry.strides[j][0], size)
        status = geometry.kernel(geometry.D, series, geometry.tolerance, geometry.upper, has_base, scratch)
        flags |= status
        if job.statuses != NULL:
            job.statuses[p * geometry.entries + entry] = status
    return flags


cdef class StackCall:
    """One kernel, on operands and results of fixed shapes and strides.

    Parameters
    ----------
    address, scratch_numbers
        From a generated module's `KERNELS`.
    operands, results
        Objects with `shape` and `strides` in bytes, all with the axes (D, P, *stack, rows, columns). Any axis of an
        operand but the last two may have length 1. The matrices of the results are contiguous.
    """

    def __cinit__(
        self, size_t address, size_t scratch_numbers, list operands, list results, Py_ssize_t itemsize,
        double tolerance, bint upper,
    ):
        cdef Geometry* geometry = &self.geometry
        cdef Series* series
        cdef tuple shape = results[0].shape, strides
        cdef int j, axis
        cdef double largest = 0, size
        geometry.kernel, geometry.tolerance, geometry.upper = <MatrixKernel>address, tolerance, upper
        geometry.operands, geometry.total, geometry.itemsize = len(operands), len(operands) + len(results), itemsize
        geometry.D, geometry.P, geometry.ndim, geometry.entries = shape[0], shape[1], len(shape) - 3, 1
        if geometry.total > MAX_MATRICES or geometry.ndim > MAX_AXES:
            raise ValueError(f"expected at most {MAX_MATRICES} matrices with at most {MAX_AXES} axes")
        for axis in range(1, geometry.ndim):
            geometry.shape[axis] = shape[axis + 1]
            geometry.entries *= geometry.shape[axis]
        for j, array in enumerate(operands + results):
            shape, strides, series = array.shape, array.strides, &geometry.series[j]
            series.count, series.rows, series.columns = shape[0], shape[-2], shape[-1]
            if max(series.rows, series.columns) > INT_MAX:
                raise ValueError(
                    f"BLAS and LAPACK take at most {INT_MAX} rows and columns, not {series.rows} × {series.columns}; "
                    "work on the matrix in blocks"
                )
            series.step = <Py_ssize_t>strides[0] // itemsize
            series.row_stride = <Py_ssize_t>strides[-2] // itemsize if series.rows > 1 else series.columns
            series.column_stride = <Py_ssize_t>strides[-1] // itemsize if series.columns > 1 else 1
            for axis in range(geometry.ndim):
                geometry.strides[j][axis] = strides[axis + 1] if shape[axis + 1] != 1 else 0
        size = <double>geometry.series[0].rows * geometry.series[0].columns
        largest = size * geometry.series[geometry.operands - 1].columns
        self.cost = (30 + size + 0.05 * largest) * geometry.D * (geometry.D + 1) / 2 * len(results) ** 2
        self.threaded = largest <= LARGEST_FOR_ONE_BLAS_THREAD
        self.scratch_bytes = scratch_numbers * itemsize
        geometry.directions_in_item = geometry.P
        if self.threaded and geometry.entries == 1 and geometry.P * self.cost > 4 * NANOSECONDS_IN_ITEM:
            geometry.directions_in_item = 1 + max(geometry.P // 16, <Py_ssize_t>(NANOSECONDS_IN_ITEM / self.cost))

    cdef int run(self, char** starts, unsigned char* statuses) except -1:
        cdef Job job = Job(&self.geometry, starts, statuses)
        cdef Py_ssize_t together = self.geometry.directions_in_item
        cdef Py_ssize_t items = self.geometry.entries * ((self.geometry.P + together - 1) // together)
        if self.threaded:
            return run_items(run_directions, &job, items, self.cost * together, self.scratch_bytes)
        return run_items_alone(run_directions, &job, items, self.cost * together, self.scratch_bytes)

    def __call__(self, list arrays, cnp.ndarray statuses):
        """Run on the arrays that the call was made for. Store each status, of shape (P, *stack), and return their OR."""
        cdef char* starts[MAX_MATRICES]
        for j in range(self.geometry.total):
            starts[j] = cnp.PyArray_BYTES(<cnp.ndarray?>arrays[j])
        return self.run(starts, <unsigned char*>cnp.PyArray_BYTES(statuses))
