"""The M step of the fit, which moves the weights towards the counts that the E step expects.

Every weight has a gamma or Dirichlet prior at its default, worth a few events. A large input overrules it, and a
small one leans on it.
"""

cimport cython
from libc.math cimport log, pow, sqrt
from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset

from ebcore.alleles._tally cimport NEAR_END, POORLY_PLACED
from ebcore.models.adaptive.model cimport (
    CAUSES,
    COMPONENTS,
    CONTEXTS,
    LEVELS,
    MARK_LEVELS,
    MARKS,
    MISALIGNED,
    MISMAPPED,
    MULTIPLES,
    ORDINARY,
    SETTINGS,
    SNV_CONTEXTS,
    SPECTRUM,
    SPREADS,
    VARIANT,
    Weights,
)
from ebcore.models.vector_math cimport add_scaled, dot

import numpy as np

cdef double NEGLIGIBLE = 1e-30  # in place of a weight of 0, from which EM could not return
cdef double DECAY = 0.3  # from one capped level to the next: about as 1 / rate^2

# Alleles, each divided by its total odds. Times a weight, that is how many the weight should account for.
cdef struct Exposure:
    double by_context[CONTEXTS]
    double by_setting[2][2][SETTINGS]  # as `Weights.artefact`


cdef Weights* fields_of(weights) except NULL:
    if weights.nbytes != sizeof(Weights):
        raise ValueError("these are not the model's weights")
    return <Weights*><size_t>weights.ctypes.data


@cython.final
cdef class WeightFitter:
    """Made by `weights.weight_fitter`, which says what the arguments mean."""

    def __init__(self, defaults, groups, is_capped, is_faint, bint stranded, bint uniform):
        self.default_record, self.defaults = defaults, fields_of(defaults)
        self.groups, self.is_capped, self.is_faint = groups, is_capped, is_faint
        self.stranded, self.uniform = stranded, uniform

    def start(self):
        result = self.default_record.copy()
        self.constrain(fields_of(result))
        return result

    cdef void update(self, Weights* new, Weights* old, Weights* counts, const double[:, :, ::1] alleles) noexcept nogil:
        cdef Exposure exposure = exposure_of(old, alleles)
        cdef int[3] borders = [0, SNV_CONTEXTS, CONTEXTS]
        cdef int indel
        for indel in range(2):
            fit_levels(new, counts, self.defaults, &exposure, borders[indel], borders[indel + 1])
            fit_variant_odds(new, counts, self.defaults, &exposure, &self.groups[0], borders[indel], borders[indel + 1])
            fit_artefacts(new, counts, self.defaults, &exposure, indel)
            fit_marks(new, counts, self.defaults, indel)
        fit_spreads(new, counts, self.defaults)
        fit_spectrum(new, counts, self.defaults, &self.is_faint[0], self.uniform)
        self.constrain(new)

    cdef void constrain(self, Weights* weights) noexcept nogil:
        cdef int context, level, indel
        cdef double* shared
        for context in range(CONTEXTS):
            shared = weights.shared[context]
            for level in range(LEVELS):
                if not self.stranded:  # then every error of a site's own is a shared one
                    weights.strand[context][level] = 1 if level == ORDINARY else NEGLIGIBLE
                if self.is_capped[context, level]:
                    shared[level] = min(shared[level], DECAY * shared[level - 1])
                shared[level] = NEGLIGIBLE if self.uniform else max(shared[level], NEGLIGIBLE)
        # Where no read is ambiguous, mismapping stays rare. Some aligners lower the MAPQ of every read with a variant.
        for indel in range(2):
            weights.artefact[indel][1][0] = min(weights.artefact[indel][1][0], 10 * self.defaults.artefact[indel][1][0])


cdef void fit_levels(
    Weights* new, Weights* counts, Weights* defaults, Exposure* exposure, int first, int end
) noexcept nogil:
    cdef double[CONTEXTS] strands
    cdef int context
    for context in range(CONTEXTS):
        strands[context] = total(counts.strand[context], LEVELS)
    shrink_levels(new.strand, counts.strand, strands, defaults.strand, first, end)
    shrink_levels(new.shared, counts.shared, exposure.by_context, defaults.shared, first, end)
    for context in range(first, end):
        normalise(new.strand[context], LEVELS)


cdef void fit_variant_odds(
    Weights* new, Weights* counts, Weights* defaults, Exposure* exposure, const uint8_t* groups, int first, int end
) noexcept nogil:
    """The defaults, scaled to the data: overall, then by group, then by context."""
    cdef double[3] prior_events = [0.5, 4, 10]
    cdef double[CONTEXTS] seen, expected
    cdef int[CONTEXTS] classes
    cdef int context, detail
    for context in range(first, end):
        new.variant[context] = defaults.variant[context]
    for detail in range(3):
        memset(seen, 0, sizeof(seen))
        memset(expected, 0, sizeof(expected))
        for context in range(first, end):
            classes[context] = 0 if detail == 0 else groups[context] if detail == 1 else context
            seen[classes[context]] += counts.variant[context]
            expected[classes[context]] += new.variant[context] * exposure.by_context[context]
        for context in range(first, end):
            new.variant[context] *= shrunk(seen[classes[context]], expected[classes[context]], prior_events[detail])


