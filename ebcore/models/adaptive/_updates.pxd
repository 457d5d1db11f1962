cimport cython
from libc.stdint cimport uint8_t

from ebcore.models.adaptive.model cimport Weights


@cython.final
cdef class WeightFitter:
    cdef object default_record
    cdef Weights* defaults
    cdef const uint8_t[:, ::1] is_capped
    cdef const uint8_t[::1] is_faint, groups
    cdef bint stranded, uniform

    cdef void update(self, Weights* new, Weights* old, Weights* counts, const double[:, :, ::1] alleles) noexcept nogil
    cdef void constrain(self, Weights* weights) noexcept nogil


cdef Weights* fields_of(weights) except NULL
cdef void look_ahead(Weights* ahead, Weights* before, Weights* now, double momentum) noexcept nogil
