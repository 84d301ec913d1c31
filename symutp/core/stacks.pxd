from symutp.core.tiles cimport MAX_AXES

cdef enum:
    MAX_MATRICES = 7

# What a kernel returns, apart from 0. `symutp.matrices.errors` has the words for each.
cdef enum:
    TIED = 1
    SINGULAR = 2
    INDEFINITE = 4
    NOT_FINITE = 8
    NOT_CONVERGED = 16
    NO_MEMORY = 32
    NOT_SMOOTH = 64


# A polynomial of one matrix. Strides count numbers, and coefficients from `count` on are zero.
cdef struct Series:
    char* data
    Py_ssize_t count, step, rows, columns, row_stride, column_stride


# The results follow the operands. With `has_base`, their coefficient 0 and the scratch are those of the call before.
ctypedef int (*MatrixKernel)(
    Py_ssize_t D, const Series* series, double tolerance, bint upper, bint has_base, char* scratch
) noexcept nogil


cdef struct Geometry:
    MatrixKernel kernel
    double tolerance
    bint upper
    int operands, total, ndim
    Py_ssize_t D, P, entries, itemsize, directions_in_item
    Series[MAX_MATRICES] series
    Py_ssize_t[MAX_AXES] shape
    Py_ssize_t[MAX_MATRICES][MAX_AXES] strides  # In bytes, along the axes (P, *stack).


cdef class StackCall:
    cdef Geometry geometry
    cdef double cost
    cdef size_t scratch_bytes
    cdef bint threaded

    cdef int run(self, char** starts, unsigned char* statuses) except -1
