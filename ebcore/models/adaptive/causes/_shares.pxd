cimport cython
from libc.stdint cimport uint8_t

from ebcore.models.adaptive._reads cimport PoolReads, Reads
from ebcore.models.adaptive.causes.lean cimport Lean

cdef enum:  # the sizes of the grids in grids.py and carriers.py
    SHARES = 48
    COMPONENTS = 48


cdef class ShareModel:
    cdef Reads reads
    cdef const double[:, ::1] alt_logs
    cdef const double[::1] other_logs
    cdef const double[:, ::1] library_odds
    cdef const double[::1] library_totals, library_factors
    cdef bint has_library_errors

    cdef double weigh(self, double* components) noexcept nogil

    @cython.final
    cdef double base_log(self, const PoolReads* pool) noexcept nogil

    @cython.final
    cdef double by_share(self, const PoolReads* pool, double* shares) noexcept nogil

    @cython.final
    cdef double without_carriers(self, Py_ssize_t pool, const double* shares) noexcept nogil

    @cython.final
    cdef double leaning(self, const Lean* lean, const uint8_t* is_chosen) noexcept nogil
