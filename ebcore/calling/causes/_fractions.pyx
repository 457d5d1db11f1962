"""What variants and errors of a library have in common: a fraction of a pool's molecules truly have the allele."""

cimport cython

from ebcore.calling._reads cimport alt_of, depth_of
from ebcore.calling.causes._arithmetic cimport log_complement
from ebcore.calling.causes._strand_bias cimport Strands, add_pool, log_strand_bias
from ebcore.counts._pileup cimport QUALITY_CLASSES
from ebcore.stats.vector_math cimport add_scaled, dot, exp_all, largest

import numpy as np


cdef class FractionModel:
    def __init__(self, experiment, Reads reads not None, library_errors):
        """`library_errors` is a `LibraryErrors`."""
        self.reads, self.alt_logs, self.other_logs = (
            reads, experiment.fractions.alt_logs, experiment.fractions.other_logs
        )
        self.library_odds, self.library_factors = library_errors.by_fraction, library_errors.by_pool
        self.library_totals = library_errors.by_fraction.sum(axis=1)
        self.has_library_errors = np.any(library_errors.by_pool)
        if not self.alt_logs.shape[1] == self.library_odds.shape[1] == FRACTION_STEPS:
            raise ValueError("the grids do not match the kernel")

    def fill(self, double[:, ::1] components, double[::1] log_scale):
        """Alleles x components, and the log of each row's scale."""
        if not len(components) == len(log_scale) == self.reads.size or components.shape[1] != COMPONENTS:
            raise ValueError("the likelihoods do not match the table")
        cdef Py_ssize_t row
        with nogil:
            for row in range(self.reads.size):
                self.reads.load(row)
                log_scale[row] = self.weigh(&components[row, 0])

    cdef double weigh(self, double* components) noexcept nogil:
        """Each subclass gives the likelihoods of the allele that is loaded, and returns the log of their scale."""
        return 0

    @cython.final
    cdef double base_log(self, const PoolReads* pool) noexcept nogil:
        """The log likelihood of a pool's reads at a fraction of 0."""
        cdef double total = 0
        cdef int strand, quality
        for strand in range(2):
            total += (pool.depth[strand] - pool.alts[strand]) * log_complement(pool.rate[strand])
            if pool.alts[strand]:
                for quality in range(QUALITY_CLASSES):
                    total += pool.alt[strand][quality] * self.alt_logs[pool.step[strand][quality], 0]
        return total

    @cython.final
    cdef double by_fraction(self, const PoolReads* pool, double* fractions) noexcept nogil:
        """The likelihood of a pool's reads at each fraction, and the log of their scale: f(u) of (V2)."""
        cdef double scale = 0, others = depth_of(pool) - alt_of(pool)
        cdef const double* other_logs = &self.other_logs[0]
        cdef int strand, quality, u
        for u in range(FRACTION_STEPS):
            fractions[u] = others * other_logs[u]
        for strand in range(2):
            scale += (pool.depth[strand] - pool.alts[strand]) * log_complement(pool.rate[strand])
            if pool.alts[strand]:
                for quality in range(QUALITY_CLASSES):
                    if pool.alt[strand][quality]:
                        add_scaled(
                            fractions, &self.alt_logs[pool.step[strand][quality], 0], FRACTION_STEPS,
                            pool.alt[strand][quality],
                        )
        cdef double top = largest(fractions, FRACTION_STEPS)
        exp_all(fractions, FRACTION_STEPS, top)
        return scale + top

    @cython.final
    cdef double without_carriers(self, Py_ssize_t pool, const double* fractions) noexcept nogil:
        """The likelihood if the pool's sample lacks the allele, though its library may have it: (L1)."""
        cdef double factor = self.library_factors[pool]
        if not factor:
            return fractions[0]
        cdef double hit = dot(&self.library_odds[self.reads.context, 0], fractions, FRACTION_STEPS)
        return (fractions[0] + factor * hit) / (1 + factor * self.library_totals[self.reads.context])

    @cython.final
    cdef double strand_bias_gain(self, const StrandBias* strand_bias, const uint8_t* is_chosen) noexcept nogil:
        """The log of (S1) over the chosen pools."""
        cdef Strands strands = Strands([0, 0], [0, 0], [0, 0])
        cdef Py_ssize_t j
        for j in range(self.reads.pool_count):
            if is_chosen[j]:
                add_pool(&strands, &self.reads.pools[j])
        return log_strand_bias(strand_bias, &strands)
