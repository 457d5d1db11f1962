"""A variant's likelihood at given error rates, summed over carriers: (V2) and (V3) of docs/equations.md."""

cimport cython
from libc.math cimport log
from libc.string cimport memset

from ebcore.alleles._tally cimport QUALITY_CLASSES
from ebcore.models.adaptive._reads cimport PoolReads, alt_of
from ebcore.models.adaptive.causes.arithmetic cimport log_complement, shared_excess
from ebcore.models.adaptive.causes.lean cimport Lean, log_lean
from ebcore.models.vector_math cimport add_scaled, combine_rows, exp_all, largest

import numpy as np

# A variant's reads lean to one strand now and then, and mildly.
cdef Lean VARIANT_LEAN = {"concentrations": [100, 15], "chances": [0.08, 0.02]}


@cython.final
cdef class CarrierSum:
    def __init__(self, experiment, Reads reads not None):
        pools, grid = experiment.pools, experiment.shares
        self.reads, self.presence = reads, pools.prior.presence
        self.chances, self.unseen = grid.chances, grid.unseen
        self.alt_logs, self.other_logs = grid.alt_logs, grid.other_logs
        if self.chances.shape[1] != SHARES or self.chances.shape[2] != COMPONENTS:
            raise ValueError("the grids do not match the kernel")
        size_of_pool = np.zeros(reads.pool_count, np.int64)
        size_of_pool[pools.is_tested] = pools.prior.size_of_pool
        self.size_of_pool = size_of_pool

    cdef double weigh(self, double* some) noexcept nogil:
        """For each component, the likelihood given that some pool has a carrier. Returns the log of their scale."""
        cdef double[SHARES] shares
        cdef double[COMPONENTS] none, combined
        cdef double[2] alt = [0, 0], depth = [0, 0], expected = [0, 0]
        cdef double scale = 0, top, others, excess, without
        cdef Py_ssize_t j
        cdef int strand, quality, c
        cdef const PoolReads* pool
        cdef const float* chances
        cdef const double* with_carriers
        for c in range(COMPONENTS):
            some[c], none[c] = 0, 1 / self.presence[c]
        for j in range(self.reads.pool_count):
            pool, others = &self.reads.pools[j], 0
            memset(shares, 0, sizeof(shares))
            for strand in range(2):
                others += pool.depth[strand] - pool.alts[strand]
                scale += (pool.depth[strand] - pool.alts[strand]) * log_complement(pool.rate[strand])
                for quality in range(QUALITY_CLASSES if pool.alts[strand] else 0):
                    if pool.alt[strand][quality]:
                        add_scaled(
                            shares, &self.alt_logs[pool.step[strand][quality], 0], SHARES, pool.alt[strand][quality]
                        )
            if self.reads.is_control[j]:
                scale += shares[0]
                continue
            excess = shared_excess(pool.alts[0], pool.alts[1], others, pool.rate[0], pool.rate[1])
            for strand in range(2):
                alt[strand] += pool.alts[strand]
                depth[strand] += pool.depth[strand]
                expected[strand] += pool.depth[strand] * (pool.rate[strand] + excess * (1 - pool.rate[strand]))

            chances = &self.chances[self.size_of_pool[j], 0, 0]
            if alt_of(pool) == 0 and others < self.unseen.shape[1]:
                shares[0], with_carriers = 1, &self.unseen[self.size_of_pool[j], <Py_ssize_t>others, 0]
            else:
                add_scaled(shares, &self.other_logs[0], SHARES, others)
                top = largest(shares, SHARES)
                exp_all(shares, SHARES, top)
                scale += top
                combine_rows(combined, chances + COMPONENTS, shares + 1, SHARES - 1)
                with_carriers = combined
            for c in range(COMPONENTS):
                without = chances[c] * shares[0]
                some[c] = some[c] * (without + with_carriers[c]) + none[c] * with_carriers[c]
                none[c] *= without
            if j & 3 == 3:  # rescale well before a product could underflow
                scale += normalise(some, none, max(largest(some, COMPONENTS), largest(none, COMPONENTS)))
        scale += normalise(some, none, largest(some, COMPONENTS))
        return scale + log_lean(&VARIANT_LEAN, alt[0], alt[1], depth[0], depth[1], expected[0], expected[1])


cdef inline double normalise(double* some, double* none, double top) noexcept nogil:
    cdef int c
    cdef double factor = 1 / max(top, 1e-250)
    for c in range(COMPONENTS):
        some[c] *= factor
        none[c] = none[c] * factor if none[c] > 1e-200 else 0
    return -log(factor)
