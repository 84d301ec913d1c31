cdef class Compiled:
    pass


cdef class Array(Compiled):
    cdef public bint is_array, is_entry


cdef class Tracer(Array):
    cdef public Py_ssize_t level


cdef class Operation:
    cdef readonly str name
    cdef public object plain, taylor, pullback
    cdef readonly bint view, checks
    cdef dict __dict__
    cdef object __weakref__

    cdef object apply(self, tuple operands, dict params)
    cdef object apply_to_polynomials(self, tuple operands, dict params)


cpdef object as_operand(object value)
cdef void hide_sequence_protocol(type cls) noexcept
