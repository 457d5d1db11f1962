cimport cython
from libc.stdint cimport int64_t

from ebcore.alleles._tally cimport Difference, Gap, Suspect, Tally


cdef void mark_forced_end(Suspect* read, const Difference* found, Gap* gaps, int side) noexcept nogil


@cython.final
cdef class ForcedEnds:
    cdef Tally tally
    cdef int64_t[::1] doubt  # by slot: above 0 if too few sound reads bear out the forced ones

    cdef void add_forced_reads(self, Py_ssize_t pool) noexcept nogil
    cdef void add_sound_reads(self, Py_ssize_t pool) noexcept nogil
    cdef bint doubts(self, const Suspect* read, const Difference* base) noexcept nogil
