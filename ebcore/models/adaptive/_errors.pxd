from libc.stdint cimport int16_t, uint32_t

from ebcore.alleles._tally cimport QUALITY_CLASSES
from ebcore.alleles.layout cimport Allele
from ebcore.models.adaptive.model cimport Track
from ebcore.models.adaptive.ratios cimport StrandSums

cdef enum:
    SLIGHT_SPREAD = 20  # the shape of the gamma by which an added error rate differs a little between pools

cdef struct PoolReads:
    double alt[2][QUALITY_CLASSES]
    double alts[2]
    double depth[2]
    int16_t step[2][QUALITY_CLASSES]  # of the error rate on its ladder
    double rate[2]                    # the mean over qualities
    double dealt                      # these two are scratch for spread_over_pools
    double expected
    bint quiet                        # taken to have no carrier


cdef class ErrorLikelihood:
    cdef const int16_t[:, :, :, ::1] steps
    cdef const double[:, :, ::1] mean_rates
    cdef const double[:, ::1] level_logs, proneness, log_proneness
    cdef const double[::1] multiples, added, shapes
    cdef object scratch
    cdef PoolReads* pools
    cdef Py_ssize_t pool_count
    cdef int context  # of the allele in `pools`

    cdef StrandSums load(self, const Allele* allele, const uint32_t* counts) noexcept nogil
    cdef void errors(self, bint quiet_only, Track* tracks, double* logs) noexcept nogil
    cdef void level_rates(self, StrandSums sums, double* rates) noexcept nogil
    cdef void add_other_reads(self, double* levels, StrandSums sums) noexcept nogil
    cdef void widen_levels(self, double* levels, StrandSums sums) noexcept nogil
    cdef double spread_over_pools(self, bint quiet_only, int track, StrandSums sums, Track* out) noexcept nogil
