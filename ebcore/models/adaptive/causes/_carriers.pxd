cimport cython
from libc.stdint cimport int64_t

from ebcore.models.adaptive._reads cimport Reads

cdef enum:  # the sizes of the grids in grids.py and carriers.py
    SHARES = 48
    COMPONENTS = 48


@cython.final
cdef class CarrierSum:
    cdef Reads reads
    cdef const float[:, :, ::1] chances
    cdef const double[:, :, ::1] unseen
    cdef const double[:, ::1] alt_logs
    cdef const double[::1] other_logs, presence
    cdef const int64_t[::1] size_of_pool

    cdef double weigh(self, double* some) noexcept nogil
