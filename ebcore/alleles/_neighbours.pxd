cimport cython
from libc.stdint cimport int32_t, uint32_t

from ebcore.alleles._indels cimport Indels
from ebcore.alleles._layout cimport Allele
from ebcore.counts._pileup cimport PileupCounts


@cython.final
cdef class Neighbours:
    cdef PileupCounts pileup
    cdef Indels indels
    cdef uint32_t[::1] snv_reads          # by allele index, in all pools
    cdef float[::1] top_fraction             # by row: that of its commonest SNV, if that has several reads
    cdef float[::1] indel_reads           # by indel, in all pools
    cdef int32_t[::1] first_indel, next_indel  # by row, and by indel: a list of those on one row

    cdef void sum_pools(self) noexcept nogil
    cdef int find_top_fractions(self) except -1
    cdef uint32_t max_reads(self, Py_ssize_t row) noexcept nogil
    cdef void describe_snv(self, Py_ssize_t row, Allele* allele) noexcept nogil
    cdef float top_snv_near(self, Py_ssize_t row) noexcept nogil
    cdef int run_beside(self, Py_ssize_t row, int step, int base) noexcept nogil
    cdef int32_t find_source(self, int32_t index, Allele* allele) noexcept nogil
