cdef enum:
    MAX_OPERANDS = 16
    MAX_AXES = 64

# A dtype is two bits, so that promotion is OR.
cdef enum:
    DOUBLE = 1
    COMPLEX = 2

# See templates/elementwise/module.pyx.j2.
ctypedef int (*KernelFunction)(
    Py_ssize_t D, Py_ssize_t count, char** rows, const Py_ssize_t* steps, char* work
) noexcept nogil


# One operand, broadcast to the result's axes (P, *shape).
cdef struct Source:
    char* start
    int dtype
    Py_ssize_t rows  # D for a series, 1 for a constant.
    Py_ssize_t row_stride
    bint aligned
    int ndim
    Py_ssize_t[MAX_AXES] shape
    Py_ssize_t[MAX_AXES] strides


# One call of a kernel on whole arrays. The result is contiguous.
cdef struct Sweep:
    KernelFunction function
    Py_ssize_t width, work_rows
    int dtype
    Py_ssize_t D, size, tile
    int operands
    Source[MAX_OPERANDS] sources
    char* result


cdef void add_axis(Source* source, Py_ssize_t length, Py_ssize_t stride) noexcept nogil
cdef int run_sweep(Sweep* sweep, double cost) except -1
