"""The data of one allele as every likelihood sees it: its counts in each pool, with their base rates.

These are (D1) to (D4) of docs/methods.md.
"""

cimport cython
from libc.math cimport log2, round
from libc.stdint cimport uint64_t
from libc.string cimport memset

from ebcore.alleles._layout cimport ALT, DEPTH, SOURCE, TOUCHING

import numpy as np

from ebcore.calling import base_rates, controls

cdef double STEPS_PER_OCTAVE = base_rates.STEPS_PER_OCTAVE, MAX_RATE = base_rates.MAX_RATE
cdef double OWN_STUTTERS = 2  # times the usual rate: up to there, a touching allele is itself just the site's slippage
cdef double MIN_MISREADS = 1e-4  # Q40, as good as any base counts; or one wrong base in a gap would be an allele
cdef double FAINT = 0.002  # of a rate: adding less cannot move it a step on the ladder
# A pool with more reads of the rarer kind is scaled down to this many. They fix its fraction to a tenth, which is as
# fine as the grids go, and finer than libraries of the same DNA agree.
cdef double MAX_READS = 100
# A base's quality depends on the bases around it, so the reads of a true allele may all be poor. Their qualities
# together say no more than so many would.
cdef double INFORMATIVE_QUALITIES = 8
cdef double CARRIED_FRACTION = controls.MIN_TO_SET_POOLS_ASIDE
# A pool lacks the allele if it has this many times fewer reads than that fraction gives.
cdef double PLAINLY_LACKING = 4


