cimport numpy as cnp

from symutp.core.dispatch cimport Array


cdef class UTPM(Array):
    cdef cnp.ndarray stored

    cdef cnp.ndarray coefficients(self)


cdef UTPM wrap(cnp.ndarray data)
