cimport cython
from libc.stdint cimport int16_t, uint8_t, uint32_t

from ebcore.alleles._layout cimport Allele
from ebcore.counts._pileup cimport QUALITY_CLASSES

cdef struct PoolReads:
    double alt[2][QUALITY_CLASSES]
    double alts[2]
    double depth[2]
    int16_t base_step[2][QUALITY_CLASSES]  # of the base rate on its ladder; only on a strand with `alts`
    int16_t step[2][QUALITY_CLASSES]  # the same, until a site's own rate is adopted
    double rate[2]                    # the mean over qualities
    double base_rate[2]               # and as it was at first
    bint quiet                        # taken to have no carrier


@cython.final
cdef class Reads:
    cdef object keep_alive
    cdef const Allele* alleles
    cdef const uint32_t[:, :, :, ::1] counts
    cdef const int16_t[:, :, :, ::1] steps
    cdef const double[:, :, ::1] mean_rates
    cdef const double[:, ::1] motifs, stutters
    cdef const int16_t[:, ::1] motif_steps  # the same factors, in steps of the ladder
    cdef const double[::1] ladder, misreads
    cdef const uint8_t[::1] is_control, is_clone  # a control of unknown size is taken for a clone
    cdef bint has_controls
    cdef Py_ssize_t size, pool_count
    # Of the allele that was loaded last:
    cdef PoolReads* pools
    cdef int context

    cdef void load(self, Py_ssize_t row) noexcept nogil
    cdef void set_rate(self, const Allele* allele, Py_ssize_t j, int strand, const uint32_t* counts) noexcept nogil
    cdef int step_of(self, double rate) noexcept nogil
    cdef void temper_qualities(self) noexcept nogil
    cdef void set_aside_pools(self) noexcept nogil


cdef inline double alt_of(const PoolReads* pool) noexcept nogil:
    return pool.alts[0] + pool.alts[1]


cdef inline double depth_of(const PoolReads* pool) noexcept nogil:
    return pool.depth[0] + pool.depth[1]
