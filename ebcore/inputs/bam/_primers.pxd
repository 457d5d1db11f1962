cimport cython
from libc.stdint cimport int64_t, uint8_t

from ebcore.inputs.bam._htslib cimport bam1_t

# The part of a read that came from its template.
cdef struct Template:
    int64_t start
    int64_t end
    bint primed_start  # a primer lies just before it, which anchors the alignment as well as any flank
    bint primed_end
    bint fits          # the read stops at the very edge of a primer, as whole amplicons and clipped ones do


@cython.final
cdef class PrimerClipper:
    cdef const int64_t[:, ::1] spans
    cdef const int64_t[::1] amplicon, tube
    cdef const uint8_t[::1] is_left
    cdef int64_t longest

    cdef Template clip(self, int64_t contig_key, const bam1_t* read, int64_t end) noexcept nogil
    cdef bint stops_by_chance(
        self, const bam1_t* read, int64_t first, int64_t after, Py_ssize_t left, Py_ssize_t right, bint fits
    ) noexcept nogil
    cdef Py_ssize_t primer_at(self, int64_t place, bint left) noexcept nogil
