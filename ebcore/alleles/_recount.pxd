cimport cython
from libc.stdint cimport int32_t, uint32_t, uint64_t

from ebcore.alleles._indels cimport Indel, Indels
from ebcore.counts._pileup cimport Cell, Difference, PileupCounts, PoolCounts, ReadToRealign

# A read that realignment has counted for an indel.
cdef struct Carrier:
    uint64_t key  # the indel and the fragment
    int strand
    int annotations


@cython.final
cdef class Recount:
    cdef PileupCounts pileup
    cdef Indels indels
    cdef PoolCounts* pool
    cdef PoolCounts* indel_cells
    cdef const ReadToRealign* read
    cdef Difference* found                  # those of the read
    cdef uint32_t read_number
    cdef uint32_t[::1] cell_of              # by indel, in the present pool, plus one
    cdef uint32_t[::1] snv_cell_of          # the same by allele index, if that cell is the allele's
    cdef uint32_t[::1] left_by, joined_by   # by indel: the latest read to leave its depth, and to join it
    cdef Carrier* carriers                  # those of the present pool that have a mate
    cdef size_t carrier_count, carrier_capacity

    cdef void start_pool(self, Py_ssize_t pool) noexcept nogil
    cdef int finish_pool(self) except -1 nogil
    cdef void start_read(self, size_t number) noexcept nogil
    cdef bint shows(self, int32_t row, int32_t indel, int32_t base) noexcept nogil
    cdef bint spans(self, const Indel* indel) noexcept nogil
    cdef int take_out(self, Difference* found) except -1 nogil
    cdef int add_base(self, int32_t row, int base, bint is_near_end) except -1 nogil
    cdef int add_carrier(self, int32_t index, bint is_spanning, bint is_near_end) except -1 nogil
    cdef int count_carrier(self, Carrier carrier, int step) except -1 nogil
    cdef int add_reference(self, int32_t index) except -1 nogil
    cdef int leave_depth(self, int32_t index) except -1 nogil
    cdef Cell* indel_cell(self, int32_t index) except NULL nogil
