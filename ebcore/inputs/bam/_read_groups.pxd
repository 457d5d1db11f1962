cimport cython

from ebcore.inputs.bam._htslib cimport bam1_t


@cython.final
cdef class ReadGroups:
    cdef list keep_alive
    cdef const char** names  # sorted
    cdef const Py_ssize_t[::1] places

    cdef Py_ssize_t place_of(self, const bam1_t* read) except -2 nogil
