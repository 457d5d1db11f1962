cimport cython
from libc.stdint cimport uint8_t

from ebcore.calling._reads cimport PoolReads, Reads
from ebcore.calling._sizes cimport COMPONENTS, FRACTION_STEPS
from ebcore.calling.causes._strand_bias cimport StrandBias


cdef class FractionModel:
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
    cdef double by_fraction(self, const PoolReads* pool, double* fractions) noexcept nogil

    @cython.final
    cdef double without_carriers(self, Py_ssize_t pool, const double* fractions) noexcept nogil

    @cython.final
    cdef double strand_bias_gain(self, const StrandBias* strand_bias, const uint8_t* is_chosen) noexcept nogil