cdef void fit_artefacts(Weights* new, Weights* counts, Weights* defaults, Exposure* exposure, int indel) noexcept nogil:
    cdef int cause, setting
    cdef double odds
    for cause in range(2):
        for setting in range(SETTINGS):
            odds = defaults.artefact[indel][cause][setting]
            new.artefact[indel][cause][setting] = odds * shrunk(
                counts.artefact[indel][cause][setting], odds * exposure.by_setting[indel][cause][setting], 1
            )


cdef void fit_marks(Weights* new, Weights* counts, Weights* defaults, int indel) noexcept nogil:
    cdef int cause, mark
    cdef double* out
    cdef double* usual
    for cause in range(CAUSES):
        for mark in range(MARKS):
            out, usual = new.marks[indel][cause][mark], defaults.marks[indel][cause][mark]
            if defines(mark, cause):
                memcpy(out, usual, MARK_LEVELS * sizeof(double))
            else:
                dirichlet(out, counts.marks[indel][cause][mark], usual, MARK_LEVELS, 30)


cdef void fit_spreads(Weights* new, Weights* counts, Weights* defaults) noexcept nogil:
    cdef int track, is_hot, first
    for track in range(2):
        for is_hot in range(2):
            first = is_hot * SPREADS
            dirichlet(
                new.spread[track] + first, counts.spread[track] + first, defaults.spread[track] + first, SPREADS, 20
            )


cdef void fit_spectrum(
    Weights* new, Weights* counts, Weights* defaults, const uint8_t* is_faint, bint uniform
) noexcept nogil:
    """A variant too faint to give three reads looks like an error, and EM could claim any number of those.

    So where errors of a site's own compete, the prior is firm, and faint variants may be no more than three times
    as common as the clear ones imply.
    """
    cdef double* neutral = defaults.spectrum
    cdef double clear = 0, clear_if_neutral = 0
    cdef int i
    dirichlet(new.spectrum, counts.spectrum, neutral, SPECTRUM, 2 if uniform else 20)
    for i in range(SPECTRUM):
        if not is_faint[i]:
            clear, clear_if_neutral = clear + new.spectrum[i], clear_if_neutral + neutral[i]
    for i in range(SPECTRUM):
        if is_faint[i]:
            new.spectrum[i] = min(new.spectrum[i], 3 * neutral[i] * clear / clear_if_neutral)
    normalise(new.spectrum, SPECTRUM)


