"""A variant's likelihood at given error rates, summed over carriers: (V2) and (V3) of docs/methods.md."""

cimport cython
from libc.math cimport log
from libc.stdint cimport int64_t, uint8_t

from ebcore.calling._reads cimport PoolReads, Reads, alt_of, depth_of
from ebcore.calling._sizes cimport COMPONENTS, FRACTION_STEPS
from ebcore.calling.causes._fractions cimport FractionModel
from ebcore.calling.causes._strand_bias cimport StrandBias
from ebcore.stats.vector_math cimport add_pool_carriers, combine_rows, dot, largest

import numpy as np


@cython.final
cdef class CarrierSum(FractionModel):
    cdef const float[:, :, ::1] chances
    cdef const double[:, :, ::1] unseen
    cdef const double[:, ::1] given_sample
    cdef const double[::1] presence
    cdef const int64_t[::1] libraries, first_library, design_of_sample  # the tested pools, sample by sample
    cdef const uint8_t[::1] is_tested
    cdef StrandBias strand_bias

    def __init__(self, experiment, Reads reads not None, library_errors):
        super().__init__(experiment, reads, library_errors)
        pools, grid = experiment.pools, experiment.fractions
        self.chances, self.unseen, self.given_sample = grid.chances, grid.unseen, grid.given_sample
        self.presence, self.design_of_sample = pools.prior.presence, pools.prior.design_of_pool
        self.strand_bias, self.is_tested = experiment.strand_bias._asdict(), pools.is_tested.view(np.uint8)
        tested = np.flatnonzero(pools.is_tested)
        tested = tested[np.argsort(pools.sample[tested], kind="stable")]
        self.libraries, self.first_library = tested, np.append(np.flatnonzero(pools.is_first[tested]), len(tested))
        if self.chances.shape[2] != COMPONENTS or len(self.first_library) != len(self.design_of_sample) + 1:
            raise ValueError("the prior does not match the kernel")

    cdef double weigh(self, double* some) noexcept nogil:
        """For each component, the likelihood given that some sample has a carrier."""
        cdef double[FRACTION_STEPS] fractions
        cdef double[COMPONENTS] none, combined
        cdef double scale = 0
        cdef Py_ssize_t j, sample
        cdef int c
        cdef const PoolReads* pool
        cdef const float* chances
        cdef const double* with_carriers
        if self.reads.has_controls:
            for j in range(self.reads.pool_count):
                if self.reads.is_control[j]:
                    scale += self.base_log(&self.reads.pools[j])
        for c in range(COMPONENTS):
            some[c], none[c] = 0, 1 / self.presence[c]
        for sample in range(self.design_of_sample.shape[0]):
            chances = &self.chances[self.design_of_sample[sample], 0, 0]
            pool = &self.reads.pools[self.libraries[self.first_library[sample]]]
            if alt_of(pool) == 0 and depth_of(pool) < self.unseen.shape[1] and not self.has_library_errors:
                scale += self.base_log(pool)  # the commonest case, which is looked up
                fractions[0], with_carriers = (
                    1, &self.unseen[self.design_of_sample[sample], <Py_ssize_t>depth_of(pool), 0]
                )
            else:
                scale += self.sample_by_fraction(sample, fractions)
                combine_rows(combined, chances + COMPONENTS, COMPONENTS, fractions + 1, FRACTION_STEPS - 1)
                with_carriers = combined
            add_pool_carriers(some, none, with_carriers, chances, fractions[0], COMPONENTS)
            if sample & 3 == 3:  # rescale well before a product could underflow
                scale += normalise(some, none, max(largest(some, COMPONENTS), largest(none, COMPONENTS)))
        return (
            scale + normalise(some, none, largest(some, COMPONENTS))
            + self.strand_bias_gain(&self.strand_bias, &self.is_tested[0])
        )

    cdef double sample_by_fraction(self, Py_ssize_t sample, double* fractions) noexcept nogil:
        """The likelihood of the reads of all its libraries, at each fraction of the sample; and the log of their scale.
        """
        cdef double[FRACTION_STEPS] own
        cdef Py_ssize_t i, j, first = self.first_library[sample], end = self.first_library[sample + 1]
        cdef double scale = 0, top
        cdef int u
        if end - first == 1:
            scale = self.by_fraction(&self.reads.pools[self.libraries[first]], fractions)
            fractions[0] = self.without_carriers(self.libraries[first], fractions)
            return scale
        for u in range(FRACTION_STEPS):
            fractions[u] = 1
        for i in range(first, end):
            j = self.libraries[i]
            scale += self.by_fraction(&self.reads.pools[j], own)
            own[0] = self.without_carriers(j, own)
            for u in range(FRACTION_STEPS):
                fractions[u] *= dot(&self.given_sample[u, 0], own, FRACTION_STEPS)
            top = max(largest(fractions, FRACTION_STEPS), 1e-250)
            scale += log(top)
            for u in range(FRACTION_STEPS):
                fractions[u] /= top
        return scale


cdef inline double normalise(double* some, double* none, double top) noexcept nogil:
    cdef int c
    cdef double factor = 1 / max(top, 1e-250)
    for c in range(COMPONENTS):
        some[c] *= factor
        none[c] = none[c] * factor if none[c] > 1e-200 else 0
    return -log(factor)
