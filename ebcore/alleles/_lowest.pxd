cimport cython
from libc.stdint cimport int64_t, uint64_t

cdef struct Drawn:
    uint64_t key
    int64_t position  # breaks ties, so that the order of arrival never matters
    int64_t label


@cython.final
cdef class LowestKeys:
    cdef const int64_t[::1] quota
    cdef int64_t[::1] heap_start, heap_size
    cdef uint64_t[::1] ceiling  # by stratum: no higher key can get in
    cdef Drawn* heaps
    cdef object heap_memory
    cdef Py_ssize_t size

    cdef int64_t* admit(self, int stratum, uint64_t key, int64_t position) noexcept nogil
