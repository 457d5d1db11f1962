cimport cython

from ebcore.calling._reads cimport Reads
from ebcore.calling._sizes cimport RATE_CLASSES, SPREADS
from ebcore.calling.causes._arithmetic cimport StrandSums

cdef enum:
    TABLED_READS = 64  # most pools have fewer of an allele

cpdef enum:  # tracks: the reads that share one error-rate class
    FORWARD = 0
    REVERSE = 1
    BOTH = 2
    TRACKS = 3

# The likelihood of a track's reads at each rate class. At a raised rate class it is a product with one of the spreads.
cdef struct Track:
    double log_scale
    float rate_classes[RATE_CLASSES]
    float spreads[SPREADS]  # of an added rate
    float spreads_of_multiples[SPREADS]
    int is_hotspot  # the spreads of hotspot rates have weights of their own


@cython.final
cdef class ErrorRateClasses:
    cdef Reads reads
    cdef const double[:, ::1] rate_class_logs, log_proneness
    cdef const double[::1] multiples, added, log_sizes, spread_shapes
    cdef const double[::1] variances  # of each rate class's gamma factor
    cdef double[::1] dealt, expected, shaped, parts  # scratch, by pool; padded for `dot` with empty pools
    cdef double[:, ::1] alts, depths, rates  # of the pools that are weighed, by strand
    cdef double[SPREADS] dealt_gains
    cdef double pools_with_reads
    cdef double[TABLED_READS][SPREADS] urn_gains  # log_rising, by a pool's reads

    cdef void weigh(self, bint quiet_only, Track* tracks) noexcept nogil
    cdef void rate_class_rates(self, StrandSums sums, double* rates) noexcept nogil
    cdef void add_other_reads(self, double* rate_classes, StrandSums sums, const double* rates) noexcept nogil
    cdef void widen_rate_classes(self, double* rate_classes, StrandSums sums, const double* rates) noexcept nogil
    cdef double likely_size(self, const double* rate_classes, int first, int end) noexcept nogil
    cdef void add_spreads(self, int track, StrandSums sums, double* rate_classes, Track* out) noexcept nogil
    cdef void deal(self, int track, double reads) noexcept nogil
    cdef double spread_over_pools(
        self, int track, StrandSums sums, double multiple, double excess, float* spreads
    ) noexcept nogil
    cdef double unequal_depths(self, double with_reads, double shape, double reads) noexcept nogil
