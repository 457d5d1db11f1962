# The adaptive model's two records. weights.py describes `Weights` to NumPy, and says what each field means.

from libc.stdint cimport uint8_t

cdef enum:
    CONTEXTS = 48
    SNV_CONTEXTS = 16
    LEVELS = 32
    MULTIPLES = 7      # the levels that multiply the base rate; the rest add to it
    ORDINARY = 2       # the level of the base rate itself
    SPREADS = 4
    COMPONENTS = 48
    SPECTRUM = COMPONENTS + 1  # the last is any high frequency, however it is spread over the pools
    SETTINGS = 6
    MARKS = 3
    MARK_LEVELS = 4

cdef enum:  # the reads that share one error level
    FORWARD = 0
    REVERSE = 1
    BOTH = 2

cdef enum:  # what gave rise to an allele's reads
    ERROR = 0
    VARIANT = 1
    MISALIGNED = 2
    MISMAPPED = 3
    CAUSES = 4

cdef struct Weights:
    double strand[CONTEXTS][LEVELS]
    double shared[CONTEXTS][LEVELS]
    double spread[2][2 * SPREADS]
    double variant[CONTEXTS]
    double spectrum[SPECTRUM]
    double artefact[2][2][SETTINGS]
    double marks[2][CAUSES][MARKS][MARK_LEVELS]

# The likelihood of some reads at each error level. At an added level it is a product with one of `spreads`.
cdef struct Track:
    float levels[LEVELS]
    float spreads[SPREADS]
    int first_spread  # 0 for a mild rate and SPREADS for a hot one, whose spreads have weights of their own

# All that the mixture needs to know of one allele. Each array is scaled to a top of 1, and the scales to one another.
cdef struct Evidence:
    double log_scale
    double strand_scale
    double shared_scale
    double variant_scale
    double artefacts[2]
    Track tracks[3]
    float spectrum[SPECTRUM]
    float marks[MARKS][MARK_LEVELS]
    uint8_t context
    uint8_t settings[2]  # for misalignment and for mismapping


cdef inline double weighted(const double* weights, const float* values, int size) noexcept nogil:
    cdef double[4] sums = [0, 0, 0, 0]
    cdef int i, k
    for i in range(0, size - 3, 4):
        for k in range(4):
            sums[k] += weights[i + k] * values[i + k]
    for i in range(size & ~3, size):
        sums[0] += weights[i] * values[i]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


cdef struct TrackMass:
    double multiples
    double added
    double spread
    double total


cdef inline TrackMass track_mass(const Track* track, const double* levels, const double* spreads) noexcept nogil:
    cdef TrackMass mass
    mass.multiples = weighted(levels, track.levels, MULTIPLES)
    mass.added = weighted(levels + MULTIPLES, track.levels + MULTIPLES, LEVELS - MULTIPLES)
    mass.spread = weighted(spreads + track.first_spread, track.spreads, SPREADS)
    mass.total = mass.multiples + mass.added * mass.spread
    return mass


cdef inline int as_sequenced(int context, int strand) noexcept nogil:
    """The reverse strand reads the complement of a substitution."""
    return SNV_CONTEXTS - 1 - context if strand == REVERSE and context < SNV_CONTEXTS else context
