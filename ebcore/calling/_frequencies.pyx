"""The posterior number of carriers in each pool of a called allele."""

cimport cython
from libc.math cimport ceil, floor, log
from libc.stdint cimport int32_t, int64_t, uint32_t

from ebcore.alleles._layout cimport ALT, DEPTH, Allele
from ebcore.calling._sizes cimport REFINED_COMPONENTS
from ebcore.counts._pileup cimport QUALITY_CLASSES
from ebcore.stats.vector_math cimport add_pool_carriers, combine_rows, dot_rows, exp_all, largest, log_all

import numpy as np

cdef enum:
    BATCH = 8        # logarithms, or components, that are taken at once
    POOLS_PER_SCALING = 4  # well before a product of their chances could underflow

cdef struct Binomial:
    double alt
    double others
    double error  # the fraction of reads without any carrier
    double slope  # and for each carrier
    double most

cdef double NEGLIGIBLE = -14  # a log likelihood this far below the best
cdef double SUREST_ABSENCE = 90  # in logs: no other pool could outweigh it, and four of them do not overflow
cdef double MIN_FRACTION = 1e-18  # of a chance or a weight: nothing, but two of them do not make a subnormal float
# Reads of an indel that the aligner writes without the gap, so that they pass for the reference.
cdef double MISSED_GAPS = 0.03
MISSED_GAP_FRACTION = MISSED_GAPS


