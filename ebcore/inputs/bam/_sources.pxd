from libc.stdint cimport int64_t, uint64_t

from ebcore.inputs.bam._htslib cimport bam1_t


cdef class Source:
    cdef bam1_t* read  # the latest

    cdef int seek(self, int contig, int64_t start, int64_t end, uint64_t offset) except -1 nogil
    cdef int next(self) except -1 nogil
