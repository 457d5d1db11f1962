from libc.stdint cimport int32_t, uint32_t

from ebcore.alleles._complex_alleles cimport ComplexAllele
from ebcore.alleles._indels cimport Indel, Indels
from ebcore.counts._pileup cimport Cell, Difference, PileupCounts, PoolCounts, ReadToRealign


cdef class Recount:
    cdef PileupCounts pileup
    cdef Indels indels
    cdef PoolCounts* pool
    cdef PoolCounts* indel_cells
    cdef const ReadToRealign* read
    cdef Difference* found                 # those of the read
    cdef uint32_t read_number
    cdef uint32_t[::1] cell_of             # by indel, in the present pool, plus one
    cdef uint32_t[::1] aligned_reads       # by indel, in the present pool: those with its gap
    cdef uint32_t[::1] left_by, joined_by  # by indel: the latest read to leave its depth, and to join its carriers

    cdef void start_pool(self, Py_ssize_t pool) noexcept nogil
    cdef void finish_pool(self) noexcept nogil
    cdef void start_read(self, size_t to_realign) noexcept nogil
    cdef bint carries(self, int32_t index) noexcept nogil
    cdef bint reaches(self, const Indel* indel) noexcept nogil
    cdef bint spans(self, const Indel* indel) noexcept nogil
    cdef int open_differences(self, int first, int last, const ComplexAllele* spared) noexcept nogil
    cdef void explain(self, int first, int last, const ComplexAllele* spared) noexcept nogil
    cdef void take_out(self, Difference* found) noexcept nogil
    cdef int add_carrier(self, int32_t index, bint is_spanning, bint is_near_end) except -1 nogil
    cdef int leave_depth(self, int32_t index) except -1 nogil
    cdef Cell* indel_cell(self, int32_t index) except NULL nogil
