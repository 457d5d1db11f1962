# The memory layout of an allele table. table.py describes the same fields to NumPy, and says what they mean.

from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t

cdef struct Allele:
    int64_t position
    uint64_t key
    uint64_t bases[2]
    int32_t contig
    uint32_t marks[3]
    float usual_marks[2]
    float ambiguous_share
    float nearby_indel_share
    int8_t length
    uint8_t leading
    uint8_t anchor
    uint8_t context
    uint8_t stratum
    uint8_t nearby_run

cdef enum:  # the last axis of the counts
    DEPTH = 0
    REF = 1
    DELETED = 2
    ALT = 3  # and on, by quality class
    FIELDS = 7
