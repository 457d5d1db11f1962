"""Weighs the explanations of each allele against one another: the local fdr, and the E step of the fit."""

from libc.math cimport log

from ebcore.models.adaptive.model cimport (
    BOTH,
    CAUSES,
    ERROR,
    LEVELS,
    MARK_LEVELS,
    MARKS,
    MISALIGNED,
    MISMAPPED,
    MULTIPLES,
    SNV_CONTEXTS,
    SPECTRUM,
    SPREADS,
    VARIANT,
    Evidence,
    Track,
    TrackMass,
    Weights,
    as_sequenced,
    track_mass,
    weighted,
)

import numpy as np

EVIDENCE_BYTES = sizeof(Evidence)
WEIGHTS_BYTES = sizeof(Weights)

cdef enum:
    MILD = 4  # the levels up to twice the base rate

cdef double FLOOR = 1e-300

cdef struct Masses:
    TrackMass tracks[3]
    double marks[CAUSES][MARKS]
    double marked[CAUSES]
    double strand  # the share of the errors that arise on each strand apart
    double causes[CAUSES]
    double total


cdef inline void weigh(const Evidence* allele, const Weights* weights, Masses* out) noexcept nogil:
    cdef int i, cause, indel = allele.context >= SNV_CONTEXTS
    for i in range(2):
        out.tracks[i] = track_mass(
            &allele.tracks[i], weights.strand[as_sequenced(allele.context, i)], weights.spread[0]
        )
    out.tracks[BOTH] = track_mass(&allele.tracks[BOTH], weights.shared[allele.context], weights.spread[1])
    out.strand = allele.strand_scale * out.tracks[0].total * out.tracks[1].total
    out.causes[ERROR] = out.strand + allele.shared_scale * out.tracks[BOTH].total
    out.causes[VARIANT] = (
        allele.variant_scale * weights.variant[allele.context] * weighted(weights.spectrum, allele.spectrum, SPECTRUM)
    )
    for i in range(2):
        out.causes[MISALIGNED + i] = allele.artefacts[i] * weights.artefact[indel][i][allele.settings[i]]
    out.total = FLOOR
    for cause in range(CAUSES):
        out.marked[cause] = 1
        for i in range(MARKS):
            out.marks[cause][i] = weighted(weights.marks[indel][cause][i], allele.marks[i], MARK_LEVELS)
            out.marked[cause] *= out.marks[cause][i]
        out.causes[cause] *= out.marked[cause]
        out.total += out.causes[cause]


def posterior(evidence, weights):
    """For each allele: the local fdr; within it, the chances of ordinary errors and of hotter ones; and the log of
    the likelihoods summed by their odds.
    """
    cdef const Evidence* alleles = <Evidence*><size_t>evidence.ctypes.data
    cdef const Weights* fitted = <Weights*><size_t>weights.ctypes.data
    result = np.empty((4, len(evidence)))
    cdef double[:, ::1] out = result
    cdef const Evidence* allele
    cdef Masses masses
    cdef Py_ssize_t row
    cdef int i
    cdef double ordinary
    with nogil:
        for row in range(out.shape[1]):
            allele = &alleles[row]
            weigh(allele, fitted, &masses)
            out[0, row] = masses.causes[ERROR] + masses.causes[MISALIGNED] + masses.causes[MISMAPPED] + FLOOR
            ordinary = allele.strand_scale
            for i in range(2):
                ordinary *= weighted(fitted.strand[as_sequenced(allele.context, i)], allele.tracks[i].levels, MILD)
            ordinary += allele.shared_scale * weighted(fitted.shared[allele.context], allele.tracks[BOTH].levels, MILD)
            out[1, row] = ordinary * masses.marked[ERROR]
            out[2, row] = max(masses.causes[ERROR] - out[1, row], 0)
            for i in range(3):
                out[i, row] /= masses.total
            out[3, row] = allele.log_scale + log(masses.total)
    return result


cdef void add_alleles(
    const Evidence* alleles, const double* stands_for, Py_ssize_t size, const Weights* weights, Weights* sums
) noexcept nogil:
    """The E step. Times its weight, each sum is the number of alleles that the weight is expected to account for."""
    cdef Py_ssize_t row
    for row in range(size):
        add_allele(&alleles[row], stands_for[row], weights, sums)


def settings(evidence):
    """Alleles x 2: the setting of each for misalignment and for mismapping."""
    cdef const Evidence* alleles = <Evidence*><size_t>evidence.ctypes.data
    result = np.empty((len(evidence), 2), np.intp)
    cdef Py_ssize_t[:, ::1] out = result
    cdef Py_ssize_t row
    for row in range(out.shape[0]):
        out[row, 0], out[row, 1] = alleles[row].settings[0], alleles[row].settings[1]
    return result


cdef inline void add_allele(const Evidence* allele, double count, const Weights* weights, Weights* sums) noexcept nogil:
    cdef Masses masses
    weigh(allele, weights, &masses)
    cdef int i, cause, indel = allele.context >= SNV_CONTEXTS
    cdef double unit = count / masses.total, errors = unit * masses.marked[ERROR]
    for i in range(2):
        add_track(
            &allele.tracks[i], &masses.tracks[i], errors * allele.strand_scale * masses.tracks[1 - i].total,
            sums.strand[as_sequenced(allele.context, i)], sums.spread[0],
        )
        sums.artefact[indel][i][allele.settings[i]] += unit * allele.artefacts[i] * masses.marked[MISALIGNED + i]
    add_track(
        &allele.tracks[BOTH], &masses.tracks[BOTH], errors * allele.shared_scale,
        sums.shared[allele.context], sums.spread[1],
    )
    sums.variant[allele.context] += unit * masses.causes[VARIANT] / weights.variant[allele.context]
    if not indel:  # indels have no qualities to tell their rarest variants from errors, so they take the SNVs' spectrum
        add(
            sums.spectrum, allele.spectrum, SPECTRUM,
            unit * allele.variant_scale * weights.variant[allele.context] * masses.marked[VARIANT],
        )
    for cause in range(CAUSES):
        for i in range(MARKS):
            add(
                sums.marks[indel][cause][i], allele.marks[i], MARK_LEVELS,
                unit * masses.causes[cause] / masses.marks[cause][i],
            )


cdef inline void add_track(
    const Track* track, const TrackMass* mass, double factor, double* levels, double* spreads
) noexcept nogil:
    add(levels, track.levels, MULTIPLES, factor)
    add(levels + MULTIPLES, track.levels + MULTIPLES, LEVELS - MULTIPLES, factor * mass.spread)
    add(spreads + track.first_spread, track.spreads, SPREADS, factor * mass.added)


cdef inline void add(double* sums, const float* values, int size, double factor) noexcept nogil:
    cdef int i
    for i in range(size):
        sums[i] += factor * values[i]