@cython.final
cdef class Reads:
    """Holds one allele of a table at a time, so each thread needs its own."""

    def __init__(self, experiment, table):
        self.steps, self.mean_rates = experiment.rates.steps, experiment.rates.mean
        self.motifs, self.ladder = experiment.rates.motifs, base_rates.RATE_LADDER
        self.motif_steps = np.rint(np.log2(experiment.rates.motifs) * STEPS_PER_OCTAVE).astype(np.int16)
        self.misreads, self.stutters = np.maximum(experiment.rates.misreads, MIN_MISREADS), experiment.rates.stutters
        self.is_control, self.has_controls = experiment.pools.is_control.view(np.uint8), experiment.pools.has_controls
        self.is_clone = (experiment.pools.haploids == 0).view(np.uint8)
        self.counts, self.size, self.pool_count = table.counts, len(table), len(self.steps)
        if self.counts.shape[0] != self.size or self.counts.shape[1] != self.pool_count:
            raise ValueError("the table does not match the model")
        alleles, scratch = np.ascontiguousarray(table.alleles), np.zeros(self.pool_count * sizeof(PoolReads), np.uint8)
        self.alleles, self.pools = <Allele*><size_t>alleles.ctypes.data, <PoolReads*><size_t>scratch.ctypes.data
        self.keep_alive = alleles, scratch

    cdef void load(self, Py_ssize_t row) noexcept nogil:
        cdef Py_ssize_t j
        cdef int strand, quality
        cdef const uint32_t* counts
        cdef PoolReads* pool
        self.context = self.alleles[row].context
        for j in range(self.pool_count):
            pool = &self.pools[j]
            for strand in range(2):
                counts = &self.counts[row, j, strand, 0]
                for quality in range(QUALITY_CLASSES):
                    pool.alt[strand][quality] = counts[ALT + quality]
                pool.alts[strand] = <uint64_t>counts[ALT] + counts[ALT + 1] + counts[ALT + 2] + counts[ALT + 3]
                pool.depth[strand] = counts[DEPTH]
                self.set_rate(&self.alleles[row], j, strand, counts)
            thin(pool)
        if self.has_controls:
            self.set_aside_pools()
        if self.alleles[row].length == 0:
            self.temper_qualities()

    cdef inline void set_rate(
        self, const Allele* allele, Py_ssize_t j, int strand, const uint32_t* counts
    ) noexcept nogil:
        """The bases around an SNV change its rate; and the reads of other alleles there may err into any allele."""
        cdef PoolReads* pool = &self.pools[j]
        cdef double rate = self.mean_rates[j, strand, self.context], added = 0, stutters, fraction
        cdef int quality, step, steps = 0
        if allele.length == 0:
            rate, steps = rate * self.motifs[j, allele.motif], self.motif_steps[j, allele.motif]
        if allele.stutter and counts[SOURCE]:
            # Reads that stuttered to the source in the first place are in the base rate already.
            fraction = <double>counts[SOURCE] / max(counts[DEPTH], counts[SOURCE])
            added += (
                max(fraction - self.mean_rates[j, strand, allele.source], 0)
                * self.mean_rates[j, strand, allele.stutter]
            )
        if counts[TOUCHING] > 1:
            stutters = self.stutters[j, min(allele.nearby_run, self.stutters.shape[1] - 1)]
            fraction = max(fraction_but_one(counts, TOUCHING) - OWN_STUTTERS * stutters, 0)
            if allele.length and not allele.stutter:
                fraction = max(fraction, fraction_but_one(counts, SOURCE))
            # Few of the alleles there are such misreadings, so a pool without this one says nothing against the rest.
            added += min(
                fraction * (stutters + self.misreads[j] * (allele.length != 0)),
                pool.alts[strand] / max(pool.depth[strand], 1),
            )
        if rate > MAX_RATE:
            steps -= <int>round(log2(rate / MAX_RATE) * STEPS_PER_OCTAVE)
        added = max(min(added, MAX_RATE - rate), 0)
        pool.base_rate[strand] = pool.rate[strand] = min(rate, MAX_RATE) + added
        if pool.alts[strand]:
            for quality in range(QUALITY_CLASSES):
                step = min(max(self.steps[j, strand, self.context, quality] - steps, 0), self.ladder.shape[0] - 1)
                if added > FAINT * self.ladder[step]:
                    step = self.step_of(self.ladder[step] + added)
                pool.base_step[strand][quality] = pool.step[strand][quality] = step

    cdef inline int step_of(self, double rate) noexcept nogil:
        return min(max(<int>(-log2(rate) * STEPS_PER_OCTAVE - 0.5), 0), self.ladder.shape[0] - 1)

    cdef void temper_qualities(self) noexcept nogil:
        """Draw the rates of all qualities towards their mean."""
        cdef double mean, reads = 0
        cdef Py_ssize_t j
        cdef int strand, quality
        cdef PoolReads* pool
        for j in range(self.pool_count):
            reads += alt_of(&self.pools[j])
        cdef double kept = INFORMATIVE_QUALITIES / max(reads, INFORMATIVE_QUALITIES)
        if kept < 1:
            for j in range(self.pool_count):
                pool = &self.pools[j]
                for strand in range(2):
                    if not pool.alts[strand]:
                        continue
                    # Between two steps.
                    mean = min(-log2(pool.rate[strand]) * STEPS_PER_OCTAVE, self.ladder.shape[0]) - 1
                    for quality in range(QUALITY_CLASSES):
                        pool.base_step[strand][quality] = pool.step[strand][quality] = <int>(
                            mean + (pool.step[strand][quality] - mean) * kept + 0.5
                        )

    cdef void set_aside_pools(self) noexcept nogil:
        """Leave out the pools that plainly lack what a control shows, such as the parent without a child's allele."""
        cdef double fraction = 0, own
        cdef Py_ssize_t j, best = 0
        cdef bint is_in_tested = False
        cdef PoolReads* pool
        for j in range(self.pool_count):
            own = (alt_of(&self.pools[j]) - 1) / max(depth_of(&self.pools[j]), 1)
            if self.is_control[j] and own > fraction:
                fraction, best = own, j
        if fraction < CARRIED_FRACTION:
            return
        for j in range(self.pool_count):
            is_in_tested |= (
                not self.is_control[j] and alt_of(&self.pools[j]) > 0 and not lacks(&self.pools[j], fraction)
            )
        if self.is_clone[best] and not is_in_tested:  # an error of its library, which the others' reads must show
            return
        for j in range(self.pool_count):
            pool = &self.pools[j]
            if lacks(pool, fraction):
                memset(pool.alt, 0, sizeof(pool.alt))
                pool.alts[0] = pool.alts[1] = pool.depth[0] = pool.depth[1] = 0


cdef inline double fraction_but_one(const uint32_t* counts, int field) noexcept nogil:
    """The first read may be any error."""
    return (counts[field] - 1.0) / max(counts[DEPTH], counts[field], 1)


cdef inline bint lacks(const PoolReads* pool, double fraction) noexcept nogil:
    return fraction * depth_of(pool) >= PLAINLY_LACKING * max(alt_of(pool), 1)


cdef inline void thin(PoolReads* pool) noexcept nogil:
    cdef double rarer = min(alt_of(pool), depth_of(pool) - alt_of(pool))
    cdef int strand, quality
    if rarer > MAX_READS:
        for strand in range(2):
            pool.alts[strand] *= MAX_READS / rarer
            pool.depth[strand] *= MAX_READS / rarer
            for quality in range(QUALITY_CLASSES):
                pool.alt[strand][quality] *= MAX_READS / rarer
