"""The likelihood that changed molecules arose in one library or more: (L2) of docs/methods.md."""

cimport cython
from libc.math cimport log
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from ebcore.calling._reads cimport Reads
from ebcore.calling._sizes cimport COMPONENTS, FRACTION_STEPS
from ebcore.calling.causes._fractions cimport FractionModel
from ebcore.calling.causes._strand_bias cimport StrandBias
from ebcore.stats.vector_math cimport dot, largest

import numpy as np

from ebcore.calling import grids


@cython.final
cdef class FirstHit(FractionModel):
    """Sorts the ways in which libraries can be hit by the first that is, so that the sum is linear in its weights.

    The components are its bands: first for a library that shows its errors, and then for one that does not.
    """

    cdef const double[:, ::1] bands
    cdef const int64_t[::1] order
    cdef const uint8_t[::1] may_be_first, is_unchecked
    cdef StrandBias strand_bias

    def __init__(self, experiment, Reads reads not None, library_errors, may_be_first):
        """Controls come first. Only the ways in which a library that `may_be_first` is the first are summed."""
        super().__init__(experiment, reads, library_errors)
        self.bands, self.may_be_first = library_errors.bands, may_be_first.view(np.uint8)
        self.is_unchecked = (~experiment.pools.shows_library_errors).view(np.uint8)
        self.strand_bias = grids.LIBRARY_STRAND_BIAS._asdict()
        self.order = np.argsort(experiment.pools.is_tested, kind="stable")
        if self.bands.shape[1] != FRACTION_STEPS or 2 * len(self.bands) > COMPONENTS:
            raise ValueError("the bands do not match the kernel")

    cdef double weigh(self, double* hit) noexcept nogil:
        cdef double[FRACTION_STEPS] fractions
        cdef double scale = 0, spared = 1, anyhow, top
        cdef Py_ssize_t i, j, bands = self.bands.shape[0]
        cdef int c
        memset(hit, 0, COMPONENTS * sizeof(double))
        for i in range(self.order.shape[0]):
            j = self.order[i]
            if self.reads.is_control[j] and not self.may_be_first[j] and not largest(hit, COMPONENTS):
                scale += self.base_log(&self.reads.pools[j])
                continue
            scale += self.by_fraction(&self.reads.pools[j], fractions)
            anyhow = self.without_carriers(j, fractions)
            for c in range(COMPONENTS):
                hit[c] *= anyhow
            if self.may_be_first[j]:
                for c in range(bands):
                    hit[self.is_unchecked[j] * bands + c] += spared * dot(&self.bands[c, 0], fractions, FRACTION_STEPS)
            spared *= fractions[0]
            top = max(largest(hit, COMPONENTS), spared, 1e-250)
            scale, spared = scale + log(top), spared / top
            for c in range(COMPONENTS):
                hit[c] /= top
        return scale + self.strand_bias_gain(&self.strand_bias, &self.may_be_first[0])
