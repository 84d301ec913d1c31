# cython: language_level=3, auto_pickle=False, boundscheck=False, wraparound=False, cdivision=True
"""Truncated products of polynomials in several variables.

A *tail* is a polynomial without its constant term: an array with one row for each monomial, by rising degree.
`symutp.multivariate.monomials` lists the pairs of rows whose product is each row.
"""

cimport numpy as cnp
from libc.math cimport fabs, frexp, isfinite, ldexp

import numpy as np

cnp.import_array()

ctypedef fused number:
    float
    double
    float complex
    double complex

cdef enum Task:
    MULTIPLY, HORNER, MEASURE

cdef struct Table:
    Py_ssize_t degree
    Py_ssize_t* starts
    Py_ssize_t* left
    Py_ssize_t* right
    Py_ssize_t* ends


cdef inline void add_pairs(
    number* row, number* a, number* b, Table* table, Py_ssize_t target, Py_ssize_t size
) noexcept nogil:
    cdef Py_ssize_t pair, j, first = table.starts[target], stop = table.starts[target + 1]
    cdef number* u
    cdef number* v
    cdef number total
    if size == 1:
        total = row[0]
        for pair in range(first, stop):
            total = total + a[table.left[pair]] * b[table.right[pair]]
        row[0] = total
        return
    for pair in range(first, stop):
        u, v = a + table.left[pair] * size, b + table.right[pair] * size
        for j in range(size):
            row[j] = row[j] + u[j] * v[j]


cdef void multiply(
    number* y, number* a0, number* a, number* b0, number* b, Table* table, Py_ssize_t size
) noexcept nogil:
    cdef Py_ssize_t target, j, at
    for target in range(table.ends[table.degree]):
        at = target * size
        for j in range(size):
            y[at + j] = a0[j] * b[at + j] + a[at + j] * b0[j]
        add_pairs(y + at, a, b, table, target, size)


cdef void horner(number* y, number* ladder, number* h, Table* table, Py_ssize_t size) noexcept nogil:
    """Each step replaces y by h * (rung + y). A row reads only rows of lower degree, so the last row goes first."""
    cdef Py_ssize_t k, target, j, top, at = table.degree * size - 1
    # A polynomial of low degree, such as a square, needs fewer steps.
    while at >= size and ladder[at] == 0:
        at -= 1
    top = at // size
    for k in range(top, -1, -1):
        for target in range(table.ends[table.degree - k] - 1, -1, -1):
            at = target * size
            for j in range(size):
                y[at + j] = ladder[k * size + j] * h[at + j]
            if k < top:
                add_pairs(y + at, h, y, table, target, size)


cdef void measure(number* sizes, number* h, Table* table, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t j, row
    cdef double largest, term
    cdef int exponent
    for j in range(size):
        largest, exponent = 0, 1
        for row in range(table.ends[table.degree]):
            if number is float or number is double:
                term = fabs(h[row * size + j])
            else:
                term = max(fabs(h[row * size + j].real), fabs(h[row * size + j].imag))
            largest = max(largest, term if row < table.ends[1] else min(term, 1))
        if largest != 0 and isfinite(largest):
            frexp(largest, &exponent)
        sizes[j] = <number>ldexp(0.5, exponent)


cdef void perform(number* y, Task task, void** given, Table* table, Py_ssize_t size) noexcept nogil:
    cdef number** x = <number**>given
    if task == MULTIPLY:
        multiply(y, x[0], x[1], x[2], x[3], table, size)
    elif task == HORNER:
        horner(y, x[0], x[1], table, size)
    else:
        measure(y, x[0], table, size)


cdef cnp.ndarray laid_out(value, tuple shape, dtype):
    """Return a contiguous array of that shape and dtype, which is `value` itself if it is one."""
    if cnp.PyArray_CheckExact(value) and cnp.PyArray_ISCARRAY_RO(value):
        if value.dtype == dtype and value.shape == shape:
            return value
    cdef cnp.ndarray array = np.empty(shape, dtype)
    array[...] = value
    return array


cdef class Products:
    """The arithmetic of plain tails on one set of monomials. Operands are broadcast and cast like the array `like`.

    Parameters
    ----------
    starts, left, right
        Row t is the product of the rows `left[p]` and `right[p]` for each p from `starts[t]` up to `starts[t + 1]`.
    ends
        For each degree from 0 on, the number of rows up to that degree.
    """

    cdef Table table
    cdef list arrays

    def __cinit__(self, starts, left, right, ends):
        self.arrays = [np.ascontiguousarray(array, np.intp) for array in (starts, left, right, ends)]
        self.table = Table(len(ends) - 1, self.entries(0), self.entries(1), self.entries(2), self.entries(3))

    cdef Py_ssize_t* entries(self, int position):
        return <Py_ssize_t*>cnp.PyArray_DATA(self.arrays[position])

    cdef tuple tail_shape(self, like):
        return (self.table.ends[self.table.degree],) + like.shape

    def multiply(self, a0, a, b0, b, like):
        """Return the tail of (a0 + a)(b0 + b)."""
        shape, full = like.shape, self.tail_shape(like)
        return self.run(MULTIPLY, (a0, a, b0, b), (shape, full, shape, full), full, like)

    def horner(self, ladder, h, like):
        """Return the tail of the sum of ladder[k] * h**(k + 1), for k below the degree."""
        full = self.tail_shape(like)
        return self.run(HORNER, (ladder, h), ((self.table.degree,) + like.shape, full), full, like)

    def size_of(self, h, like):
        """Return for each element a power of two near `symutp.multivariate.tails.size_of`."""
        return self.run(MEASURE, (h,), (self.tail_shape(like),), like.shape, like)

    cdef run(self, Task task, tuple operands, tuple shapes, tuple shape, like):
        dtype = like.dtype
        cdef list arrays = [laid_out(operands[j], shapes[j], dtype) for j in range(len(operands))]
        cdef cnp.ndarray result = np.empty(shape, dtype)
        cdef void* y = cnp.PyArray_DATA(result)
        cdef void* given[4]
        cdef Py_ssize_t j, size = like.size
        cdef int kind = cnp.PyArray_TYPE(result)
        for j in range(len(arrays)):
            given[j] = cnp.PyArray_DATA(arrays[j])
        if size == 0 or self.table.degree == 0:
            return result
        if kind not in (cnp.NPY_FLOAT, cnp.NPY_DOUBLE, cnp.NPY_CFLOAT, cnp.NPY_CDOUBLE):
            raise TypeError(f"expected float32, float64, complex64 or complex128, not {dtype}")
        with nogil:
            if kind == cnp.NPY_FLOAT:
                perform(<float*>y, task, given, &self.table, size)
            elif kind == cnp.NPY_DOUBLE:
                perform(<double*>y, task, given, &self.table, size)
            elif kind == cnp.NPY_CFLOAT:
                perform(<float complex*>y, task, given, &self.table, size)
            else:
                perform(<double complex*>y, task, given, &self.table, size)
        return result
