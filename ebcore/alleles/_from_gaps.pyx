"""Proposes haplotypes from the gaps that the aligner wrote, with the differences beside them."""

from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport abs
from libc.string cimport memset

from ebcore.alleles._haplotypes cimport LEFT, MIN_READS, RIGHT, Haplotypes, Support, key_of_run, run_length
from ebcore.alleles._indels cimport Indel
from ebcore.alleles._votes cimport Vote, Votes
from ebcore.counts._pileup cimport ANCHOR, GAP, Difference, Gap, PoolCounts, ReadToRealign, indel_of, last_row

import numpy as np

cdef enum:
    RARE_ERROR_LENGTH = 4  # a gap this long is seldom an error, so one anchored read proposes it; others take two


def propose_from_gaps(Haplotypes haplotypes not None):
    """Each run with a gap that several reads share is a haplotype. So is each indel alone, for its other reads."""
    cdef Votes votes = Votes()
    cdef Py_ssize_t pool
    cdef size_t i, size, first = 0
    with nogil:
        for pool in range(haplotypes.pileup.pools):
            for i in range(haplotypes.pileup.counts[pool].reads_to_realign.count):
                vote_for_runs(haplotypes, &haplotypes.pileup.counts[pool], i, votes)
        votes.sort()
    cdef int64_t[:, ::1] in_runs = np.zeros((haplotypes.indels.count, 2), np.int64)  # reads, and anchored ones
    with nogil:
        while first < votes.count:
            size = votes.equal_from(first)
            if size >= MIN_READS:
                add_complex_allele(haplotypes, &votes.items[first], size, in_runs)
            first += size
        for i in range(haplotypes.indels.count):
            add_lone_indel(haplotypes, i, in_runs[i, 0], in_runs[i, 1])


cdef int vote_for_runs(Haplotypes haplotypes, const PoolCounts* pool, size_t number, Votes votes) except -1 nogil:
    cdef const ReadToRealign* read = &pool.reads_to_realign.items[number]
    cdef const Difference* found = pool.reads_to_realign.differences + read.differences
    cdef Indel* indels
    cdef int i, index, length, last, first = 0
    cdef bint has_gap, is_anchored
    cdef uint64_t key
    while first < <int>read.count:
        length, has_gap = run_length(pool.gaps, found + first, read.count - first), False
        last = last_row(pool.gaps, &found[first + length - 1])
        is_anchored = read.first <= found[first].row - <int>ANCHOR and read.last >= last + <int>ANCHOR
        for i in range(first, first + length):
            has_gap |= found[i].base == GAP
            index, indels = indel_of(pool.gaps, &found[i]), haplotypes.indels.items
            if index >= 0:
                indels[index].anchored_reads += is_anchored
            elif found[i].base == GAP and (read.clip[LEFT] or read.clip[RIGHT]):
                add_gap_beside_clip(haplotypes, pool.gaps[found[i].index], read)
        key = key_of_run(haplotypes.indels, pool.gaps, found + first, length) if has_gap and length > 1 else 0
        if key:
            votes.add(Vote(key, found[first].row, 0, first, length, is_anchored, pool, read))
        first += length
    return 0


cdef int add_gap_beside_clip(Haplotypes haplotypes, Gap gap, const ReadToRealign* read) except -1 nogil:
    """Its flank may be among the clipped bases, as where a trimmer clipped a primer."""
    gap.first, gap.last = gap.first - read.clip[LEFT], gap.last + read.clip[RIGHT]
    cdef Py_ssize_t number = haplotypes.indels.number_of(&gap)
    cdef Indel* indels = haplotypes.indels.items
    if number:
        indels[number - 1].reads += 1
    return 0


cdef int add_complex_allele(
    Haplotypes haplotypes, const Vote* votes, size_t size, int64_t[:, ::1] in_runs
) except -1 nogil:
    cdef const Gap* gaps = votes.pool.gaps
    cdef const Difference* found = votes.pool.reads_to_realign.differences + votes.read.differences + votes.first
    cdef Support support = Support(size, 0)
    cdef size_t i
    for i in range(size):
        support.anchored += votes[i].is_anchored
    if haplotypes.add_run(gaps, found, votes.count, support) != NULL:
        for i in range(<size_t>votes.count):
            if found[i].base == GAP:
                in_runs[indel_of(gaps, &found[i]), 0] += support.reads
                in_runs[indel_of(gaps, &found[i]), 1] += support.anchored
    return 0


cdef int add_lone_indel(Haplotypes haplotypes, size_t index, int64_t in_runs, int64_t anchored) except -1 nogil:
    cdef Indel* indel = &haplotypes.indels.items[index]
    cdef Support support = Support(max(indel.reads - in_runs, 0), max(indel.anchored_reads - anchored, 0))
    if indel.leading or not (support.reads > 1 or (support.anchored and abs(indel.length) >= RARE_ERROR_LENGTH)):
        return 0
    cdef Gap gap
    memset(&gap, 0, sizeof(Gap))
    gap.bases, gap.length, gap.indel = indel.bases, indel.length, index + 1
    cdef Difference found = Difference(indel.row, 0, GAP, 0, 0)
    haplotypes.add_run(&gap, &found, 1, support)
    return 0