@cython.final
cdef class CarrierPosterior:
    """Scratch space for one thread. Only the pools listed in `pools` are looked at."""

    cdef const int64_t[::1] pools, haploids, first_row
    cdef const float[:, ::1] chances    # P(carriers | component), the sizes one below another
    cdef const double[::1] spectrum     # by component, divided by the chance of any carrier
    cdef const double[:, :, :, ::1] rates
    cdef const double[:, :, ::1] mean_rates
    cdef double evenness
    cdef double[:, ::1] likelihood  # pools x carriers
    cdef double[:, ::1] carrying    # pools x components: the chance of its reads and of some carrier
    cdef double[REFINED_COMPONENTS] some, none  # the weights if some pool so far has a carrier, and if none has
    cdef int64_t[:, ::1] window
    cdef double[::1] posterior
    cdef int first, end  # of the components that count

    def __init__(self, pools, haploids, first_row, chances, spectrum, rates, mean_rates, double evenness):
        self.pools, self.haploids, self.first_row = pools, haploids, first_row
        self.chances, self.spectrum = np.maximum(chances, MIN_FRACTION).astype(np.float32), spectrum
        self.rates, self.mean_rates, self.evenness = rates, mean_rates, evenness
        if not chances.shape[1] == len(spectrum) == REFINED_COMPONENTS:
            raise ValueError(f"the prior must have {REFINED_COMPONENTS} components")
        self.likelihood = np.empty((len(pools), haploids.max() + 1))
        self.posterior = np.empty(haploids.max() + 1)
        self.carrying = np.empty((len(pools), REFINED_COMPONENTS))
        self.window = np.empty((len(pools), 2), np.int64)

    def estimate(
        self, alleles, const uint32_t[:, :, :, ::1] counts, const double[:, ::1] depths, int32_t[:, :] carriers,
        float[:, :] doubt,
    ):
        """Fill in the likeliest number of carriers, and the chance that it is wrong."""
        cdef const Allele* rows = <Allele*><size_t>alleles.ctypes.data
        cdef Py_ssize_t row, i, pool
        with nogil:
            for row in range(counts.shape[0]):
                self.start_allele()
                for i in range(self.pools.shape[0]):
                    self.read_pool(i, &rows[row], counts, row, depths[row, self.pools[i]])
                    self.add_pool(i)
                self.rescale()
                self.narrow()
                for i in range(self.pools.shape[0]):
                    pool = self.pools[i]
                    self.find_posterior(i)
                    self.summarise(i, &carriers[row, pool], &doubt[row, pool])

    def chance_of_fewer(
        self, alleles, const uint32_t[:, :, :, ::1] counts, const double[:, ::1] depths, const int64_t[::1] fewest
    ):
        """For each allele, the chance that every pool has fewer carriers than its own in `fewest`."""
        cdef const Allele* rows = <Allele*><size_t>alleles.ctypes.data
        result = np.empty(counts.shape[0])
        cdef double[::1] out = result
        cdef Py_ssize_t row, i
        cdef int c
        cdef double[REFINED_COMPONENTS] kept, fewer  # `kept` is the part of `some` in which all pools so far have fewer
        cdef double without, total
        with nogil:
            for row in range(counts.shape[0]):
                self.start_allele()
                for c in range(REFINED_COMPONENTS):
                    kept[c] = 1
                for i in range(self.pools.shape[0]):
                    self.read_pool(i, &rows[row], counts, row, depths[row, self.pools[i]])
                    self.sum_carriers(i, min(self.window[i, 1] + 1, fewest[i]), fewer)
                    for c in range(REFINED_COMPONENTS):
                        without = self.likelihood[i, 0] * self.chances[self.first_row[i], c]
                        kept[c] = (kept[c] * self.some[c] * (without + fewer[c]) + self.none[c] * fewer[c]) / (
                            self.some[c] * (without + self.carrying[i, c]) + self.none[c] * self.carrying[i, c]
                        )
                    self.add_pool(i)
                total = out[row] = 0
                for c in range(REFINED_COMPONENTS):
                    total, out[row] = total + self.some[c], out[row] + self.some[c] * kept[c]
                out[row] = min(out[row] / total, 1)
        return result

    cdef void read_pool(
        self, Py_ssize_t i, const Allele* allele, const uint32_t[:, :, :, ::1] counts, Py_ssize_t row, double depth
    ) noexcept nogil:
        """The likelihood of each number of carriers, within the window where it is not negligible."""
        cdef Py_ssize_t pool = self.pools[i], size = self.haploids[i], low, high
        cdef double alt = 0, all_reads = 0, error = 0, reads, as_errors = 0
        cdef int strand, quality
        for strand in range(2):
            all_reads += counts[row, pool, strand, DEPTH]
            error += (counts[row, pool, strand, DEPTH] + 1e-9) * self.mean_rates[pool, strand, allele.context]
            for quality in range(QUALITY_CLASSES):
                reads = counts[row, pool, strand, ALT + quality]
                if reads:
                    alt += reads
                    as_errors += reads * log(self.rates[pool, strand, allele.context, quality])
        error /= all_reads + 2e-9
        cdef double slope = (1 - error - (0 if allele.length else min(3 * error, 0.2))) / size
        # Even a fixed allele loses reads, but never so many that it could pass for one carrier fewer.
        cdef double most = 1 - min(MISSED_GAPS if allele.length else 1e-9, 0.25 / size)
        # Uneven fractions make reads worth less than independent draws: this is the design effect.
        cdef double worth = 1 / (1 + max(depth - 1, 0) / (self.evenness * size + 1)) if size > 2 else 1
        cdef double* likelihood = &self.likelihood[i, 0]
        cdef double peak = min(max((alt / max(depth, 1) - error) / slope, 0), size)
        cdef Binomial binomial = Binomial(worth * alt, worth * (depth - alt), error, slope, most)
        low = max(<Py_ssize_t>peak + 1 - BATCH // 2, 0)
        high = min(low + BATCH - 1, size)
        fill_logs(likelihood, &binomial, low, high)
        cdef double best = max(likelihood[<Py_ssize_t>floor(peak)], likelihood[<Py_ssize_t>ceil(peak)])
        while low > 0 and likelihood[low] >= best + NEGLIGIBLE:
            fill_logs(likelihood, &binomial, max(low - BATCH, 0), low - 1)
            low = max(low - BATCH, 0)
        while high < size and likelihood[high] >= best + NEGLIGIBLE:
            fill_logs(likelihood, &binomial, high + 1, min(high + BATCH, size))
            high = min(high + BATCH, size)
        while low + 1 <= peak and likelihood[low + 1] < best + NEGLIGIBLE:
            low += 1
        while high - 1 >= peak and likelihood[high - 1] < best + NEGLIGIBLE:
            high -= 1
        self.window[i, 0], self.window[i, 1] = low, high
        # The best number of carriers sets the scale, so that single precision holds however well none would fit.
        best = max(likelihood[max(<Py_ssize_t>floor(peak), 1)], likelihood[max(<Py_ssize_t>ceil(peak), 1)])
        if low == 0:  # without a carrier the reads are errors, which their qualities make more or less likely
            likelihood[0] = min(likelihood[0] + worth * (as_errors - alt * log(error)), best + SUREST_ABSENCE)
        else:
            likelihood[0] = 0
        exp_all(likelihood + low, high + 1 - low, best)
        self.sum_carriers(i, high + 1, &self.carrying[i, 0])

    cdef inline void sum_carriers(self, Py_ssize_t i, Py_ssize_t end, double* out) noexcept nogil:
        """By component, the chance of a pool's reads and of some carriers, but fewer than `end`."""
        cdef Py_ssize_t low = max(self.window[i, 0], 1)
        combine_rows(
            out, &self.chances[self.first_row[i] + low, 0], REFINED_COMPONENTS, &self.likelihood[i, low], end - low
        )

    cdef void start_allele(self) noexcept nogil:
        cdef bint has_others = self.pools.shape[0] < self.rates.shape[0]  # which may be those that have it
        cdef int c
        for c in range(REFINED_COMPONENTS):
            self.some[c], self.none[c] = self.spectrum[c] * has_others, self.spectrum[c] * (not has_others)

    cdef inline void add_pool(self, Py_ssize_t i) noexcept nogil:
        add_pool_carriers(
            self.some, self.none, &self.carrying[i, 0], &self.chances[self.first_row[i], 0], self.likelihood[i, 0],
            REFINED_COMPONENTS,
        )
        if i % POOLS_PER_SCALING == POOLS_PER_SCALING - 1:
            self.rescale()

    cdef inline void rescale(self) noexcept nogil:
        """To a largest weight of 1. None is left so low that later pools could not raise it again."""
        cdef double scale = 1 / largest(self.some, REFINED_COMPONENTS)
        cdef int c
        for c in range(REFINED_COMPONENTS):
            self.some[c] = max(self.some[c] * scale, 1e-100)
            self.none[c] = self.none[c] * scale if self.none[c] * scale > 1e-120 else 0

    cdef void narrow(self) noexcept nogil:
        """Many pools leave only a few components any weight to speak of."""
        self.first, self.end = 0, REFINED_COMPONENTS
        while largest(&self.some[self.first], BATCH) < MIN_FRACTION:
            self.first += BATCH
        while largest(&self.some[self.end - BATCH], BATCH) < MIN_FRACTION:
            self.end -= BATCH

    cdef void find_posterior(self, Py_ssize_t i) noexcept nogil:
        """It is left unscaled. The allele was called, so if this pool lacks it, another has it."""
        cdef float[REFINED_COMPONENTS] others
        cdef double[REFINED_COMPONENTS] lacking
        cdef double* posterior = &self.posterior[0]
        cdef const double* carrying = &self.carrying[i, 0]
        cdef const double* likelihood = &self.likelihood[i, 0]
        cdef const float* absent = &self.chances[self.first_row[i], 0]
        cdef Py_ssize_t c, n, first = self.first, low = max(self.window[i, 0], 1), end = self.window[i, 1] + 1
        cdef double without, inverse
        for c in range(first, self.end):
            without = likelihood[0] * absent[c]
            inverse = 1 / (without + carrying[c])
            others[c] = max((self.some[c] + self.none[c]) * inverse, MIN_FRACTION)
            lacking[c] = (self.some[c] * without - self.none[c] * carrying[c]) * inverse
        dot_rows(
            posterior + low, &self.chances[self.first_row[i] + low, first], REFINED_COMPONENTS, &others[first],
            self.end - first, end - low,
        )
        for n in range(low, end):
            posterior[n] *= likelihood[n]
        posterior[0] = 0
        if likelihood[0]:
            for c in range(first, self.end):
                posterior[0] += max(lacking[c], 0)

    cdef void summarise(self, Py_ssize_t i, int32_t* carriers, float* doubt) noexcept nogil:
        cdef const double* posterior = &self.posterior[0]
        cdef Py_ssize_t n, mode = self.window[i, 0]
        cdef double top = 0, others = 0
        for n in range(self.window[i, 0], self.window[i, 1] + 1):
            others += min(posterior[n], top)
            mode, top = n if posterior[n] > top else mode, max(posterior[n], top)
        carriers[0], doubt[0] = mode, others / (top + others)


cdef inline void fill_logs(double* out, const Binomial* reads, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """The log likelihood of each of up to BATCH numbers of carriers."""
    cdef double[2 * BATCH] logs
    cdef Py_ssize_t i
    for i in range(BATCH):
        logs[i] = min(reads.error + reads.slope * (first + i), reads.most)
        logs[BATCH + i] = 1 - logs[i]
    log_all(logs, 2 * BATCH)
    for i in range(last + 1 - first):
        out[first + i] = reads.alt * logs[i] + reads.others * logs[BATCH + i]