cdef void look_ahead(Weights* ahead, Weights* before, Weights* now, double momentum) noexcept nogil:
    """Nesterov's, in logs. EM alone crawls where two weights explain the same alleles."""
    cdef double* old = <double*>before
    cdef double* new = <double*>now
    cdef size_t i
    for i in range(sizeof(Weights) // sizeof(double)):
        (<double*>ahead)[i] = new[i] * pow(min(max(new[i] / old[i], 0.5), 2), momentum)
    normalise_rows(&ahead.strand[0][0], sizeof(ahead.strand), LEVELS)
    normalise_rows(&ahead.spread[0][0], sizeof(ahead.spread), SPREADS)
    normalise_rows(&ahead.marks[0][0][0][0], sizeof(ahead.marks), MARK_LEVELS)
    normalise(ahead.spectrum, SPECTRUM)


def with_refitted_spectrum(
    const double[:, ::1] components, const double[::1] others, const double[::1] stands_for, const double[::1] start,
    int steps,
):
    """Each allele's likelihood in the last of some EM steps on the spectrum alone. `others` is that of other causes."""
    if not len(components) == len(others) == len(stands_for) or not components.shape[1] == len(start) == COMPONENTS:
        raise ValueError("the likelihoods do not match the sample")
    result = np.empty(len(others))
    cdef double[::1] totals = result
    cdef double[COMPONENTS] spectrum, counts
    cdef Py_ssize_t row
    cdef int c
    with nogil:
        memcpy(spectrum, &start[0], sizeof(spectrum))
        for _ in range(steps):
            memset(counts, 0, sizeof(counts))
            for row in range(totals.shape[0]):
                totals[row] = others[row] + dot(&components[row, 0], spectrum, COMPONENTS) + NEGLIGIBLE
                add_scaled(counts, &components[row, 0], COMPONENTS, stands_for[row] / totals[row])
            for c in range(COMPONENTS):
                counts[c] *= spectrum[c]
            dirichlet(spectrum, counts, <double*>&start[0], COMPONENTS, 20)
    return result


def log_total_odds(weights, const double[:, :, ::1] alleles):
    """Summed over `count_alleles`: what a log likelihood must lose, since the weights are odds and not chances."""
    cdef Weights* fitted = fields_of(weights)
    cdef double[SETTINGS][SETTINGS] odds
    cdef double logs = 0
    cdef int context, i, j
    for context in range(CONTEXTS):
        total_odds(fitted, context, odds)
        for i in range(SETTINGS):
            for j in range(SETTINGS):
                logs += alleles[context, i, j] * log(odds[i][j])
    return logs


cdef Exposure exposure_of(Weights* weights, const double[:, :, ::1] alleles) noexcept nogil:
    cdef Exposure exposure
    cdef double[SETTINGS][SETTINGS] odds
    cdef double cell
    cdef int context, i, j
    memset(&exposure, 0, sizeof(Exposure))
    for context in range(CONTEXTS):
        total_odds(weights, context, odds)
        for i in range(SETTINGS):
            for j in range(SETTINGS):
                cell = alleles[context, i, j] / odds[i][j]
                exposure.by_context[context] += cell
                exposure.by_setting[context >= SNV_CONTEXTS][0][i] += cell
                exposure.by_setting[context >= SNV_CONTEXTS][1][j] += cell
    return exposure


cdef void total_odds(Weights* weights, int context, double[SETTINGS][SETTINGS] out) noexcept nogil:
    """For each setting of misalignment and of mismapping, the sum that turns odds into probabilities."""
    cdef double others = 1 + total(weights.shared[context], LEVELS) + weights.variant[context]
    cdef int i, j, indel = context >= SNV_CONTEXTS
    for i in range(SETTINGS):
        for j in range(SETTINGS):
            out[i][j] = others + weights.artefact[indel][0][i] + weights.artefact[indel][1][j]


cdef inline bint defines(int mark, int cause) noexcept nogil:
    """Such a mark is never learnt: if it were, an artefact could come to look just like a variant."""
    return (mark == NEAR_END and cause in (VARIANT, MISALIGNED)) or (mark == POORLY_PLACED and cause == MISMAPPED)


cdef void shrink_levels(
    double[][LEVELS] out, double[][LEVELS] counts, double* exposure, double[][LEVELS] defaults, int first, int end
) noexcept nogil:
    """Rates by context and level, drawn towards the level's rate over the contexts, and that towards its default."""
    cdef double[LEVELS] seen_by_level, expected_by_level
    cdef double seen, expected, factor, pooled
    cdef int context, level
    for level in range(LEVELS):
        seen_by_level[level] = expected_by_level[level] = 0
        for context in range(first, end):
            seen_by_level[level] += counts[context][level]
            expected_by_level[level] += defaults[context][level] * exposure[context]
    for level in range(LEVELS):
        seen, expected = smoothed(seen_by_level, level), smoothed(expected_by_level, level) + NEGLIGIBLE
        # A default may be wrong a thousandfold, which a gamma prior denies: believe what chance cannot explain.
        factor = max(shrunk(seen, expected, 0.5), (seen - sqrt(seen) - 1) / expected)
        for context in range(first, end):
            pooled = defaults[context][level] * factor
            out[context][level] = pooled * shrunk(counts[context][level], pooled * exposure[context], 5)


cdef inline double smoothed(const double* by_level, int level) noexcept nogil:
    """Share a little with the neighbouring added levels. Left alone, the fit would leave holes between spikes."""
    if level < MULTIPLES:
        return by_level[level]
    return 0.8 * by_level[level] + 0.1 * (by_level[max(level - 1, MULTIPLES)] + by_level[min(level + 1, LEVELS - 1)])


cdef inline double shrunk(double seen, double expected, double prior_events) noexcept nogil:
    return (seen + prior_events) / (expected + prior_events)


cdef void dirichlet(double* out, double* counts, double* defaults, int size, double prior_events) noexcept nogil:
    cdef int i
    for i in range(size):
        out[i] = counts[i] + prior_events * defaults[i]
    normalise(out, size)


cdef void normalise_rows(double* rows, size_t size_in_bytes, int width) noexcept nogil:
    cdef size_t row
    for row in range(size_in_bytes // sizeof(double) // width):
        normalise(rows + row * width, width)


cdef inline void normalise(double* values, int size) noexcept nogil:
    cdef double whole = total(values, size)
    cdef int i
    for i in range(size):
        values[i] /= whole


cdef inline double total(const double* values, int size) noexcept nogil:
    cdef double whole = 0
    cdef int i
    for i in range(size):
        whole += values[i]
    return whole
